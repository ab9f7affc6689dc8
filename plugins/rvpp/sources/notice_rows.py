"""A notice as people type it, and the desk's own table of them. One bad row spoils no other."""

import io
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID, ONE_DAY, instant
from rvpp.portfolio.notices import KINDS, Notice
from rvpp.portfolio.settings import Notices
from rvpp.sources.tables.cells import folded, read_cells
from rvpp.sources.tables.dates import DATE, Unreadable, read_date
from rvpp.sources.tables.numbers import decimal_mark, read_number
from rvpp.values import as_typed, nearest

_COLUMNS = ("kind", "unit", "from", "to", "value")
_TIMES = ("from", "to", "issued")
_MOMENT = re.compile(
    rf"(?P<date>{DATE})(?:[T ,]+(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?::\d\d(?:\.\d+)?)?"
    r" ?(?P<half>[ap])?(?:\.? ?m\.?)? ?(?P<zone>Z|UTC|CES?T|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
_OFFSETS = {"Z": "+00", "UTC": "+00", "CET": "+01", "CEST": "+02"}


@dataclass
class Typed:
    notices: list[Notice] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_notice_table(raw: bytes, origin: str, settings: Notices, since: date) -> Typed:
    """A faulty row that ended before `since` is of no concern any more."""
    if not raw.strip(b"\x00\xef\xbb\xbf\xff\xfe \t\r\n"):
        raise BadInput(f"{origin} is empty, as when saving it broke off. Restore it. With no notices, keep its header.")
    rows, found = _named_rows(raw, origin, settings.sheet), Typed()
    day_first = settings.day_first
    if day_first is None:
        day_first = _order_of_dates(row.get(key, "") for row in rows.values() for key in _TIMES)
    if day_first is None:
        found.notes.append(f"{origin}: its dates are read with the day first. Set notices.day_first to settle that.")
    mark = decimal_mark(row["value"] for row in rows.values()) or "."
    for line, row in rows.items():
        try:
            found.notices.append(read_notice(row, day_first is not False, mark).replace(id=f"line {line}"))
        except BadInput as error:
            if not _is_over(row, day_first is not False, since):
                found.faults.append(f"{origin}, line {line}: {error}")
    return found


def read_notice(row: Mapping[str, str], day_first: bool = True, mark: str | None = None) -> Notice:
    if (kind := row["kind"].strip().lower()) not in KINDS:
        raise BadInput(f"'{row['kind']}' is not a kind of notice. {nearest(kind, KINDS)}")
    try:
        value = read_number(row["value"], decimal_mark([row["value"]]) or mark or ".") if row["value"].strip() else None
    except ValueError as error:
        raise BadInput(f"the value '{row['value'][:40]}' {error}") from None
    data = {
        "kind": kind,
        "unit": as_typed(row["unit"].strip()),
        "start": _moment(row["from"], "from", day_first),
        "end": _moment(row["to"], "to", day_first),
        "value": value,
        "note": row.get("note", "").strip(),
        "issued": _moment(row["issued"], "issued", day_first) if row.get("issued") else None,
    }
    return Notice.parse(data, "the notice")


def _moment(text: str, column: str, day_first: bool) -> datetime:
    """A date alone takes in its whole day."""
    parts = _MOMENT.fullmatch(text.strip())
    try:
        if parts is None:
            raise ValueError(text)
        day = read_date(parts["date"], day_first=day_first)
        if parts["hour"] is None or (parts["hour"], parts["minute"]) == ("24", "00"):
            return instant(day + ONE_DAY * (column == "to" or parts["hour"] is not None))
        hour = int(parts["hour"]) % 12 + 12 * (parts["half"].lower() == "p") if parts["half"] else int(parts["hour"])
        clock = datetime.combine(day, time(hour, int(parts["minute"])))
        if zone := parts["zone"]:
            return datetime.fromisoformat(f"{clock.isoformat()}{_OFFSETS.get(zone.upper(), zone)}").astimezone(UTC)
        # In autumn's repeated hour, the reading that covers more.
        return clock.replace(tzinfo=MADRID, fold=int(column == "to" and clock.minute > 0)).astimezone(UTC)
    except (ValueError, OverflowError):
        raise BadInput(f"'{column}' is '{text[:40]}'. Write it as 2026-03-14 or 2026-03-14 09:30.") from None


def _is_over(row: Mapping[str, str], day_first: bool, since: date) -> bool:
    with suppress(BadInput):
        return max(_moment(row[key], key, day_first) for key in ("from", "to")) <= instant(since)
    return False


def _order_of_dates(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first. None if that matters, and nothing in the table tells."""
    readable, differ = {True: 0, False: 0}, False
    for parts in filter(None, map(_MOMENT.fullmatch, texts)):
        days = set()
        for order in readable:
            with suppress(Unreadable):
                days.add(read_date(parts["date"], day_first=order))
                readable[order] += 1
        differ |= len(days) > 1
    return None if differ and readable[True] == readable[False] else readable[True] >= readable[False]


def _named_rows(raw: bytes, origin: str, sheet: str | None) -> dict[int, dict[str, str]]:
    """By line."""
    rows = list(read_cells(raw, origin, sheet).rows[:])
    if raw.startswith(b"PK"):
        rows = _with_midnights_told_from_dates(rows, raw, sheet)
    at = next((at for at, row in enumerate(rows) if {"kind", "from"} <= set(map(folded, row))), None)
    header = [] if at is None else list(map(folded, rows[at]))
    if any(map(any, rows)) and (missing := [name for name in _COLUMNS if name not in header]):
        raise BadInput(f"{origin} has no column '{missing[0]}'. Its header must hold {', '.join(_COLUMNS)}.")
    return {
        line: dict.fromkeys(_COLUMNS, "") | dict(zip(header, row, strict=False))
        for line, row in enumerate(rows, 1)
        if line > (at or 0) + 1 and any(row) and not row[0].startswith("#") and list(map(folded, row)) != header
    }


def _with_midnights_told_from_dates(rows: list[list[str]], raw: bytes, sheet: str | None) -> list[list[str]]:
    """A workbook stores both alike, but as an end they are a day apart. Only the cell's format tells."""
    import openpyxl

    def text(cell: Any, plain: str) -> str:
        if (
            not isinstance(cell.value, datetime)
            or (cell.value + timedelta(milliseconds=500)).strftime("%X") != "00:00:00"
        ):
            return plain
        return f"{plain[:10]} 00:00" if "h" in cell.number_format.lower() else plain[:10]

    try:
        book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
    except Exception:  # Another kind of workbook, which has been read all the same.
        return rows
    cells = book[sheet] if sheet else max(book.worksheets, key=lambda one: one.max_row)
    return [[text(cells.cell(r, c), plain) for c, plain in enumerate(row, 1)] for r, row in enumerate(rows, 1)]
