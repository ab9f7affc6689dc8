"""A plan that needs no solver, with every unit at its forecast and no reserve beyond an award. The last fallback."""

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.connections import within_export_limits
from rvpp.optimize.plan import BatteryPlan, DemandPlan, Plan, PlantPlan
from rvpp.optimize.problem import Battery, Demand, Problem, Renewable


def plan_without_solver(problem: Problem) -> Plan:
    """It may break a limit. The validator decides."""
    demands = [_cheapest_profile(problem, demand) for demand in problem.demands]
    taken = {demand.name: -demand.power_mw for demand in demands}
    taken |= {plant.name: _least_mw(plant) for plant in problem.renewables}
    batteries = []
    for battery in problem.batteries:
        batteries.append(_as_committed(problem, battery, taken))
        taken[battery.name] = batteries[-1].power_mw
    others = Plan.of_units(problem.periods, [], demands, batteries, model="", objective_eur=0)
    plants = _cheapest_first(problem, others.net_by_unit)
    plan = Plan.of_units(
        problem.periods, plants, demands, batteries, model="deterministic", status="unsolved", objective_eur=0
    )
    return plan.replace(objective_eur=_profit_eur(problem, plan))


def _cheapest_profile(problem: Problem, demand: Demand) -> DemandPlan:
    none, price_eur_mw = np.zeros(problem.periods), problem.day_ahead.median * problem.period_hours
    enough = [p for p in demand.profiles if p.median.sum() * problem.period_hours >= demand.min_energy_mwh]
    profile = min(enough or demand.profiles, key=lambda p: p.cost_eur + price_eur_mw @ p.median)
    return DemandPlan(name=demand.name, profile=profile.name, power_mw=profile.median, up_mw=none, down_mw=none)


def _as_committed(problem: Problem, battery: Battery, taken_mw: dict[str, Array]) -> BatteryPlan:
    """Idle, but for what it has already traded or is ordered to do, as far as its energy goes."""
    none = np.zeros(problem.periods)
    traded = none if battery.committed_mw is None else battery.committed_mw
    wanted = np.array([battery.fixed_mw.get(t, mw) for t, mw in enumerate(traded.tolist())])
    allowed = within_export_limits(problem.limits, taken_mw, {battery.name: wanted})[battery.name]
    power_mw, stored_mwh = battery.follow(np.minimum(wanted, allowed), problem.period_hours)
    return BatteryPlan(name=battery.name, power_mw=power_mw, up_mw=none, down_mw=none, stored_mwh=stored_mwh)


def _cheapest_first(problem: Problem, others_mw: dict[str, Array]) -> list[PlantPlan]:
    """An award of down reserve goes to the cheapest plants, and one of up reserve to the dearest."""
    plants, none = sorted(problem.renewables, key=lambda plant: plant.cost_eur_mwh), np.zeros(problem.periods)
    least = {plant.name: _least_mw(plant) for plant in plants}
    room = within_export_limits(problem.limits, others_mw | least, {p.name: p.median - least[p.name] for p in plants})
    free = np.reshape([room[plant.name] for plant in plants], (-1, problem.periods))
    caps = np.reshape([plant.reserve_cap_mw for plant in plants], (-1, 1))
    down = fill_in_order(none if problem.awarded_down_mw is None else problem.awarded_down_mw, np.minimum(free, caps))
    up_room = np.minimum(free - down, caps)[::-1]
    up = fill_in_order(none if problem.awarded_up_mw is None else problem.awarded_up_mw, up_room)[::-1]
    plans = {
        plant.name: PlantPlan(
            name=plant.name,
            available_mw=plant.median,
            power_mw=least[plant.name] + free[row] - up[row],
            up_mw=up[row],
            down_mw=down[row],
        )
        for row, plant in enumerate(plants)
    }
    return [plans[plant.name] for plant in problem.renewables]


def _least_mw(plant: Renewable) -> Array:
    return np.minimum(plant.least_mw(plant.median), plant.median) if plant.curtailable else plant.median


def _profit_eur(problem: Problem, plan: Plan) -> float:
    net = plan.net_by_unit
    running = sum(plant.cost_by_period @ net[plant.name] for plant in problem.renewables)
    wear = sum(battery.wear_eur_mwh * np.maximum(net[battery.name], 0).sum() for battery in problem.batteries)
    shifting = sum(demand.profile(plan.profiles[demand.name]).cost_eur for demand in problem.demands)
    return float((problem.day_ahead.median @ plan.net_mw - running - wear) * problem.period_hours - shifting)
