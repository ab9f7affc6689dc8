"""Carries a reservoir's level, and its hours on or off, from period to period. Nothing else does.

Arrays run by period. Power is positive while it discharges, and inflow is in stored MWh an hour.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rvpp.arrays import Array
from rvpp.portfolio.units.reservoir_limits import ReservoirLimits, periods_in

_NOTHING_MW = 1e-6


@dataclass
class Level:
    """A level is the stored energy while a pass goes through the day.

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
        """Returns the power nearest to `wanted_mw` that the level and the minimum times allow.

        A level outside the limits can only move towards them. `most_mw` bounds a run that nobody wants.
        """
        if self.limits.has_a_minimum and (running_mw := self._running_mw(t, wanted_mw, most_mw)):
            return running_mw
        if wanted_mw < 0:
            return max(wanted_mw, self.limits.net_mw_to(max(self.limits.max_mwh - self.mwh, 0), self.hours))
        return 0.0 if self.limits.has_a_minimum else min(wanted_mw, self._can_give_mw(t))

    def run(self, t: int, net_mw: float, highest_mwh: float) -> float:
        """Runs one period, and returns the MWh of inflow that it spills to stay at or below `highest_mwh`."""
        inflow_mwh = float(self.inflow_mw[t]) * self.hours
        self.mwh += inflow_mwh + self.limits.stored_by(net_mw, self.hours)
        spilled_mwh = max(min(self.mwh - highest_mwh, inflow_mwh), 0)
        self.mwh -= spilled_mwh
        self.discharged_mwh += max(net_mw, 0) * self.hours
        if self.limits.has_a_minimum:
            self._count_hours(t, net_mw)
        return spilled_mwh

    def _count_hours(self, t: int, net_mw: float) -> None:
        if net_mw >= self.limits.min_discharge_mw / 2:  # A meter shows a little at a standstill too.
            if not self.is_on:
                self.starts.append(t)
            self.on_hours = max(self.on_hours or 0, 0) + self.hours
        elif self.on_hours is not None:
            self.on_hours = min(self.on_hours, 0) - self.hours

    def _running_mw(self, t: int, wanted_mw: float, most_mw: float) -> float:
        """Returns the output of a unit with a minimum, or 0 where it is off.

        It starts only if it can stay on for long enough, and stays on while it owes hours.
        """
        least_mw = self.limits.min_discharge_mw
        if min(self._can_give_mw(t), most_mw) < least_mw - _NOTHING_MW:
            return 0.0
        owed_periods = self.limits.owed_periods(self.on_hours, self.hours)
        is_wanted = wanted_mw >= least_mw - _NOTHING_MW
        if self.is_on:
            lasting_mw = self._can_give_mw(t, then_periods=owed_periods - 1)
            runs = is_wanted or owed_periods > 0
        else:
            lasting_mw = self._can_give_mw(t, then_periods=periods_in(self.limits.min_up_hours, self.hours) - 1)
            runs = is_wanted and not owed_periods and lasting_mw >= least_mw - _NOTHING_MW
        return max(min(wanted_mw, lasting_mw), least_mw) if runs else 0.0

    def _can_give_mw(self, t: int, then_periods: int = 0) -> float:
        """Returns the most that it can give and still run at its minimum for `then_periods` more.

        After midnight the day's last inflow is taken to go on, and `max_discharge_mwh` starts anew.
        """
        limits = self.limits
        hours = self.hours
        spare_mwh = self.mwh + float(self.inflow_mw[t]) * hours - limits.min_mwh
        allowed_mwh = math.inf if limits.max_discharge_mwh is None else limits.max_discharge_mwh - self.discharged_mwh
        if then_periods > 0:
            today_mw = self.inflow_mw[t + 1 : t + 1 + then_periods]
            coming_mw = np.r_[today_mw, np.full(then_periods - len(today_mw), self.inflow_mw[-1])]
            drawn_mwh = np.cumsum(limits.min_discharge_mw / limits.discharge_efficiency - coming_mw) * hours
            spare_mwh -= drawn_mwh.max(initial=0)
            allowed_mwh -= limits.min_discharge_mw * hours * len(today_mw)
        return min(max(allowed_mwh, 0) / hours, limits.net_mw_to(-max(spare_mwh, 0), hours))


def highest_mwh(limits: ReservoirLimits, net_mw: Array, down_mw: Array, hours: float) -> list[float]:
    """Returns the most that it may hold after each period. It spills late, but in time to have room to pump."""
    room_mwh = np.zeros(len(down_mw))
    if limits.needs_room_for_down:
        room_mwh = down_mw * limits.reserve_hours * limits.charge_efficiency
    highest: list[float] = (limits.max_mwh - np.maximum(room_mwh, np.r_[room_mwh[1:], 0])).tolist()
    for t in range(len(highest) - 1, 0, -1):
        highest[t - 1] = min(highest[t - 1], highest[t] - limits.stored_by(float(net_mw[t]), hours))
    return highest


class Course(NamedTuple):
    """A course is a reservoir's power and level through a day."""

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
    """Runs a reservoir at `net_mw`, from `start_mwh` and `on_hours`, which hold until `first_period`.

    With `while_it_can` it gives only what is within reach. Without, the level may leave its limits.
    """
    level = Level(limits, hours, inflow_mw, limits.start_mwh, limits.on_hours)
    highest = [limits.max_mwh] * len(net_mw)
    if not while_it_can:
        highest = highest_mwh(limits, net_mw, 0 * net_mw if down_mw is None else down_mw, hours)
    given_mw = np.zeros(len(net_mw))
    stored_mwh = np.full(len(net_mw), limits.start_mwh)
    for t, wanted_mw in enumerate(net_mw.tolist()[first_period:], first_period):
        given_mw[t] = level.within_reach(t, wanted_mw) if while_it_can else wanted_mw
        level.run(t, float(given_mw[t]), highest[t])
        stored_mwh[t] = level.mwh
    return Course(given_mw, stored_mwh, len(level.starts), level.on_hours)
