"""Reads a table: a schema says what its columns hold, and every cell of one type is read in one way."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rvpp.arrays import Array, Mask
from rvpp.tables.grid import read_grid
from rvpp.tables.header import find_sheet
from rvpp.tables.numbers import decimal_mark, parse_numbers
from rvpp.tables.problems import CellError, Fault, Faults, TableProblem, parse_cells
from rvpp.tables.schema import Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.times import Times, parse_times
from rvpp.tables.units import factor_into
from rvpp.tables.words import NO, YES, folded
from rvpp.tables.zones import zone_named


@dataclass(frozen=True)
class Table:
    """A table as it was read."""

    frame: pd.DataFrame
    """The schema's columns that the table has, by line. A cell that is empty or cannot be read has no value."""
    problems: list[TableProblem]
    """In the order of their lines."""
    sheet: Sheet
    """The same rows as they were typed."""
    times: dict[str, Times]
    """How each column of times was placed."""
    units: dict[str, "pd.Series[str]"]
    """For each column of numbers, the units that its cells state, by line."""
    decimal: str | None

    @property
    def lines(self) -> list[int]:
        return self.frame.index.tolist()


def read_table(raw: bytes, schema: Schema, options: Options) -> Table:
    """Reads a CSV file or a workbook. Raises BadInput only if it is no table, lacks its header or is past a limit."""
    grid = read_grid(raw, options.origin, options.sheet, schema.most_rows)
    return parse_table(find_sheet(grid, schema, options), schema, options)


def parse_table(sheet: Sheet, schema: Schema, options: Options) -> Table:
    """Does the second half of `read_table`, for a caller that first picks its rows and columns from the sheet."""
    columns = [column for column in schema.columns if column.name in sheet.positions]
    numbers = [column.name for column in columns if column.type.is_number]
    mark = options.decimal or _decimal_mark(sheet, numbers)
    times = parse_times(sheet, schema, options)
    values: dict[str, Any] = {}
    units = {}
    problems = _problems_of_the_sheet(sheet, numbers, options)
    for column in columns:
        cells = sheet.cells(column.name)
        faults: Faults = {}
        if column.type.is_time:
            values[column.name] = times[column.name].values
            faults = times[column.name].faults
        elif column.type.is_number:
            values[column.name], units[column.name], faults = _numbers(cells, mark, options)
            if column.type is Type.NUMBER:
                stated = units[column.name].reindex(cells.index, fill_value="")
                factors, misfits = parse_cells(stated, functools.partial(factor_into, column.name), np.nan)
                values[column.name] *= factors
                faults |= misfits
        elif column.type is Type.FLAG:
            values[column.name], faults = parse_cells(cells, _parse_flag, None)
        else:
            values[column.name] = cells.array
        problems += _problems(sheet, column.name, faults)
    problems.sort(key=lambda problem: problem.line or 0)
    return Table(pd.DataFrame(values, index=sheet.body.index), problems, sheet, times, units, mark)


def _decimal_mark(sheet: Sheet, numbers: list[str]) -> str | None:
    """Returns the mark that the schema's numbers show, or else the other columns, or else the file's format."""

    def texts() -> Iterator[str]:
        others = [] if sheet.grid.workbook else sheet.unclaimed()
        for position in [*(sheet.positions[name] for name in numbers), *others]:
            yield from sheet.body[position].iloc[:20]  # As a rule these settle it.
            yield from sheet.body[position].unique()

    return (decimal_mark(texts()) if numbers else None) or sheet.grid.decimal


def _numbers(cells: "pd.Series[str]", mark: str | None, options: Options) -> tuple[Array, "pd.Series[str]", Faults]:
    """Parses numbers with the table's mark. Where rows were typed with both marks, each must show its own."""
    numbers, units, faults = parse_numbers(cells, mark)
    if Fault.OTHER_DECIMAL_MARK in faults and not options.decimal:
        has_the_other_mark = faults[Fault.OTHER_DECIMAL_MARK]
        numbers, units, faults = parse_numbers(cells, None)
        faults[Fault.MIXED_DECIMAL_MARKS] = has_the_other_mark & ~np.isnan(numbers)
    return numbers, units, faults


def _parse_flag(text: str) -> bool | None:
    if text and folded(text) not in (*YES, *NO):
        raise CellError(Fault.NOT_A_FLAG)
    return folded(text) in YES if text else None


def _problems(sheet: Sheet, name: str, faults: Faults) -> list[TableProblem]:
    problems = []
    for fault, has_it in faults.items():
        if len(rows := np.flatnonzero(has_it)):
            texts = (sheet.cells(name).iloc[rows] + " " + sheet.cells(f"{name}_clock").iloc[rows]).str.strip()
            header = sheet.headers[sheet.positions[name]]
            for row, line, text in zip(rows.tolist(), texts.index.tolist(), texts.tolist(), strict=True):
                problems.append(TableProblem(fault, text, name, header, line, row))
    return problems


def _problems_of_the_sheet(sheet: Sheet, numbers: list[str], options: Options) -> list[TableProblem]:
    """Returns the sheets that are not read, the zones that are not known, and the numbers that a comma cut in two."""
    workbook = sheet.grid.workbook
    problems = [TableProblem(Fault.UNREAD_SHEET, name) for name in (workbook.unread_sheets if workbook else ())]
    if "zone" in sheet.positions and not options.timezone:
        is_unknown = sheet.cells("zone").map(functools.cache(lambda cell: bool(cell) and not zone_named(cell)))
        problems += _problems(sheet, "zone", {Fault.UNKNOWN_ZONE: is_unknown.to_numpy(bool)})
    if numbers and sheet.header_width and sheet.grid.widths.max() > sheet.header_width:
        problems += _problems(sheet, numbers[0], {Fault.SPLIT_NUMBER: _split_numbers(sheet, numbers)})
    return problems


def _split_numbers(sheet: Sheet, numbers: list[str]) -> Mask:
    """Returns the rows in which a number has moved past the header, or into a column that holds no numbers."""
    names = {position: name for name, position in sheet.positions.items()}
    is_split = np.zeros(len(sheet.body), bool)
    for position in range(sheet.header_width or 0, len(sheet.headers)):
        if position not in names:
            is_split |= sheet.body[position].str.match(r"[-+]?\d").to_numpy()
    following = names.get(sheet.positions[numbers[0]] + 1)
    if following and following not in numbers:
        is_too_wide = sheet.grid.widths[sheet.body.index - 1] > (sheet.header_width or 0)
        is_split |= is_too_wide & sheet.cells(following).str.fullmatch(r"\d{1,3}").to_numpy()
    return is_split
