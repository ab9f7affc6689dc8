"""Finds what tells the time within a day where a series has dates alone, and places numbered periods."""

import functools
import re
from datetime import tzinfo

import numpy as np
import pandas as pd

from rvpp.arrays import Indices
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import FIRST_QUARTER_HOUR_DAY
from rvpp.tables.header import END_HEADER
from rvpp.tables.sheet import Sheet
from rvpp.tables.wall_clock import DAY_S, day_lengths_s
from rvpp.tables.words import folded

LEAST_HOURS_OF_A_DAY = 23
METER_CODE = re.compile(r"(?i)ES\d[\dA-Z]{17,22}")
"""A CUPS, or a generator's CIL, which is a CUPS and three digits."""
_TIME_OF_DAY = re.compile(r"^(?!.*[T ]0?0:00(:00)?$).*:|^\d{5}[.,]\d*[1-9]|^\d{10}")
"""Any but midnight, which may only fill up a date."""
_HOUR = "hour|hora|he|time"
_PART_OF_A_DAY = "period|periodo|quarter|cuarto|qh|mtu|minute|minuto|interval|intervalo"


@functools.lru_cache(maxsize=8)
def with_clock(sheet: Sheet) -> Sheet:
    """Claims the columns `hour` and `quarter`, and adds what they say as a `time_clock` or a numbered `period`."""
    if any(map(_TIME_OF_DAY.search, sheet.cells("time").array)):
        return sheet
    return _hour_and_quarter(sheet) or _time_of_day(sheet) or _numbered_periods(sheet) or sheet


def clock_positions(sheet: Sheet) -> list[int]:
    """Returns the file's own columns that tell a row's time."""
    return [sheet.positions[name] for name in ("time", "hour", "quarter") if name in sheet.positions]


def repeated_share(sheet: Sheet, *more_positions: int) -> float:
    """Returns the share of rows that repeat another's time, and its cells in those other columns."""
    return float(sheet.body.duplicated([*clock_positions(sheet), *more_positions]).mean())


def says_end(sheet: Sheet) -> bool:
    """Tells whether the times end their periods: by their header, or as in REE's rows, which start with a meter."""
    if sheet.is_numbered:
        return bool(METER_CODE.fullmatch(sheet.body[0].iloc[0]))
    header = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sheet.headers[clock_positions(sheet)[-1]]))
    return bool(re.fullmatch(END_HEADER, header)) and not re.search(r"(^|_)(from|start|desde|inicio)(_|$)", header)


def place_periods(sheet: Sheet, days: pd.DatetimeIndex, zone: tzinfo, kind: Kind) -> tuple[pd.DatetimeIndex, Indices]:
    """Returns the start and the minutes of periods such as 1 or H1Q1. One past the end of its day starts at NaT."""
    labels = sheet.cells("period")
    parts = labels.str.extract(r"(?i)^H?(\d{1,3})(?:\.0)?(?:Q([1-4]))?$").astype(float)
    if len(unread := labels[~(parts[0] >= 1)]):
        advice = "is not a period. Count periods from 1."
        raise BadInput(f"{sheet.origin}, line {unread.index[0]}: '{unread.iloc[0][:40]}' {advice}")
    number = np.where(parts[1].isna(), parts[0], parts[0] * 4 + parts[1] - 4)
    is_by_quarter = pd.Series((number > 25) | parts[1].notna().to_numpy()).groupby(days).any()
    if _are_the_markets(sheet, kind) and not _is_of_hours(sheet, sheet.positions["hour"]):
        is_by_quarter |= is_by_quarter.index >= pd.Timestamp(FIRST_QUARTER_HOUR_DAY)
    # After a day of quarter-hours, a day of few periods is a part of one and not a day of hours.
    minutes = np.where(is_by_quarter.cummax().reindex(days), 15, 60)
    elapsed_s = (number - 1) * minutes * 60
    lengths_s = day_lengths_s(days, zone)
    # Some files number spring's hours by the clock, and so have no third one.
    has_third = pd.Series(elapsed_s // 3600 == 2).groupby(days).transform("any").to_numpy()
    has_24th = pd.Series(elapsed_s // 3600 == 23).groupby(days).transform("any").to_numpy()
    elapsed_s[(lengths_s < DAY_S) & ~has_third & has_24th & (elapsed_s >= 3 * 3600)] -= 3600
    starts = days.tz_localize(zone).tz_convert("UTC") + pd.to_timedelta(elapsed_s, unit="s")
    return pd.DatetimeIndex(starts.where(elapsed_s < lengths_s)), minutes


def require_no_values_past_the_day(sheet: Sheet, starts: pd.DatetimeIndex, numbers: "pd.Series[float]") -> None:
    """Refuses any but zero, with which a table of 25 periods fills the last one of an ordinary day."""
    if len(lost := np.flatnonzero(np.logical_and(starts.isna(), numbers.fillna(0) != 0))):
        period, day = (sheet.cells(name).iloc[lost[0]] for name in ("period", "time"))
        place = f"{sheet.origin}, line {sheet.body.index[lost[0]]}"
        raise BadInput(f"{place}: '{period}' is past the last period of {day}. Remove it.")


def _are_the_markets(sheet: Sheet, kind: Kind) -> bool:
    """Tells whether periods have the market's length however few there are, as in a log without a whole day."""
    if kind in (Kind.ACTIVATION, Kind.ACTIVATION_PRICE):
        return bool(sheet.cells("period").groupby(sheet.cells("time")).nunique().max() < LEAST_HOURS_OF_A_DAY)
    return kind in (Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE)


def _is_of_hours(sheet: Sheet, position: int) -> bool:
    return bool(re.match(_HOUR, folded(sheet.headers[position])))


def _named(sheet: Sheet, names: str) -> list[int]:
    """Returns the columns of these names, the most finely divided first. A tariff period has six values, an hour 24."""
    positions = sheet.unclaimed(f"(?!.*tarif)({names})(_.*)?")
    positions = [position for position in positions if sheet.body[position].iloc[:50].str.contains(r"\d").any()]
    ends = sheet.unclaimed(END_HEADER)
    return sorted(positions, key=lambda position: (position in ends, -sheet.body[position].nunique()))


def _hour_and_quarter(sheet: Sheet) -> Sheet | None:
    hours = _named(sheet, _HOUR)
    if not hours or not sheet.body[hours[0]].str.isdecimal().all() or repeated_share(sheet, hours[0]) < 0.4:
        return None
    hour = sheet.body[hours[0]].astype(int)
    for position in _named(sheet, _PART_OF_A_DAY):
        quarter = sheet.body[position].str.extract(r"(?i)^Q?(\d\d?)$")[0].astype(float)
        if quarter.isin([0, 15, 30, 45]).all():
            quarter = quarter // 15 + 1
        if not quarter.isin([1, 2, 3, 4]).all() or repeated_share(sheet, hours[0], position) > 0.9:
            continue
        sheet = sheet.claim(hour=hours[0], quarter=position)
        if (hour == 0).any():  # Hours from 0 are the clock's.
            clocks = hour.astype(str) + quarter.map({1: ":00", 2: ":15", 3: ":30", 4: ":45"})
            return sheet.with_column("time_clock", clocks, hours[0])
        return sheet.with_column("period", "H" + hour.astype(str) + "Q" + quarter.astype(int).astype(str), hours[0])
    return None


def _time_of_day(sheet: Sheet) -> Sheet | None:
    unnamed = [position for position in sheet.unclaimed() if re.match(r"\d\d?:\d\d", sheet.body[position].iloc[0])]
    for position in [*_named(sheet, f"{_HOUR}|{_PART_OF_A_DAY}")[:1], *unnamed]:
        clocks = sheet.body[position].str.replace(r"^(\d\d?)h? ?[-–] ?\d\d?h?$", r"\1:00", regex=True)
        if clocks.str.contains(":").any() or (_is_of_hours(sheet, position) and clocks.isin(["0", "00"]).any()):
            return sheet.claim(hour=position).with_column("time_clock", clocks, position)
    return None


def _numbered_periods(sheet: Sheet) -> Sheet | None:
    positions = _named(sheet, f"{_HOUR}|{_PART_OF_A_DAY}")
    return sheet.claim(hour=positions[0], period=positions[0]) if positions else None
