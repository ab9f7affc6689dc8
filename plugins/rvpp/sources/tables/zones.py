"""The time zone that a table states: in a header, its title, its sheet's name or a column of its own."""

import functools
import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from rvpp.market.calendar import MADRID
from rvpp.sheets.cells import folded
from rvpp.sources.tables.layout import Layout

ZONE_HEADER = r"time_?zone|tz|zona_horaria|huso(_horario)?|(utc|gmt)_offset"
_OFFSET = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([+-])(\d\d?):?(\d\d)?)?")
_IN_A_TITLE = re.compile(r"(?i)(?:time ?zone|zona horaria|huso(?: horario)?)\W+(.+)")
_CITY = re.compile(r"\b(Europe|Atlantic|Africa|America|Asia)/[A-Z][A-Za-z_]+")
_ZULU = re.compile(r"(?i)\bzulu\b|\(z\)|hora universal|tiempo universal|universal time")
_CANARY = re.compile(r"(?i)hora (canaria|de canarias)|canary time|(\(|\bin )(?-i:WES?T(/WES?T)?)(\)|$)")
"""WEST alone may be a farm's name."""
_LOCAL = re.compile(r"(?i)(?<![a-z])(ces?t|local|peninsular?|madrid.time|hora.de.madrid)(?![a-z])")
_MADRID = re.compile(r"(?i)madrid|paris")
_CANARY_ZONE = ZoneInfo("Atlantic/Canary")


def zone_in(headers: list[str], title: str) -> tzinfo | None:
    """What the headers, or else the title, say of the zone. A title's time of export may have a zone of its own."""
    named = _IN_A_TITLE.search(title)
    of_all_times = [line for line in title.splitlines() if not re.search(r"\d:\d\d", _OFFSET.sub("", line))]
    for text in (*headers, *([named[1]] if named else of_all_times)):
        if city := _CITY.search(text):
            with suppress(KeyError, ValueError):
                return None if city[0] == MADRID.key else ZoneInfo(city[0])
        if found := _OFFSET.search(text):
            offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
            is_local = _LOCAL.search(text) or (offset and _MADRID.search(text))  # As in "(GMT+01:00) Madrid".
            if not is_local and offset < timedelta(hours=15):
                return timezone(-offset if found[1] == "-" else offset)
        if _ZULU.search(text):
            return UTC
        if _CANARY.search(text):
            return _CANARY_ZONE
    return None


@functools.lru_cache(maxsize=256)
def zone_named(cell: str) -> tzinfo | None:
    """A cell of a column of zones. None if it names none."""
    if re.fullmatch(r"[+-]?\d\d?(:\d\d)?|[+-]\d{4}|[Zz]", cell):
        cell = "UTC" + ("" if cell in "Zz" else cell if cell[0] in "+-" else f"+{cell}")
    if re.fullmatch(r"wes?t|(islas_)?canarias?|canary", folded(cell)):
        return _CANARY_ZONE
    return zone_in([cell], "") or (MADRID if _LOCAL.search(cell) or _MADRID.search(cell) else None)


def stated_zone(layout: Layout, columns: list[int]) -> tzinfo | None:
    """Of the times in those columns."""
    in_a_column = set(_zones_of_the_rows(layout).values())
    if len(in_a_column) == 1 and None not in in_a_column:
        return zone_in(list(map(layout.label, columns)), "") or in_a_column.pop()
    return zone_in(list(map(layout.label, columns)), layout.title)


def unheeded_zones(layout: Layout) -> list[str]:
    """A warning if the rows name zones that cannot be followed."""
    named = _zones_of_the_rows(layout)
    zones = set(named.values())
    madrids = {MADRID, timezone(timedelta(hours=1)), timezone(timedelta(hours=2))}
    if zones <= madrids or (len(zones) == 1 and None not in zones):
        return []
    cells = ", ".join(f"'{cell[:40]}'" for cell in list(named)[:3])
    return [f"{layout.origin}: its column of zones holds {cells}, and is not used. Set timezone, or add UTC offsets."]


def _zones_of_the_rows(layout: Layout) -> dict[str, tzinfo | None]:
    if ZONE_HEADER not in layout.memo:
        columns = [at for at in layout.others if re.fullmatch(ZONE_HEADER, folded(layout.headers[at]))]
        cells = layout.body[columns[0]].unique() if columns else ()
        layout.memo[ZONE_HEADER] = {cell: zone_named(cell) for cell in cells if cell}
    zones: dict[str, tzinfo | None] = layout.memo[ZONE_HEADER]
    return zones
