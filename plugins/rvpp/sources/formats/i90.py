"""Reads REE's I90, as its workbook or as one sheet saved apart: a row for each unit, and a column for each period."""

import functools
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.errors import BadInput
from rvpp.portfolio.sources import TableSettings
from rvpp.series import quarters
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.operator_file import layout_faults
from rvpp.sources.formats.programme import Entry, Programme, checked_programme
from rvpp.tables.dates import DATE, parse_date
from rvpp.tables.grid import Grid, is_a_workbook, read_grid
from rvpp.tables.numbers import decimal_mark, parse_numbers
from rvpp.tables.problems import Fault
from rvpp.tables.schema import MOST_ROWS
from rvpp.tables.words import folded, is_a_total
from rvpp.values import decode

BAND = "i90dia05"
BY_AUCTION = {1: "i90dia19", 2: "i90dia20", 3: "i90dia21"}
_BY_TITLE = {
    "pvp": "i90dia01",
    "p48": "i90dia02",
    "pbf": "i90dia26",
    "phfc": "i90dia36",
    **{f"phf_{auction}": layout for auction, layout in BY_AUCTION.items()},
}
_UNIT_HEADER = "unidad_de_programacion"
_DAY_LABELS = ("dia", "fecha", "fecha_datos")
_DAY_COLUMNS = ("dia", "fecha", "day", "date", "time", "datetime")
_PERIOD_HEADER = re.compile(r"(?i)\d{1,3}|\d\d-\d\d ?[ab]?")
_LEAST_PERIODS = 23
_DIRECTIONS = {"up": "subir", "down": "bajar"}
_ROUNDING = 0.05
"""By how much a cell may be off, when its row is added up."""


@dataclass(frozen=True, eq=False)
class I90Sheet:
    """One sheet, whose numbers are read only once it is known to hold the series."""

    layout: str
    grid: Grid
    header_line: int
    keys: TableSettings

    @functools.cached_property
    def programme(self) -> Programme:
        """The sheet as a programme, in which a unit's rows add up."""
        by_unit: dict[str, list[Entry]] = {}
        are_contracts = self._words("tipo_(de_)?transaccion").str.contains("bilateral")
        for unit, is_contract, row_mw in zip(self._units, are_contracts, self._mw, strict=True):
            entries = by_unit.setdefault(unit, [])
            entries += [Entry(int(quarter) + 1, row_mw[quarter], is_contract) for quarter in np.flatnonzero(row_mw)]
        auction = next((number for number, layout in BY_AUCTION.items() if layout == self.layout), None)
        programme = checked_programme(self.grid.origin, self.layout, {(self._day, auction): by_unit})
        return replace(programme, power_unit=self.power_unit, decimal_marks=(".", ","))

    def band(self, direction: str, programming_units: Collection[str]) -> pd.DataFrame:
        """Returns the reserve that those units hold together in one direction, by quarter-hour."""
        is_ours = self._units.isin(list(programming_units))
        if not is_ours.any():
            raise BadInput(
                f"{self.grid.origin} names none of this portfolio's units, so their reserve is not known. "
                "If REE's code for one is not OMIE's, set programming_unit."
            )
        directions = self._words("sentido")
        if not directions[is_ours].isin(list(_DIRECTIONS.values())).all():
            raise BadInput(f"{self.grid.origin} has no 'Subir' or 'Bajar' under 'Sentido'. Give the sheet I90DIA05.")
        is_wanted = (is_ours & (directions == _DIRECTIONS[direction])).to_numpy()
        return pd.DataFrame({"value": np.abs(self._mw[is_wanted]).sum(axis=0)}, quarters(self._day, self._day))

    @functools.cached_property
    def power_unit(self) -> str:
        """What the title says, or else the key, or else what is usual for that sheet."""
        words = {word for row in self._title for cell in row for word in folded(cell).split("_")}
        stated = [unit for unit in ("MWh", "MW") if unit.lower() in words]
        given = [unit for unit in ("MWh", "MW") if unit == self.keys.unit]
        return [*stated, *given, "MW" if self.layout == BAND else "MWh"][0]

    @property
    def _header(self) -> list[str]:
        return self.grid.top[self.header_line]

    @property
    def _title(self) -> list[list[str]]:
        return [row for line, row in self.grid.top.items() if line < self.header_line]

    @functools.cached_property
    def _rows(self) -> pd.DataFrame:
        below = self.grid.cells.iloc[self.header_line :]
        return below[[bool(unit) and not is_a_total(unit) for unit in below[self._position(_UNIT_HEADER)]]]

    @property
    def _units(self) -> "pd.Series[str]":
        return self._rows[self._position(_UNIT_HEADER)]

    def _position(self, pattern: str) -> int | None:
        return next((place for place, name in enumerate(self._header) if re.fullmatch(pattern, folded(name))), None)

    def _words(self, pattern: str) -> "pd.Series[str]":
        """Returns the cells of the column with such a header in plain letters, or empty ones without that column."""
        position = self._position(pattern)
        return pd.Series("", self._rows.index, "str") if position is None else self._rows[position].map(folded)

    @functools.cached_property
    def _day(self) -> date:
        """The day in the title, or else the one in the file's name. A title may also say when it was published."""
        origin = self.grid.origin
        labelled = [row for row in self._title if any(folded(cell) in _DAY_LABELS for cell in row)]
        name = published_as(origin)
        named_day = name.day if name else None
        rows = labelled or ([] if named_day else self._title)
        texts = {text for row in rows for cell in row for text in re.findall(DATE, cell, re.IGNORECASE)}
        with layout_faults(origin, self.layout):
            days = {parse_date(text, day_first=self.keys.day_first is not False) for text in texts}
        if named_day and days and named_day not in days:
            raise BadInput(f"{origin} holds {min(days)}, and its name says {named_day}. Download {named_day} again.")
        if not named_day and len(days) != 1:
            raise BadInput(f"{origin} is a sheet of I90 whose title has no single day. Name it I90DIA_YYYYMMDD.")
        return named_day or days.pop()

    @functools.cached_property
    def _mw(self) -> Array:
        """The MW by row and quarter-hour. A period without a programme is left empty."""
        positions = _period_positions(self._header)
        numbers = self._numbers(positions)
        length = 1 if len(positions) > 25 else 4
        periods = len(quarters(self._day, self._day)) // length
        with layout_faults(self.grid.origin, self.layout):
            if len(positions) < periods or not np.isnan(numbers[:, periods:]).all():
                raise ValueError(f"it has {len(positions)} periods, and {self._day} has {periods}")
            self._require_whole_rows(numbers, positions)
        factor = 4 / length if self.power_unit == "MWh" else 1
        return np.repeat(np.nan_to_num(numbers[:, :periods]) * factor, length, axis=1)

    def _require_whole_rows(self, numbers: Array, positions: list[int]) -> None:
        is_short = self.grid.widths[self._rows.index - 1] <= positions[-1]
        if self.power_unit == "MWh" and (total := self._position("total")) is not None:
            is_short |= np.abs(self._numbers([total])[:, 0] - np.nansum(numbers, axis=1)) > _ROUNDING * len(positions)
        if is_short.any():
            line = self._rows.index[is_short][0]
            raise ValueError(f"line {line} lacks periods or misses its total, so it may have been cut short")

    def _numbers(self, positions: list[int]) -> Array:
        table = self._rows[positions]
        cells = pd.Series(table.to_numpy().ravel(), np.repeat(table.index, len(positions)), "str")
        numbers, _, faults = parse_numbers(cells, self._decimal_mark)
        for fault, is_faulty in faults.items():
            wrong = cells[is_faulty]
            remedy = "Correct it." if fault is Fault.NOT_A_NUMBER else 'Set decimal to "," or ".", as the file has it.'
            raise BadInput(f"{self.grid.origin}, line {wrong.index[0]}: '{wrong.iloc[0]}' {fault.explanation} {remedy}")
        return numbers.reshape(table.shape)

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        if self.grid.workbook:
            return self.grid.decimal
        numbers = self._rows[_period_positions(self._header)].to_numpy().ravel()
        return self.keys.decimal or decimal_mark(pd.unique(numbers)) or self.grid.decimal


@functools.lru_cache(maxsize=8)
def read_i90(raw: bytes, origin: str, keys: TableSettings, usual_layout: str) -> I90Sheet | None:
    """Returns None for any other file. Of a whole workbook it opens `keys.sheet`, or else the series' usual one."""
    name = published_as(origin)
    kind = name.kind if name and name.kind.startswith("i90dia") else None
    if not kind and not is_a_workbook(raw) and _UNIT_HEADER not in folded(decode(raw[:20_000])):
        return None
    sheet = keys.sheet or (usual_layout.upper() if kind == "i90dia" and is_a_workbook(raw) else None)
    grid = read_grid(raw, origin, sheet, MOST_ROWS)
    header_line = next((line for line, row in grid.top.items() if _is_the_header(row)), None)
    sheet_name = folded(grid.workbook.sheet.name) if grid.workbook else ""
    numbered = [text for text in (sheet_name, kind or "") if re.fullmatch(r"i90dia\d\d", text)]
    if header_line is None:
        if kind and not _has_a_column_of_days(grid):
            raise BadInput(
                f"{origin} is a sheet of REE's I90 without a row for each 'Unidad de Programación', which rvpp does "
                f"not read. If it was cut short, download it again. Otherwise give the sheet {usual_layout.upper()}."
            )
        return None
    title = [folded(cell) for line, row in grid.top.items() if line < header_line for cell in row]
    if not (numbered or kind or title):
        return None
    by_title = [_BY_TITLE[cell] for cell in title if cell in _BY_TITLE]
    return I90Sheet([*numbered, *by_title, usual_layout][0], grid, header_line, keys)


def _is_the_header(row: list[str]) -> bool:
    """Tells whether it names the units and the periods. With a column of days too, it is a plain table's."""
    words = set(map(folded, row))
    return _UNIT_HEADER in words and words.isdisjoint(_DAY_COLUMNS) and len(_period_positions(row)) >= _LEAST_PERIODS


def _has_a_column_of_days(grid: Grid) -> bool:
    """Tells whether a user has made a plain table of it, whose first header is that of its times."""
    return any(folded(row[0]) in _DAY_COLUMNS and not re.search(DATE, " ".join(row)) for row in grid.top.values())


def _period_positions(header: list[str]) -> list[int]:
    return [position for position, name in enumerate(header) if _PERIOD_HEADER.fullmatch(name)]
