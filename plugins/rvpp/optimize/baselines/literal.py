"""Equations (1) to (8) as the paper prints them: the baseline for tests and benchmarks, never a bid.

It takes nothing from the production model but the solver call. Rows are named after their equations.
The only change is the Δt that (6q) omits on the reserve.
"""

import time
from dataclasses import dataclass, field

import numpy as np

from rvpp.arrays import Array
from rvpp.errors import BadInput, NoValidBid, SolverFailed
from rvpp.optimize.baselines import require_the_papers_units
from rvpp.optimize.plan import DemandPlan, Plan, PlantPlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Demand, Renewable, ReservePrice
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.solvers.program import Program, Term, total, values

EPSILON = 1e-3


def solve_literal(problem: Problem, options: SolveOptions) -> Plan:
    require_the_papers_units(problem, "literal")
    beyond = (
        problem.awarded_up_mw,
        problem.awarded_down_mw,
        *(extra for p in problem.renewables for extra in (p.floor_mw, p.costs_eur_mwh)),
        problem.max_down_mw,
        problem.max_export_mw,
        problem.max_import_mw,
        *(p.max_reserve_mw for p in problem.renewables),
    )
    curtails = any(plant.curtailable or plant.can_stop for plant in problem.renewables)
    if (
        problem.block_periods != 1
        or problem.firm_reserve
        or problem.sold
        or curtails
        or any(x is not None for x in beyond)
    ):
        raise BadInput(
            "The literal model has no blocks, curtailment, firm reserve or extra limits. Use the model 'profit'."
        )
    started, paper = time.monotonic(), _Paper(problem)
    paper.build()
    program = paper.program
    solver, reason = backends.choose(options.solver, program.variables, program.rows)
    outcome = backends.run(program, solver, gap=options.proof_gap, seconds=options.time_limit_s)
    if outcome.profit_eur is None:
        if outcome.proven:
            raise NoValidBid(
                "The printed model is infeasible, as with a negative price, a tie or too large a budget. Use 'profit'."
            )
        raise SolverFailed(f"The literal model found no plan in {options.time_limit_s:g} s.")
    return Plan.of_units(
        problem.periods,
        [paper.plant_plan(plant) for plant in problem.renewables],
        [paper.demand_plan(demand) for demand in problem.demands],
        model="literal",
        status="optimal" if outcome.proven else "time_limit",
        objective_eur=outcome.profit_eur,
        bound_eur=outcome.bound_eur if np.isfinite(outcome.bound_eur) else None,
        solver=solver,
        solver_reason=reason,
        variables=program.variables,
        rows=program.rows,
        seconds=time.monotonic() - started,
    )


@dataclass
class _Paper:
    problem: Problem
    program: Program = field(default_factory=Program)
    made: dict[tuple[str, str], list[Term]] = field(default_factory=dict)

    def build(self) -> None:
        problem, hours = self.problem, self.problem.period_hours
        self.periods = range(problem.periods)
        self.capacity = sum(plant.max_mw for plant in problem.renewables)
        self.peak = sum(demand.max_mw for demand in problem.demands)
        dearest = max(
            np.abs(x).max()
            for x in (
                problem.day_ahead.low,
                problem.day_ahead.high,
                problem.reserve_up.median,
                problem.reserve_down.median,
            )
        )
        self.big_m = 4 * float(dearest + 1) * (self.capacity + self.peak)
        net, up, down = self.series("p", lower=-self.peak), self.series("r_up"), self.series("r_down")
        losses = self.day_ahead_price(net)
        losses += self.reserve_price("up", problem.reserve_up, up) + self.reserve_price(
            "down", problem.reserve_down, down
        )
        cost = total(self.renewable(plant) for plant in problem.renewables) + total(map(self.demand, problem.demands))
        self.balance(net, up, down)
        prices = (problem.day_ahead.median * hours, problem.reserve_up.median, problem.reserve_down.median)
        income = total(
            float(price[t]) * mw[t] for price, mw in zip(prices, (net, up, down), strict=True) for t in self.periods
        )
        self.program.maximise(income - losses - cost)

    def series(self, name: str, owner: str = "", *, binary: bool = False, lower: float = 0.0) -> list[Term]:
        keys = [(owner, t) for t in range(self.problem.periods)]
        made = [self.program.binary(name, key) if binary else self.program.variable(name, key, lower) for key in keys]
        self.made[name, owner] = made
        return made

    def row(self, equation: str, *relations: Term) -> None:
        """Every printed row is kept, whether or not it can bind."""
        for relation in relations:
            self.program.verbatim(f"eq_{equation}", relation)

    def ranked_loss(self, name: str, threshold: Term, loss: list[Term], equations: str) -> tuple[list[Term], Term]:
        """The four rows that (2) and (3) repeat for each direction. Returns χ and Σy."""
        moved, excess, lost = (self.series("chi", name, binary=True), self.series("eta", name), self.series("y", name))
        dual, counted, strict, ordered = equations.split()
        for t in self.periods:
            off = self.big_m * (1 - moved[t])
            self.row(dual, threshold + excess[t] >= loss[t])
            self.row(counted, lost[t] >= threshold + excess[t] - off)
            self.row(strict, EPSILON * moved[t] <= excess[t], excess[t] <= self.big_m * moved[t])
            self.row(ordered, -off <= loss[t] - threshold, loss[t] - threshold <= self.big_m * moved[t])
        return moved, total(lost)

    def day_ahead_price(self, net: list[Term]) -> Term:
        price, threshold = self.problem.day_ahead, self.program.variable("nu", "day_ahead")
        self.drop, self.rise = (price.median - price.low).tolist(), (price.high - price.median).tolist()
        energy = [mw * self.problem.period_hours for mw in net]
        self.low, lost = self.ranked_loss(
            "low", threshold, [self.drop[t] * energy[t] for t in self.periods], "2b 2d 2f 2h"
        )
        self.high, more = self.ranked_loss(
            "high", threshold, [-self.rise[t] * energy[t] for t in self.periods], "2c 2e 2g 2i"
        )
        self.price = self.series("price", lower=-self.big_m)
        for t in self.periods:
            self.row(
                "2a", self.price[t] == float(price.median[t]) - self.drop[t] * self.low[t] + self.rise[t] * self.high[t]
            )
            self.row("2k", self.low[t] + self.high[t] <= 1)
        self.row("2j", total(self.low + self.high) == price.budget)
        return lost + more

    def reserve_price(self, direction: str, price: ReservePrice, mw: list[Term]) -> Term:
        drop, worst = ((price.median - price.low).tolist(), self.series("reserve_price", direction, lower=-self.big_m))
        equations, count, defined = ("3c 3e 3g 3i", "3k", "3a") if direction == "up" else ("3d 3f 3h 3j", "3l", "3b")
        moved, lost = self.ranked_loss(
            direction, self.program.variable("nu", direction), [drop[t] * mw[t] for t in self.periods], equations
        )
        self.row(defined, *(worst[t] == float(price.median[t]) - drop[t] * moved[t] for t in self.periods))
        self.row(count, total(moved) == price.budget)
        return lost

    def at_worst_price(self, owner: str, mw: list[Term], least: float, most: Array) -> list[Term]:
        """Price × MW × Δt, made linear by (7b) to (7h)."""
        worth = [float(self.problem.day_ahead.median[t]) * mw[t] for t in self.periods]
        for side, moved, change in (("low", self.low, [-x for x in self.drop]), ("high", self.high, self.rise)):
            on, off = self.series(f"q_{side}", owner), self.series(f"a_{side}", owner)
            for t in self.periods:
                self.row("7c", on[t] == mw[t] - off[t])
                self.row("7d", least * moved[t] <= on[t], on[t] <= float(most[t]) * moved[t])
                self.row("7e", least * (1 - moved[t]) <= off[t], off[t] <= float(most[t]) * (1 - moved[t]))
                worth[t] += change[t] * on[t]
        return [eur * self.problem.period_hours for eur in worth]

    def worst_periods(
        self, unit: Renewable | Demand, family: int, deviates: list[Term], loss: list[Term]
    ) -> list[Term]:
        """(5d) to (5h), which (6d) to (6h) repeat. Returns y."""
        threshold, excess, lost = (
            self.program.variable("unit_nu", unit.name),
            self.series("unit_eta", unit.name),
            self.series("unit_y", unit.name),
        )
        for t in self.periods:
            self.row(f"{family}d", lost[t] <= loss[t])
            self.row(f"{family}e", lost[t] >= threshold + excess[t] - self.big_m * (1 - deviates[t]))
            self.row(f"{family}f", threshold + excess[t] >= loss[t])
            self.row(f"{family}g", EPSILON * deviates[t] <= excess[t], excess[t] <= self.big_m * deviates[t])
        self.row(f"{family}h", total(deviates) == unit.budget)
        return lost

    def unit_series(self, name: str) -> tuple[list[Term], list[Term], list[Term], list[Term]]:
        power, up, down = (self.series(kind, name) for kind in ("unit_p", "unit_up", "unit_down"))
        return power, up, down, self.series("unit_chi", name, binary=True)

    def renewable(self, plant: Renewable) -> Term:
        hours, median, drop = (self.problem.period_hours, plant.median.tolist(), (plant.median - plant.low).tolist())
        power, up, down, deviates = self.unit_series(plant.name)
        lost = self.worst_periods(plant, 5, deviates, [self.price[t] * drop[t] * hours for t in self.periods])
        worth = self.at_worst_price(plant.name, [power[t] + up[t] for t in self.periods], plant.min_mw, plant.median)
        for t in self.periods:
            self.row("5a", plant.min_mw <= power[t] - down[t])
            self.row("5b", power[t] + up[t] == median[t] - drop[t] * deviates[t])
            self.row("7b", worth[t] <= self.price[t] * median[t] * hours - lost[t])
        return plant.cost_eur_mwh * hours * total(power)

    def product(self, name: str, owner: str, by_period: list[Term], chosen: Term) -> list[Term]:
        """(8): a binary times a profile's binary."""
        both = self.series(name, owner)
        for t in self.periods:
            self.row("8", both[t] <= by_period[t], both[t] <= chosen, both[t] + 1 >= by_period[t] + chosen)
        return both

    def demand(self, demand: Demand) -> Term:
        hours, minutes, name = self.problem.period_hours, self.problem.reserve_minutes, demand.name
        power, up, down, deviates = self.unit_series(name)
        chosen = self.made["u", name] = [self.program.binary("u", (name, profile.name)) for profile in demand.profiles]
        median, extra, usual_cost, loss = ([0.0] * len(self.periods) for _ in range(4))
        for profile, on in zip(demand.profiles, chosen, strict=True):
            owner = f"{name}/{profile.name}"
            z, w_low, w_high = (
                self.product(n, owner, x, on) for n, x in (("z", deviates), ("w", self.low), ("w_high", self.high))
            )
            for t in self.periods:
                mw, more = float(profile.median[t]), float(profile.high[t] - profile.median[t])
                price = (
                    float(self.problem.day_ahead.median[t]) * on - self.drop[t] * w_low[t] + self.rise[t] * w_high[t]
                )
                median[t], extra[t] = median[t] + mw * on, extra[t] + more * z[t]
                usual_cost[t], loss[t] = usual_cost[t] + price * mw * hours, loss[t] + price * more * hours
        lost = self.worst_periods(demand, 6, deviates, loss)
        cost = self.at_worst_price(name, power, demand.min_mw, np.full(len(self.periods), demand.max_mw))
        self.row("6b", total(chosen) == 1)
        for t in self.periods:
            self.row("6a", power[t] == median[t] + extra[t])
            self.row("6c", cost[t] >= usual_cost[t] + lost[t])
            self.row("6i", up[t] <= demand.flex_down * median[t])
            self.row("6j", up[t] <= power[t] - demand.min_mw)
            self.row("6k", down[t] <= demand.flex_up * median[t])
            self.row("6l", down[t] <= demand.max_mw - power[t])
            self.row("6o", up[t] <= minutes * demand.reserve_ramp_down_mw_min)
            self.row("6p", down[t] <= minutes * demand.reserve_ramp_up_mw_min)
            if t:
                self.row("6m", power[t] + down[t] - (power[t - 1] - up[t - 1]) <= demand.ramp_up_mw_h * hours)
                self.row("6n", power[t - 1] + down[t - 1] - (power[t] - up[t]) <= demand.ramp_down_mw_h * hours)
        self.row("6q", demand.min_energy_mwh <= total((power[t] - up[t]) * hours for t in self.periods))
        return total(profile.cost_eur * on for profile, on in zip(demand.profiles, chosen, strict=True))

    def balance(self, net: list[Term], up: list[Term], down: list[Term]) -> None:
        problem, units = self.problem, self.problem.units
        for t in self.periods:
            power = total(
                self.made["unit_p", unit.name][t] * (1 if isinstance(unit, Renewable) else -1) for unit in units
            )
            units_up, units_down = (
                total(self.made[kind, unit.name][t] for unit in units) for kind in ("unit_up", "unit_down")
            )
            # Once for each state of the reserve: not called, called up, called down.
            self.row("4a", power == net[t], power + units_up == net[t] + up[t], power - units_down == net[t] - down[t])
            self.row("4b", net[t] + up[t] <= self.capacity)
            self.row("4c", -self.peak <= net[t] - down[t])
            self.row("4e", up[t] <= problem.max_up_mw)
            if problem.up_down_ratio is not None:
                self.row("4d", up[t] == float(problem.up_down_ratio[t]) * down[t])

    def unit_plan(self, name: str) -> dict[str, object]:
        power, up, down, deviates = (
            values(self.made[kind, name]) for kind in ("unit_p", "unit_up", "unit_down", "unit_chi")
        )
        return {
            "name": name,
            "power_mw": power,
            "up_mw": up,
            "down_mw": down,
            "deviating_blocks": np.flatnonzero(deviates > 0.5).tolist(),
        }

    def plant_plan(self, plant: Renewable) -> PlantPlan:
        available = values(self.made["unit_p", plant.name]) + values(self.made["unit_up", plant.name])
        return PlantPlan.model_validate(self.unit_plan(plant.name) | {"available_mw": available})

    def demand_plan(self, demand: Demand) -> DemandPlan:
        profile = demand.profiles[int(values(self.made["u", demand.name]).argmax())]
        return DemandPlan.model_validate(self.unit_plan(demand.name) | {"profile": profile.name})
