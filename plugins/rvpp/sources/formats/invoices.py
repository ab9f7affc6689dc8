"""Reads a counterparty's table of days, with any of a statement's columns."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pandas as pd

from rvpp.errors import BadInput
from rvpp.tables.problems import Fault, TableRefused
from rvpp.tables.read import Table, read_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import is_a_total
from rvpp.values import as_typed

MOST_ROWS = 500_000
_DAY = Column("day", Type.DAY, "date|delivery_day|dia|fecha", required=True)
_UNIT = Column("unit", aliases="unidad")
_ADVICE = {"day_first": "Give --day-first or --month-first.", "decimal": "Give --decimal."}


@dataclass(frozen=True)
class Invoice:
    amounts: dict[tuple[date, str | None], dict[str, float]]
    """By day and unit, and then by column. Rows of one day and unit are added up."""
    rounding: dict[str, float]
    """By column, half of the last digit that it shows."""
    ignored: list[str]
    """The headers that are no column of a statement."""

    @cached_property
    def units(self) -> list[str | None]:
        return list(dict.fromkeys(unit for _, unit in self.amounts))


def read_invoice(
    raw: bytes,
    origin: str,
    columns: Collection[str],
    units: Collection[str],
    *,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Invoice:
    """Reads the invoice's `columns`. Sheets with one header, as for each month, are read as one."""
    figures = [Column(name, Type.NUMBER) for name in columns]
    schema = Schema((_DAY, _UNIT, *figures), MOST_ROWS, one_of=tuple(columns))
    options = Options(origin, decimal=decimal, day_first=day_first)
    table = read_table(raw, schema, options)
    whole = _invoice(table, units)
    for sheet in (problem.text for problem in table.problems if problem.fault is Fault.UNREAD_SHEET):
        place = f"{origin}, sheet '{sheet}'"
        part = _invoice(read_table(raw, schema, replace(options, origin=place, sheet=sheet)), units)
        if repeated := [day for day, unit in part.amounts if (day, unit) in whole.amounts]:
            raise BadInput(f"{place} holds {repeated[0]}, which another sheet holds too. Remove one of them.")
        finest = {name: min(half, whole.rounding.get(name, half)) for name, half in part.rounding.items()}
        whole = Invoice(whole.amounts | part.amounts, whole.rounding | finest, whole.ignored)
    return whole


def _invoice(table: Table, units: Collection[str]) -> Invoice:
    """Adds up one sheet. One of `units` is known in any case of letters."""
    sheet = table.sheet
    figures = sorted(table.units, key=sheet.positions.__getitem__)
    rows = table.frame.assign(unit=sheet.cells("unit"))[_holds_amounts(sheet, figures, units)]
    if rows.empty:
        raise BadInput(f"{sheet.origin} has no row with a day and an amount.")
    # Under a merged cell, a unit's row has the day of the row above.
    has_a_day_above = (rows["unit"] != "") & rows["day"].ffill().notna()
    for problem in table.problems:
        if problem.line and problem.line in rows.index and (problem.text or not has_a_day_above[problem.line]):
            raise TableRefused(problem, sheet.origin, _ADVICE)
    by_case = {_caseless(unit): unit for unit in units}
    amounts: dict[tuple[date, str | None], dict[str, float]] = {}
    days, names = rows["day"].ffill().dt.date, map(as_typed, rows["unit"])
    for day, name, numbers in zip(days, names, rows[figures].to_numpy().tolist(), strict=True):
        unit = name if name in units else by_case.get(_caseless(name), name)
        sums = amounts.setdefault((day, unit or None), {})
        for column, number in zip(figures, numbers, strict=True):
            if not math.isnan(number):
                sums[column] = sums.get(column, 0) + number
    rounding = {name: _rounding(sheet.cells(name)[rows.index], table.decimal) for name in figures}
    return Invoice(amounts, rounding, [sheet.headers[position] for position in sheet.unclaimed()])


def _holds_amounts(sheet: Sheet, figures: list[str], units: Collection[str]) -> "pd.Series[bool]":
    """Returns the rows that are no total, no footnote and no day without figures."""

    def holds_amounts(row: list[str]) -> bool:
        day = row[sheet.positions["day"]]
        unit = row[sheet.positions["unit"]] if "unit" in sheet.positions else ""
        if any(is_a_total(label, may_go_on=True) for label in ([day] if day else row)):
            return False
        if is_a_total(day.rpartition(" ")[2]) or (unit not in units and is_a_total(re.sub(r"[\d\W]+$", "", unit))):
            return False
        cells = "".join(row[sheet.positions[name]] for name in figures)
        return bool(re.search(r"\d", cells) or (cells and day))

    return pd.Series(map(holds_amounts, sheet.body.to_numpy().tolist()), sheet.body.index, bool)


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _rounding(cells: "pd.Series[str]", mark: str | None) -> float:
    decimals = max(len(re.sub(r"\D", "", cell.partition(mark or ".")[2])) for cell in cells.unique())
    return 0.5 * 10.0**-decimals
