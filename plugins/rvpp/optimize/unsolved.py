"""A plan that needs no solver: energy only, with every unit at its forecast. The last fallback."""

import numpy as np

from rvpp.arrays import fill_in_order
from rvpp.optimize.plan import DemandPlan, Plan, PlantPlan
from rvpp.optimize.problem import Problem


def plan_without_solver(problem: Problem) -> Plan:
    """It may break a limit. The validator decides."""
    none, price_eur_mw = np.zeros(problem.periods), problem.day_ahead.median * problem.period_hours
    demands, profit = [], 0.0
    for demand in problem.demands:
        enough = [p for p in demand.profiles if p.median.sum() * problem.period_hours >= demand.min_energy_mwh]
        profile = min(enough or demand.profiles, key=lambda p: p.cost_eur + price_eur_mw @ p.median)
        demands.append(
            DemandPlan(name=demand.name, profile=profile.name, power_mw=profile.median, up_mw=none, down_mw=none)
        )
        profit -= profile.cost_eur + float(price_eur_mw @ profile.median)
    plants = sorted(problem.renewables, key=lambda plant: plant.cost_eur_mwh)
    available = np.reshape([plant.median for plant in plants], (-1, problem.periods))
    least = np.reshape([np.minimum(p.min_mw, p.median) if p.curtailable else p.median for p in plants], available.shape)
    most = sum(demand.power_mw for demand in demands) + (
        np.inf if problem.max_export_mw is None else problem.max_export_mw
    )
    output = dict(
        zip((p.name for p in plants), least + fill_in_order(most - least.sum(axis=0), available - least), strict=True)
    )
    renewables = [
        PlantPlan(name=plant.name, available_mw=plant.median, power_mw=output[plant.name], up_mw=none, down_mw=none)
        for plant in problem.renewables
    ]
    profit += sum((price_eur_mw - plant.cost_eur_mwh * problem.period_hours) @ output[plant.name] for plant in plants)
    return Plan.of_units(
        problem.periods, renewables, demands, model="deterministic", status="unsolved", objective_eur=profit
    )
