"""Hourly prices as a Gaussian process over time, the calendar and the price drivers.

The covariance says that hours with a like residual load clear at a like price (the supply curve), that
this curve drifts over weeks and differs by hour and kind of day, and that a surprise lingers for some
hours. One Cholesky factor gives tomorrow's forecast and each past day's own next-day forecast.
"""

import numpy as np

from rvpp.arrays import Array

_HOURS_APART = 24 / np.pi * np.sin(np.pi / 24 * np.abs(np.subtract.outer(np.arange(24), np.arange(24))))
_NOISE = 0.003


def next_day_forecasts(prices: Array, drivers: Array, day_off: Array) -> Array:
    """Each day's prices as forecast from the days before it.

    `prices` is by day and hour with NaN where unknown, and its last day is the one wanted. `drivers` is by
    day, hour and driver. `day_off` runs from 0 on a working day to 1 on a Sunday or holiday.
    """
    used = ~np.isnan(prices) & ~np.isnan(drivers).any(axis=2)
    used[-1] = False
    centre, spread = prices[used].mean(), max(prices[used].std(), 1e-6)
    scaled = np.where(used, (prices - centre) / spread, 0.0)
    covariance = _covariance(_residual_load(scaled, drivers, used), day_off)
    used[-1] = True
    rows = np.flatnonzero(used)
    if len(rows) < used.size:
        covariance = covariance[np.ix_(rows, rows)]
    factor, innovations = _factor_and_innovations(covariance, scaled.ravel()[rows])
    forecasts = np.full(prices.size, np.nan)
    for day in np.unique(rows // 24):
        start, end = np.searchsorted(rows, [day * 24, day * 24 + 24])
        forecasts[rows[start:end]] = factor[start:end, :start] @ innovations[:start]
    return np.asarray(centre + spread * forecasts.reshape(prices.shape))


def _factor_and_innovations(covariance: np.ndarray, values: Array) -> tuple[Array, Array]:
    """L, and L⁻¹ × values. The second is the last row of the factor of the matrix with `values` as its border."""
    bordered = np.empty((len(values) + 1,) * 2)
    bordered[:-1, :-1], bordered[-1, :-1], bordered[:-1, -1], bordered[-1, -1] = covariance, values, values, 1e30
    factor = np.asarray(np.linalg.cholesky(bordered.T), float)
    return factor[:-1, :-1], factor[-1, :-1]


def _residual_load(prices: Array, drivers: Array, used: np.ndarray) -> Array:
    """The one mix of the drivers that best explains the price, in the price's own scale."""
    if not drivers.shape[2]:
        return np.zeros(prices.shape)
    known = drivers[used]
    drivers = np.nan_to_num((drivers - known.mean(axis=0)) / np.maximum(known.std(axis=0), 1e-9))
    # Levels within a week, so that a drift in fuel prices is not put down to the drivers.
    inputs, target = drivers[used], prices[used]
    weeks = np.nonzero(used)[0] // 7
    for week in np.unique(weeks):
        inputs[weeks == week] -= inputs[weeks == week].mean(axis=0)
    weights = np.linalg.solve(inputs.T @ inputs + 5 * np.eye(inputs.shape[1]), inputs.T @ target)
    return np.asarray(drivers @ weights)


def _covariance(load: Array, day_off: Array) -> np.ndarray:
    """The constants were set, roughly, from a maximum-likelihood fit on 2025-05-29 to 2025-10-21."""
    days = len(load)
    days_apart = np.abs(np.subtract.outer(np.arange(days), np.arange(days)))
    daily_load_apart = np.subtract.outer(load.mean(axis=1), load.mean(axis=1)) ** 2
    off_apart = np.subtract.outer(day_off, day_off) ** 2

    def by_day_and_hour(by_day: Array, by_hour: Array) -> np.ndarray:
        return np.kron(by_day.astype(np.float32), by_hour.astype(np.float32))

    hourly, time = load.ravel().astype(np.float32), np.arange(load.size, dtype=np.float32)
    apart = np.abs(np.subtract.outer(hourly, hourly))
    curve = by_day_and_hour(0.8 * np.exp(-days_apart / 40 - daily_load_apart / 2), np.ones((24, 24)))
    # Without drivers, only the calendar tells a Sunday from a Monday.
    weight, off_weight = (0.1, 0.15) if load.any() else (0.4, 0.5)
    shape = np.exp(-days_apart / 30 - daily_load_apart / 2.5 - off_weight * off_apart)
    curve += by_day_and_hour(weight * shape, np.exp(-_HOURS_APART / 9))
    curve *= (1 + apart / 0.7) * np.exp(apart / -0.7)
    surprise = 0.11 * np.exp(np.abs(np.subtract.outer(time, time)) / -9)
    surprise += by_day_and_hour(0.06 * np.exp(-days_apart / 1.6), np.exp(-_HOURS_APART / 5))
    surprise *= np.exp(np.square(apart) / -0.3)
    covariance: np.ndarray = curve + surprise + np.outer(hourly, hourly)
    covariance[np.diag_indices(load.size)] += _NOISE
    return covariance
