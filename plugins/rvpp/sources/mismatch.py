"""How a unit's measurements can disagree with its forecasts in ways that no weather explains.

Arrays run by quarter-hour, with NaN where a value is not known.
"""

from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Mask

PLAUSIBLE_RATIOS = (0.4, 2.5)
"""Of measurement to forecast. A real bias stays well inside, and a quarter-hour's MWh taken for MW does not."""
_LEAST_QUARTERS = 4 * 24
_RECENT_QUARTERS = 4 * 300
_CLEARLY_BETTER = 0.5
"""A shift is believed when it leaves less than this share of the unexplained variance."""


@dataclass(frozen=True)
class Mismatch:
    is_counter: bool
    ratio: float
    """Of measurement to forecast, with its sign. 1 where it is plausible."""
    late_minutes: int


def find_mismatch(measured: Array, forecast: Array, row_minutes: int, shifts_minutes: set[int]) -> Mismatch | None:
    """Judged on the latest days that can tell. A counter is judged on its differences."""
    if counter := is_counter(measured):
        row = max(row_minutes // 15, 1)
        # What a reading adds to the one before was made in the period that it ends.
        measured = np.r_[measured[row:] - measured[:-row], np.full(row, np.nan)] * 4 / row
    telling = _telling(measured, forecast)
    if telling.sum() < _LEAST_QUARTERS:
        return Mismatch(True, 1.0, 0) if counter else None
    since = int(np.flatnonzero(telling)[-_RECENT_QUARTERS:][0])
    ratio = ratio_of(measured[since:], forecast[since:]) or 1.0
    ratio = 1.0 if is_plausible(ratio) else ratio
    late_minutes = _lateness(measured[since:], forecast[since:], shifts_minutes)
    return Mismatch(counter, ratio, late_minutes) if counter or ratio != 1 or late_minutes else None


def is_plausible(ratio: float) -> bool:
    return PLAUSIBLE_RATIOS[0] < ratio < PLAUSIBLE_RATIOS[1]


def ratio_of(measured: Array, forecast: Array) -> float | None:
    """The median, which a few bad days do not move. None with too little to go by."""
    telling = _telling(measured, forecast)
    return float(np.median(measured[telling] / forecast[telling])) if telling.sum() >= _LEAST_QUARTERS else None


def is_counter(values: Array) -> bool:
    """It rises for days, and hardly ever falls: at most for a reset each night."""
    steps = np.diff(values[~np.isnan(values)])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(len(steps) >= 2 * _LEAST_QUARTERS and rises >= 16 and falls <= 0.11 * rises)


def _telling(measured: Array, forecast: Array) -> Mask:
    """Where the unit should clearly run, and its meter is alive."""
    peak = np.nanmax(np.r_[forecast, 0.0])
    is_stuck = (
        (measured == np.roll(measured, 8)) & (measured == np.roll(measured, 16)) & (forecast != np.roll(forecast, 16))
    )
    largest = np.nanmax(
        np.abs(np.r_[measured[np.abs(measured) < np.nanquantile(np.abs(np.r_[measured, 0.0]), 0.9)], 0.0])
    )
    return np.asarray((forecast > 0.15 * peak) & (np.abs(measured) > 0.02 * largest) & ~is_stuck)


def _lateness(measured: Array, forecast: Array, shifts_minutes: set[int]) -> int:
    """By the changes from hour to hour, since the levels of a slow series match at any small shift."""
    measured, forecast = (values[4:] - values[:-4] for values in (measured, forecast))
    unexplained = {
        minutes: _unexplained(np.roll(measured, -minutes // 15), forecast)
        for minutes in sorted({0, *shifts_minutes, *(-minutes for minutes in shifts_minutes)})
    }
    best = min(unexplained, key=lambda minutes: unexplained[minutes])
    return best if unexplained[best] < _CLEARLY_BETTER * unexplained[0] - 1e-6 else 0


def _unexplained(one: Array, other: Array) -> float:
    both = ~np.isnan(one + other)
    if both.sum() < 2 * _LEAST_QUARTERS or not one[both].std() or not other[both].std():
        return 1.0
    return 1 - float(np.corrcoef(one[both], other[both])[0, 1]) ** 2
