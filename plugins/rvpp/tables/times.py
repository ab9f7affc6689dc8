"""Parses all the times of a table together, so that they share one order of dates and one zone."""

import functools
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from rvpp.tables import dates, zones
from rvpp.tables.problems import Fault, Faults, parse_cells
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.stamps import stamps_of
from rvpp.tables.wall_clock import DAY_S, WallClock

NO_END = pd.Timestamp("2200-01-01", tz="UTC")
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)")


@dataclass(frozen=True)
class Times:
    """One column of times."""

    values: pd.DatetimeIndex
    """Instants in UTC, or for days, midnights without a zone. NaT where a cell is empty or cannot be read."""
    faults: Faults
    zone: tzinfo | None = None
    """None where the times carry their own offsets."""
    are_ends: bool = False
    """Whether the times of a series end their periods."""
    are_dates: bool = False
    """Whether no row has a time of day."""


def parse_times(sheet: Sheet, schema: Schema, options: Options) -> dict[str, Times]:
    """Returns the times of each of the schema's columns that the sheet has."""
    columns = [column for column in schema.columns if column.type.is_time and column.name in sheet.positions]
    if [column.type for column in columns] == [Type.PERIOD] and (instants := _cast(sheet, columns[0])) is not None:
        return {columns[0].name: Times(instants, {}, are_ends=options.stamps == "end")}
    stamps: dict[str, pd.DataFrame] = {}
    for column in columns:
        stamps[column.name] = stamps_of(sheet, schema, column, stamps.get(column.start or ""))
    day_first, doubtful_dates = _order_of_dates(stamps, columns, options)
    times: dict[str, Times] = {}
    for column in columns:
        own = stamps[column.name]
        clock, faults = _wall_clock(sheet, schema, column, own, replace(options, day_first=day_first))
        faults[Fault.AMBIGUOUS_DATE] = own["date"].isin(doubtful_dates).to_numpy()
        if column.type is Type.DAY:
            parsed = _days(clock, faults)
        elif column.type is Type.END:
            parsed = _ends(clock, faults, own, times.get(column.start or ""))
        elif column.type is Type.PERIOD:
            parsed = _periods(clock, faults, options)
        else:
            parsed = Times(clock.instants(), faults | clock.faults())
        zone = clock.zone if clock.is_local.any() else None
        times[column.name] = replace(parsed, zone=zone, are_dates=bool((own["clock"] == "").all()))
    return times


def stated_zone(sheet: Sheet, names: list[str]) -> tzinfo | None:
    """Returns the zone of those columns: the one in their headers, or that of every row, or else the title's."""
    of_the_rows = {zones.zone_named(cell) for cell in sheet.cells("zone").unique()}
    of_every_row = of_the_rows.pop() if len(of_the_rows) == 1 else None
    return _zone_in_headers(sheet, names) or of_every_row or zones.zone_in_title(sheet.title)


def _zone_in_headers(sheet: Sheet, names: list[str]) -> tzinfo | None:
    positions = [sheet.positions.get(name + suffix) for name in names for suffix in ("", "_clock")]
    return zones.zone_in([sheet.label(position) for position in positions if position is not None])


def _cast(sheet: Sheet, column: Column) -> pd.DatetimeIndex | None:
    """Casts ISO times with offsets at once. Parsed as any others, they would nearly double a large bid's time."""
    cells = sheet.cells(column.name)
    first = cells.iloc[:50].tolist()
    if f"{column.name}_clock" not in sheet.positions and all(map(_WITH_OFFSET.fullmatch, first)):
        with suppress(pa.ArrowInvalid):
            instants = np.asarray(pa.array(cells).cast(pa.timestamp("us", "UTC")))
            return None if dates.are_tight_spans(first) else pd.DatetimeIndex(instants, tz="UTC")
    return None


def _order_of_dates(stamps: dict[str, pd.DataFrame], columns: list[Column], options: Options) -> tuple[bool, list[str]]:
    if options.day_first is not None:
        return options.day_first, []
    # Spans of months, such as 01/06 to 01/07, would pass for two days in a row.
    spans = [(stamps[column.start], stamps[column.name]) for column in columns if column.start]
    are_short = all((starts["date"] == ends["date"]).mean() > 0.5 for starts, ends in spans)
    texts = {text for own in stamps.values() for text in own["date"].unique()}
    return dates.order_of_dates(texts, may_be_in_a_row=are_short)


def _wall_clock(
    sheet: Sheet, schema: Schema, column: Column, stamps: pd.DataFrame, options: Options
) -> tuple[WallClock, Faults]:
    """Returns the column's dates and times of day in their zones, and the rows that hold none."""

    def parse_date(text: str) -> np.datetime64:
        return np.datetime64(dates.parse_date(text, day_first=bool(options.day_first)) if text else "NaT", "s")

    are_spans = dates.are_tight_spans(list(stamps["clock"].unique()))
    parse_clock = functools.partial(dates.parse_clock, is_tight_span=are_spans)
    days, faults = parse_cells(stamps["date"], parse_date, np.datetime64("NaT", "s"))
    clocks, clock_faults = parse_cells(stamps["clock"], parse_clock, (0, np.nan, np.nan))
    lacks_a_date = ((stamps["date"] == "") & ((stamps["clock"] != "") | column.required)).to_numpy()
    is_no_time = lacks_a_date | faults.get(Fault.NOT_A_TIME, False)
    if column.type is not Type.DAY:  # Anything may follow a day, such as its weekday.
        is_no_time |= clock_faults.get(Fault.NOT_A_TIME, False)
    faults[Fault.NOT_A_TIME] = is_no_time
    days[is_no_time] = np.datetime64("NaT")
    cells = sheet.cells(column.name)
    if cells.str.fullmatch(r"\d{5}([.,]\d+)?").any():
        faults[Fault.MIXED_COUNTS] = cells.str.fullmatch(r"\d{10}|\d{13}").to_numpy()

    main_time = next(other.name for other in schema.columns if other.type.is_time)
    names = [column.name, main_time, *(other.name for other in schema.columns if other.start)]
    zone = ZoneInfo(options.timezone) if options.timezone else stated_zone(sheet, names) or zones.LOCAL
    groups = None
    if schema.is_series and column.type is not Type.INSTANT:
        apart = [sheet.positions[name] for name in ("issued", "member") if name in sheet.positions]
        groups = np.asarray(sheet.body.groupby(apart).ngroup() if apart else np.zeros(len(cells)), np.intp)
    clock = WallClock(pd.DatetimeIndex(days), clocks[:, 0], clocks[:, 1], clocks[:, 2], zone, groups)
    if "zone" in sheet.positions and not options.timezone and not _zone_in_headers(sheet, names):
        codes, named = sheet.cells("zone").map(functools.cache(zones.zone_named)).factorize()
        for code, own_zone in enumerate(named):
            clock = clock if own_zone == zone else clock.in_zone(codes == code, own_zone)
    return clock, faults


def _days(clock: WallClock, faults: Faults) -> Times:
    """Returns each row's date. That of a time in UTC is the local one, whose midnight is the evening before."""
    local_days = clock.wall.tz_localize("UTC").tz_convert(zones.LOCAL).tz_localize(None).normalize()
    return Times(pd.DatetimeIndex(clock.days.where(clock.offset_minutes != 0, local_days)), faults)


def _periods(clock: WallClock, faults: Faults, options: Options) -> Times:
    """Returns the times of a series. Unless `stamps` says so, times from 01:00 to 24:00 are the periods' ends."""
    if options.stamps != "start":
        clock = clock.with_closing_midnights()
    run_to_24 = clock.seconds.max(initial=0) >= DAY_S and clock.seconds.min() > 0
    are_ends = options.stamps == "end" if options.stamps else bool(run_to_24)
    instants, faults = clock.instants(), faults | clock.faults()
    if are_ends:
        counted = clock.counted_ends()
        instants = pd.DatetimeIndex(instants.where(counted.isna(), counted))
        faults[Fault.SKIPPED_TIME] &= np.asarray(counted.isna())
    return Times(instants, faults, are_ends=are_ends)


def _ends(clock: WallClock, faults: Faults, stamps: pd.DataFrame, starts: Times | None) -> Times:
    """Returns the ends of spans. In autumn's repeated hour, an end that nothing places is the one that covers more."""
    is_date = (stamps["clock"] == "").to_numpy()
    clock = clock.at_the_days_end(is_date)
    is_past_the_hour = clock.seconds % 3600 >= 60
    ends = clock.instants(is_second=is_past_the_hour)
    if starts is not None:
        ends = ends.where(ends > starts.values, clock.instants(is_second=True))
        # A time of day alone may be the next day's, and so may the midnight that closes the start's date.
        next_day = replace(clock, days=clock.days.shift(1, "D")).instants(is_second=is_past_the_hour)
        is_overnight = ~stamps["has_own_date"].to_numpy() & (ends <= starts.values)
        is_closing = (clock.seconds == 0) & (ends < starts.values) & (next_day > starts.values)
        ends = ends.where(~(is_overnight | is_closing), next_day)
    is_open = np.zeros(len(ends), bool)
    is_open[ends.isna()] = [dates.says_no_end(text) for text in stamps["date"][ends.isna()]]
    is_open &= stamps["has_own_date"].to_numpy() | is_date
    faults[Fault.NOT_AN_END] = faults.pop(Fault.NOT_A_TIME)
    faults = {fault: rows & ~is_open for fault, rows in (faults | clock.faults()).items()}
    faults[Fault.SKIPPED_TIME] &= is_past_the_hour  # Spring's 02:00 ends the hour before it.
    return Times(pd.DatetimeIndex(ends.where(~is_open, NO_END)), faults)
