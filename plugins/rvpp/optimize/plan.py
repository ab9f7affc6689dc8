"""What a model decides: power and reserve by period, for the plant as a whole and for each unit."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Floats
from rvpp.market.bid import UnitSchedule
from rvpp.optimize.problem import Problem
from rvpp.optimize.reservoir import STORAGE_KEYS
from rvpp.values import Frozen


class UnitPlan(Frozen):
    name: str
    power_mw: Floats
    """A plant's output or a demand's consumption."""
    up_mw: Floats
    down_mw: Floats
    deviating_blocks: tuple[int, ...] = ()
    """Counted from 0."""


class Offer(Frozen):
    """One more price step in every period."""

    price_eur_mwh: Floats
    mw: Floats


class PlantPlan(UnitPlan):
    available_mw: Floats
    offers: tuple[Offer, ...] | None = None
    """Only from a model that decides the price steps themselves."""


class DemandPlan(UnitPlan):
    profile: str
    purchase_mw: Floats | None = None
    """Only from a model that may buy more or less than the consumption it expects."""


class StoragePlan(UnitPlan):
    """Its `power_mw` is negative while it charges."""

    stored_mwh: Floats
    """At the end of each period."""
    both_ways: tuple[int, ...] = ()
    """Periods in which a relaxed solution charges and discharges at once. A finished plan has none."""


class Plan(Frozen):
    model: str
    status: Literal["optimal", "not_proven", "time_limit", "unsolved"] = "optimal"
    """`not_proven` is the end of a search that no clock cut short."""
    objective_eur: float
    bound_eur: float | None = None
    """No plan earns more. None when the search ended before it had a bound."""
    solver: str = "none"
    solver_reason: str = ""
    seconds: float = 0.0
    variables: int = 0
    rows: int = 0
    renewables: tuple[PlantPlan, ...]
    demands: tuple[DemandPlan, ...]
    batteries: tuple[StoragePlan, ...] = ()
    """Reservoirs too. Stored plans fix the name."""
    net_mw: Floats
    reserve_up_mw: Floats
    reserve_down_mw: Floats
    low_price_blocks: tuple[int, ...] = ()
    high_price_blocks: tuple[int, ...] = ()
    is_the_accounts: bool = Field(default=False, exclude=True)
    """It is the dispatch of the day as it stands, and decides nothing."""

    @property
    def is_finished(self) -> bool:
        return self.status in ("optimal", "not_proven")

    @property
    def gap(self) -> float | None:
        if self.bound_eur is None:
            return None
        return max(0.0, self.bound_eur - self.objective_eur) / max(abs(self.objective_eur), 1.0)

    @property
    def profiles(self) -> dict[str, str]:
        return {demand.name: demand.profile for demand in self.demands}

    @classmethod
    def of_units(
        cls,
        periods: int,
        renewables: Sequence[PlantPlan],
        demands: Sequence[DemandPlan],
        batteries: Sequence[StoragePlan] = (),
        **fields: object,
    ) -> Self:
        """(4a): net power and both reserves are the sums over the units."""

        def total(curves: list[Array]) -> Array:
            return np.round(sum(curves, np.zeros(periods)), 9) + 0.0

        units: list[UnitPlan] = [*renewables, *demands, *batteries]
        net = total([-unit.power_mw if isinstance(unit, DemandPlan) else unit.power_mw for unit in units])
        totals = {
            "net_mw": net,
            "reserve_up_mw": total([unit.up_mw for unit in units]),
            "reserve_down_mw": total([unit.down_mw for unit in units]),
        }
        kinds = {"renewables": renewables, "demands": demands, "batteries": batteries}
        return cls.model_validate({**kinds, **totals, **fields})

    @classmethod
    def of_schedule(cls, problem: Problem, schedule: Sequence[UnitSchedule], **fields: object) -> Self:
        """A plan that no model made. It is valued at the median prices."""
        rows, hours = {row.name: row for row in schedule}, problem.period_hours

        def of(name: str, *more: str) -> dict[str, Any]:
            return {key: getattr(rows[name], key) for key in ("name", "power_mw", "up_mw", "down_mw", *more)}

        plants = [PlantPlan(**of(plant.name), available_mw=plant.median) for plant in problem.renewables]
        demands = [DemandPlan(**of(demand.name, "profile")) for demand in problem.demands]
        storages = [StoragePlan(**of(one.name, "stored_mwh")) for one in problem.storages]
        plan = cls.of_units(problem.periods, plants, demands, storages, objective_eur=0, **fields)
        costs_eur: list[float] = [
            *(float(plant.cost_by_period @ rows[plant.name].power_mw) * hours for plant in problem.renewables),
            *(demand.profile(rows[demand.name].profile).cost_eur for demand in problem.demands),
            *(problem.running_eur(one, rows[one.name].power_mw) for one in problem.storages),
        ]
        return plan.replace(objective_eur=problem.day_ahead.median @ plan.traded_mw(problem) * hours - sum(costs_eur))

    def traded_mw(self, problem: Problem) -> Array:
        return problem.traded_mw(self.net_mw, {demand.name: demand.power_mw for demand in self.demands})

    @property
    def storages(self) -> tuple[StoragePlan, ...]:
        return self.batteries

    def storage_tables(self, problem: Problem) -> dict[str, Any]:
        """As `rvpp solve --json` prints them."""
        keys = {"power_mw", "up_mw", "down_mw", "stored_mwh"}
        tables = {one.name: one.model_dump(include=keys) for one in self.storages}
        return {key: {one.name: tables[one.name] for one in getattr(problem, key)} for key in STORAGE_KEYS}

    @property
    def units(self) -> tuple[UnitPlan, ...]:
        return (*self.renewables, *self.demands, *self.batteries)

    @property
    def net_by_unit(self) -> dict[str, Array]:
        return {unit.name: -unit.power_mw if isinstance(unit, DemandPlan) else unit.power_mw for unit in self.units}
