"""Recognises the time zone that a header, a title or a cell states."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from rvpp.tables.words import folded

LOCAL = ZoneInfo("Europe/Madrid")
"""The zone of a table that states none."""
ZONE_HEADER = r"time_?zone|tz|zona_horaria|huso(_horario)?|(utc|gmt)_offset"

_CANARY = ZoneInfo("Atlantic/Canary")
_OFFSET = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([+-])(\d\d?):?(\d\d)?)?")
_IN_A_TITLE = re.compile(r"(?i)(?:time ?zone|zona horaria|huso(?: horario)?)\W+(.+)")
_CITY = re.compile(r"\b(Europe|Atlantic|Africa|America|Asia)/[A-Z][A-Za-z_]+")
_UTC_WORDS = re.compile(r"(?i)\bzulu\b|\(z\)|hora universal|tiempo universal|universal time")
_CANARY_WORDS = re.compile(r"(?i)hora (canaria|de canarias)|canary time|(\(|\bin )(?-i:WES?T(/WES?T)?)(\)|$)")
"""WEST alone may be a farm's name."""
_LOCAL_WORDS = re.compile(r"(?i)(?<![a-z])(ces?t|local|peninsular?|madrid.time|hora.de.madrid)(?![a-z])")
_LOCAL_CITIES = re.compile(r"(?i)madrid|paris")


def zone_in(texts: list[str]) -> tzinfo | None:
    """Returns the first zone that the texts state."""
    for text in texts:
        if city := _CITY.search(text):
            with suppress(KeyError, ValueError):
                return ZoneInfo(city[0])
        if match := _OFFSET.search(text):
            offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
            is_local = _LOCAL_WORDS.search(text) or (offset and _LOCAL_CITIES.search(text))  # "(GMT+01:00) Madrid"
            if not is_local and offset < timedelta(hours=15):
                return timezone(-offset if match[1] == "-" else offset)
        if _UTC_WORDS.search(text):
            return UTC
        if _CANARY_WORDS.search(text):
            return _CANARY
    return None


def zone_in_title(title: str) -> tzinfo | None:
    """Returns the zone that a title gives the table. That of a time in it, such as the export's, does not count."""
    if named := _IN_A_TITLE.search(title):
        return zone_in([named[1]])
    return zone_in([line for line in title.splitlines() if not re.search(r"\d:\d\d", _OFFSET.sub("", line))])


def zone_named(cell: str) -> tzinfo | None:
    """Returns the zone that a cell in a column of zones names."""
    if cell in ("Z", "z"):
        return UTC
    if re.fullmatch(r"[+-]?\d\d?(:\d\d)?|[+-]\d{4}", cell):
        cell = f"UTC{cell}" if cell[0] in "+-" else f"UTC+{cell}"
    if re.fullmatch(r"wes?t|(islas_)?canarias?|canary", folded(cell)):
        return _CANARY
    return zone_in([cell]) or (LOCAL if _LOCAL_WORDS.search(cell) or _LOCAL_CITIES.search(cell) else None)
