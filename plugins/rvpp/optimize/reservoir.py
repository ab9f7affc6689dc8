"""A reservoir as a problem states it. Arrays run by period."""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from rvpp.account.level import Course, course
from rvpp.arrays import Array, Floats, FloatsWithGaps
from rvpp.portfolio.units.reservoir_limits import BatteryLimits, ReservoirLimits
from rvpp.values import Frozen

STORAGE_KEYS = ("batteries", "reservoirs")


class InflowSpec(Frozen):
    """In stored MWh an hour."""

    low: Floats
    median: Floats
    budget: NonNegativeInt = 0


class ReservoirSpec(ReservoirLimits):
    name: str = Field(min_length=1)
    inflow: InflowSpec | None = None
    most_charge_mw: Floats | None = None
    most_discharge_mw: Floats | None = None
    """By period, where an outage leaves it less."""
    fixed_mw: dict[int, float] = Field(default_factory=dict)
    """By period from 0, a net power that it must run at. It then holds no reserve."""
    costs_eur_mwh: Floats | None = None
    """By period, in place of `wear_eur_mwh`."""
    committed_mw: FloatsWithGaps | None = None
    """The net power that it has already traded. Where that is null, it is free."""
    change_eur_mwh: NonNegativeFloat | None = None
    """What leaving `committed_mw` costs. With None it does so only where it must."""
    least_mwh: Floats | None = None
    most_mwh: Floats | None = None
    """By period, in place of `min_mwh` and `max_mwh`: its way back from a start outside them."""
    next_inflow_mw: NonNegativeFloat | None = None
    """The inflow that it can count on after the last period. With None, no run owes hours beyond that period."""
    ways: dict[int, Literal["either", "charge", "discharge"]] = Field(default_factory=dict, repr=False)
    """The periods in which the search has had to keep charging and discharging apart."""

    windows: tuple[tuple[int, int], ...] = Field(default=(), repr=False)
    """The first and last period of each window in which the search has had to guard against a low inflow."""
    excused: tuple[int, ...] = Field(default=(), repr=False)
    """The periods, from 0, in which its minimum times do not bind."""
    outlasts_the_day: bool = Field(default=False, repr=False, exclude=True)
    """Whether the search has had to keep energy back for a run that still owes hours at midnight."""

    def inflow_mw(self, periods: int) -> Array:
        return np.zeros(periods) if self.inflow is None else self.inflow.median

    @property
    def drawn_after_midnight_mw(self) -> float:
        """Returns how fast its level falls while it runs the hours that it still owes after the last period."""
        if self.next_inflow_mw is None:
            return 0.0
        return max(self.min_discharge_mw / self.discharge_efficiency - self.next_inflow_mw, 0)

    def with_budget(self, blocks: int) -> Self:
        return self.replace(inflow=self.inflow.replace(budget=blocks)) if self.inflow else self

    def at_low_inflow(self, hours: float) -> Self:
        """It then ends as full as it can."""
        if self.inflow is None:
            return self
        most_mwh = self.start_mwh + self.inflow.low.sum() * hours
        most_mwh += self.stored_by(-self.charge_mw, hours * len(self.inflow.low))
        return self.replace(inflow=self.inflow.replace(median=self.inflow.low), end_mwh=min(self.end_mwh, most_mwh))

    def course(self, net_mw: Array, hours: float, first_period: int, down_mw: Array | None = None) -> Course:
        return course(self, net_mw, self.inflow_mw(len(net_mw)), hours, first_period=first_period, down_mw=down_mw)

    @property
    def is_held(self) -> bool:
        return self.committed_mw is not None and self.change_eur_mwh is None

    def power_mw(self, periods: int) -> tuple[Array, Array]:
        """The most that it can charge and discharge, by period."""
        charge = np.full(periods, self.charge_mw) if self.most_charge_mw is None else self.most_charge_mw
        return charge, np.full(periods, self.discharge_mw) if self.most_discharge_mw is None else self.most_discharge_mw

    @property
    def may_start_outside(self) -> bool:
        return self.least_mwh is not None or self.most_mwh is not None

    def range_mwh(self, periods: int) -> tuple[Array, Array]:
        """The least and the most that it may hold at the end of each period."""
        least = np.full(periods, self.min_mwh) if self.least_mwh is None else self.least_mwh
        return least, np.full(periods, self.max_mwh) if self.most_mwh is None else self.most_mwh

    def held_to(self, net_mw: Array, stored_mwh: Array) -> Self:
        """It runs just so. The levels are those that this power leads to."""
        outside = {"least_mwh": np.minimum(stored_mwh, self.min_mwh), "most_mwh": np.maximum(stored_mwh, self.max_mwh)}
        # Left free, a model would burn energy to make room for reserve, and proving that it cannot takes minutes.
        ways = {t: "charge" if mw < 0 else "discharge" for t, mw in enumerate(net_mw.tolist())}
        free = {"end_mwh": 0, "min_up_hours": 0, "min_down_hours": 0}
        return self.replace(committed_mw=net_mw, ways=ways, **free, **(outside if self.may_start_outside else {}))

    def eased(self, misses: Mapping[str, Mapping[int, float]], periods: int) -> Self:
        """With each target moved by its miss, which is given by the target's name and by period from 0."""
        offers = {t: max(mw - misses["its offer"].get(t, 0), 0) for t, mw in self.fixed_mw.items()}
        least_mw = self.min_discharge_mw
        eased = self.replace(
            fixed_mw={t: max(mw, least_mw) if mw > least_mw / 2 else mw for t, mw in offers.items()},
            end_mwh=max(self.end_mwh - sum(misses["end_mwh"].values()), 0),
            excused=[*misses["min_up_hours"], *misses["min_down_hours"]],
        )
        if any(misses.values()):  # What cannot be met at the median cannot be made sure of either.
            eased = eased.with_budget(0)
        if not self.may_start_outside:
            return eased
        least, most = self.range_mwh(periods)
        below, above = (np.array([misses[key].get(t, 0) for t in range(periods)]) for key in ("min_mwh", "max_mwh"))
        return eased.replace(least_mwh=least - below, most_mwh=most + above)

    def wear_by_period(self, periods: int) -> Array:
        return np.full(periods, self.wear_eur_mwh) if self.costs_eur_mwh is None else self.costs_eur_mwh


class BatterySpec(BatteryLimits, ReservoirSpec):
    pass
