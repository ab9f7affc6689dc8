"""Parses the chosen columns of a series, and turns its rows into quarter-hours."""

import functools
from dataclasses import replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio import sources
from rvpp.sources.formats.parsed import Parsed, ParseReport
from rvpp.sources.formats.series import clock, columns, scaling, values
from rvpp.sources.resample import added_up, cut_into_quarters, empty, known_rows
from rvpp.tables.problems import Fault, TableProblem, TableRefused
from rvpp.tables.read import Table, parse_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.times import stated_zone

_VALUES = Schema(tuple(Column(name, Type.QUANTITY) for name in ("value", "low", "high")))
_ISSUED = Column("issued", Type.INSTANT, required=True)
_BY_TIME = Schema((Column("time", Type.PERIOD, required=True), Column("end", Type.END, start="time"), _ISSUED))
_BY_PERIOD = Schema((Column("time", Type.DAY, required=True), _ISSUED))


class SeriesTable:
    """The rows of one series that have a value, by instant, and what was settled in reading them.

    Beside its numbers, `rows` has each one's `row` in the sheet, and any `minutes`, `end`, `member` and `issued`.
    """

    def __init__(self, sheet: Sheet, keys: sources.TableSettings, kind: Kind) -> None:
        self.sheet = sheet
        self.keys = keys
        self.kind = kind
        self.notes: list[str] = []
        stamps = columns.stamps_of(sheet, keys)
        options = Options(sheet.origin, keys.sheet, keys.decimal, keys.day_first, keys.timezone, stamps=stamps)
        numbers = parse_table(sheet, _VALUES, options)
        frame = values.screened(numbers, kind, self.notes)
        self.scale = scaling.scale_of(numbers, keys, kind)
        clock_names = {name: position for name, position in sheet.positions.items() if name not in numbers.units}
        self.clock = _parse_clock(replace(sheet, positions=clock_names), options)
        self._require_placed(frame["value"])
        time = self.clock.times["time"]
        self.zone = time.zone
        if "period" in sheet.positions:
            self.zone = ZoneInfo(keys.timezone) if keys.timezone else self._stated_zone() or MADRID
        self.are_ends = time.are_ends
        self.are_starts = not time.are_ends and "period" not in sheet.positions
        self.are_dates = self.are_starts and time.are_dates
        self.rows = known_rows(self._by_instant(frame))

    def converted(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Returns rows that have their `minutes` in MW or EUR/MWh, or for a level in MWh."""
        rows = values.differences(rows) if self.keys.counter else rows
        if self.scale.factor == 1 and not self.scale.is_energy:
            return rows
        factor = self.scale.factor * (60 / rows["minutes"] if self.scale.is_energy else 1)
        return rows.assign(**{name: rows[name] * factor for name in ("value", "low", "high") if name in rows})

    def parsed(self, rows: pd.DataFrame, pieces: pd.DataFrame | None = None) -> Parsed:
        """Returns the converted rows by quarter-hour, or the `pieces` that they were cut into."""
        if rows.empty:
            return Parsed(empty(), notes=self.notes)
        report = self._report(rows)
        notes = self.notes + self._overridden_zone(report) + scaling.warnings(self.scale, report, self.keys, self.kind)
        frame = cut_into_quarters(rows if pieces is None else pieces, self.kind)
        if "member" in frame:
            # A turbine without a row is not known, while a unit or a buyer without one has nothing.
            needs_all = not self.kind.is_award and self.kind is not Kind.CONTRACT
            frame, left_out = added_up(frame.drop(columns="member"), frame["member"], needs_all=needs_all)
            if left_out:
                notes += [f"{report.file}: {left_out} quarter-hours lack one of the rows to add up, and are left out."]
        return Parsed(frame, report, notes)

    def _require_placed(self, numbers: "pd.Series[float]") -> None:
        """Refuses the file for any problem with a time, unless that changes no value."""
        repeated: dict[str, list[TableProblem]] = {}
        for problem in self.clock.problems:
            if problem.fault is Fault.REPEATED_TIME and problem.column == "time":
                repeated.setdefault(problem.text, []).append(problem)
            elif problem.fault is Fault.SKIPPED_TIME and np.isnan(numbers.iloc[problem.row or 0]):
                continue
            elif problem.fault not in (*values.WARNINGS, Fault.REPEATED_TIME):
                raise TableRefused(problem, self.sheet.origin)
        for twins in repeated.values():
            if numbers.iloc[[problem.row or 0 for problem in twins]].nunique() > 1:
                raise TableRefused(twins[0], self.sheet.origin)

    def _by_instant(self, frame: pd.DataFrame) -> pd.DataFrame:
        sheet, times = self.sheet, self.clock.times
        shift = pd.Timedelta(minutes=self.keys.shift_minutes)
        frame["row"] = np.arange(len(frame))
        if "member" in sheet.positions:
            frame["member"] = sheet.cells("member").factorize()[0]
        if "issued" in times:
            frame["issued"] = (times["issued"].values - pd.Timestamp(0, tz="UTC")).total_seconds()
        if "end" in times and self.are_starts:
            frame["end"] = times["end"].values + shift
        starts = times["time"].values
        if self.zone and "period" in sheet.positions:
            starts, frame["minutes"] = clock.place_periods(sheet, starts, self.zone, self.kind)
            clock.require_no_values_past_the_day(sheet, starts, frame["value"])
            frame = frame[starts.notna()]
        return frame.set_axis(starts.dropna() + shift if shift else starts.dropna())

    def _stated_zone(self) -> tzinfo | None:
        return stated_zone(self.sheet, ["time", "hour", "quarter"])

    def _overridden_zone(self, report: ParseReport) -> list[str]:
        stated = self._stated_zone() if self.zone and self.keys.timezone else None
        if stated and report.start.astimezone(stated).utcoffset() != report.start.astimezone(self.zone).utcoffset():
            return [f'{report.file} says {stated}, and timezone = "{self.keys.timezone}" overrides that.']
        return []

    def _report(self, rows: pd.DataFrame) -> ParseReport:
        """Shows the reading on one of the last rows: the largest, since a night's zero shows no scale."""
        sheet, positions = self.sheet, self.sheet.positions
        shown = max(len(rows) - 96, 0) + int(np.abs(rows["value"].to_numpy()[-96:]).argmax())
        row, minutes = int(rows["row"].iloc[shown]), int(rows["minutes"].iloc[shown])
        of_the_clock = clock.clock_positions(sheet)
        typed = [sheet.body[position].iloc[row] for position in sorted({*of_the_clock, positions["value"]})]
        return ParseReport(
            file=sheet.origin,
            time_column=" and ".join(sheet.headers[position] for position in of_the_clock),
            column=sheet.headers[positions["value"]],
            issued_column=sheet.headers[positions["issued"]] if "issued" in positions else None,
            zone=None if self.zone is None else str(self.zone),
            stamps="end" if self.are_ends else "start" if self.are_starts else "numbered",
            row_minutes=minutes,
            unit=self.scale.unit,
            unit_is_given=self.keys.unit is not None,
            scale_is_given=self.keys.scale is not None,
            shift_minutes=self.keys.shift_minutes,
            scale=self.scale.factor * (60 / minutes if self.scale.is_energy else 1),
            line=int(sheet.body.index[row]),
            typed=" | ".join(typed)[:120],
            start=rows.index[shown].to_pydatetime(),
            value=rows["value"].iloc[shown],
        )


@functools.lru_cache(maxsize=8)
def _parse_clock(sheet: Sheet, options: Options) -> Table:
    """Parses the times. It is cached, since all the columns of a file share their times."""
    return parse_table(sheet, _BY_PERIOD if "period" in sheet.positions else _BY_TIME, options)
