"""The desk's own table of notices. One bad row spoils no other."""

import functools
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.notices import NO_END, Notice
from rvpp.portfolio.settings import Notices
from rvpp.portfolio.sources import Table
from rvpp.sheets.cells import folded, is_a_total, read_cells
from rvpp.sheets.numbers import decimal_mark
from rvpp.sources.notice_rows import Spelling, moment, read_notice
from rvpp.sources.tables.dates import DATE, Unreadable, read_date
from rvpp.sources.tables.midnights import with_midnights_told_from_dates
from rvpp.sources.tables.placing import zone_in
from rvpp.sources.tables.units import conversion

MOST_NOTICES = 100_000
_MOST_TITLE_ROWS = 200
_REQUIRED = ("kind", "unit", "from", "to", "value")
_TIMES = ("from", "to", "issued")
_HEADERS = {
    "kind": "kind|type|tipo",
    "unit": "unit|unidad",
    "from": "from|start|desde|inicio|fecha_inicio",
    "to": "to|end|until|hasta|fin|fecha_fin",
    "value": "value|valor",
    "issued": "issued|emitido",
    "note": "notes?|notas?|comments?|comentarios?|observaciones|motivo",
    "status": r"(\w+_)?(status|state|estado|estatus|situacion)(_\w+)?",
    "cancelled": "cancell?ed|cancelad[oa]|anulad[oa]",
    "active": "active|activ[oa]|vigente",
}
_REMARK = r"(_(utc|gmt|cet|cest|local|madrid|time|hora|[kmg]wh?|eur|\d+))*"
_CALLED_OFF = re.compile(
    r"(^|_)(cancel|anul|annul|withdr|retirad|dismiss|inactiv|void|delet|elimin|borrad|reject|rechaz|called_off|"
    r"desestim|supersed|sustitu|revok|revoc|descart|deneg|denied|desconvoc|not?_(activ|vigente|aplica)|de_baja)"
)
_STANDS = re.compile(
    r"$|(activ|confirm|plan|program|approv|aprob|autoriz|authori|accept|acept|vigente|en_(curso|vigor)|ongoing|in_prog|"
    r"open|abiert|sched|previst|finish|complet|clos|ended|done|final|cerrad|termin|ok$|valid|not?_cancel|no_anul)"
)
_YES, _NO = ("yes", "y", "si", "s", "true", "verdadero", "1", "x"), ("no", "n", "false", "falso", "0")
_DATE = re.compile(DATE)

Row = dict[str, str]


@dataclass
class Typed:
    notices: list[Notice] = field(default_factory=list)
    faults: list[tuple[datetime, str]] = field(default_factory=list)
    notes: list[tuple[datetime, str]] = field(default_factory=list)
    """Like the faults, each with the time until which it is of concern."""


@functools.lru_cache(maxsize=32)
def read_notice_table(raw: bytes, origin: str, settings: Notices) -> Typed:
    """Cached, since a run looks at the notices several times."""
    if not raw.strip(b"\x00\xef\xbb\xbf\xff\xfe \t\r\n"):
        raise BadInput(f"{origin} is empty, as when saving it broke off. Restore it. With no notices, keep its header.")
    rows, labels, title = _named_rows(raw, origin, settings.sheet)
    found = Typed()
    spelling = _spelling(list(rows.values()), labels, title, settings, found, origin)
    for line, row in rows.items():
        if _is_called_off(row):
            continue
        try:
            found.notices.append(notice := read_notice(row, spelling, f"line {line}"))
        except BadInput as error:
            found.faults.append((_last_time(row, spelling), f"{origin}, line {line}: {error}"))
            continue
        if not row["to"]:
            found.notes.append((NO_END, f"{origin}, line {line}: 'to' is empty, so it counts as having no end yet."))
        if not _stands(status := row.get("status", "")):
            advice = "so it is obeyed. Write 'cancelled' or 'active'."
            found.notes.append(
                (notice.end, f"{origin}, line {line}: the status '{status[:40]}' is not known, {advice}")
            )
    return found


def with_known_units(notices: list[Notice], known: Collection[str]) -> list[Notice]:
    """An outage of `WIND` is one of `wind`, unless two of the `known` names could be meant."""
    meant = {}
    for typed in {notice.unit for notice in notices} - {"", *known}:
        alike = [name for name in known if folded(name) == folded(typed)]
        if len(alike) == 1:
            meant[typed] = alike[0]
    return [one.model_copy(update={"unit": meant[one.unit]}) if one.unit in meant else one for one in notices]


def _is_called_off(row: Row) -> bool:
    status = row.get("status")
    if status and not _stands(status) and _CALLED_OFF.search(folded(status)):
        return True
    return ("cancelled" in row and folded(row["cancelled"]) in _YES) or (
        "active" in row and folded(row["active"]) in _NO
    )


def _stands(status: str) -> bool:
    word = folded(status)
    return not word or (bool(_STANDS.match(word)) and (word.startswith("no") or not _CALLED_OFF.search(word)))


def _last_time(row: Row, spelling: Spelling) -> datetime:
    with suppress(BadInput):
        return max(moment(row[key], key, spelling) for key in ("from", "to"))
    return NO_END


def _spelling(rows: list[Row], labels: Row, title: str, settings: Notices, found: Typed, origin: str) -> Spelling:
    times = {row.get(key, "") for row in rows for key in _TIMES}
    day_first = _order_of_dates(times) if settings.day_first is None else settings.day_first
    if day_first is None:
        found.notes.append(
            (NO_END, f"{origin}: its dates are read with the day first. Set notices.day_first to settle that.")
        )
    stated = zone_in([labels["from"], labels["to"]], title)
    zones = {key: zone_in([labels.get(key, "")], "") or stated or MADRID for key in _TIMES}
    mw, price = (
        conversion(labels["value"], title, Table(), kind).factor for kind in (Kind.FORECAST, Kind.ENERGY_PRICE)
    )
    return Spelling(
        day_first=day_first is not False,
        decimal=settings.decimal or _one_mark({row["value"] for row in rows}),
        zones=dict.fromkeys(_TIMES, ZoneInfo(settings.timezone)) if settings.timezone else zones,
        factors={"available": mw, "limit": mw, "offer": mw, "price": price},
        serials_have_times=any(re.fullmatch(r"\d{5}[.,]\d*[1-9]\d*", text) for text in times),
    )


def _one_mark(values: set[str]) -> str | None:
    """None where rows were typed with both, and each must speak for itself."""
    marks = {decimal_mark([text]) for text in values} - {None}
    return marks.pop() if len(marks) == 1 else None


def _order_of_dates(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first. None if that matters, and nothing in the table tells."""
    readable, differ = {True: 0, False: 0}, False
    for text in {parts[0] for parts in map(_DATE.match, {text[:30].partition(":")[0] for text in texts}) if parts}:
        days = set()
        for order in readable:
            with suppress(Unreadable):
                days.add(read_date(text, day_first=order))
                readable[order] += 1
        differ |= len(days) > 1
    return None if differ and readable[True] == readable[False] else readable[True] >= readable[False]


def _named_rows(raw: bytes, origin: str, sheet: str | None) -> tuple[dict[int, Row], Row, str]:
    """By line. Also each column's header as it is typed, and what stands above it."""
    rows = list(read_cells(raw, origin, sheet, MOST_NOTICES + _MOST_TITLE_ROWS).rows[:])
    found = [(at, _columns(row)) for at, row in enumerate(rows[:_MOST_TITLE_ROWS]) if any(row)]
    at, columns = max(found, key=lambda pair: sum(name in pair[1] for name in _REQUIRED), default=(0, {}))
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise BadInput(f"{origin} has no column '{missing[0]}'. Its header must hold {', '.join(_REQUIRED)}.")
    if raw.startswith(b"PK"):
        rows = with_midnights_told_from_dates(rows, raw, sheet, columns["to"])
    header, padding = rows[at], [""] * len(rows[at])
    named = {
        line: {name: cells[column] for name, column in columns.items()}
        for line, row in enumerate(rows[at + 1 :], at + 2)
        if any(row) and not row[0].startswith("#") and row != header
        for cells in [row if len(row) >= len(header) else row + padding]
    }
    # A row of units or of totals has neither a kind nor a start.
    units = [row for row in list(named.values())[:1] if not row["kind"] and not re.search(r"\d{2}", row["from"])]
    labels = {name: " ".join([header[column], *(row[name] for row in units)]) for name, column in columns.items()}
    named = {
        line: row
        for line, row in named.items()
        if row not in units and (row["from"] or not is_a_total(row["kind"], may_go_on=True))
    }
    return named, labels, "\n".join(" ".join(row) for row in rows[:at])


def _columns(row: list[str]) -> dict[str, int]:
    """A header may go on with a unit or a zone. Of two that fit, the one with the documented name counts."""
    words, columns = [folded(re.sub(r"[(\[].*[)\]]", "", cell)) for cell in row], {}
    for name, pattern in _HEADERS.items():
        fitting = [at for at, word in enumerate(words) if re.fullmatch(f"({pattern}){_REMARK}", word)]
        if fitting:
            columns[name] = next((at for at in fitting if words[at].startswith(name)), fitting[0])
    return columns
