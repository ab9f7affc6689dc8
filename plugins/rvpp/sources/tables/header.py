"""Which row is the header, and which column tells the time. One recogniser for each way that a file starts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from rvpp.errors import BadInput
from rvpp.sheets.cells import Cells, folded
from rvpp.sources.tables.times import SERIAL, STAMP

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_TIME_NAMES = ("time", "datetime", "timestamp", "date_time", "start", "fecha_hora", "date", "fecha", "day", "dia")
ISSUE_WORDS = re.compile(r"(^|_)(issued?|publish(ed)?|publication|created|run|init|emision|emitido|publicacion)(_|$)")
END_WORDS = re.compile(r"(^|_)(end|ending|he|to|until|fin|final|hasta)(_|$)|(period|interval|hour)end")
_MOST_TITLE_ROWS = 200
_SAMPLED_ROWS = 30


@dataclass(frozen=True)
class Header:
    names: list[str]
    time: int
    line: int
    """The data starts below this line."""
    is_numbered: bool = False
    """The file has no header, so its columns go by number."""


def find_header(cells: Cells, time_column: str | None) -> Header:
    if header := _in_the_first_row(cells, time_column):
        return header
    top = [(line, row) for line, row in enumerate(cells.rows[: 3 * _MOST_TITLE_ROWS], 1) if any(row)]
    for recognise in (_plain_header, _header_behind_hash, _no_header):
        if header := recognise(top, time_column):
            return header
    wanted = f"the time_column '{time_column}'" if time_column else "a column of times"
    raise BadInput(f"{cells.origin}: found no header row with {wanted} and data under it. Add one, or set time_column.")


def is_comment(row: list[str]) -> bool:
    return row[0].startswith("#")


def _in_the_first_row(cells: Cells, wanted: str | None) -> Header | None:
    """The usual case. No other row could beat one that names the time and has nothing but data under it."""
    rows = [
        (line, row) for line, row in enumerate(cells.rows[: 1 + _SAMPLED_ROWS], 1) if any(row) and not is_comment(row)
    ]
    count, header = next(_candidates(rows, wanted), (0, None))
    return header if header and count == _SAMPLED_ROWS and _is_named_time(header.names[header.time]) else None


def _plain_header(top: list[Row], wanted: str | None) -> Header | None:
    """A title may hold dates too, so the header is the row with the most data under it."""
    rows = [(line, row) for line, row in top if not is_comment(row)]
    found = list(_candidates(rows, wanted))
    most = max((count for count, _ in found), default=0)
    likely = [(count, header) for count, header in found if count > most / 2]
    best = max(likely, key=lambda pair: (_is_named_time(pair[1].names[pair[1].time]), pair[0]), default=None)
    return best[1] if best else None


def _candidates(rows: list[Row], wanted: str | None) -> Iterator[tuple[int, Header]]:
    """Each row that could be the header, with how many of the next rows fit under it."""
    for position, (line, names) in enumerate(rows[:_MOST_TITLE_ROWS]):
        if any(STAMP.fullmatch(cell) for cell in names) or not any(names[1:]):
            continue
        following = [row for _, row in rows[position + 1 : position + 1 + _SAMPLED_ROWS]]
        if (time := _time_column(names, following[:3], wanted)) is not None:
            fitting = [row for row in following if not any(row[len(names) :]) and _holds_time(row, time, serial=True)]
            yield max(len(fitting), 1), Header(names, time, line)


def _header_behind_hash(top: list[Row], wanted: str | None) -> Header | None:
    first = next((position for position, (_, row) in enumerate(top) if not is_comment(row)), 0)
    for line, row in reversed(top[:first]):
        names, following = [row[0].lstrip("# "), *row[1:]], [row for _, row in top[first : first + 3]]
        if len(names) == len(following[0]) > 1 and (time := _time_column(names, following, wanted)) is not None:
            return Header(names, time, line)
    return None


def _no_header(top: list[Row], wanted: str | None) -> Header | None:
    for line, row in top:
        times = [at for at, cell in enumerate(row) if STAMP.fullmatch(cell) and wanted in (None, str(at + 1))]
        if times and sum(map(bool, row)) > 1 and not is_comment(row):
            return Header([str(at + 1) for at in range(len(row))], times[0], line - 1, is_numbered=True)
    return None


def _time_column(names: list[str], following: list[list[str]], wanted: str | None) -> int | None:
    """The column of times, if `names` is the header of the rows `following`."""
    words = [folded(name) for name in names]

    def holds_times(at: int, rows: list[list[str]]) -> bool:
        return any(_holds_time(row, at, serial=wanted is not None or _is_named_time(names[at])) for row in rows)

    if wanted is not None:
        at = words.index(folded(wanted)) if folded(wanted) in words else int(wanted) - 1 if wanted.isdecimal() else -1
        return at if 0 <= at < len(names) and holds_times(at, following) else None
    # A column with a usual name may have a row of units under it. ESIOS's `datetime` beats its `datetime_utc`.
    found = [words.index(name) for name in _TIME_NAMES if name in words and holds_times(words.index(name), following)]
    others = [at for at in range(len(names)) if holds_times(at, following[:1])]
    found += sorted(others, key=lambda at: (bool(ISSUE_WORDS.search(words[at])), bool(END_WORDS.search(words[at]))))
    return found[0] if found else None


def _is_named_time(name: str) -> bool:
    return folded(name).split("_")[0] in _TIME_NAMES


def _holds_time(row: list[str], at: int, *, serial: bool) -> bool:
    cell = row[at] if at < len(row) and sum(map(bool, row)) > 1 else ""
    return bool(STAMP.fullmatch(cell) or (serial and SERIAL.fullmatch(cell)))
