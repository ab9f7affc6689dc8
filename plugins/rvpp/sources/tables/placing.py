"""Each row's instant. One recogniser for each way of telling the time within a day, tried in order."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rvpp.arrays import Indices, Mask
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import Table
from rvpp.sheets.cells import folded
from rvpp.sources.tables.header import END_WORDS
from rvpp.sources.tables.layout import Layout
from rvpp.sources.tables.times import Placed, read_periods, read_stamps
from rvpp.sources.tables.zones import stated_zone

_HOUR_NAMES = ("hour", "hora", "he", "time")
_PERIOD_NAMES = ("period", "periodo", "quarter", "cuarto", "qh", "mtu", "minute", "minuto", "interval", "intervalo")
_MIDNIGHT = r"[T ]0?0:00(:00)?$"
_CUPS = r"ES\w{18,20}"


@dataclass(frozen=True)
class Clock:
    """The columns that tell the time, and how."""

    columns: list[int]
    stamps: "pd.Series[str]"
    """A time, or a date where there are `periods`."""
    periods: "pd.Series[str] | None" = None
    counts_hours: bool = False


def find_clock(layout: Layout) -> Clock:
    if Clock not in layout.memo:
        layout.memo[Clock] = _find_clock(layout)
    clock: Clock = layout.memo[Clock]
    return clock


def _find_clock(layout: Layout) -> Clock:
    times = layout.body[layout.time]
    if any(":" in re.sub(_MIDNIGHT, "", text) for text in times.head(500).tolist()):
        return Clock([layout.time], times)
    dates = times.str.replace(_MIDNIGHT, "", regex=True)
    for recognise in (_hour_and_quarter, _time_of_day, _numbered_periods):
        if not dates.str.contains(":").any() and (clock := recognise(layout, dates)):
            return clock
    return Clock([layout.time], times)


def _within_day(layout: Layout, names: tuple[str, ...]) -> list[int]:
    """Columns of these names, the most finely divided first. A tariff period has six values, and the hour 24."""
    found = [at for at in layout.others if folded(layout.headers[at]).split("_")[0] in names]
    found = [
        at
        for at in found
        if "tarif" not in folded(layout.headers[at]) and layout.body[at].head(50).str.contains(r"\d").any()
    ]
    return sorted(
        found, key=lambda at: (bool(END_WORDS.search(folded(layout.headers[at]))), -layout.body[at].nunique())
    )


def _hour_and_quarter(layout: Layout, dates: "pd.Series[str]") -> Clock | None:
    body, hours = layout.body, _within_day(layout, _HOUR_NAMES)
    if not hours or not body[hours[0]].str.isdecimal().all() or body.duplicated([layout.time, hours[0]]).mean() < 0.4:
        return None
    for at in _within_day(layout, _PERIOD_NAMES):
        parts = body[at].str.extract(r"(?i)^Q?(\d\d?)$")[0].astype(float)
        hour, columns = body[hours[0]].astype(int), [layout.time, hours[0], at]
        if parts.isin([0, 15, 30, 45]).all():
            parts = parts // 15 + 1
        if not parts.isin([1, 2, 3, 4]).all() or body.duplicated([layout.time, hours[0], at]).mean() > 0.9:
            continue
        if (hour == 0).any():  # Hours from 0 are the clock's.
            return Clock(columns, dates + " " + hour.astype(str) + parts.map({1: ":00", 2: ":15", 3: ":30", 4: ":45"}))
        return Clock(columns, dates, "H" + hour.astype(str) + "Q" + parts.astype(int).astype(str))
    return None


def _time_of_day(layout: Layout, dates: "pd.Series[str]") -> Clock | None:
    named = _within_day(layout, (*_HOUR_NAMES, *_PERIOD_NAMES))
    unnamed = [at for at in layout.others if re.fullmatch(r"\d\d?:\d\d.*", layout.body[at].iloc[0])]
    for at in [*named[:1], *unnamed]:
        labels = layout.body[at].str.replace(r"^(\d\d?)h? ?[-–] ?\d\d?h?$", r"\1:00", regex=True)
        is_hour = folded(layout.headers[at]).startswith(_HOUR_NAMES)
        if labels.str.contains(":").any() or (is_hour and labels.isin(["0", "00"]).any()):
            return Clock([layout.time, at], dates + " " + labels)
    return None


def _numbered_periods(layout: Layout, dates: "pd.Series[str]") -> Clock | None:
    found = _within_day(layout, (*_HOUR_NAMES, *_PERIOD_NAMES))
    if not found:
        return None
    counts_hours = folded(layout.headers[found[0]]).startswith(_HOUR_NAMES)
    return Clock([layout.time, found[0]], dates, layout.body[found[0]], counts_hours)


def zone_of(layout: Layout, columns: list[int], table: Table) -> tzinfo:
    return ZoneInfo(table.timezone) if table.timezone else stated_zone(layout, columns) or MADRID


def place(layout: Layout, clock: Clock, table: Table, groups: Indices, *, is_on_market_grid: bool) -> Placed:
    """Rows of different `groups`, such as issues or turbines, may repeat each other's instants."""
    zone = zone_of(layout, clock.columns, table)
    if clock.periods is not None:
        market_grid = is_on_market_grid and not clock.counts_hours
        return read_periods(clock.stamps, clock.periods, zone, table.day_first, market_grid=market_grid)
    ends = table.stamps == "end" if table.stamps else _says_end(layout, clock, table) or None
    return read_stamps(clock.stamps, zone, table.day_first, ends, groups)


def _says_end(layout: Layout, clock: Clock, table: Table) -> bool:
    """A counter is read as its period ends. So are the meters in SIMEL's files, whose rows start with a CUPS."""
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", layout.headers[clock.columns[-1]])
    is_simel = layout.is_numbered and re.fullmatch(_CUPS, layout.body[0].iloc[0])
    is_span = re.search(r"(^|_)(from|start|desde|inicio)(_|$)", folded(header))
    return bool(table.counter or is_simel or (END_WORDS.search(folded(header)) and not is_span))


def without_merged_hour(instants: pd.DatetimeIndex) -> Mask:
    """ESIOS's web export adds autumn's two 02:00 hours into one row, which is then no price."""
    wall = instants.tz_convert(MADRID).tz_localize(None)
    twice = wall.tz_localize(MADRID, ambiguous="NaT").isna()
    return np.asarray(~np.asarray(twice) | wall.duplicated(keep=False))
