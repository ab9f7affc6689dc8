"""Day-ahead and reserve prices: an hourly median, the shape within the hour, and calibrated bounds."""

import functools
from datetime import date

import holidays
import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.conformal import Estimate, error_size, tail_quantiles
from rvpp.forecast.process import next_day_forecasts
from rvpp.forecast.smoothing import past_sum
from rvpp.market.calendar import DeliveryDay
from rvpp.series import History

_WINDOW_DAYS = {"day_ahead": 60, "reserve_up": 40, "reserve_down": 40}
_WARM_UP_DAYS = 3
_LEAST_DRIVER_DAYS = 7


def forecast_price(history: History, name: str, coverage: float, default_error: float) -> Estimate | None:
    """None if no whole day of this price is known."""
    delivery = DeliveryDay(history.last)
    actual = history.by_slot(name, delivery.periods_per_hour)
    actual[-1] = np.nan
    if np.isnan(actual).all():
        return None
    with_spikes = actual
    actual = _without_spikes(actual, delivery.periods_per_hour)
    medians = _medians(history, name, actual, delivery.periods_per_hour)
    if medians is None:
        return None
    # Prices stick at a floor, near zero, that a smooth model runs through.
    floor = _recent_floor(actual)
    clipped = np.fmax(medians, floor)
    scale = float(np.nanmean(np.abs(actual))) + 1e-9
    errors, level = actual - clipped, np.sqrt(np.clip((clipped - floor) / scale, 0, 1))
    errors[np.flatnonzero(~np.isnan(errors).all(axis=1))[:_WARM_UP_DAYS]] = np.nan
    intercept, slope, least_size = error_size(errors, level, lag_days=1)
    size = np.maximum(intercept + slope * level, least_size)
    median, today = clipped[-1, delivery.slots], np.nan_to_num(size[-1, delivery.slots])
    tails = tail_quantiles(errors / size, coverage)
    if tails is None:
        width = default_error * np.maximum(np.abs(median), scale)
        assumption = f"{name}: too few days of prices to calibrate, so its bounds are the default ±{default_error:.0%}."
        return Estimate(median - width, median, median + width, assumption=assumption)
    return Estimate(
        median + tails[0] * today,
        median,
        median + tails[1] * today,
        (errors / size)[:, delivery.slots] * today,
        errors_with_spikes=(with_spikes - clipped)[:, delivery.slots],
        floor=float(floor[-1, 0]),
    )


def usable_drivers(history: History) -> list[str]:
    return [name for name in history.drivers if not np.isnan(history.on_day(name, history.last)).any()]


def _without_spikes(actual: Array, per_hour: int) -> Array:
    """A spike says little about tomorrow, and would rule a fit by squares.

    A price is held near the range of the whole history, and near the prices an hour either side of it.
    """
    least, low, high, most = np.nanquantile(actual, [0.01, 0.1, 0.9, 0.99])
    margin = (high - low) / 2
    held = np.clip(actual, least - margin, most + margin)
    around = [np.roll(held, shift) for shift in (per_hour, -per_hour)]
    ceiling, floor = np.maximum(*around) + margin, np.minimum(*around) - margin
    return np.where(held > ceiling, ceiling, np.where(held < floor, floor, held))


def _medians(history: History, name: str, actual: Array, per_hour: int) -> Array | None:
    hourly = actual.reshape(len(actual), 24, per_hour).mean(axis=2)
    known_days = np.flatnonzero((~np.isnan(hourly)).sum(axis=1) >= 20)
    if not len(known_days):
        return None
    window = slice(max(known_days[0], known_days[-1] - _WINDOW_DAYS[name]), None)
    drivers = np.zeros((*hourly[window].shape, 0))
    for driver in usable_drivers(history):
        values = history.by_slot(driver, 1)[window]
        values[-1] = np.where(np.isnan(values[-1]), np.roll(values[-1], 1), values[-1])  # Spring's missing hour.
        wider = np.dstack([drivers, values])
        if (~np.isnan(wider.sum(axis=2) + hourly[window])).sum() >= 24 * _LEAST_DRIVER_DAYS:
            drivers = wider
    forecasts = np.full(hourly.shape, np.nan)
    forecasts[window] = next_day_forecasts(hourly[window], drivers, np.array(list(map(_day_off, history.days[window]))))
    within_hour = actual - np.repeat(hourly, per_hour, axis=1)
    # Hourly days are flat within the hour, and say nothing about quarter-hours.
    seen = np.abs(np.nan_to_num(within_hour)).max(axis=1, keepdims=True) > 1e-9
    beyond_ramp = np.where(seen, within_hour - _ramp(hourly, per_hour), np.nan)
    shape = past_sum(beyond_ramp, 7, 1) / (past_sum(beyond_ramp * 0 + 1, 7, 1) + 1)
    return np.asarray(np.repeat(forecasts, per_hour, axis=1) + _ramp(forecasts, per_hour) + shape)


def _ramp(hourly: Array, per_hour: int) -> Array:
    """Within each hour, the slope from the hour before to the hour after. It leaves the hour's mean alone."""
    from_middle = (np.arange(per_hour) + 0.5) / per_hour - 0.5
    return np.kron(np.nan_to_num(np.gradient(hourly, axis=1)), from_middle).astype(float)


def _recent_floor(actual: Array) -> Array:
    """For each day, the low end of the last weeks' prices before it."""
    lows = np.fmin.reduce(actual, axis=1)
    floors = np.full((len(actual), 1), np.nan)
    for day in range(max(1, len(actual) - 200), len(actual)):
        if len(recent := lows[:day][~np.isnan(lows[:day])][-28:]):
            floors[day] = np.sort(recent)[len(recent) // 10]
    return floors


@functools.cache
def _day_off(day: date) -> float:
    if day.weekday() == 6 or day in _holidays(day.year):
        return 1.0
    return 0.6 if day.weekday() == 5 else 0.0


@functools.cache
def _holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("ES", years=year))
