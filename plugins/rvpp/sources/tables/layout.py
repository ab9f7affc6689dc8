"""Rows of text -> named columns of data."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rvpp.errors import BadInput
from rvpp.sheets.cells import Cells, PlainRows, folded
from rvpp.sources.tables.header import Header, find_header, is_comment
from rvpp.sources.tables.times import STAMP
from rvpp.values import nearest

_MOST_ROWS_OF_UNITS = 2


@dataclass(frozen=True)
class Layout:
    origin: str
    headers: list[str]
    body: pd.DataFrame
    """Text, by line number and column position."""
    time: int
    title: str
    """All that stands above the header, and the sheet's name."""
    under: list[str]
    """By column, what stands between the header and the data, such as a unit."""
    is_numbered: bool
    memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What was worked out from the times, which every column shares."""

    def find(self, name: str) -> int | None:
        matches = [at for at, header in enumerate(self.headers) if header == name] or [
            at for at, header in enumerate(self.headers) if folded(header) == folded(name)
        ]
        if len(matches) > 1:
            raise BadInput(f"{self.origin} has two columns named '{name}'. Rename one.")
        if not matches and name.isdecimal() and 1 <= int(name) <= len(self.headers):
            return int(name) - 1
        return matches[0] if matches else None

    def require(self, name: str) -> int:
        if (at := self.find(name)) is None:
            raise BadInput(f"{self.origin} has no column '{name}'. {nearest(name, filter(None, self.headers))}")
        return at

    def label(self, at: int) -> str:
        return f"{self.headers[at]} {self.under[at]}".strip()

    @property
    def others(self) -> list[int]:
        return [at for at, header in enumerate(self.headers) if header and at != self.time]


def lay_out(cells: Cells, time_column: str | None) -> Layout:
    header = find_header(cells, time_column)
    width = max(header.time, *(at for at, name in enumerate(header.names) if name)) + 1
    body = _all_at_once(cells, header, width)
    if body is None:
        body = _row_by_row(cells, header, width)
    between = cells.rows[header.line : body.index[0] - 1][:_MOST_ROWS_OF_UNITS]
    under = [" ".join(row[at] for row in between if at < len(row)) for at in range(width)]
    title = cells.title(header.line if header.is_numbered else header.line - 1)
    return Layout(cells.origin, header.names[:width], body, header.time, title, under, header.is_numbered)


def _all_at_once(cells: Cells, header: Header, width: int) -> pd.DataFrame | None:
    """The usual case, in which every row below the header is data."""
    columns = cells.rows.columns(header.line, width) if isinstance(cells.rows, PlainRows) else None
    if columns is None or pc.any(pc.starts_with(columns[0], "#")).as_py():
        return None
    if not pc.all(pc.utf8_is_digit(pc.utf8_slice_codeunits(columns[header.time], 0, 1))).as_py():
        return None
    lines = pd.RangeIndex(header.line + 1, len(cells.rows) + 1)
    return pd.DataFrame({at: pd.array(column, dtype="str") for at, column in enumerate(columns)}, index=lines)


def _row_by_row(cells: Cells, header: Header, width: int) -> pd.DataFrame:
    """Rows of units, totals and repeated headers hold no time. Any other unreadable time is an error later."""
    below = enumerate(cells.rows[header.line :], header.line + 1)
    data = [(line, row) for line, row in below if _is_data(row, header.time)]
    rows = [row for _, row in data]
    if set(map(len, rows)) != {width}:
        _require_no_extra_cells(cells.origin, data, width, len(header.names))
        rows = [(row + [""] * width)[:width] for row in rows]
    columns = {at: pd.array(list(map(itemgetter(at), rows)), dtype="str") for at in range(width)}
    return pd.DataFrame(columns, index=np.array([line for line, _ in data], int))


def _require_no_extra_cells(origin: str, data: list[tuple[int, list[str]]], named: int, in_header: int) -> None:
    usual = max(named, Counter(len(row) for _, row in data).most_common(1)[0][0] * (in_header > named))
    for line, row in data:
        if len(row) > usual and any(row[usual:]):
            raise BadInput(
                f"{origin}, line {line} has more cells than the header. "
                "With decimal commas, separate the columns by semicolons."
            )


def _is_data(row: list[str], time: int) -> bool:
    if time >= len(row) or is_comment(row):
        return False
    cell = row[time]
    return cell[:1].isdigit() or bool(STAMP.fullmatch(cell) or (sum(map(bool, row)) > 1 and re.search(r"\d:\d", cell)))
