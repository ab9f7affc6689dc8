"""`scenario`: a two-stage stochastic model whose decisions are the price steps themselves.

First stage: the MW sold at each of a few prices, the MW bought, and the reserve. Second stage, in each
scenario: the steps clear at its price, the plants are dispatched, and the imbalance is settled. The
objective mixes the mean profit with the mean of the worst days (CVaR, after Rockafellar and Uryasev).
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Indices, fill_in_order
from rvpp.optimize.balance import firm_band_mw
from rvpp.optimize.plan import DemandPlan, Offer, Plan, PlantPlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.scenarios import Scenarios
from rvpp.optimize.solve import SolveOptions, solve
from rvpp.optimize.sparse import SparseProgram, Terms

_PRICE_QUANTILES = (0.1, 0.3, 0.6)
_MOST_COST_LEVELS = 20
_STRAY_EUR_MWH = 0.01
"""Buying and selling one more MWh cancel out. This keeps the purchase at the forecast when they do."""


def solve_scenarios(problem: Problem, scenarios: Scenarios, options: SolveOptions) -> Plan:
    started = time.monotonic()
    # The load is bought at any price, so its profile and the reserve that its ramps allow need no scenarios.
    outline = solve(problem, "deterministic", options)
    model = _Model(problem, scenarios, outline)
    first = model.add_first_stage()
    profit = model.add_second_stage(first)
    count, weight = len(scenarios.day_ahead), scenarios.cvar_weight
    objective: Terms = [((1 - weight) / count * np.asarray(gain), variable) for gain, variable in profit]
    if weight:
        threshold, shortfall = model.program.add((), -math.inf), model.program.add((count,))
        model.program.require((count,), [*profit, (-1, threshold), (1, shortfall)], lower=0)
        objective += [(weight, threshold), (-weight / (count * scenarios.cvar_share), shortfall)]
    solution = model.program.maximise([*objective, (-_STRAY_EUR_MWH, first.stray)], seconds=options.time_limit_s)
    shifting = sum(demand.profile(outline.profiles[demand.name]).cost_eur for demand in problem.demands)
    objective_eur = solution.objective + _STRAY_EUR_MWH * solution.values[first.stray].sum() - shifting
    return Plan.of_units(
        problem.periods,
        model.plant_plans(first, solution.values),
        model.demand_plans(first, solution.values),
        model="scenario",
        objective_eur=objective_eur,
        bound_eur=objective_eur,
        solver="highs",
        solver_reason=f"{count} scenarios make a linear program far beyond CPLEX Community Edition",
        variables=model.program.variables,
        rows=model.program.rows,
        seconds=time.monotonic() - started,
    )


@dataclass(frozen=True)
class _FirstStage:
    sold: Indices
    """By price level and period: the MW sold in all once the price reaches that level."""
    bought: Indices
    stray: Indices
    up: Indices
    """The plants' part, then the demands'."""
    down: Indices


class _Model:
    def __init__(self, problem: Problem, scenarios: Scenarios, outline: Plan) -> None:
        self.problem, self.scenarios, self.outline, self.program = (problem, scenarios, outline, SparseProgram())
        self.plants = sorted(problem.renewables, key=lambda plant: plant.cost_eur_mwh)
        self.loads = [f"{demand.name}/{demand.profile}" for demand in outline.demands]
        self.price = np.array(scenarios.day_ahead)
        self.cost = np.reshape([plant.cost_eur_mwh for plant in self.plants], (-1, 1))
        self.median = self._table([plant.median for plant in self.plants])
        self.high = self._table([scenarios.high_mw[plant.name] for plant in self.plants])
        self.minimum = self._table([plant.least_mw(plant.median) for plant in self.plants])
        self.must_run = self._table([p.least_mw(p.median) if p.curtailable else p.median for p in self.plants])
        # Only plants that can curtail hold reserve, each within its own cap.
        caps = np.reshape([plant.reserve_cap_mw for plant in self.plants], (-1, 1))
        self.reserve_room = np.minimum(self.median - self.must_run, caps)
        costs = np.unique(self.cost)
        costs = costs[np.linspace(len(costs) - 1, 0, min(len(costs), _MOST_COST_LEVELS)).astype(int)]
        above = np.maximum(np.quantile(self.price, _PRICE_QUANTILES, axis=0), costs.max(initial=-math.inf))
        levels = np.vstack([np.repeat(costs[:, None], problem.periods, axis=1), above])
        floor = np.full(problem.periods, scenarios.price_floor_eur_mwh)
        self.levels = np.sort(np.vstack([floor, np.maximum(np.ceil(levels.round(6) * 100) / 100, floor)]), axis=0)

    def add_first_stage(self) -> _FirstStage:
        problem, program, periods = self.problem, self.program, (self.problem.periods,)
        minimum = self.minimum.sum(axis=0)
        # Below the dearest plant's cost, only those that pay may sell, and no more than their median.
        pays = self.cost[:, :, None] <= self.levels + 1e-9
        most = np.where(
            pays.all(axis=0),
            self.high.sum(axis=0),
            np.where(pays, self.median[:, None], self.must_run[:, None]).sum(axis=0),
        )
        if problem.max_import_mw is not None:
            most = np.maximum(most, self.median.sum(axis=0))
        sold = program.add(self.levels.shape, minimum, most)
        program.require(sold[1:].shape, [(1, sold[1:]), (-1, sold[:-1])], lower=0)
        expected = self._table([demand.power_mw for demand in self.outline.demands])
        low, high = (
            self._table([bound[name] for name in self.loads])
            for bound in (self.scenarios.low_mw, self.scenarios.high_mw)
        )
        bought, stray = program.add(expected.shape, low, high), program.add(expected.shape)
        for sign in (1, -1):
            program.require(expected.shape, [(1, stray), (sign, bought)], lower=sign * expected)

        room = self.reserve_room.sum(axis=0)
        up, down = (
            program.add(
                (2, *periods), 0, [room, self._table([getattr(d, key) for d in self.outline.demands]).sum(axis=0)]
            )
            for key in ("up_mw", "down_mw")
        )
        program.require(periods, [(1, up)], upper=problem.max_up_mw)
        program.require(periods, [(1, down)], upper=math.inf if problem.max_down_mw is None else problem.max_down_mw)
        program.require(
            periods,
            [(1, up[0]), (1, down[0])],
            upper=np.minimum(room, firm_band_mw(problem)) if problem.firm_reserve else room,
        )
        program.require(periods, [(1, sold[-1]), (1, up[0])], upper=self.high.sum(axis=0))
        if problem.up_down_ratio is not None:
            program.require(periods, [(1, up), (-problem.up_down_ratio, down)], 0, 0)
        if (export := problem.max_export_mw) is not None:
            program.require(periods, [(1, sold[-1]), (-1, bought), (1, up)], upper=export)
            program.require(
                periods, [(1, down[0]), (1, up)], upper=export + expected.sum(axis=0) - self.must_run.sum(axis=0)
            )
        if (imports := problem.max_import_mw) is not None:
            program.require(periods, [(1, down), (-1, sold[0])], upper=imports - expected.sum(axis=0))
            program.require(periods, [(1, sold[0]), (1, up[0])], upper=self.median.sum(axis=0))
        return _FirstStage(sold, bought, stray, up, down)

    def add_second_stage(self, first: _FirstStage) -> Terms:
        """Returns each scenario's profit, as terms whose last axis is the scenario."""
        program, given, hours = self.program, self.scenarios, self.problem.period_hours
        price, short_price, over_price, up_price, down_price = (
            np.array(table).T
            for table in (
                given.day_ahead,
                given.shortfall_eur_mwh,
                given.surplus_eur_mwh,
                given.reserve_up,
                given.reserve_down,
            )
        )
        shape = price.shape
        available = np.reshape([np.array(given.units_mw[plant.name]).T for plant in self.plants], (-1, *shape))
        curtailable = np.reshape([plant.curtailable for plant in self.plants], (-1, 1, 1))
        least = np.where(curtailable, np.minimum(self.must_run[:, :, None], available), available)
        # Plants of one cost are dispatched as one.
        costs = np.unique(self.cost)
        pooled = (costs[:, None] == self.cost.T).astype(float)
        output = program.add((len(costs), *shape), np.tensordot(pooled, least, 1), np.tensordot(pooled, available, 1))
        short, over = program.add(shape), program.add(shape)
        level = np.maximum((self.levels[:, :, None] <= price + 1e-9).sum(axis=0) - 1, 0)
        sold, bought = first.sold[level, np.arange(shape[0])[:, None]], first.bought[:, :, None]
        load = sum((np.array(given.units_mw[name]).T for name in self.loads), np.zeros(shape))
        program.require(shape, [(1, output), (1, short), (-1, over), (-1, sold), (1, bought)], load, load)
        up, down = first.up[:, :, None], first.down[:, :, None]
        profit: Terms = [
            (price * hours, sold),
            (-price * hours, bought),
            (-costs[:, None, None] * hours, output),
            (-short_price * hours, short),
            (over_price * hours, over),
            (up_price, up),
            (down_price, down),
        ]
        if self.problem.max_up_mw or self.problem.max_down_mw != 0:
            # Reserve is held first, so missing it must cost more than the energy that it would free.
            missed = program.add(shape)
            program.require(shape, [(1, output), (1, up[0]), (-1, missed)], upper=available.sum(axis=0))
            program.require(shape, [(1, output), (-1, down[0]), (1, missed)], lower=least.sum(axis=0))
            energy_worth = (np.abs(short_price) + np.abs(over_price) + np.abs(costs).max(initial=0)) * hours
            profit.append((-given.undelivered_factor * np.maximum(up_price, down_price) - energy_worth, missed))
        if (export := self.problem.max_export_mw) is not None:
            program.require(shape, [(1, output)], upper=np.maximum(export + load, least.sum(axis=0)))
        return profit

    def plant_plans(self, first: _FirstStage, values: Array) -> list[PlantPlan]:
        down = fill_in_order(values[first.down[0]], self.reserve_room)
        up = fill_in_order(values[first.up[0]], (self.reserve_room - down)[::-1])[::-1]
        # Each level's sale is shared out in one fixed order, so that every plant's own curve rises too.
        minimum = self.minimum
        tiers = np.vstack([minimum, self.must_run - minimum, self.median - up - self.must_run, self.high - self.median])
        shared = [fill_in_order(mw, tiers).reshape(4, *self.median.shape).sum(axis=0) for mw in values[first.sold]]
        steps = np.diff(shared, axis=0, prepend=0)
        least = np.maximum(self.must_run + down, np.minimum(shared[0], self.median - up))
        room = (self.median - up - least) * (self.problem.day_ahead.median >= self.cost)
        export = math.inf if self.problem.max_export_mw is None else self.problem.max_export_mw
        load = sum(demand.power_mw for demand in self.outline.demands)
        power = least + fill_in_order(export + load - values[first.up].sum(axis=0) - least.sum(axis=0), room)
        plans = {
            plant.name: PlantPlan(
                name=plant.name,
                available_mw=plant.median,
                power_mw=power[row],
                up_mw=up[row],
                down_mw=down[row],
                offers=[
                    Offer(price_eur_mwh=price, mw=mw) for price, mw in zip(self.levels, steps[:, row], strict=True)
                ],
            )
            for row, plant in enumerate(self.plants)
        }
        return [plans[plant.name] for plant in self.problem.renewables]

    def demand_plans(self, first: _FirstStage, values: Array) -> list[DemandPlan]:
        demands = self.outline.demands
        up = fill_in_order(values[first.up[1]], self._table([demand.up_mw for demand in demands]))
        down = fill_in_order(values[first.down[1]], self._table([demand.down_mw for demand in demands]))
        return [
            d.replace(up_mw=up[row], down_mw=down[row], purchase_mw=values[first.bought[row]])
            for row, d in enumerate(demands)
        ]

    def _table(self, rows: list[Array]) -> Array:
        return np.reshape(rows, (-1, self.problem.periods))
