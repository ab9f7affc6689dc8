"""Tables of quantiles, by level and period."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from rvpp.arrays import Array

LEVELS = np.array([0.005, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.995])
"""The rows of a table."""
_TIE = 1e-6


def band_levels(coverage: float) -> list[float]:
    """Returns the levels of the low bound, the median and the high bound."""
    return [(1 - coverage) / 2, 0.5, (1 + coverage) / 2]


def at_levels(table: Array, levels: Sequence[float] | Array) -> Array:
    """Returns one row for each of `levels`, on straight lines between the table's rows."""
    place = np.interp(levels, LEVELS, np.arange(len(LEVELS)))
    below = np.minimum(place.astype(int), len(LEVELS) - 2)
    return np.asarray(table[below] + (table[below + 1] - table[below]) * (place - below)[:, None])


def levels_reached(table: Array, values: Array) -> Array:
    """Returns the level at which each value lies among its own quantiles. The table's first axis is the level."""
    gaps = np.diff(table, axis=0)
    # A value on a run of equal quantiles, such as a calm's zeros, lies in the middle of that run.
    passed = ((values - table[:-1] + _TIE / 2) / (gaps + _TIE)).clip(0, 1)
    return np.asarray(LEVELS[0] + np.tensordot(np.diff(LEVELS), passed, axes=1))


def at_own_levels(table: Array, levels: Array) -> Array:
    """Returns the quantile at each of `levels`, which run by row and period. A level that is not known gives NaN."""
    place = np.interp(levels, LEVELS, np.arange(len(LEVELS)))
    below = np.minimum(np.nan_to_num(place).astype(int), len(LEVELS) - 2)
    lower, upper = (np.take_along_axis(table, rows, axis=0) for rows in (below, below + 1))
    return np.asarray(lower + (upper - lower) * (place - below))


def through_band(low: Array, median: Array, high: Array, coverage: float, levels: Sequence[float] | Array) -> Array:
    """Returns one row for each of `levels`, of a normal distribution with a width of its own on each side."""
    normal = NormalDist()
    reach = np.array([[normal.inv_cdf(level)] for level in levels]) / normal.inv_cdf((1 + coverage) / 2)
    return np.asarray(median + reach * np.where(reach < 0, median - low, high - median))


def leans_along(table: Array, coverage: float, leans: Array) -> Array:
    """Returns, by lean and period, how far from the median towards a bound that lean's quantile lies.

    A lean stands for a level of a normal distribution, for which the answer is the lean itself. A skewed one differs.
    """
    normal = NormalDist()
    levels = [normal.cdf(lean * normal.inv_cdf((1 + coverage) / 2)) for lean in leans]
    low, median, high = at_levels(table, band_levels(coverage))
    room = np.where(leans[:, None] < 0, median - low, high - median)
    straight = np.repeat(leans[:, None], table.shape[1], axis=1)
    return np.asarray(np.divide(at_levels(table, levels) - median, room, out=straight, where=room > 1e-9).clip(-1, 1))
