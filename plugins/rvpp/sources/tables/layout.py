"""Rows of text -> named columns of data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.sources.tables.cells import Cells, folded
from rvpp.sources.tables.header import find_header, is_comment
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
    """All that stands above the header."""
    under: list[str]
    """By column, what stands between the header and the data, such as a unit."""
    is_numbered: bool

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
    rows, time = cells.rows[header.line :], header.time
    lines: Sequence[int] = range(header.line + 1, len(cells.rows) + 1)
    if not _are_all_data(rows, time):
        # Rows of units, totals and repeated headers hold no time. Any other unreadable time is an error later.
        lines = [line for line, row in zip(lines, rows, strict=True) if _is_data(row, time)]
        rows = [cells.rows[line - 1] for line in lines]
    width = max(at for at, name in enumerate(header.names) if name) + 1
    if set(map(len, rows)) != {width}:
        _require_no_extra_cells(cells.origin, list(zip(lines, rows, strict=True)), width, len(header.names))
        rows = [(row + [""] * width)[:width] for row in rows]
    columns = {at: pd.array(list(map(itemgetter(at), rows)), dtype="str") for at in range(width)}
    body = pd.DataFrame(columns, index=np.array(lines, int))
    between = cells.rows[header.line : lines[0] - 1][:_MOST_ROWS_OF_UNITS]
    under = [" ".join(row[at] for row in between if at < len(row)) for at in range(width)]
    above = cells.rows[: header.line if header.is_numbered else header.line - 1]
    title = "\n".join(" ".join(row) for row in above)
    return Layout(cells.origin, header.names[:width], body, header.time, title, under, header.is_numbered)


def _require_no_extra_cells(origin: str, data: list[tuple[int, list[str]]], named: int, in_header: int) -> None:
    usual = max(named, Counter(len(row) for _, row in data).most_common(1)[0][0] * (in_header > named))
    for line, row in data:
        if len(row) > usual and any(row[usual:]):
            raise BadInput(
                f"{origin}, line {line} has more cells than the header. "
                "With decimal commas, separate the columns by semicolons."
            )


def _are_all_data(rows: list[list[str]], time: int) -> bool:
    """The usual case, told without a call for each row."""
    if not rows or min(map(len, rows)) <= time:
        return False
    starts = {at: {cell[:1] for cell in map(itemgetter(at), rows)} for at in {0, time}}
    return "#" not in starts[0] and all(start.isdigit() for start in starts[time])


def _is_data(row: list[str], time: int) -> bool:
    if time >= len(row) or is_comment(row):
        return False
    cell = row[time]
    return cell[:1].isdigit() or bool(STAMP.fullmatch(cell) or (sum(map(bool, row)) > 1 and re.search(r"\d:\d", cell)))
