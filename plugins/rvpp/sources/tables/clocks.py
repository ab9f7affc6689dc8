"""A time of day, in any spelling."""

import re
from typing import NamedTuple

import numpy as np

from rvpp.sources.tables.dates import Unreadable

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?P<fold>[ab](?=:))?(?:[:.h]?(?P<minute>\d\d))?(?::?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap](?=\.? ?m)|h)?(?:\.? ?m\.?)? ?"
    r"\(?(?P<zone>z|utc|gmt|cest|cet)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
)
_TIGHT_SPAN = re.compile(r"(\d\d?)[ab]?:(\d\d)(?::00)?[-–](\d\d?)[ab]?:(\d\d)(?::00)?", re.IGNORECASE)
_ZONE_MINUTES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120}


class TimeOfDay(NamedTuple):
    seconds: float
    offset_minutes: float
    fold: float
    """0 or 1 where the text says which of autumn's two hours it means."""


def are_tight_spans(texts: list[str]) -> bool:
    """`10:00-11:00` is a span or a time with an offset. In a column of spans, the second half follows the first."""
    spans = [found for text in texts if (found := _TIGHT_SPAN.search(text))]
    minutes = [(60 * (int(found[3]) - int(found[1])) + int(found[4]) - int(found[2])) % 1440 for found in spans]
    return sum(0 < length <= 60 for length in minutes) > 0.7 * len(texts)


def read_clock(text: str, *, is_tight_span: bool) -> TimeOfDay:
    """Of a span, the start."""
    start = re.split(r"[-–]" if is_tight_span else r"\s+[-–]\s+", text.lower().replace("\u202f", " ").strip())[0]
    found = _CLOCK.fullmatch(start)
    if not found or (int(found["hour"]), int(found["minute"] or 0)) > (25, 0) or int(found["minute"] or 0) > 59:
        raise Unreadable(text, "is not a time of day. Write it like 14:30.")
    hour = int(found["hour"])
    if found["half"] in ("a", "p"):
        hour = hour % 12 + 12 * (found["half"] == "p")
    offset = _ZONE_MINUTES.get(found["zone"], np.nan)
    if found["sign"]:
        offset = int(found["sign"] + "1") * (int(found["hours"]) * 60 + int(found["minutes"] or 0))
    seconds = hour * 3600 + int(found["minute"] or 0) * 60 + int(found["second"] or 0)
    return TimeOfDay(seconds, offset, {"a": 0, "b": 1}.get(found["fold"], np.nan))
