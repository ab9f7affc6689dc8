"""Reads notices as people type them, in the desk's own table, a command or a form. One bad row spoils no other."""

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.notices import KINDS, NO_END, Notice, require_sense
from rvpp.portfolio.settings import DeskTable
from rvpp.sources.formats.notice_status import FIRST_YEAR, STATUS_COLUMNS, status_of
from rvpp.tables.grid import Grid
from rvpp.tables.problems import DOUBTS, Fault, TableProblem, TableRefused, advice_on_keys
from rvpp.tables.read import Table, parse_table, read_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.units import UNIT_HEADER, factor_of, is_share_or_water, stated_unit
from rvpp.tables.words import folded, is_a_total
from rvpp.tables.zones import ZONE_HEADER
from rvpp.values import as_typed, nearest

MOST_NOTICES = 100_000
_TIME = r"((fecha|dia|hora|date|time)_(y_|and_|de_)?){{0,2}}({})(_date|_day|_datetime|_hour)?"
_COLUMNS = (
    Column("kind", aliases="type|tipo", required=True),
    Column("unit", aliases="unidad", required=True),
    Column("from", Type.INSTANT, _TIME.format("from|start|desde|inicio"), required=True),
    Column("to", Type.END, _TIME.format("to|end|until|hasta|fin"), required=True, start="from"),
    Column("value", Type.QUANTITY, "valor", required=True),
    Column("value_unit", aliases=UNIT_HEADER),
    Column("date", aliases="day|fecha|dia"),
    Column("zone", aliases=ZONE_HEADER),
    Column("issued", Type.INSTANT, "emitido"),
    Column("note", aliases="notes|notas?|comments?|comentarios?|observaciones|motivo"),
    Column("id", aliases="(event|message|outage|umm)_id|mrid|ref(erence|erencia)?"),
    Column("version", aliases="revision(_number)?|rev"),
    *STATUS_COLUMNS,
)
SCHEMA = Schema(_COLUMNS, most_rows=MOST_NOTICES + 200, loose_headers=True)
_ADVICE = advice_on_keys("notices.")

Row = dict[str, Any]


@dataclass
class NoticeTable:
    notices: list[Notice] = field(default_factory=list)
    faults: list[tuple[datetime, str]] = field(default_factory=list)
    """Each row that cannot be read, with the time until which it is of concern."""
    notes: list[tuple[datetime, str]] = field(default_factory=list)
    """The same for what is obeyed although it is in doubt."""


@functools.lru_cache(maxsize=32)
def read_notice_table(raw: bytes, origin: str, settings: DeskTable) -> NoticeTable:
    """Reads the desk's file. It is cached, since a run looks at the notices several times."""
    if not raw.strip(b"\x00\xef\xbb\xbf\xff\xfe \t\r\n"):
        raise BadInput(f"{origin} is empty, as when saving it broke off. Restore it. With no notices, keep its header.")
    options = Options(
        origin, settings.sheet, settings.decimal, settings.day_first, settings.timezone, key_prefix="notices."
    )
    table = read_table(raw, SCHEMA, options)
    read = NoticeTable(notes=[(NO_END, note) for note in _notes_on_the_table(table)])
    problems = defaultdict(list)
    for problem in table.problems:
        if problem.column != "cancelled" and problem.fault is not Fault.AMBIGUOUS_DATE:  # `cancelled` may say yes.
            problems[problem.line].append(problem)
    for line, row in _rows(table).items():
        try:
            notice, warnings = _standing_notice(row, problems[line], origin, line)
        except BadInput as error:
            is_dated = all(row[name] and row[name].year >= FIRST_YEAR for name in ("from", "to"))
            until = max(row["from"], row["to"]) if is_dated else NO_END
            read.faults.append((until, str(error)))
            continue
        if notice:
            read.notices.append(notice)
            read.notes += [(notice.end, warning) for warning in warnings]
    return read


def read_notice(typed: Mapping[str, str]) -> Notice:
    """Reads one notice from a command or a form, whose fields are the table's columns."""
    grid = Grid("the notice", pd.DataFrame(), np.zeros(0, int), decimal=".")
    sheet = Sheet.of(grid, {name: pd.Series([text.strip()]) for name, text in typed.items()})
    table = parse_table(sheet, SCHEMA, Options(grid.origin, day_first=True))
    if table.problems:
        raise TableRefused(table.problems[0], grid.origin, {"timezone": "Correct it."})
    return _notice(_records(table)[0], grid.origin)


def with_known_units(notices: list[Notice], known: Collection[str]) -> list[Notice]:
    """Returns the notices with `WIND` spelled as the known `wind`, unless two known names could be meant."""
    meant = {}
    for typed in {notice.unit for notice in notices} - {"", *known}:
        candidates = [name for name in known if folded(name) == folded(typed)]
        if len(candidates) == 1:
            meant[typed] = {"unit": candidates[0]}
    return [notice.model_copy(update=meant[notice.unit]) if notice.unit in meant else notice for notice in notices]


def _notes_on_the_table(table: Table) -> list[str]:
    sheet = table.sheet
    notes = [problem.describe(sheet.origin, _ADVICE) for problem in table.problems if problem.line is None]
    if dates := [problem for problem in table.problems if problem.fault is Fault.AMBIGUOUS_DATE]:
        notes.append(f"{dates[0].describe(sheet.origin, _ADVICE)} Until then it is read with the day first.")
    if any(sheet.cells(name).str.fullmatch(r"[1-9]\d?").any() for name in ("from", "from_clock")):
        notes.append(f"{sheet.origin}: an hour such as 9 is read as 09:00, not as the day's ninth. Write it as 09:00.")
    return notes


def _records(table: Table) -> list[Row]:
    """Returns each row's values, with None for a time that it lacks, and the label that gives its value's unit."""
    sheet = table.sheet
    columns: dict[str, list[Any]] = {name: sheet.cells(name).tolist() for name in sheet.positions}
    columns["to_as_typed"] = sheet.cells("to").tolist()
    for name, times in table.times.items():
        instants = times.values.floor("min").to_pydatetime()
        known = [None if pd.isna(instant) else min(instant, NO_END) for instant in instants]
        columns["cancelled_at" if name == "cancelled" else name] = known
    columns["value"] = [None if math.isnan(value) else value for value in table.frame["value"].tolist()]
    labels = table.units["value"].reindex(sheet.body.index).fillna(sheet.cells("value_unit"))
    columns["value_unit"] = labels.replace("", sheet.label(sheet.positions["value"])).tolist()
    return [dict(zip(columns, row, strict=True), title=sheet.title) for row in zip(*columns.values(), strict=True)]


def _rows(table: Table) -> dict[int, Row]:
    """Returns the rows by line, without totals. Of those with one id and unit, only the highest version is kept."""
    rows = dict(zip(table.lines, _records(table), strict=True))
    cells = table.sheet.cells
    versions = cells("version")[(cells("id") != "") & cells("version").str.fullmatch("[0-9]{1,6}")].astype(int)
    is_older = versions < versions.groupby([cells("id"), cells("unit")]).transform("max")
    totals = [line for line, kind in cells("kind")[cells("from") == ""].items() if is_a_total(kind, may_go_on=True)]
    left_out = {*versions.index[is_older], *totals}
    return {line: row for line, row in rows.items() if line not in left_out}


def _standing_notice(row: Row, problems: list[TableProblem], origin: str, line: int) -> tuple[Notice | None, list[str]]:
    """Returns what is left of the row's notice, and warnings. One that was cancelled at a time lasted until then."""
    cancelled_at = row.get("cancelled_at")
    if cancelled_at is None or cancelled_at.year < FIRST_YEAR:
        cancelled_at = NO_END
    is_called_off, warnings = status_of(row)
    if is_called_off and cancelled_at == NO_END:
        return None, []
    if faults := [problem for problem in problems if problem.fault not in DOUBTS]:
        raise TableRefused(faults[0], origin, _ADVICE)
    place = f"{origin}, line {line}"
    notice = _notice(row, place, f"line {line}")
    if cancelled_at <= notice.start:
        return None, []
    if cancelled_at < NO_END:
        notice = notice.model_copy(update={"end": min(notice.end, cancelled_at)})
        warnings = [f"it was cancelled after its start, so it counts until {madrid_text(notice.end)}."]
    elif not notice.has_an_end and not row["to_as_typed"]:
        warnings.append("'to' is empty, so it counts as having no end yet.")
    doubts = [problem.describe(origin, _ADVICE) for problem in problems]
    return notice, [*doubts, *(f"{place}: {warning}" for warning in warnings)]


def _notice(row: Row, place: str, name: str = "") -> Notice:
    kind, value = row["kind"].lower(), row["value"]
    if kind not in KINDS:
        raise BadInput(f"{place}: '{row['kind']}' is not a kind of notice. {nearest(kind, KINDS)}")
    try:
        if value is not None and kind != "pause":
            value *= _factor(row["value_unit"], row["title"], is_price=kind == "price")
        require_sense(kind, row["from"], row["to"], value)
    except ValueError as error:
        raise BadInput(f"{place}: {error}") from None
    return Notice(
        kind=kind,
        unit=as_typed(row["unit"]),
        start=row["from"],
        end=row["to"],
        value=value,
        note=row.get("note", ""),
        issued=row.get("issued"),
        id=name,
    )


@functools.lru_cache(maxsize=64)
def _factor(label: str, title: str, *, is_price: bool) -> float:
    """Returns what turns a value into MW or EUR/MWh."""
    if is_share_or_water(label):
        raise ValueError(f"the value is in '{label[:40]}'. Give it in {'EUR/MWh' if is_price else 'MW'}.")
    return factor_of(stated_unit(label, title, is_price=is_price))
