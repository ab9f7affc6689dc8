"""The quantiles of what a plant gave in past periods that were expected to be like this one.

Values are shares of the plant's `max_mw`. A period's `potential` is what the plant could be expected to give at best:
1 for a wind farm, and a clear sky's output for PV. That tells a bright morning from a cloudy noon, which are expected
to give the same and are not equally sure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.quantiles import LEVELS, at_levels

_GROUPS, _GROUP_SHARE = 6, 0.3
_KNOTS = 30
_NEIGHBOUR_HOURS = (48, 400)
_NEIGHBOUR_SHARE = 1 / 10
_NEXT_TO_NOTHING = 0.05
_LEAST_POTENTIAL = 0.02
PEAK_DAYS = 14


@dataclass(frozen=True)
class _Group:
    """Periods of a like potential. Its knots and its table are shares of that potential."""

    potential: float
    knots: Array
    """Expected outputs, rising."""
    table: Array
    """By level and knot."""


@dataclass(frozen=True)
class Analogues:
    groups: list[_Group]

    @classmethod
    def of(cls, expected: Array, potential: Array, measured: Array) -> Self:
        """Takes tables by day and period, with NaN for what is not known. Something must be."""
        periods_per_hour = round(expected.shape[1] / 24)
        is_known = ~np.isnan(expected + measured)
        expected, potential, measured = expected[is_known], potential[is_known], measured[is_known]
        least, most = (hours * periods_per_hour for hours in _NEIGHBOUR_HOURS)
        group_size = max(int(len(expected) * _GROUP_SHARE), 2 * least) if np.ptp(potential) else len(expected)
        groups = []
        for rows in _runs_of_neighbours(potential, group_size, _GROUPS):
            count = int(np.clip(len(rows) * _NEIGHBOUR_SHARE, least, most))
            knots, table = _table(expected[rows] / potential[rows], measured[rows] / potential[rows], count)
            groups.append(_Group(float(potential[rows].mean()), knots, table))
        return cls(groups)

    def quantiles(self, expected: Array, potential: Array, levels: Sequence[float] | Array) -> Array:
        """Returns the quantiles for a table of expected outputs, with the level as a new first axis."""
        potentials = [group.potential for group in self.groups]
        shares = (expected / potential).ravel()
        quantiles = np.zeros((len(levels), expected.size))
        for group, is_own in zip(self.groups, np.eye(len(self.groups)), strict=True):
            weights = (potential * np.interp(potential, potentials, is_own)).ravel()
            near = np.flatnonzero(weights)  # A period lies between two groups, and the others add nothing to it.
            near_shares, near_weights = shares[near], weights[near]
            for own, row in zip(quantiles, at_levels(group.table, levels), strict=True):
                own[near] += np.interp(near_shares, group.knots, row) * near_weights
        return quantiles.reshape(len(levels), *expected.shape)


def potential_of(expected: Array, *, is_solar: bool) -> Array:
    """Returns the potential of each of a table's periods, by day and slot."""
    return recent_peak(expected) + _LEAST_POTENTIAL if is_solar else np.broadcast_to(1.0, expected.shape)


def recent_peak(by_day: Array) -> Array:
    """Returns each day's highest values of the last two weeks, slot by slot. They stand for a clear sky."""
    peak = np.nan_to_num(by_day)
    for days in range(1, PEAK_DAYS):
        peak[days:] = np.fmax(peak[days:], by_day[:-days])
    return peak


def _runs_of_neighbours(values: Array, count: int, most_runs: int) -> np.ndarray:
    """Returns places in `values`, by run and member. The runs are evenly spread from the lowest to the highest."""
    count = min(count, len(values))
    starts = np.unique(np.linspace(0, len(values) - count, most_runs).astype(int))
    return np.asarray(np.argsort(values, kind="stable")[starts[:, None] + np.arange(count)])


def _table(expected: Array, measured: Array, count: int) -> tuple[Array, Array]:
    """Returns rising expected outputs, and by level the quantiles of the `count` measurements nearest to each."""
    rows = _runs_of_neighbours(expected, count, _KNOTS)
    knots = expected[rows].mean(axis=1)
    table = np.sort(measured[rows])[:, np.round(LEVELS * (rows.shape[1] - 1)).astype(int)].T
    # Beyond the weather that it has seen, a plant goes on in proportion.
    if knots[-1] < 1:
        table = np.c_[table, table[:, -1] / max(knots[-1], _NEXT_TO_NOTHING)]
        knots = np.r_[knots, 1]
    if knots[0] > 0:
        table = np.c_[np.zeros(len(LEVELS)), table]
        knots = np.r_[0, knots]
    return knots, table
