"""Turns what the clock on the wall showed into instants, across both changes of the clocks."""

import functools
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Self

import numpy as np
import pandas as pd

from rvpp.arrays import Array, Indices, Mask
from rvpp.tables.problems import Fault, Faults

DAY_S = 24 * 3600


@dataclass(frozen=True)
class WallClock:
    """A column of dates with their times of day."""

    days: pd.DatetimeIndex
    seconds: Array
    offset_minutes: Array
    """NaN for a time in the table's `zone`."""
    folds: Array
    """0 or 1 where the text says which of autumn's two hours it means."""
    zone: tzinfo
    groups: Indices | None
    """In a series, which of its issues or members each row is of."""

    @functools.cached_property
    def wall(self) -> pd.DatetimeIndex:
        return self.days + pd.to_timedelta(self.seconds, unit="s")

    @property
    def is_local(self) -> Mask:
        return np.isnan(self.offset_minutes)

    def with_closing_midnights(self) -> Self:
        """Returns the column with 24:00 for 00:00, if every such row follows the last hour of its own date."""
        is_same_date = self.days[1:] == self.days[:-1]
        is_last_hour = self.seconds >= 23 * 3600
        if np.sign(np.diff(self.seconds)).sum() >= 0:
            follows_last_hour = np.r_[False, is_same_date & is_last_hour[:-1]]
        else:
            follows_last_hour = np.r_[is_same_date & is_last_hour[1:], False]
        is_midnight = self.seconds == 0
        return self.at_the_days_end(is_midnight) if follows_last_hour[is_midnight].all() else self

    def at_the_days_end(self, rows: Mask) -> Self:
        return replace(self, seconds=np.where(rows, DAY_S, self.seconds))

    def in_zone(self, rows: Mask, zone: tzinfo) -> Self:
        """Returns the column with those rows in a zone of their own."""
        in_utc = self.wall.tz_localize(zone, np.ones(len(rows), bool), pd.Timedelta(hours=1)).tz_convert(None)
        own_minutes = (self.wall - in_utc).total_seconds() / 60
        return replace(self, offset_minutes=np.where(rows & self.is_local, own_minutes, self.offset_minutes))

    def instants(self, *, is_second: Mask | bool = False) -> pd.DatetimeIndex:
        """Returns the instants in UTC. `is_second` chooses autumn's second 02:00, unless text or order do."""
        if self.groups is not None:
            is_second = self._second_passes[0]
        is_first = np.where(np.isnan(self.folds), np.logical_not(is_second), self.folds == 0)
        local = self.wall.tz_localize(self.zone, is_first, nonexistent=pd.Timedelta(hours=1)).tz_convert("UTC")
        stated = self.wall - pd.to_timedelta(np.nan_to_num(self.offset_minutes), unit="min")
        return pd.DatetimeIndex(local.where(self.is_local, stated.tz_localize("UTC")))

    def faults(self) -> Faults:
        """Returns the rows whose time the day does not have, or has twice."""
        placed = self.wall.tz_localize(self.zone, np.ones(len(self.wall), bool), nonexistent="NaT")
        is_skipped = np.logical_and(placed.isna(), self.wall.notna())
        longest_s = np.maximum(day_lengths_s(self.days, self.zone), DAY_S + 3599)
        faults = {Fault.SKIPPED_TIME: is_skipped & self.is_local, Fault.NO_25TH_HOUR: self.seconds > longest_s}
        if self.groups is not None:
            faults[Fault.REPEATED_TIME] = self._second_passes[1] & np.isnan(self.folds) & self.is_local
        return faults

    def counted_ends(self) -> pd.DatetimeIndex:
        """Returns the ends of a clock-change day's periods by counting them, since meters name them in several ways.

        A row of any other day, or of a day with gaps, gets NaT.
        """
        days = pd.DatetimeIndex(self.days.where(self.seconds > 0, self.days.shift(-1, "D")))
        labels_s = np.asarray((self.wall - days).total_seconds())
        lengths_s = day_lengths_s(days, self.zone)
        elapsed_s = np.full(len(days), np.nan)
        changing = np.flatnonzero((np.abs(lengths_s - DAY_S) > 0) & self.is_local)
        for rows in pd.Series(changing).groupby([days[changing], np.asarray(self.groups)[changing]]).agg(list):
            in_order = rows if labels_s[rows[0]] <= labels_s[rows[-1]] else rows[::-1]
            step_s = np.gcd.reduce(labels_s[rows].astype(int), initial=3600)
            if labels_s[rows].max() > DAY_S:  # Up to 25:00, they are the time since midnight.
                elapsed_s[rows] = labels_s[rows]
            elif len(rows) * step_s == lengths_s[rows[0]] and (np.diff(labels_s[in_order]) < 0).sum() <= 1:
                elapsed_s[in_order] = step_s * np.arange(1, len(rows) + 1)
        return days.tz_localize(self.zone, "NaT", "NaT").tz_convert("UTC") + pd.to_timedelta(elapsed_s, unit="s")

    @functools.cached_property
    def _second_passes(self) -> tuple[Mask, Mask]:
        """The rows that are in autumn's second 02:00, and those that the order of the rows cannot place."""
        wall, groups = self.wall, np.asarray(self.groups)
        order = np.argsort(groups, kind="stable")
        steps = np.diff(wall.to_numpy()[order])[np.diff(groups[order]) == 0]
        rising = (steps > np.timedelta64(0)).sum()
        falling = (steps < np.timedelta64(0)).sum()
        # A table in order turns back once each autumn, and perhaps once between its pieces.
        is_shuffled = min(rising, falling) > 2 + 0.05 * len(wall)
        occurs_twice = np.logical_and(wall.tz_localize(self.zone, "NaT", "shift_forward").isna(), wall.notna())
        # Overlapping exports pass through the repeated hour more than once, and each pass is counted by itself.
        passes = np.zeros(len(wall), int)
        if not is_shuffled:
            passes[order] = np.cumsum(~occurs_twice[order])
        keys = pd.DataFrame({"group": groups, "pass": passes, "wall": wall})[occurs_twice]
        is_second, has_twin = np.zeros((2, len(wall)), bool)
        is_second[occurs_twice] = keys.duplicated(keep="first" if rising >= falling else "last")
        has_twin[occurs_twice] = keys.duplicated(keep=False)
        return is_second, has_twin & is_shuffled


def day_lengths_s(days: pd.DatetimeIndex, zone: tzinfo) -> Array:
    """Returns the length of each row's day."""
    codes, distinct = days.factorize(use_na_sentinel=False)
    midnights = pd.DatetimeIndex(distinct)
    is_first = np.ones(len(midnights), bool)
    starts = midnights.tz_localize(zone, is_first, "shift_forward")
    ends = midnights.shift(1, "D").tz_localize(zone, is_first, "shift_forward")
    return np.asarray((ends - starts).total_seconds()[codes])
