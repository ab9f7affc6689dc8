"""Finds where a unit's measurements disagree with its forecasts in ways that no weather explains.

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


def find_mismatch(
    measured: Array,
    forecast: Array,
    row_minutes: int,
    shifts_minutes: set[int],
    ratios: tuple[float, float] = PLAUSIBLE_RATIOS,
) -> Mismatch | None:
    """Returns the mismatch on the latest days that can tell, if any. A counter is judged on its differences."""
    if counter := is_counter(measured):
        row = max(row_minutes // 15, 1)
        # What a reading adds to the one before was made in the period that it ends.
        measured = np.r_[measured[row:] - measured[:-row], np.full(row, np.nan)] * 4 / row
    telling = _telling(measured, forecast)
    if telling.sum() < _LEAST_QUARTERS:
        return Mismatch(True, 1.0, 0) if counter else None
    since = int(np.flatnonzero(telling)[-_RECENT_QUARTERS:][0])
    ratio = float(np.nan_to_num(ratios_of(measured[since:], forecast[since:]))) or 1.0
    ratio = 1.0 if is_plausible(ratio, ratios) else ratio
    late_minutes = _lateness(measured[since:], forecast[since:], shifts_minutes)
    return Mismatch(counter, ratio, late_minutes) if counter or ratio != 1 or late_minutes else None


def is_plausible(ratio: float, ratios: tuple[float, float] = PLAUSIBLE_RATIOS) -> bool:
    return ratios[0] < ratio < ratios[1]


def ratios_of(measured: Array, forecast: Array) -> Array:
    """Returns the median ratio along the last axis, which a few bad days do not move, or NaN with too few values."""
    telling = _telling(measured, forecast)
    ratios = np.divide(measured, forecast, out=np.full(measured.shape, np.nan), where=telling)
    return np.where(telling.sum(axis=-1) >= _LEAST_QUARTERS, _quantile(ratios, 0.5)[..., 0], np.nan)


def is_counter(values: Array) -> bool:
    """Tells whether the values rise for days and hardly ever fall: at most for a reset each night."""
    steps = np.diff(values[~np.isnan(values)])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(len(steps) >= 2 * _LEAST_QUARTERS and rises >= 16 and falls <= 0.11 * rises)


def _telling(measured: Array, forecast: Array) -> Mask:
    """Returns where the unit should clearly run, and its meter is alive."""
    size = np.abs(measured)
    peak = np.fmax.reduce(forecast, axis=-1, initial=0, keepdims=True)
    is_stuck = (measured == np.roll(measured, 8, -1)) & (measured == np.roll(measured, 16, -1))
    is_stuck &= forecast != np.roll(forecast, 16, -1)
    usual = _quantile(np.concatenate([size, np.zeros_like(peak)], axis=-1), 0.9)
    largest = np.max(size, axis=-1, where=size < usual, initial=0, keepdims=True)
    return np.asarray((forecast > 0.15 * peak) & (size > 0.02 * largest) & ~is_stuck)


def _quantile(values: Array, share: float) -> Array:
    """Returns `np.nanquantile` along the last axis, which it keeps, in a fraction of the time."""
    rising = np.sort(values)
    place = share * np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(rising, end(place).astype(int), -1) for end in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1))


def _lateness(measured: Array, forecast: Array, shifts_minutes: set[int]) -> int:
    """Returns the minutes of delay. It compares hourly changes, since slow series match at any small shift."""
    measured, forecast = (values[4:] - values[:-4] for values in (measured, forecast))
    unexplained = {
        minutes: _unexplained(np.roll(measured, -minutes // 15), forecast)
        for minutes in sorted({0, *shifts_minutes, *(-minutes for minutes in shifts_minutes)})
    }
    best = min(unexplained, key=lambda minutes: unexplained[minutes])
    return best if unexplained[best] < _CLEARLY_BETTER * unexplained[0] - 1e-6 else 0


def _unexplained(measured: Array, forecast: Array) -> float:
    both = ~np.isnan(measured + forecast)
    if both.sum() < 2 * _LEAST_QUARTERS:
        return 1.0
    measured, forecast = (values[both] - values[both].mean() for values in (measured, forecast))
    spread = float(measured @ measured * (forecast @ forecast))
    return 1 - float(measured @ forecast) ** 2 / spread if spread else 1.0
