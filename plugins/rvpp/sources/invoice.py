"""A counterparty's table of days, with any of a statement's columns, as desks save it."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_date
from rvpp.sheets.cells import Cells, folded, is_a_total, read_cells
from rvpp.sheets.numbers import decimal_mark, read_number
from rvpp.sources.tables.dates import Unreadable, read_dates
from rvpp.sources.tables.times import STAMP, serial_date
from rvpp.values import as_typed

MOST_ROWS = 500_000
_MOST_TITLE_ROWS = 200
_OTHER_NAMES = {"date": "day", "delivery_day": "day", "dia": "day", "fecha": "day", "unidad": "unit"}
_IN_UTC = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]+(Z|\+00(:?00)?)")
_OPTIONS = {
    "Set day_first = true or day_first = false.": "Give --day-first or --month-first.",
    'Set decimal = "." or decimal = ",".': "Give --decimal.",
    "or set decimal.": "or give --decimal.",
}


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
    """One of `units` is known in any case of letters. Sheets with one header, as for each month, are read as one."""
    longest = read_cells(raw, origin, most_rows=MOST_ROWS)
    whole = _read_sheet(longest, columns, units, day_first, decimal)
    for sheet in longest.alike_sheets:
        cells = replace(read_cells(raw, origin, sheet, MOST_ROWS), origin=f"{origin}, sheet '{sheet}'")
        more = _read_sheet(cells, columns, units, day_first, decimal)
        if twice := [day for day, unit in more.amounts if (day, unit) in whole.amounts]:
            raise BadInput(f"{cells.origin} holds {twice[0]}, which another sheet holds too. Remove one of them.")
        finest = {name: min(half, whole.rounding.get(name, half)) for name, half in more.rounding.items()}
        whole = Invoice(whole.amounts | more.amounts, whole.rounding | finest, whole.ignored)
    return whole


def _read_sheet(
    cells: Cells, columns: Collection[str], units: Collection[str], day_first: bool | None, decimal: str | None
) -> Invoice:
    lines, origin = list(cells.rows[:]), cells.origin
    at = next((at for at, row in enumerate(lines[:_MOST_TITLE_ROWS]) if _is_a_header(row, columns)), None)
    if at is None:
        raise BadInput(f"{origin} needs a header with `day` and at least one of: {', '.join(columns)}.")
    names = [_name(cell) for cell in lines[at]]
    wanted = [name for name in names if name in columns]
    if twice := [name for name in ("day", "unit", *wanted) if names.count(name) > 1]:
        raise BadInput(f"{origin} has two columns '{twice[0]}'. Rename or remove one.")
    for line, cut in enumerate(lines[at + 1 :], at + 2):
        if any(cell[:1].isdigit() for cell in cut[len(names) :]):
            advice = "If numbers hold commas, separate the columns by semicolons."
            raise BadInput(f"{origin}, line {line} has more cells than the header. {advice}")
    rows = {
        line: dict.fromkeys(names, "") | dict(zip(names, row, strict=False))
        for line, row in enumerate(lines[at + 1 :], at + 2)
        if row != lines[at] and not "".join(row[:1]).startswith("#")
    }
    rows = {line: row for line, row in rows.items() if _holds_amounts(row, wanted, units)}
    if not rows:
        raise BadInput(f"{origin} has no row with a day and an amount.")

    mark = decimal or decimal_mark(row[name] for row in rows.values() for name in wanted) or cells.decimal
    amounts: dict[tuple[date, str | None], dict[str, float]] = {}
    digits, by_case = dict.fromkeys(wanted, 0), {unit.casefold(): unit for unit in units}
    for (line, row), day in zip(rows.items(), _days(rows, origin, day_first), strict=True):
        unit = as_typed(row.get("unit", ""))
        own = amounts.setdefault((day, (unit if unit in units else by_case.get(unit.casefold(), unit)) or None), {})
        for name in wanted:
            if not math.isnan(value := _number(row[name], mark, f"{origin}, line {line}, {name}")):
                own[name] = own.get(name, 0) + value
                digits[name] = max(digits[name], _decimals(row[name], mark))
    ignored = [
        cell for cell, name in zip(lines[at], names, strict=True) if cell and name not in ("day", "unit", *wanted)
    ]
    return Invoice(amounts, {name: 0.5 * 10.0**-count for name, count in digits.items()}, ignored)


def _name(header: str) -> str:
    word = folded(header.replace("€", " eur "))
    return _OTHER_NAMES.get(word, word)


def _is_a_header(row: list[str], columns: Collection[str]) -> bool:
    names = set(map(_name, row))
    return "day" in names and not names.isdisjoint(columns)


def _holds_amounts(row: dict[str, str], wanted: list[str], units: Collection[str]) -> bool:
    """A total, a footnote and a day without figures do not."""
    labels = [row["day"]] if row["day"] else row.values()
    if any(is_a_total(label, may_go_on=True) for label in labels) or is_a_total(row["day"].rpartition(" ")[2]):
        return False
    if (unit := row.get("unit", "")) not in units and is_a_total(re.sub(r"[\d\W]+$", "", unit)):
        return False
    return any(re.search(r"\d", row[name]) or (row[name] and row["day"]) for name in wanted)


def _days(rows: dict[int, dict[str, str]], origin: str, day_first: bool | None) -> list[date]:
    """An empty day is that of the row above, as under a merged cell, unless the row has no unit either."""
    texts: list[str] = []
    for line, row in rows.items():
        if serial := serial_date(row["day"]):
            texts.append(serial)
        elif _IN_UTC.fullmatch(row["day"]):  # Madrid's midnight is the evening before in UTC.
            texts.append(_madrid_day(row["day"]))
        elif stamp := STAMP.fullmatch(row["day"]):
            texts.append(stamp[1])
        elif texts and not row["day"] and row.get("unit"):
            texts.append(texts[-1])
        else:
            raise BadInput(f"{origin}, line {line}: '{row['day'][:40]}' is not a day. Write it, or 'Total' for a sum.")
    distinct = list(dict.fromkeys(texts))
    try:
        days = dict(zip(distinct, read_dates(distinct, day_first), strict=True))
    except Unreadable as error:
        line = list(rows)[texts.index(error.text)]
        raise BadInput(f"{origin}, line {line}: '{error.text}' {_with_options(error)}") from None
    return [days[text] for text in texts]


def _madrid_day(text: str) -> str:
    with suppress(ValueError, OverflowError):
        return str(madrid_date(datetime.fromisoformat(text)))
    return text[:10]


def _number(text: str, mark: str | None, place: str) -> float:
    try:
        return read_number(text, mark)
    except ValueError as error:
        raise BadInput(f"{place}: '{text[:40]}' {_with_options(error)}") from None


def _decimals(text: str, mark: str | None) -> int:
    return len(re.sub(r"\D", "", text.partition(mark or ".")[2]))


def _with_options(error: ValueError) -> str:
    """The readers' advice names a portfolio's keys, and this file has the command's options instead."""
    text = str(error)
    for key, option in _OPTIONS.items():
        text = text.replace(key, option)
    return text
