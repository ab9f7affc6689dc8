"""A demand takes what it takes, and holds the reserve that a bid planned for it. Arrays run by period."""

import math

import numpy as np

from rvpp.account.allocation import share_out
from rvpp.account.units.unit import DispatchContext, UnitDispatch
from rvpp.arrays import Array
from rvpp.market.bid import Direction
from rvpp.portfolio.units.demands import FlexibleDemand

_TICK_MW = 0.1


class DemandDispatch(UnitDispatch):
    UNIT = FlexibleDemand
    unit: FlexibleDemand

    def __init__(self, unit: FlexibleDemand, context: DispatchContext) -> None:
        super().__init__(unit, context)
        self._followed = unit.profile(context.position.profiles.get(unit.name))
        self.profile = self._followed.name
        measured_mw = np.where(self.is_metered, -self.meter_mw, self.actual_mw() + self.called_mw)
        self.is_read = ~np.isnan(measured_mw)
        taken_mw = np.where(self.is_read, measured_mw, self.restrictions.applied_to(self.known("forecast")))
        self.is_known = ~np.isnan(taken_mw)
        if not self.is_known.all():
            taken_mw = np.where(self.is_known, taken_mw, self._bought_mw())
        self.net_mw = -taken_mw
        self.least_mw = np.minimum(-self.restrictions.most_mw(unit.max_mw), self.net_mw)
        self.most_mw = np.maximum(-unit.min_mw, self.net_mw)
        self._reserve_mw = self._planned_reserve()

    def reserve_room_mw(self, direction: Direction) -> Array:
        """Returns no more than was planned, since only a model can weigh reserve against ramps and the day's energy."""
        return np.where(self.restrictions.is_constrained | (self.cut_mw > 0), 0, self._reserve_mw[direction])

    def schedule_range_mw(self) -> tuple[Array, Array]:
        """Returns its forecast's bounds, widened as far as a purchase is rounded."""
        high_mw = self.restrictions.applied_to(self.known("high"))
        low_mw = self.restrictions.applied_to(self.known("low"))
        least_mw = np.fmin(np.maximum(-high_mw - _TICK_MW, self.least_mw + self.down_mw), self.net_mw)
        most_mw = np.fmax(np.minimum(-low_mw, self.most_mw - self.up_mw), self.net_mw)
        return np.where(self.is_metered, self.net_mw, least_mw), np.where(self.is_metered, self.net_mw, most_mw)

    def running_eur(self) -> Array:
        return self.none - self._followed.cost_eur / len(self.none)

    def missing(self) -> dict[str, int]:
        return super().missing() or {f"actual:{self.name}": int((~self.is_read).sum())}

    def _bought_mw(self) -> Array:
        bidding_unit = self.unit.bidding_unit
        held_mw = {bidding_unit: self.context.position.energy_mw(bidding_unit)}
        shares = share_out(self.context.portfolio, self.context.facts.day, held_mw, {})
        return np.minimum(-shares[self.name] / self.unit.settled_share, self.restrictions.most_mw(self.unit.max_mw))

    def _planned_reserve(self) -> dict[Direction, Array]:
        """Returns the planned reserve, as far as the newest forecast leaves the flexibility, ramps and energy."""
        unit = self.unit
        hours = self.context.facts.delivery.period_hours
        planned = self.context.position.planned(self.name)
        if planned is None:
            return {"up": self.none, "down": self.none}
        forecast_mw = self.restrictions.applied_to(self.known("forecast"))
        if np.isnan(forecast_mw).any():
            return {"up": planned.up_mw, "down": planned.down_mw}
        up_mw = np.minimum(planned.up_mw, unit.flex_down * forecast_mw)
        down_mw = np.minimum(planned.down_mw, unit.flex_up * forecast_mw)
        rise_mw = math.inf if unit.ramp_up_mw_h is None else unit.ramp_up_mw_h * hours
        fall_mw = math.inf if unit.ramp_down_mw_h is None else unit.ramp_down_mw_h * hours
        up_mw, down_mw = within_ramps(forecast_mw, up_mw, down_mw, rise_mw, fall_mw)
        spare_mwh = max(forecast_mw.sum() * hours - unit.min_energy_mwh, 0)
        return {"up": up_mw * min(spare_mwh / max(up_mw.sum() * hours, 1e-9), 1), "down": down_mw}


def within_ramps(taken_mw: Array, up_mw: Array, down_mw: Array, rise_mw: float, fall_mw: float) -> tuple[Array, Array]:
    """Returns the up and down reserve that can be called in full from one period to the next."""
    taken, up, down = taken_mw.tolist(), up_mw.tolist(), down_mw.tolist()
    for t in range(1, len(taken)):
        for top, bottom, ramp_mw in ((t, t - 1, rise_mw), (t - 1, t, fall_mw)):
            room_mw = max(ramp_mw - taken[top] + taken[bottom], 0)
            up[bottom] = min(up[bottom], room_mw)
            down[top] = min(down[top], room_mw - up[bottom])
    return np.array(up), np.array(down)
