"""The one place where a reservoir's level, and its hours on or off, go from period to period.

Arrays run by period. Power is positive while it discharges, and inflow is in stored MWh an hour.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rvpp.arrays import Array
from rvpp.portfolio.units.reservoirs import ReservoirLimits, periods_in

_NOTHING_MW = 1e-6


@dataclass
class Level:
    """The stored energy as a pass goes along.

    A battery with 10 MWh above its minimum and a discharge efficiency of 0.9 can give 9 MW for an hour. Asked for
    12 MW, `within_reach` answers 9. With a minimum output of 10 MW it answers 0.
    """

    limits: ReservoirLimits
    hours: float
    inflow_mw: Array
    mwh: float
    on_hours: float | None = None
    discharged_mwh: float = 0.0
    starts: list[int] = field(default_factory=list)

    @property
    def is_on(self) -> bool:
        return self.on_hours is not None and self.on_hours > 0

    def within_reach(self, t: int, wanted_mw: float, most_mw: float = math.inf) -> float:
        """A level outside the limits can only move towards them. `most_mw` bounds a run that nobody wants."""
        if self.limits.has_a_minimum and (running_mw := self._running_mw(t, wanted_mw, most_mw)):
            return running_mw
        if wanted_mw < 0:
            return max(wanted_mw, self.limits.net_mw_to(max(self.limits.max_mwh - self.mwh, 0), self.hours))
        return 0.0 if self.limits.has_a_minimum else min(wanted_mw, self._can_give_mw(t))

    def run(self, t: int, net_mw: float, highest_mwh: float) -> float:
        """Returns the MWh of inflow that it spills to stay at or below `highest_mwh`."""
        inflow_mwh = float(self.inflow_mw[t]) * self.hours
        self.mwh += inflow_mwh + self.limits.stored_by(net_mw, self.hours)
        spilled_mwh = min(max(self.mwh - highest_mwh, 0), inflow_mwh)
        self.mwh -= spilled_mwh
        self.discharged_mwh += max(net_mw, 0) * self.hours
        if self.limits.has_a_minimum:
            self._count_hours(t, net_mw)
        return spilled_mwh

    def _count_hours(self, t: int, net_mw: float) -> None:
        if net_mw >= self.limits.min_discharge_mw / 2:  # A meter shows a little at a standstill too.
            self.starts += [] if self.is_on else [t]
            self.on_hours = max(self.on_hours or 0, 0) + self.hours
        elif self.on_hours is not None:
            self.on_hours = min(self.on_hours, 0) - self.hours

    def _running_mw(self, t: int, wanted_mw: float, most_mw: float) -> float:
        """0 where it is off. It starts only if it can stay on for long enough, and stays on while it owes hours."""
        limits, least_mw = self.limits, self.limits.min_discharge_mw
        owed = limits.owed_periods(self.on_hours, self.hours)
        is_wanted = wanted_mw >= least_mw - _NOTHING_MW
        if min(self._can_give_mw(t), most_mw) < least_mw - _NOTHING_MW:
            return 0.0
        if self.is_on:
            lasting_mw = self._can_give_mw(t, then_periods=owed - 1)
            return max(min(wanted_mw, lasting_mw), least_mw) if is_wanted or owed else 0.0
        lasting_mw = self._can_give_mw(t, then_periods=periods_in(limits.min_up_hours, self.hours) - 1)
        may_start = not owed and lasting_mw >= least_mw - _NOTHING_MW
        return max(min(wanted_mw, lasting_mw), least_mw) if is_wanted and may_start else 0.0

    def _can_give_mw(self, t: int, then_periods: int = 0) -> float:
        """With enough left to run at its minimum for so many periods after this one."""
        limits, hours = self.limits, self.hours
        spare_mwh = self.mwh + float(self.inflow_mw[t]) * hours - limits.min_mwh
        allowed_mwh = math.inf if limits.max_discharge_mwh is None else limits.max_discharge_mwh - self.discharged_mwh
        if then_periods > 0:
            coming_mw = self.inflow_mw[t + 1 : t + 1 + then_periods]
            drawn_mwh = np.cumsum(limits.min_discharge_mw / limits.discharge_efficiency - coming_mw) * hours
            spare_mwh -= drawn_mwh.max(initial=0)
            allowed_mwh -= limits.min_discharge_mw * hours * len(coming_mw)
        return min(max(allowed_mwh, 0) / hours, limits.net_mw_to(-max(spare_mwh, 0), hours))


def highest_mwh(limits: ReservoirLimits, net_mw: Array, down_mw: Array, hours: float) -> list[float]:
    """The most that it may hold after each period: it spills late, but in time to have room for what it pumps."""
    room_mwh = down_mw * limits.reserve_hours * limits.charge_efficiency * limits.needs_room_for_down
    highest: list[float] = (limits.max_mwh - np.maximum(room_mwh, np.r_[room_mwh[1:], 0])).tolist()
    for t in range(len(highest) - 1, 0, -1):
        highest[t - 1] = min(highest[t - 1], highest[t] - limits.stored_by(float(net_mw[t]), hours))
    return highest


class Course(NamedTuple):
    net_mw: Array
    stored_mwh: Array
    """At the end of each period."""
    starts: int
    on_hours: float | None
    """After the last period."""


def course(
    limits: ReservoirLimits,
    net_mw: Array,
    inflow_mw: Array,
    hours: float,
    *,
    first_period: int = 0,
    down_mw: Array | None = None,
    while_it_can: bool = False,
) -> Course:
    """From `start_mwh` and `on_hours`, which hold until `first_period`. It runs just so, or so `while_it_can`."""
    level = Level(limits, hours, inflow_mw, limits.start_mwh, limits.on_hours)
    highest = [limits.max_mwh] * len(net_mw)
    if not while_it_can:
        highest = highest_mwh(limits, net_mw, 0 * net_mw if down_mw is None else down_mw, hours)
    given_mw, stored_mwh = np.zeros(len(net_mw)), np.full(len(net_mw), limits.start_mwh)
    for t, wanted_mw in enumerate(net_mw.tolist()[first_period:], first_period):
        given_mw[t] = level.within_reach(t, wanted_mw) if while_it_can else wanted_mw
        level.run(t, float(given_mw[t]), highest[t])
        stored_mwh[t] = level.mwh
    return Course(given_mw, stored_mwh, len(level.starts), level.on_hours)
