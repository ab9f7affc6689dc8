"""Reads a counterparty's table of days, with any of a statement's columns."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from datetime import date

import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import end_of_month
from rvpp.sources.formats.billed import RATIOS, Amount, Amounts, Invoice
from rvpp.sources.formats.invoice_totals import wrong_totals
from rvpp.tables.grid import read_grid
from rvpp.tables.header import find_sheet
from rvpp.tables.problems import Fault, NoHeader, TableRefused
from rvpp.tables.read import Table, parse_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded, is_a_total
from rvpp.values import as_typed

MOST_ROWS = 500_000
ADVICE = {"day_first": "Give --day-first or --month-first.", "decimal": "Give --decimal."}
_DAY = Column("day", Type.DAY, "date|delivery_day|dia|fecha", required=True)
_UNIT = Column("unit", aliases="unidad")
_DASH = "(?i)(?:€|eur)?[ \xa0]*[-–—−]{1,3}[ \xa0]*(?:€|eur|mwh)?"
"""How a spreadsheet shows an amount of zero."""


def read_invoice(
    raw: bytes,
    origin: str,
    columns: Collection[str],
    units: Collection[str],
    *,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Invoice:
    """Reads the invoice's `columns`. A workbook's sheets are one table, unless one repeats another in another form."""
    figures = [Column(name, Type.NUMBER) for name in columns]
    schema = Schema((_DAY, _UNIT, *figures), MOST_ROWS, one_of=tuple(columns))
    options = Options(origin, decimal=decimal, day_first=day_first)
    sheets, ignored_sheets = _sheets_with_the_columns(raw, schema, options)
    parts: list[tuple[Sheet, Invoice]] = []
    for sheet in sheets:
        part = _invoice(parse_table(sheet, schema, options), units)
        if part and not any(_repeats(sheet, part, *earlier) for earlier in parts):
            parts.append((sheet, part))
        elif name := _name_of(sheet):
            ignored_sheets.append(name)
    if not parts:
        raise BadInput(f"{origin} has no row with a day and an amount.")
    return replace(_joined([part for _, part in parts]), ignored_sheets=ignored_sheets)


def _sheets_with_the_columns(raw: bytes, schema: Schema, options: Options) -> tuple[list[Sheet], list[str]]:
    """Returns those sheets, the most detailed first, and the names of the others that hold anything."""
    grid = read_grid(raw, options.origin, None, MOST_ROWS)
    if grid.workbook is None:
        return [find_sheet(grid, schema, options)], []
    sheets = []
    others = []
    for name in grid.workbook.sheet_names:
        place = f"{options.origin}, sheet '{name}'"
        own = (
            replace(grid, origin=place) if name == grid.workbook.sheet.name else read_grid(raw, place, name, MOST_ROWS)
        )
        try:
            sheets.append(find_sheet(own, schema, options))
        except NoHeader:
            if own.top:
                others.append(name)
    if not sheets:
        wanted = f"day and one of {', '.join(schema.one_of)}"
        raise NoHeader(f"No sheet of {options.origin} has a header with {wanted}. Rename its columns.")
    return sorted(sheets, key=lambda sheet: ("unit" not in sheet.positions, -len(sheet.body))), others


def _name_of(sheet: Sheet) -> str | None:
    return sheet.grid.workbook.sheet.name if sheet.grid.workbook else None


def _repeats(sheet: Sheet, part: Invoice, earlier_sheet: Sheet, earlier: Invoice) -> bool:
    """Tells whether a sheet is another view of an earlier one. Two of one form that overlap are refused."""
    if set(map(folded, sheet.headers)) == set(map(folded, earlier_sheet.headers)):
        if repeated := [day for day, unit in part.amounts if (day, unit) in earlier.amounts]:
            raise BadInput(f"{sheet.origin} holds {repeated[0]}, which another sheet holds too. Remove one of them.")
        return False
    return not _days_and_columns(part).isdisjoint(_days_and_columns(earlier))


def _days_and_columns(invoice: Invoice) -> set[tuple[date, str]]:
    return {(day, column) for (day, _), amounts in invoice.amounts.items() for column in amounts}


def _joined(parts: list[Invoice]) -> Invoice:
    amounts: Amounts = {}
    for part in parts:
        for key, own in part.amounts.items():
            amounts.setdefault(key, {}).update(own)
    return Invoice(
        amounts,
        span=(min(part.span[0] for part in parts), max(part.span[1] for part in parts)),
        wrong_totals=[total for part in parts for total in part.wrong_totals],
        ignored_columns=list(dict.fromkeys(header for part in parts for header in part.ignored_columns)),
    )


def _invoice(table: Table, units: Collection[str]) -> Invoice | None:
    """Adds up one sheet, or returns None if it has no rows. One of `units` is known in any case of letters."""
    sheet = table.sheet
    figures = sorted(table.units, key=sheet.positions.__getitem__)
    cells = pd.DataFrame({name: sheet.cells(name) for name in figures})
    is_dash = pd.DataFrame({name: cells[name].str.fullmatch(_DASH) for name in figures})
    frame = table.frame[figures].mask(is_dash, 0.0).assign(day=table.frame["day"], unit=_units_of(sheet, units))
    is_total = _total_rows(sheet, units)
    rows = frame[~is_total & _entry_rows(frame, cells, sheet)]
    if rows.empty:
        return None
    _require_readable(table, rows, is_dash)
    rows = rows.assign(day=rows["day"].ffill())
    half_digits = {name: _half_digit(cells[name][rows.index], table.decimal) for name in figures}
    additive = {name: half_digit for name, half_digit in half_digits.items() if name not in RATIOS}
    return Invoice(
        added_up(rows, (rows[figures].notna() & ~is_dash.loc[rows.index]).mul(pd.Series(half_digits))),
        span=(rows["day"].min().date().replace(day=1), end_of_month(rows["day"].max().date())),
        wrong_totals=wrong_totals(rows, frame[is_total], additive, _name_of(sheet)),
        ignored_columns=[sheet.headers[position] for position in sheet.unclaimed()],
    )


def added_up(rows: pd.DataFrame, roundings: pd.DataFrame) -> Amounts:
    """Returns the sums of each `day` and `unit`, in the columns for which `roundings` has each row's."""
    figures = list(roundings.columns)
    keys = [rows["day"].dt.date, rows["unit"]]
    sums = rows[figures].groupby(keys, sort=False).sum(min_count=1).round(9)
    allowed = roundings.groupby(keys, sort=False).sum()
    amounts: Amounts = {}
    for (day, unit), values, own in zip(sums.index, sums.to_numpy().tolist(), allowed.to_numpy().tolist(), strict=True):
        known = [None if math.isnan(value) else value for value in values]
        amounts[day, unit or None] = dict(zip(figures, map(Amount, known, own), strict=True))
    # A day alone on its line is a heading for the units under it.
    for day in {day for day, unit in amounts if unit}:
        if all(amount.value is None for amount in amounts.get((day, None), {}).values()):
            amounts.pop((day, None), None)
    return amounts


def _units_of(sheet: Sheet, units: Collection[str]) -> "pd.Series[str]":
    by_case = {_caseless(unit): unit for unit in units}
    typed = {cell: as_typed(cell) for cell in sheet.cells("unit").unique()}
    known = {cell: name if name in units else by_case.get(_caseless(name), name) for cell, name in typed.items()}
    return sheet.cells("unit").map(known)


def _total_rows(sheet: Sheet, units: Collection[str]) -> "pd.Series[bool]":
    of_periods = sheet.unclaimed("periodo?|hora|hour")

    def is_total(row: list[str]) -> bool:
        day = row[sheet.positions["day"]]
        unit = row[sheet.positions["unit"]] if "unit" in sheet.positions else ""
        if any(is_a_total(label, may_go_on=True) for label in ([day] if day else row)):
            return True
        if is_a_total(day.rpartition(" ")[2]) or (unit not in units and is_a_total(re.sub(r"[\d\W]+$", "", unit))):
            return True
        return any(is_a_total(row[position]) for position in of_periods)

    return pd.Series(map(is_total, sheet.body.to_numpy().tolist()), sheet.body.index, bool)


def _entry_rows(frame: pd.DataFrame, cells: pd.DataFrame, sheet: Sheet) -> "pd.Series[bool]":
    """Returns the rows that are no footnote or ruled line. With a day, or a unit under one, they may be empty."""
    has_a_digit = cells.apply(lambda column: column.str.contains(r"\d")).any(axis="columns")
    is_filled = (cells != "").any(axis="columns")
    days = sheet.cells("day")
    is_under_a_day = (days == "") & frame["unit"].str.contains(r"\w") & frame["day"].ffill().notna()
    is_a_units = is_filled | frame["unit"].isin(frame["unit"][has_a_digit])
    has_a_day = frame["day"].notna() | (is_filled & days.str.contains(r"\w"))
    is_an_entry: pd.Series[bool] = has_a_day | has_a_digit | (is_under_a_day & is_a_units)
    return is_an_entry


def _require_readable(table: Table, rows: pd.DataFrame, is_dash: pd.DataFrame) -> None:
    """Refuses the file for a problem in one of those rows. Under a merged cell, a unit has the day above."""
    has_a_day_above = (rows["unit"] != "") & rows["day"].ffill().notna()
    for problem in table.problems:
        if problem.line is None or problem.line not in rows.index:
            continue
        is_zero = problem.fault is Fault.NOT_A_NUMBER and is_dash[problem.column][problem.line]
        if not is_zero and (problem.text or not has_a_day_above[problem.line]):
            raise TableRefused(problem, table.sheet.origin, ADVICE)


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _half_digit(cells: "pd.Series[str]", mark: str | None) -> float:
    """Returns half of the last digit that a column shows."""
    decimals = max(len(re.sub(r"\D", "", cell.partition(mark or ".")[2])) for cell in cells.unique())
    return 0.5 * 10.0**-decimals
