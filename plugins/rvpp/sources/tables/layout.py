"""Rows of text -> named columns: which row is the header, which rows are data, which columns tell the time."""

import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from rvpp.errors import BadInput
from rvpp.sources.tables.cells import Cells, folded
from rvpp.sources.tables.times import SERIAL, STAMP
from rvpp.values import nearest

_TIME_NAMES = ("time", "datetime", "timestamp", "date_time", "start", "fecha_hora", "date", "fecha", "day", "dia")
_WITHIN_DAY_NAMES = ("period", "periodo", "quarter", "cuarto", "qh", "mtu", "hour", "hora", "time")
_MOST_TITLE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    origin: str
    headers: list[str]
    body: pd.DataFrame
    """Text, by line number and column position."""
    time: int
    within_day: int | None
    """The column that holds the hour or period, where `time` holds only the date."""

    def find(self, name: str) -> int | None:
        matches = [at for at, header in enumerate(self.headers) if header == name] or [
            at for at, header in enumerate(self.headers) if folded(header) == folded(name)
        ]
        if len(matches) > 1:
            raise BadInput(f"{self.origin} has two columns named '{name}'. Rename one.")
        return matches[0] if matches else None

    def require(self, name: str) -> int:
        if (at := self.find(name)) is None:
            raise BadInput(f"{self.origin} has no column '{name}'. {nearest(name, filter(None, self.headers))}")
        return at

    @property
    def others(self) -> list[int]:
        return [at for at, header in enumerate(self.headers) if header and at not in (self.time, self.within_day)]


def lay_out(cells: Cells, time_column: str | None) -> Layout:
    rows = [(line, row) for line, row in enumerate(cells.rows, 1) if any(row) and not row[0].startswith("#")]
    for position, (_, headers) in enumerate(rows[:_MOST_TITLE_ROWS]):
        following = [row for _, row in rows[position + 1 : position + 4]]
        if (time := _time_column(headers, following, time_column)) is not None:
            break
    else:
        wanted = f"the time_column '{time_column}'" if time_column else "a column of times"
        raise BadInput(
            f"{cells.origin}: found no header row with {wanted} and data under it. Add one, or set time_column."
        )
    # Rows of units, totals and repeated headers hold no time. Any other unreadable time is an error later.
    data = [(line, row) for line, row in rows[position + 1 :] if _is_data(row, time)]
    width = max(at for at, header in enumerate(headers) if header) + 1
    usual = max(width, Counter(len(row) for _, row in data).most_common(1)[0][0] * (len(headers) > width))
    for line, row in data:
        if any(row[usual:]):
            raise BadInput(
                f"{cells.origin}, line {line} has more cells than the header. "
                "With decimal commas, separate the columns by semicolons."
            )
    padded = [row[:width] + [""] * (width - len(row)) for _, row in data]
    body = pd.DataFrame(padded, index=[line for line, _ in data], dtype="str")
    names = [folded(header).split("_")[0] if at != time else "" for at, header in enumerate(headers[:width])]
    only_dates = body[time].str.replace(r"[T ]0?0:00(:00)?$", "", regex=True).str.count(":").sum() == 0
    within_day = next((names.index(name) for name in _WITHIN_DAY_NAMES if name in names and only_dates), None)
    return Layout(cells.origin, headers[:width], body, time, within_day)


def _is_data(row: list[str], time: int) -> bool:
    cell = row[time] if time < len(row) else ""
    return (
        cell[:1].isdigit()
        or bool(STAMP.fullmatch(cell))
        or (sum(map(bool, row)) > 1 and bool(re.search(r"\d:\d", cell)))
    )


def _time_column(headers: list[str], following: list[list[str]], wanted: str | None) -> int | None:
    """The column of times, if `headers` is the header of the rows `following`."""
    if any(STAMP.fullmatch(cell) for cell in headers):
        return None
    names = [folded(header) for header in headers]

    def holds_times(at: int, rows: list[list[str]]) -> bool:
        named = wanted is not None or names[at].split("_")[0] in _TIME_NAMES
        cells = [row[at] for row in rows if at < len(row) and sum(map(bool, row)) > 1]
        return any(STAMP.fullmatch(cell) or (named and SERIAL.fullmatch(cell)) for cell in cells)

    if not any(name for name in names[1:]):
        return None
    if wanted is not None:
        at = names.index(folded(wanted)) if folded(wanted) in names else None
        return at if at is not None and holds_times(at, following) else None
    # A column with a usual name may have a row of units under it. ESIOS's `datetime` beats its `datetime_utc`.
    by_name = [names.index(name) for name in _TIME_NAMES if name in names]
    found = [at for at in by_name if holds_times(at, following)]
    found += [at for at in range(len(names)) if holds_times(at, following[:1])]
    return found[0] if found else None
