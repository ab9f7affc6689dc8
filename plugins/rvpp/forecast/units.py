"""Plants and demands: the given forecast less its bias, with bounds from its own past errors."""

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.conformal import Estimate, error_size, tail_quantiles
from rvpp.forecast.measurements import telling_measurements
from rvpp.forecast.recent import from_recent_errors
from rvpp.forecast.smoothing import running_line
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.units.demands import FlexibleDemand
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import History

_LAG_DAYS = 2
_RECENT_DAYS = 14
_CAUTIOUS_QUANTILE = 0.2
_DARK_SHARE = 1e-3


class ErrorModel:
    """What a unit's past errors say about a forecast for the delivery day."""

    def __init__(self, history: History, unit: ForecastUnit, coverage: float, default_error: float) -> None:
        delivery = DeliveryDay(history.last)
        self._unit, self._slots = unit, np.array(delivery.slots)
        level = _forecast_that_applied(history, unit, delivery.periods_per_hour) / unit.max_mw
        actual = telling_measurements(history, unit, level, delivery.periods_per_hour)
        # A dark PV plant is forecast perfectly, which says nothing about its days.
        errors = np.where(level > _DARK_SHARE, actual - level, np.nan)
        intercept, slope = np.zeros((2, *errors.shape))
        # First what holds all day, then what is left at each hour.
        for width_hours, half_life_days, prior_days in ((8, 20, 2), (0.5, 10, 3)):
            rest = errors - intercept - slope * level
            more = running_line(
                rest,
                level,
                half_life_days=half_life_days,
                width_hours=width_hours,
                lag_days=_LAG_DAYS,
                prior_days=prior_days,
            )
            intercept, slope = intercept + more[0], slope + more[1]
        intercept = intercept + from_recent_errors(history, errors - intercept - slope * level)
        errors = errors - intercept - slope * level
        size = error_size(errors, np.sqrt(np.abs(level)), _LAG_DAYS)
        self._scores = errors / np.maximum(size[0] + size[1] * np.sqrt(np.abs(level)), size[2])
        self._tails = tail_quantiles(self._scores, coverage)
        self._fit = [table[-1].copy() for table in (intercept, slope, *size)]
        self.expected, self._default_error = level, default_error

    def estimate(self, forecast_mw: Array) -> Estimate:
        low, median, high, size = self._bands_mw(forecast_mw, self._slots)
        if self._tails is None:
            share = self._default_error
            assumption = f"{self._unit.name}: too few measurements, so its bounds are the default ±{share:.0%}."
            return Estimate(low, median, high, assumption=assumption)
        return Estimate(low, median, high, self._scores[:, self._slots] * size)

    def past_bands_mw(self, days: np.ndarray) -> Array:
        """Low, median and high, by day and clock hour, for those days' forecasts. Today's stands in for any gap."""
        levels = np.nan_to_num(np.where(np.isnan(self.expected[days]), self.expected[-1], self.expected[days]))
        bands_mw = np.array(self._bands_mw(levels * self._unit.max_mw, slice(None))[:3])
        return np.asarray(bands_mw.reshape(3, len(days), 24, -1).mean(axis=-1))

    def _bands_mw(self, forecast_mw: Array, slots: np.ndarray | slice) -> tuple[Array, Array, Array, Array]:
        """Also the usual size of the error. The last axis runs over those clock slots."""
        if self._tails is None:
            width = self._default_error * forecast_mw
            return forecast_mw - width, forecast_mw, forecast_mw + width, width
        intercept, slope, size_intercept, size_slope, least_size = (row[slots] for row in self._fit)
        level = forecast_mw / self._unit.max_mw
        lit_mw = self._unit.max_mw * (level > _DARK_SHARE)
        median = forecast_mw + lit_mw * (intercept + slope * level)
        size = lit_mw * np.nan_to_num(np.maximum(size_intercept + size_slope * np.sqrt(np.abs(level)), least_size))
        low, high = (median + tail * size for tail in self._tails)
        return low, median, high, size


def cautious(history: History, unit: ForecastUnit, series: str) -> Estimate | None:
    """For want of a forecast: what a plant beat, or a demand stayed under, on four recent days in five."""
    delivery = DeliveryDay(history.last)
    recent = slice(-_RECENT_DAYS - 1, -1)
    forecast = history.by_slot(f"forecast:{series}", delivery.periods_per_hour)
    actual = telling_measurements(history, unit, forecast / unit.max_mw, delivery.periods_per_hour) * unit.max_mw
    days = np.where(np.isnan(actual), forecast, actual)[recent, delivery.slots]
    if np.isnan(days).all(axis=0).any():
        return None
    side = 1 - _CAUTIOUS_QUANTILE if isinstance(unit, FlexibleDemand) else _CAUTIOUS_QUANTILE
    low, median, high = np.nanquantile(days, [0, side, 1], axis=0)
    return Estimate(low, median, high if isinstance(unit, FlexibleDemand) else median)


def _forecast_that_applied(history: History, unit: ForecastUnit, per_hour: int) -> Array:
    """By day and slot. For a demand, the forecast of the profile that it followed that day."""
    if not isinstance(unit, FlexibleDemand):
        return history.by_slot(f"forecast:{unit.name}", per_hour)
    ran = [history.profiles_run.get(unit.name, {}).get(day, unit.profiles[0].name) for day in history.days]
    tables = {name: history.by_slot(f"forecast:{unit.name}/{name}", per_hour) for name in set(ran)}
    return np.array([tables[name][row] for row, name in enumerate(ran)])
