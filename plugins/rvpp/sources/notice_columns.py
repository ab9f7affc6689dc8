"""The desk's table of notices -> its rows of text, by the documented names of their columns."""

import re
from dataclasses import dataclass

from rvpp.errors import BadInput
from rvpp.sheets.cells import Cells, folded, is_a_total, read_cells
from rvpp.sources.tables.midnights import with_midnights_told_from_dates
from rvpp.sources.tables.times import SERIAL, STAMP, serial_date
from rvpp.sources.tables.units import UNIT_HEADER
from rvpp.sources.tables.zones import ZONE_HEADER

MOST_NOTICES = 100_000
_MOST_TITLE_ROWS = 200
_REQUIRED = ("kind", "unit", "from", "to", "value")
_BEFORE_A_TIME = r"((fecha|dia|hora|date|time)_(y_|and_|de_)?){0,2}"
_HEADERS = {
    "kind": "kind|type|tipo",
    "unit": "unit|unidad",
    "from": _BEFORE_A_TIME + "(from|start|desde|inicio)(_date|_day|_datetime|_hour)?",
    "to": _BEFORE_A_TIME + "(to|end|until|hasta|fin)(_date|_day|_datetime|_hour)?",
    "value": "value|valor",
    "value_unit": UNIT_HEADER,
    "id": "((event|message|outage|umm)_)?id|mrid|ref(erence|erencia)?",
    "version": "version|revision(_number)?|rev",
    "day": "date|day|fecha|dia",
    "zone": ZONE_HEADER,
    "issued": "issued|emitido",
    "note": "notes?|notas?|comments?|comentarios?|observaciones|motivo",
    "status": r"(\w+_)?(status|state|estado|estatus|situacion)(_\w+)?",
    "cancelled": "(is_)?cancell?ed(_at|_on)?|(cancel|anul)ad[oa](_el)?|cancell?ation(_date)?"
    "|(fecha_(de_)?)?(cancel|anul)acion",
    "active": "(is_)?active|activ[oa]|vigente",
}
_REMARK = r"(_(utc|gmt|cet|cest|local|madrid|time|hora|[kmg]wh?|eur|\d+))*"
_CLOCK_HEADER = re.compile(r"(?!.*(date|day|fecha|dia))(.*_)?(time|hour|hora)(_.*)?")
_MIDNIGHT = re.compile(r"0?0(:00){0,2}")

Row = dict[str, str]


@dataclass(frozen=True)
class NamedRows:
    rows: dict[int, Row]
    """By line."""
    labels: Row
    """Each column's header, as it is typed."""
    title: str
    notes: list[str]


def named_rows(raw: bytes, origin: str, sheet: str | None) -> NamedRows:
    cells = read_cells(raw, origin, sheet, MOST_NOTICES + _MOST_TITLE_ROWS)
    rows = list(cells.rows[:])
    at, columns = _header(rows, cells)
    if raw.startswith(b"PK"):
        rows = with_midnights_told_from_dates(rows, raw, cells.sheet, columns["to"])
    header, padding = rows[at], [""] * len(rows[at])
    named = {
        line: {name: padded[column] for name, column in columns.items()}
        for line, row in enumerate(rows[at + 1 :], at + 2)
        if any(row) and not row[0].startswith("#") and row != header
        for padded in [row if len(row) >= len(header) else row + padding]
    }
    # A row of units or of totals has neither a kind nor a start.
    units = [row for row in list(named.values())[:1] if not row["kind"] and not re.search(r"\d{2}", row["from"])]
    labels = {name: " ".join([header[column], *(row[name] for row in units)]) for name, column in columns.items()}
    named = {
        line: row
        for line, row in named.items()
        if row not in units and (row["from"] or not is_a_total(row["kind"], may_go_on=True))
    }
    notes = cells.doubts("notices.sheet") + _split_numbers(rows, at, columns["value"], origin)
    if {"day", "from_clock", "to_clock"} & set(columns):
        named = {line: _with_whole_times(row) for line, row in named.items()}
        if any(re.search(r"^\S+ [1-9]\d?$", row["from"]) for row in named.values()):
            notes.append(f"{origin}: an hour such as 9 is read as 09:00, not as the day's ninth. Write it as 09:00.")
        for key in ("from", "to"):
            labels[key] += " " + labels.get(f"{key}_clock", "")
    return NamedRows(named, labels, cells.title(at), notes)


def _split_numbers(rows: list[list[str]], header: int, at: int, origin: str) -> list[str]:
    """`12,5` between commas makes one cell too many."""
    for line, row in enumerate(rows[header + 1 :], header + 2):
        if len(row) > len(rows[header]) and row[at][-1:].isdigit() and row[at + 1].isdigit():
            advice = "With decimal commas, separate the columns by semicolons."
            return [f"{origin}, line {line} has more cells than the header, and its value is {row[at]}. {advice}"]
    return []


def _header(rows: list[list[str]], cells: Cells) -> tuple[int, dict[str, int]]:
    found = [(at, _columns(row)) for at, row in enumerate(rows[:_MOST_TITLE_ROWS]) if any(row)]
    at, columns = max(found, key=lambda pair: sum(name in pair[1] for name in _REQUIRED), default=(0, {}))
    if missing := [name for name in _REQUIRED if name not in columns]:
        other_sheet = f" If they are not in the sheet '{cells.sheet}', set notices.sheet." * bool(cells.sheet)
        raise BadInput(
            f"{cells.origin} has no column '{missing[0]}'. Its header must hold {', '.join(_REQUIRED)}.{other_sheet}"
        )
    return at, columns


def _columns(row: list[str]) -> dict[str, int]:
    """A header may go on with a unit or a zone. Of two that fit, the one with the documented name counts."""
    words, columns = [folded(re.sub(r"[(\[].*[)\]]", "", cell)) for cell in row], {}
    for name, pattern in _HEADERS.items():
        fitting = [at for at, word in enumerate(words) if re.fullmatch(f"({pattern}){_REMARK}", word)]
        clocks = [at for at in fitting if name in ("from", "to") and _CLOCK_HEADER.fullmatch(words[at])]
        if clocks and len(clocks) < len(fitting):
            columns[f"{name}_clock"] = clocks[0]
            fitting = [at for at in fitting if at not in clocks]
        if fitting:
            columns[name] = min(fitting, key=lambda at: (not words[at].startswith(name), _is_of_the_unit(words[at])))
    return columns


def _is_of_the_unit(word: str) -> bool:
    """As in `unit status`, which is not the notice's."""
    return bool(re.search(r"unit|unidad|plant|asset|equip|grupo", word))


def _with_whole_times(row: Row) -> Row:
    """Where the date and the time of day have a column each. An end without a date is on the day of the start."""
    start_date, start_clock = _date_and_clock(row, "from")
    end_date, end_clock = _date_and_clock(row, "to")
    start_date = start_date or row.get("day", "")
    if end_clock and not end_date:
        end_date, end_clock = start_date, "24:00" if _MIDNIGHT.fullmatch(end_clock) else end_clock
    elif not row["from"] and not end_date:  # A day without hours.
        end_date = start_date and _date_alone(start_date)
    return row | {"from": _joined(start_date, start_clock), "to": _joined(end_date, end_clock)}


def _date_and_clock(row: Row, key: str) -> tuple[str, str]:
    cell, clock = row[key], row.get(f"{key}_clock", "")
    if not clock and not _has_a_date(cell) and re.match(r"\d", cell):
        return "", cell
    return (cell or clock, "") if _has_a_date(clock) else (cell, clock)


def _has_a_date(cell: str) -> bool:
    return bool(STAMP.fullmatch(cell) or SERIAL.fullmatch(cell))


def _joined(day: str, clock: str) -> str:
    if not clock or not _has_a_date(day):
        return day or clock
    if re.fullmatch(r"0[.,]\d{3,}|0[.,](5|75)", clock):  # A spreadsheet's fraction of a day.
        clock = "{}:{:02}".format(*divmod(round(float(clock.replace(",", ".")) * 1440), 60))
    return f"{_date_alone(day)} {clock}"


def _date_alone(cell: str) -> str:
    stamp = STAMP.fullmatch(cell)
    return stamp[1] if stamp else serial_date(cell) or cell
