"""Running estimates over days by clock slots. Row d uses only the days that were known for day d."""

import functools

import numpy as np

from rvpp.arrays import Array

_SLOPE_PRIOR = 0.05


def past_sum(values: Array, half_life_days: float, lag_days: int) -> Array:
    """Each day's sum of the days at least `lag_days` before it, fading with age. NaN counts as nothing."""
    return np.asarray(_fading(len(values), half_life_days, lag_days) @ np.where(np.isnan(values), 0, values))


@functools.lru_cache(maxsize=8)
def _fading(days: int, half_life_days: float, lag_days: int) -> Array:
    age = np.subtract.outer(np.arange(days), np.arange(days)) - lag_days
    return np.where(age >= 0, 0.5 ** (np.maximum(age, 0) / half_life_days), 0)


def across_slots(values: Array, width_hours: float) -> Array:
    """A weighted mean of each slot and its neighbours around the clock."""
    return np.asarray(values @ _nearness(values.shape[1], width_hours))


@functools.lru_cache(maxsize=16)
def _nearness(slots: int, width_hours: float) -> Array:
    hours = np.arange(slots) * 24 / slots
    apart = np.abs(np.subtract.outer(hours, hours))
    weights = np.exp(-0.5 * (np.minimum(apart, 24 - apart) / width_hours) ** 2)
    return np.asarray(weights / weights.sum(axis=0))


def running_mean(values: Array, *, half_life_days: float, width_hours: float, lag_days: int) -> Array:
    total, count = (
        across_slots(past_sum(one, half_life_days, lag_days), width_hours) for one in (values, 1.0 * ~np.isnan(values))
    )
    return total / (count + 1e-12)


def running_line(
    target: Array, level: Array, *, half_life_days: float, width_hours: float, lag_days: int, prior_days: float
) -> tuple[Array, Array]:
    """Intercept and slope of `target` against `level`, which is of order 1, near each day and slot.

    Both shrink to zero as if `prior_days` had shown no effect.
    """
    is_known = ~np.isnan(target + level)
    target, level = (np.where(is_known, values, 0) for values in (target, level))
    fading = _fading(len(target), half_life_days, lag_days)

    def weighted(values: Array) -> Array:
        return across_slots(fading @ values, width_hours)

    count = weighted(1.0 * is_known)
    centre = weighted(level) / np.maximum(count, 1e-12)
    total = weighted(target)
    slope = (weighted(level * target) - centre * total) / (weighted(level**2) - count * centre**2 + _SLOPE_PRIOR)
    return total / (count + prior_days + 1e-12) - slope * centre, slope
