"""The desk's own table of notices. One bad row spoils no other."""

import functools
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID, madrid_text
from rvpp.portfolio.notices import NO_END, Notice
from rvpp.portfolio.settings import Notices
from rvpp.sheets.cells import folded
from rvpp.sheets.numbers import decimal_mark
from rvpp.sources.notice_columns import NamedRows, Row, named_rows
from rvpp.sources.notice_rows import Spelling, moment, read_notice
from rvpp.sources.notice_status import cancelled_at, doubts, is_called_off, without_older_versions
from rvpp.sources.tables.dates import DATE, Unreadable, read_date
from rvpp.sources.tables.zones import zone_in, zone_named

_TIMES = ("from", "to", "issued")
_DATE = re.compile(DATE)
_SERIAL_WITH_A_TIME = re.compile(r"\d{5}[.,]\d*[1-9]\d*")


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
    table = named_rows(raw, origin, settings.sheet)
    found = Typed(notes=[(NO_END, note) for note in table.notes])
    spelling = _spelling(table, settings, found, origin)
    for line, row in without_older_versions(table.rows).items():
        try:
            notice, said = _standing(row, spelling if settings.timezone else _in_its_zone(row, spelling), line)
        except BadInput as error:
            found.faults.append((_last_time(row, spelling), f"{origin}, line {line}: {error}"))
            continue
        if notice:
            found.notices.append(notice)
            found.notes += [(notice.end, f"{origin}, line {line}: {text}") for text in said]
    return found


def _standing(row: Row, spelling: Spelling, line: int) -> tuple[Notice | None, list[str]]:
    """What is left of the row's notice, and warnings. One that was cancelled at a stated time lasted until then."""
    ended_at = cancelled_at(row, spelling)
    if ended_at is None and is_called_off(row):
        return None, []
    notice = read_notice(row, spelling, f"line {line}")
    if ended_at is None:
        return notice, ["'to' is empty, so it counts as having no end yet."] * (not row["to"]) + doubts(row)
    if ended_at <= notice.start:
        return None, []
    notice = notice.model_copy(update={"end": min(notice.end, ended_at)})
    return notice, [f"it was cancelled after its start, so it counts until {madrid_text(notice.end)}."]


def _in_its_zone(row: Row, spelling: Spelling) -> Spelling:
    zone = zone_named(row["zone"]) if row.get("zone") else None
    return replace(spelling, zones=dict.fromkeys(_TIMES, zone)) if zone else spelling


def with_known_units(notices: list[Notice], known: Collection[str]) -> list[Notice]:
    """An outage of `WIND` is one of `wind`, unless two of the `known` names could be meant."""
    meant = {}
    for typed in {notice.unit for notice in notices} - {"", *known}:
        alike = [name for name in known if folded(name) == folded(typed)]
        if len(alike) == 1:
            meant[typed] = alike[0]
    return [one.model_copy(update={"unit": meant[one.unit]}) if one.unit in meant else one for one in notices]


def _last_time(row: Row, spelling: Spelling) -> datetime:
    with suppress(BadInput):
        return max(moment(row[key], key, spelling) for key in ("from", "to"))
    return NO_END


def _spelling(table: NamedRows, settings: Notices, found: Typed, origin: str) -> Spelling:
    rows, labels, title = table.rows.values(), table.labels, table.title
    times = {row.get(key, "") for row in rows for key in _TIMES}
    day_first = _order_of_dates(times) if settings.day_first is None else settings.day_first
    if day_first is None:
        found.notes.append(
            (NO_END, f"{origin}: its dates are read with the day first. Set notices.day_first to settle that.")
        )
    stated = zone_in([labels["from"], labels["to"]], title)
    if not settings.timezone:
        unknown = {row["zone"] for row in rows if row.get("zone") and not zone_named(row["zone"])}
        advice = f"so it is read as {stated or MADRID}. Write UTC or Europe/Madrid."
        found.notes += [(NO_END, f"{origin}: the zone '{one[:40]}' is not known, {advice}") for one in sorted(unknown)]
    zones = {key: zone_in([labels.get(key, "")], "") or stated or MADRID for key in _TIMES}
    return Spelling(
        day_first=day_first is not False,
        decimal=settings.decimal or _one_mark({row["value"] for row in rows}),
        zones=dict.fromkeys(_TIMES, ZoneInfo(settings.timezone)) if settings.timezone else zones,
        value_header=labels["value"],
        title=title,
        serials_have_times=any(map(_SERIAL_WITH_A_TIME.fullmatch, times)),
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
