"""A plant gives what the weather and its notices allow, and can be held back. Arrays run by period."""

import numpy as np

from rvpp.account.restrictions import UnitRestrictions
from rvpp.account.units.unit import DispatchContext, UnitDispatch
from rvpp.arrays import Array
from rvpp.portfolio.units.plants import Plant

_NOTABLE_MWH = 0.5


class PlantDispatch(UnitDispatch):
    UNIT = Plant
    unit: Plant

    def __init__(self, unit: Plant, context: DispatchContext) -> None:
        super().__init__(unit, context)
        self._actual_mw = self.actual_mw()
        self._is_measured = ~np.isnan(self._actual_mw)
        forecast_mw = self._usable(self.known("forecast"))
        allowed_mw = self.restrictions.most_mw(unit.max_mw)
        possible_mw = np.where(self._is_measured, np.minimum(self._actual_mw, allowed_mw), forecast_mw)
        self.is_known = ~np.isnan(possible_mw) | self.is_metered

        # A meter alone does not tell what was held back, so the reserve counts as held if the plant was in service.
        is_blind = np.isnan(possible_mw) | (self.is_metered & ~self._is_measured)
        self.most_mw = np.fmax(np.where(is_blind, allowed_mw, possible_mw), self.meter_mw)
        self.least_mw = np.fmin(np.minimum(unit.min_mw, self.most_mw), self.meter_mw)
        if context.planning:
            self.least_mw = np.where(self.restrictions.is_overridden, self.most_mw, self.least_mw)
        must_run_mw = self.least_mw if unit.curtailable else np.where(self.is_known, self.most_mw, self.least_mw)
        self.net_mw = np.where(self.is_metered, self.meter_mw, must_run_mw)
        self.is_steered = ~self.is_metered
        self.reserve_cap_mw = unit.reserve_cap_mw

    def stop_short_of(self, net_mw: Array) -> Array:
        return np.where(net_mw < np.minimum(self.unit.min_mw, self.least_mw) - 1e-9, 0, net_mw)

    def schedule_range_mw(self) -> tuple[Array, Array]:
        """Returns its range, up to the high bound under a bid that leans, which has sold that much."""
        most_mw = self.most_mw
        if self.context.portfolio.bidding.leans:
            is_open_ended = ~self._is_measured & (self.most_mw > 0) & (self.cut_mw == 0)
            most_mw = np.where(is_open_ended, np.fmax(most_mw, self._usable(self.known("high"))), most_mw)
        least_mw = np.where(self.is_steered, self.least_mw + self.down_mw, self.net_mw)
        most_mw = np.where(self.is_steered, most_mw - self.up_mw, self.net_mw)
        return least_mw, most_mw

    def had_mw(self, series: str) -> Array:
        return np.minimum(self._actual_mw, self.unit.max_mw * self.restrictions.in_service)

    def curtailed_mw(self) -> Array:
        return np.maximum(self.had_mw(self.name) - self.output_mw, 0)

    def missing(self) -> dict[str, int]:
        return super().missing() or {f"actual:{self.name}": int((~self._is_measured).sum())}

    def remarks(self) -> list[str]:
        remarks = []
        beyond_mw = np.where(self.is_metered, 0, np.nan_to_num(self._actual_mw - self.had_mw(self.name)))
        beyond_mwh = beyond_mw.sum() * self.context.facts.delivery.period_hours
        if beyond_mwh >= _NOTABLE_MWH:
            remarks.append(
                f"{self.name}: its `actual` has {beyond_mwh:,.1f} MWh more than was in service, which is not counted."
            )
        if ((self.up_mw > 0) & self.is_metered & ~self._is_measured).any():
            remarks.append(f"{self.name} has a meter and no `actual`, so its up reserve is taken to have been there.")
        return remarks

    def _usable(self, forecast_mw: Array) -> Array:
        return usable_mw(self.unit, self.restrictions, self.restrictions.applied_to(forecast_mw))


def usable_mw(plant: Plant, restrictions: UnitRestrictions, available_mw: Array) -> Array:
    """Returns the available power, or 0 where the plant cannot reach its minimum."""
    return np.where((available_mw < plant.min_mw) & ~restrictions.is_overridden, 0.0, available_mw)
