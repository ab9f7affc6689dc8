"""Reads REE's meter files, which have no header. Each row starts with its meter's code, and its time ends its period.

MHCIL    CIL;year;month;day;hour;summer;kWh;...
MCILQH   CIL;year;month;day;hour;minute;summer;kWh;...
SIMEL    CUPS or CIL;perhaps a type;time;summer;...
"""

from dataclasses import replace
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.series.clock import METER_CODE
from rvpp.sources.formats.time_series import read_series
from rvpp.sources.resample import added_up
from rvpp.tables.dates import STAMP
from rvpp.tables.grid import Grid
from rvpp.tables.sheet import Sheet
from rvpp.tables.wall_clock import DAY_S, day_lengths_s
from rvpp.tables.words import folded

_KINDS = (Kind.METER, Kind.ACTUAL, Kind.FORECAST, Kind.DRIVER)
_HOUR = 4
"""The position of the hour in MHCIL and MCILQH."""
_MOST_NAMED = 3


class NoSuchMeter(BadInput):
    """A file is of other meters. Among many files, that is no fault."""


class SeveralMeters(BadInput):
    """A source has several meters for one time, and no key says what to do with them."""

    @classmethod
    def of(cls, origin: object, codes: list[str]) -> Self:
        remedy = "Set column to one of them, or add_up = true for their sum."
        return cls(f"{origin} holds the meters {_named(codes)}. {remedy}")


class MeterCutShort(BadInput):
    """A file ends within a row."""

    codes: frozenset[str] = frozenset()


def layout_of(grid: Grid) -> str | None:
    """Returns MHCIL, MCILQH or SIMEL, or None for any other file."""
    rows = [row for row in grid.top.values() if len(row) > 2]
    first = next(iter(grid.top.values()), [""])
    if not METER_CODE.fullmatch(first[0]) or not rows:
        return None
    if any(map(STAMP.fullmatch, first[1:3])):
        return "SIMEL"
    if len(first) <= _HOUR + 1 or len(first[1]) != 4 or not all(map(str.isdecimal, first[1 : _HOUR + 1])):
        return None
    minutes = {row[_HOUR + 1].zfill(2) for row in rows[:-1] or rows if len(row) > _HOUR + 1}
    return "MCILQH" if minutes <= {"00", "15", "30", "45"} and minutes != {"00"} else "MHCIL"


def meter_sheet(grid: Grid, layout: str) -> Sheet:
    """Returns the rows under their fields' numbers. Without a closing mark, only a short last row shows a cut."""
    body = grid.cells[(grid.cells != "").any(axis="columns") & (grid.cells[0] != "*")]
    widths = grid.widths[body.index - 1]
    fields = (body.iloc[-2:] != "").to_numpy().cumsum(axis=1).argmax(axis=1)
    if len(body) > 1 and widths[-1] < widths[-2] and fields[-1] < fields[-2]:
        fault = f"its last line, {body.index[-1]}, lacks fields, so it may have been cut short"
        error = MeterCutShort(f"{grid.origin} is not a whole {layout} file: {fault}. Download it again.")
        error.codes = frozenset(body[0].iloc[:-1].str.upper())
        raise error
    headers = tuple(str(number) for number in range(1, body.shape[1] + 1))
    return Sheet(grid, headers, body, {}, is_numbered=True)


def read_meters(sheet: Sheet, layout: str, keys: TableSettings, kind: Kind) -> Parsed:
    """Returns the meter that `column` names, or else every meter in the file, apart and added up."""
    if kind not in _KINDS:
        raise BadInput(f"{sheet.origin} is REE's {layout} file of a meter. Give it as a unit's `meter`, and not here.")
    sheet = sheet.with_column("meter", sheet.body[0].str.upper(), 0)
    codes = sorted(sheet.cells("meter").unique())
    if keys.column and not keys.column.isdecimal():
        if not METER_CODE.fullmatch(wanted := folded(keys.column).upper()):
            raise BadInput(f"{sheet.origin} has no header. Set column to a meter's code, or to a field's number.")
        if wanted not in codes:
            raise NoSuchMeter(f"{sheet.origin} has no rows of {wanted}. Set column to one of {_named(codes)}.")
        sheet, codes, keys = sheet.where(sheet.cells("meter") == wanted), [wanted], keys.replace(column=None)
    if len(codes) > 1 and not keys.add_up:
        raise SeveralMeters.of(sheet.origin, codes)
    sheet, keys = _as_stamped(sheet, keys) if layout == "SIMEL" else _as_declared(sheet, layout, keys)
    alone = keys.replace(add_up=False)
    parts = {code: read_series(sheet.where(sheet.cells("meter") == code), alone, kind) for code in codes}
    frames = {code: part.frame for code, part in parts.items()}
    notes = [note for part in parts.values() for note in part.notes]
    frame = frames[codes[0]]
    if len(codes) > 1:
        members = pd.concat([pd.Series(number, own.index) for number, own in enumerate(frames.values())])
        frame, left_out = added_up(pd.concat(frames.values()), members)
        if left_out:
            notes.append(f"{sheet.origin}: {left_out} quarter-hours lack one of the meters, and are left out.")
    return Parsed(frame, parts[codes[0]].report, notes, meters=frames)


def _named(codes: list[str]) -> str:
    more = f" and {len(codes) - _MOST_NAMED} more" if len(codes) > _MOST_NAMED else ""
    return ", ".join(codes[:_MOST_NAMED]) + more


def _as_stamped(sheet: Sheet, keys: TableSettings) -> tuple[Sheet, TableSettings]:
    """Claims SIMEL's time. Its files differ in where the energy stands and in its unit, so keys must tell those."""
    time = 1 if STAMP.fullmatch(sheet.body[1].iloc[0]) else 2
    if keys.time_column and sheet.require(keys.time_column) != time:
        raise BadInput(f"{sheet.origin} has its times in column {time + 1}. Remove time_column.")
    if _is_the_summer_flag(sheet, time + 1, keys):
        sheet = sheet.claim(summer=time + 1)
    return _with_times(sheet.claim(typed_time=time), sheet.body[time], time, keys), keys


def _as_declared(sheet: Sheet, layout: str, keys: TableSettings) -> tuple[Sheet, TableSettings]:
    """Claims the fields of MHCIL or MCILQH. Unless keys say otherwise, the value is the kWh that the plant gave."""
    given = {"time_column": keys.time_column, "day_first": keys.day_first}
    if not sheet.grid.workbook:
        given["sheet"] = keys.sheet
    for key in (key for key, value in given.items() if value is not None):
        raise BadInput(f"{sheet.origin} is an {layout} file, whose layout is fixed. Remove {key}.")
    last = _HOUR + 1 if layout == "MCILQH" else _HOUR
    year, month, day, hour = (sheet.body[position].str.zfill(2) for position in range(1, _HOUR + 1))
    minute = sheet.body[last].str.zfill(2) if layout == "MCILQH" else "00"
    energy = last + 1
    if _is_the_summer_flag(sheet, energy, keys):
        sheet = sheet.claim(summer=energy)
        energy += 1
    if keys.column and int(keys.column) <= last + 1:
        fault = f"column {keys.column} is a part of its code or time"
        raise BadInput(f"{sheet.origin} is an {layout} file, and {fault}. Remove column to read its kWh.")
    sheet = replace(sheet, subheaders=dict.fromkeys(range(last + 1, sheet.positions["meter"]), "(kWh)"))
    stamps = year + "-" + month + "-" + day + " " + hour + ":" + minute
    return _with_times(sheet, stamps, _HOUR, keys), keys.replace(column=keys.column or str(energy + 1))


def _is_the_summer_flag(sheet: Sheet, position: int, keys: TableSettings) -> bool:
    """Some exports leave the flag out, and then the energy stands in its place."""
    is_followed = position + 1 < sheet.positions["meter"] and (sheet.body[position + 1] != "").any()
    return bool(is_followed and keys.column != str(position + 1) and sheet.body[position].isin(["0", "1"]).all())


def _with_times(sheet: Sheet, stamps: "pd.Series[str]", like: int, keys: TableSettings) -> Sheet:
    """Claims the times. On the day of a clock change the summer flag gives their offsets, unless it is wrong there."""
    if "summer" in sheet.positions:
        zone = ZoneInfo(keys.timezone) if keys.timezone else MADRID
        stamps = stamps + _offsets(stamps, (sheet.cells("summer") == "1").to_numpy(), zone)
    return sheet.with_column("time", stamps, like)


def _offsets(stamps: "pd.Series[str]", is_summer: np.ndarray, zone: ZoneInfo) -> "pd.Series[str]":
    """Returns a suffix such as `+02:00` for each row of such a day, and nothing for any other."""
    in_iso = stamps.str.replace("/", "-").str.extract(r"^(\d{4}-\d\d-\d\d[ T]\d\d:\d\d)(?::00)?$", expand=False)
    wall = pd.DatetimeIndex(pd.to_datetime(in_iso, format="ISO8601", errors="coerce"))
    days = wall.normalize()
    offsets = np.full(len(stamps), "", object)
    for day in days[np.abs(day_lengths_s(days, zone) - DAY_S) > 0].unique():
        rows = np.flatnonzero(days == day)
        winter = zone.utcoffset(day.replace(month=1, day=1).to_pydatetime())
        stated = pd.to_timedelta(is_summer[rows].astype(int), unit="h") + pd.Timedelta(winter or 0)
        instants = (wall[rows] - stated).tz_localize("UTC")
        # At the change itself, meters name the time by the clock before it or by the clock after it.
        sides = (instants, instants - pd.Timedelta(seconds=1))
        fits = [side.tz_convert(zone).tz_localize(None) - side.tz_localize(None) == stated for side in sides]
        if np.logical_or(*fits).all():
            offsets[rows] = [f"{hours:+03.0f}:00" for hours in stated.total_seconds() / 3600]
    return pd.Series(offsets, stamps.index, "str")
