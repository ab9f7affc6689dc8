"""Columns of text -> instants, across both clock changes."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa

from rvpp.arrays import Array, Indices, Mask
from rvpp.market.calendar import FIRST_QUARTER_HOUR_DAY
from rvpp.sources.tables.clocks import are_tight_spans, read_clock
from rvpp.sources.tables.dates import DATE, Unreadable, read_dates

STAMP = re.compile(rf"(?i)({DATE})(?:[T_, -]+(.*))?")
SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?|\d{10}|\d{13}")
"""A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)")
_SERIAL_ORIGIN = "1899-12-30"
_DAY_S = 24 * 3600


@dataclass(frozen=True)
class Placed:
    instants: pd.DatetimeIndex
    """NaT for a time that the day does not have."""
    zone: tzinfo | None
    """None where the times carry their own offsets."""
    ends: bool = False
    minutes: Indices | None = None
    """Each row's length, where periods are numbered."""
    unsure: Mask | None = None
    """Rows of autumn's repeated hour that nothing places for certain."""


def serial_date(text: str) -> str | None:
    """The date of a spreadsheet's count of days, if it is one."""
    count = re.fullmatch(r"([3-6]\d{4})([.,]\d+)?", text)
    return str(pd.Timestamp(_SERIAL_ORIGIN).date() + timedelta(int(count[1]))) if count else None


def read_stamps(
    texts: "pd.Series[str]", zone: tzinfo, day_first: bool | None, ends: bool | None, groups: Indices
) -> Placed:
    """With `ends` None, the times themselves say whether they end their periods."""
    first = texts.head(50).tolist()
    if all(_WITH_OFFSET.fullmatch(text) for text in first) and not are_tight_spans(first):
        with suppress(pa.ArrowInvalid):  # Several times quicker than pandas, and as strict.
            instants = pa.array(texts).cast(pa.timestamp("us", "UTC")).to_numpy(zero_copy_only=False)
            return Placed(pd.DatetimeIndex(instants, tz="UTC"), None, bool(ends))
    if texts.str.fullmatch(SERIAL.pattern).all():
        return _read_serials(texts.str.replace(",", ".").astype(float), zone, bool(ends), groups)
    days, clocks = _split(texts, day_first)
    which, distinct = clocks.factorize()
    is_span = are_tight_spans(list(distinct))
    seconds, offsets, folds = np.array([read_clock(text, is_tight_span=is_span) for text in distinct])[which].T
    if ends is not False:
        seconds = np.where(_closes_its_own_date(days, seconds), _DAY_S, seconds)
    if ends is None:
        ends = bool(seconds.max() >= _DAY_S and seconds.min() > 0)  # As in 01:00 to 24:00.
    wall = days + pd.to_timedelta(seconds, unit="s")
    local, unsure = _localise(wall, zone, folds, groups)
    if ends:
        local = _counted_on_change_days(local, days - pd.to_timedelta((seconds == 0) * 1, "D"), wall, zone, groups)
    if (beyond := seconds > np.maximum(_lengths_s(days, zone), _DAY_S + 3599)).any():
        raise Unreadable(clocks[beyond].iloc[0], "is not a time of that day. Only autumn's long day has a 25th hour.")
    stated, is_local = (
        (wall - pd.to_timedelta(np.nan_to_num(offsets), unit="min")).tz_localize("UTC"),
        np.isnan(offsets),
    )
    instants = pd.DatetimeIndex(local.where(is_local, stated))
    return Placed(instants, zone if is_local.any() else None, ends, unsure=unsure & is_local)


def read_periods(
    dates: "pd.Series[str]", labels: "pd.Series[str]", zone: tzinfo, day_first: bool | None, *, market_grid: bool
) -> Placed:
    """A date with a period counted from 1, or a label such as H1Q1.

    With `market_grid`, periods have the market's length on that day however few there are.
    """
    days, _ = _split(dates, day_first)
    parts = labels.str.extract(r"(?i)^H?(\d{1,3})(?:\.0)?(?:Q([1-4]))?$").astype(float)
    if (unread := parts[0].isna() | (parts[0] < 1)).any():
        raise Unreadable(labels[unread].iloc[0], "is not a period. Count periods from 1.")
    number = np.where(parts[1].isna(), parts[0], parts[0] * 4 + parts[1] - 4)
    by_quarter = pd.Series((number > 25) | parts[1].notna().to_numpy()).groupby(days).any()
    if market_grid:
        by_quarter |= by_quarter.index >= pd.Timestamp(FIRST_QUARTER_HOUR_DAY)
    # After a day of quarter-hours, a day of few periods is a part of one and not a day of hours.
    minutes = np.where(by_quarter.cummax().reindex(days), 15, 60)
    elapsed_s, lengths_s = (number - 1) * minutes * 60, _lengths_s(days, zone)
    # Some files number spring's hours by the clock, and so have no third one.
    has_third = pd.Series(elapsed_s // 3600 == 2).groupby(days).transform("any").to_numpy()
    has_24th = pd.Series(elapsed_s // 3600 == 23).groupby(days).transform("any").to_numpy()
    elapsed_s -= 3600 * ((lengths_s < _DAY_S) & ~has_third & has_24th & (elapsed_s >= 3 * 3600))
    instants = days.tz_localize(zone) + pd.to_timedelta(elapsed_s, unit="s")
    return Placed(pd.DatetimeIndex(instants.tz_convert("UTC").where(elapsed_s < lengths_s)), zone, minutes=minutes)


def _read_serials(counts: "pd.Series[float]", zone: tzinfo, ends: bool, groups: Indices) -> Placed:
    if counts.min() > 1e8:
        instants = pd.to_datetime(counts, unit="ms" if counts.min() > 1e11 else "s", utc=True)
        return Placed(pd.DatetimeIndex(instants), None, ends)
    if counts.max() > 1e8:
        raise Unreadable(f"{counts.max():.0f}", "is a Unix time among a spreadsheet's days. Use only one of them.")
    wall = pd.DatetimeIndex(pd.to_datetime(counts, unit="D", origin=_SERIAL_ORIGIN)).round("min")
    local, unsure = _localise(wall, zone, np.full(len(wall), np.nan), groups)
    return Placed(local, zone, ends, unsure=unsure)


def _split(texts: "pd.Series[str]", day_first: bool | None) -> tuple[pd.DatetimeIndex, "pd.Series[str]"]:
    if texts.str.fullmatch(r"[3-6]\d{4}").all():
        days = pd.DatetimeIndex(pd.to_datetime(texts.astype(int), unit="D", origin=_SERIAL_ORIGIN))
        return days, pd.Series(["0"] * len(texts))
    matches = [STAMP.fullmatch(text) for text in texts.tolist()]
    if None in matches:
        raise Unreadable(texts.iloc[matches.index(None)], "is not a time. Write it like 2025-10-26T02:00+02:00.")
    which, distinct = pd.Series([match[1] for match in matches if match]).factorize()
    days = pd.DatetimeIndex(read_dates(list(distinct), day_first))[which]
    return days, pd.Series([match[2] or "0" for match in matches if match])


def _lengths_s(days: pd.DatetimeIndex, zone: tzinfo) -> Array:
    which, distinct = days.factorize()
    starts, ends = (
        pd.DatetimeIndex(distinct).shift(n, "D").tz_localize(zone, nonexistent="shift_forward") for n in (0, 1)
    )
    return np.asarray((ends - starts).total_seconds()[which])


def _closes_its_own_date(days: pd.DatetimeIndex, seconds: Array) -> Mask:
    """Every 00:00 that follows its own date's last hour, if none starts a date. It then stands for 24:00."""
    dates, midnight = days.to_numpy(), seconds == 0
    after_23 = np.r_[False, (dates[1:] == dates[:-1]) & (seconds[:-1] >= 23 * 3600)]
    before_23 = np.r_[(dates[1:] == dates[:-1]) & (seconds[1:] >= 23 * 3600), False]  # Newest first.
    closes = midnight & (after_23 if np.sign(np.diff(seconds)).sum() >= 0 else before_23)
    return closes if closes.sum() == midnight.sum() else np.zeros(len(seconds), bool)


def _localise(wall: pd.DatetimeIndex, zone: tzinfo, folds: Array, groups: Indices) -> tuple[pd.DatetimeIndex, Mask]:
    """Of two rows with one clock time, the one that comes first in time order is summer's."""
    order = np.argsort(groups, kind="stable")
    steps = np.sign(np.diff(wall.to_numpy()[order]).astype(float))[np.diff(groups[order]) == 0]
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    # A table in order turns back once each autumn, and perhaps once between its pieces.
    shuffled = min(rising, falling) > 2 + 0.05 * len(wall)
    twice = np.asarray(wall.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna())
    # Overlapping exports pass through the repeated hour more than once, and each pass is counted by itself.
    passes = np.zeros(len(wall), int)
    passes[order] = 0 if shuffled else np.cumsum(~twice[order])
    keys = pd.DataFrame({"group": groups, "pass": passes, "wall": wall})[twice]
    repeats, has_twin = np.zeros((2, len(wall)), bool)
    repeats[twice], has_twin[twice] = (
        keys.duplicated(keep="first" if rising >= falling else "last"),
        keys.duplicated(keep=False),
    )
    winter = np.where(np.isnan(folds), repeats, folds == 1)
    instants = wall.tz_localize(zone, ambiguous=~winter, nonexistent="NaT").tz_convert("UTC")
    return instants, has_twin & np.isnan(folds) & shuffled


def _counted_on_change_days(
    local: pd.DatetimeIndex, days: pd.DatetimeIndex, wall: pd.DatetimeIndex, zone: tzinfo, groups: Indices
) -> pd.DatetimeIndex:
    """Meters name the ends of a clock-change day's periods in several ways, so the rows are counted instead."""
    lengths_s, instants = _lengths_s(days, zone), local.tz_convert(None).as_unit("s").to_numpy().copy()
    changing = np.flatnonzero(lengths_s != _DAY_S)
    for rows in pd.Series(changing).groupby([days[changing], groups[changing]]).agg(list):
        rows = rows if wall[rows[0]] <= wall[rows[-1]] else rows[::-1]
        labels_s, length_s = np.asarray((wall[rows] - days[rows]).total_seconds()), lengths_s[rows[0]]
        step_s = np.gcd.reduce(labels_s.astype(int), initial=3600)
        midnight = days[rows[:1]].tz_localize(zone).tz_convert(None).to_numpy()
        if labels_s.max() > _DAY_S:  # Up to 25:00, they are the time since midnight.
            instants[rows] = midnight + labels_s.astype("timedelta64[s]")
        elif len(rows) * step_s == length_s and (np.diff(labels_s) < 0).sum() <= 1:
            instants[rows] = midnight + (step_s * np.arange(1, len(rows) + 1)).astype("timedelta64[s]")
    return pd.DatetimeIndex(instants).tz_localize("UTC")
