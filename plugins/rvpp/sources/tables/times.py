"""Columns of text -> instants, across both clock changes."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from rvpp.arrays import Mask
from rvpp.market.calendar import FIRST_QUARTER_HOUR_DAY
from rvpp.sources.tables.dates import DATE, Unreadable, read_dates

STAMP = re.compile(rf"(?i)({DATE})(?:[T_, -]+(.*))?")
SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?|\d{10}|\d{13}")
"""A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
_WITH_OFFSET = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)"
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?P<fold>[ab](?=:))?(?:[:.h]?(?P<minute>\d\d))?(?::?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap](?=\.? ?m)|h)?(?:\.? ?m\.?)? ?"
    r"(?P<zone>z|utc|gmt|cest|cet)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_SERIAL_ORIGIN = "1899-12-30"
_ZONE_MINUTES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120}


class _Clock(NamedTuple):
    seconds: float
    offset_minutes: float
    fold: float
    """0 or 1 where the text says which of autumn's two hours it means."""


def read_stamps(texts: "pd.Series[str]", zone: str, day_first: bool | None) -> tuple[pd.DatetimeIndex, Mask]:
    """Instants, and the rows of autumn's repeated hour that nothing places for certain.

    A clock time that spring skips gives NaT.
    """
    certain = np.zeros(len(texts), bool)
    if texts.str.fullmatch(_WITH_OFFSET).all():
        instants = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
        if not instants.hasnans:
            return instants, certain
    if texts.str.fullmatch(SERIAL.pattern).all():
        counts = texts.str.replace(",", ".").astype(float)
        if counts.min() > 1e8:
            return pd.DatetimeIndex(
                pd.to_datetime(counts, unit="ms" if counts.min() > 1e11 else "s", utc=True)
            ), certain
        wall = pd.DatetimeIndex(pd.to_datetime(counts, unit="D", origin=_SERIAL_ORIGIN)).round("min")
        return _localise(wall, zone, np.full(len(wall), np.nan))
    days, clocks = _split(texts, day_first)
    which, distinct = clocks.factorize()
    seconds, offsets, folds = np.array([_clock(text) for text in distinct])[which].T
    wall = days + pd.to_timedelta(seconds, unit="s")
    local, unsure = _localise(wall, zone, folds)
    stated = (wall - pd.to_timedelta(offsets, unit="min")).tz_localize("UTC")
    return pd.DatetimeIndex(local.where(np.isnan(offsets), stated)), unsure & np.isnan(offsets)


def read_periods(
    dates: "pd.Series[str]", labels: "pd.Series[str]", zone: str, day_first: bool | None, *, market_grid: bool
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """A date with a period counted from 1, or a label such as H1Q1 -> instants and lengths in minutes.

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
    instants = days.tz_localize(zone) + pd.to_timedelta((number - 1) * minutes, unit="min")
    if (beyond := instants.tz_localize(None).normalize() != days).any():
        raise Unreadable(labels[beyond].iloc[0], f"is past the last period of {days[beyond][0]:%Y-%m-%d}. Remove it.")
    return instants.tz_convert("UTC"), minutes


def _split(texts: "pd.Series[str]", day_first: bool | None) -> tuple[pd.DatetimeIndex, "pd.Series[str]"]:
    if texts.str.fullmatch(r"[3-6]\d{4}").all():
        return pd.DatetimeIndex(pd.to_datetime(texts.astype(int), unit="D", origin=_SERIAL_ORIGIN)), texts.str[:0] + "0"
    matches = [STAMP.fullmatch(text) for text in texts.tolist()]
    if None in matches:
        raise Unreadable(texts.iloc[matches.index(None)], "is not a time. Write it like 2025-10-26T02:00+02:00.")
    which, distinct = pd.Series([match[1] for match in matches if match]).factorize()
    days = pd.DatetimeIndex(read_dates(list(distinct), day_first))[which]
    return days, pd.Series([match[2] or "0" for match in matches if match])


def _clock(text: str) -> _Clock:
    # Of a span such as "00:00 - 00:15", the start.
    start = re.split(r"\s+[-–]\s+", text.lower().replace("\u202f", " ").strip())[0]
    found = _CLOCK.fullmatch(start)
    if not found or int(found["hour"]) > 24 or int(found["minute"] or 0) > 59:
        raise Unreadable(text, "is not a time of day. Write it like 14:30.")
    hour = int(found["hour"])
    if found["half"] in ("a", "p"):
        hour = hour % 12 + 12 * (found["half"] == "p")
    offset = _ZONE_MINUTES.get(found["zone"], np.nan)
    if found["sign"]:
        offset = int(found["sign"] + "1") * (int(found["hours"]) * 60 + int(found["minutes"] or 0))
    seconds = hour * 3600 + int(found["minute"] or 0) * 60 + int(found["second"] or 0)
    return _Clock(seconds, offset, {"a": 0, "b": 1}.get(found["fold"], np.nan))


def _localise(wall: pd.DatetimeIndex, zone: str, folds: np.ndarray) -> tuple[pd.DatetimeIndex, Mask]:
    """Of two rows with one clock time, the one that comes first in time order is summer's."""
    steps = np.sign(np.diff(wall.to_numpy()).astype(float))
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    repeats = wall.duplicated(keep="first" if rising >= falling else "last")
    winter = np.where(np.isnan(folds), repeats, folds == 1)
    instants = wall.tz_localize(zone, ambiguous=~winter, nonexistent="NaT").tz_convert("UTC")
    twice = wall.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    # A table in order turns back once each autumn, and perhaps once between its pieces.
    shuffled = min(rising, falling) > 2 + 0.05 * len(wall)
    return instants, twice & np.isnan(folds) & wall.duplicated(keep=False) & shuffled
