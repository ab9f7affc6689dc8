"""Bounds from past errors, with each tail held to its share by adaptive conformal steps (Gibbs and Candès)."""

from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.forecast.smoothing import running_line, running_mean

LEAST_DAYS = 5
_WINDOW_DAYS = 45
_ADAPTED_DAYS = 30
_STEP = 0.03


@dataclass(frozen=True)
class Estimate:
    """One series on the delivery day, by period."""

    low: Array
    median: Array
    high: Array
    errors: Array | None = None
    """By day of history and period: that day's error, rescaled to today. NaN where it is not known."""
    assumption: str | None = None
    errors_with_spikes: Array | None = None
    floor: float = -np.inf
    """Both are of a price: its errors as they were, and the level at which recent prices have stuck."""

    def with_stand_in(self, stand_in: "Estimate", is_missing: Mask) -> "Estimate":
        """Returns this estimate with another one in some periods."""
        low, median, high = (
            np.where(is_missing, getattr(stand_in, key), getattr(self, key)) for key in ("low", "median", "high")
        )
        errors = None if self.errors is None else self.errors * ~is_missing
        return Estimate(low, median, high, errors, self.assumption)


def error_size(errors: Array, level: Array, lag_days: int) -> tuple[Array, Array, Array]:
    """How large errors run by slot and level: intercept, slope and a floor, each by day and slot."""
    size = np.abs(errors)
    intercept, slope = running_line(size, level, half_life_days=20, width_hours=1.5, lag_days=lag_days, prior_days=0)
    usual = running_mean(size + 0 * level, half_life_days=20, width_hours=1.5, lag_days=lag_days)
    return intercept, slope, np.where(usual > 0, 0.3 * usual, np.nan)


def tail_quantiles(scores: Array, coverage: float) -> tuple[float, float] | None:
    """The low and high quantile of scaled errors, by day and slot. None with too little history.

    The last weeks are replayed day by day: a tail that was crossed too often is widened, and one that
    was crossed too seldom is narrowed.
    """
    days = [row[known] for row, known in zip(scores, ~np.isnan(scores), strict=True) if known.any()]
    if len(days) < LEAST_DAYS:
        return None
    days = days[-(_WINDOW_DAYS + _ADAPTED_DAYS) :]
    # The windows overlap, so their scores are sorted once for all of them.
    all_scores = np.concatenate(days)
    order = np.argsort(all_scores)
    rising = all_scores[order]
    day_of_score = np.repeat(np.arange(len(days)), [len(day) for day in days])[order]
    target = (1 - coverage) / 2
    tails = np.array([target, target])

    def quantiles(before: int) -> tuple[float, float]:
        pool = rising.compress((day_of_score >= before - _WINDOW_DAYS) & (day_of_score < before))
        return _quantile(pool, tails[0]), _quantile(pool, 1 - tails[1])

    for index in range(max(LEAST_DAYS, len(days) - _ADAPTED_DAYS), len(days)):
        low, high = quantiles(index)
        day = days[index]
        crossed = np.array([np.count_nonzero(day < low), np.count_nonzero(day > high)]) / len(day)
        tails = np.clip(tails + _STEP * (target - crossed), target / 4, min(0.5, 2 * target))
    low, high = quantiles(len(days))
    return min(low, 0.0), max(high, 0.0)


def _quantile(rising: Array, share: float) -> float:
    below, rest = divmod(float(share) * (len(rising) - 1), 1)
    low, high = rising[int(below)], rising[min(int(below) + 1, len(rising) - 1)]
    return float(low + (high - low) * rest)
