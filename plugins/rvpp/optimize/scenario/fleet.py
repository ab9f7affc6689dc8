"""The units as the scenario model sees them: tables by plant and period, with the cheapest plant first."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rvpp.arrays import Array, Mask, fill_in_order
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Renewable
from rvpp.optimize.scenario.scenarios import Scenarios

_PRICE_QUANTILES = (0.1, 0.3, 0.6)
_PRICE_QUANTILES_IF_REAL = tuple(np.linspace(0.02, 0.95, 12))
_MOST_LEVELS = 23


@dataclass(frozen=True)
class ScenarioFleet:
    problem: Problem
    scenarios: Scenarios
    outline: Plan
    """The deterministic plan, which settles each demand's profile and the reserve that its ramps allow."""

    def table(self, rows: list[Array]) -> Array:
        return np.reshape(rows, (-1, self.problem.periods))

    @cached_property
    def plants(self) -> list[Renewable]:
        return sorted(self.problem.renewables, key=lambda plant: plant.cost_eur_mwh)

    @cached_property
    def cost_eur_mwh(self) -> Array:
        return self.table([plant.cost_by_period for plant in self.plants])

    @cached_property
    def median_mw(self) -> Array:
        return self.table([plant.median for plant in self.plants])

    @cached_property
    def high_mw(self) -> Array:
        return self.table([self.scenarios.high_mw[plant.name] for plant in self.plants])

    @cached_property
    def minimum_mw(self) -> Array:
        return self.table([plant.least_mw(plant.median) for plant in self.plants])

    @cached_property
    def must_run_mw(self) -> Array:
        return self.table([p.least_mw(p.median) if p.curtailable else p.median for p in self.plants])

    @cached_property
    def owed_mw(self) -> Array:
        """What each plant must offer beyond its minimum once the price pays it, as far as the grid has room."""
        owing = self.scenarios.sell_their_low
        low = self.table([self.scenarios.low_mw[plant.name] * (plant.name in owing) for plant in self.plants])
        owed = np.maximum(low - self.minimum_mw, 0)
        if self.problem.max_export_mw is None:
            return owed
        least_load = sum(self.scenarios.low_mw[name] for name in self.loads)
        return fill_in_order(self.problem.max_export_mw + least_load - self.minimum_mw.sum(axis=0), owed)

    @cached_property
    def pays(self) -> Mask:
        """By plant, level and period."""
        return np.asarray(self.cost_eur_mwh[:, None] <= self.levels_eur_mwh + 1e-9)

    @cached_property
    def most_sold_mw(self) -> Array:
        """By level and period: the high bounds. Below the dearest cost, only the medians of the plants that pay."""
        if_some_pay = np.where(self.pays, self.median_mw[:, None], self.must_run_mw[:, None]).sum(axis=0)
        most = np.where(self.pays.all(axis=0), self.high_mw.sum(axis=0), if_some_pay)
        if self.problem.max_import_mw is not None:  # What keeps the load within the limit sells at any price.
            most = np.maximum(most, self.median_mw.sum(axis=0))
        return np.asarray(most)

    @cached_property
    def starts_to_pay(self) -> Mask:
        """By level, plant and period: the first level at which the plant runs."""
        curtailable = np.reshape([plant.curtailable for plant in self.plants], (-1, 1))
        runs = self.pays.swapaxes(0, 1) | ~curtailable.astype(bool)
        return np.asarray(np.diff(runs, axis=0, prepend=False))

    @cached_property
    def reserve_room_mw(self) -> Array:
        """Only plants that can curtail hold reserve, each within its own cap."""
        caps = np.reshape([plant.reserve_cap_mw for plant in self.plants], (-1, 1))
        return np.asarray(np.minimum(self.median_mw - self.must_run_mw, caps))

    @cached_property
    def loads(self) -> list[str]:
        """The series that the demands follow."""
        return [f"{demand.name}/{demand.profile}" for demand in self.outline.demands]

    @cached_property
    def consumption_mw(self) -> Array:
        """By demand and period."""
        return self.table([demand.power_mw for demand in self.outline.demands])

    @cached_property
    def levels_eur_mwh(self) -> Array:
        """By level and period, rising: the floor, the plants' costs, and some likely prices above them."""
        periods, costs = self.problem.periods, np.sort(np.unique(self.cost_eur_mwh, axis=0), axis=0)
        quantiles = _PRICE_QUANTILES_IF_REAL if self.scenarios.imbalance_is_real else _PRICE_QUANTILES
        costs = costs[np.linspace(len(costs) - 1, 0, min(len(costs), _MOST_LEVELS - len(quantiles))).astype(int)]
        likely = np.quantile(self.scenarios.day_ahead, quantiles, axis=0)
        levels = np.vstack([costs, np.maximum(likely, costs.max(axis=0, initial=-math.inf))])
        floor = np.full(periods, self.scenarios.price_floor_eur_mwh)
        on_tick = np.ceil(levels.round(6) * 100) / 100
        return np.sort(np.vstack([floor, np.maximum(on_tick, floor)]), axis=0)
