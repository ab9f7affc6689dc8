"""Parses one date or one time of day, in any usual spelling."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

from rvpp.tables.problems import CellError, Fault
from rvpp.tables.words import folded

_MONTHS = ("jan|ene", "feb", "mar", "apr|abr", "may", "jun", "jul", "aug|ago", "sep", "oct", "nov", "dec|dic")
_WORD = r"[^\W\d_]{3,}\.?"
DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}(?!\d)|\d{4}[-/.]\d{1,2}[-/.]\d(?!\d)|(?:19|20)\d{6}"
    rf"|(?:{_WORD},? )?(?:\d{{1,2}}(?:st|nd|rd|th|\.)?(?: de)?[- /]{_WORD}(?: de)?,?[- /]\d{{2,4}}"
    rf"|{_WORD} \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}})"
)
STAMP = re.compile(rf"(?i)({DATE})(?:[T_, -]+(.*))?")
"""A date, and whatever follows it."""
SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?|\d{10}|\d{13}")
"""A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?P<fold>[ab](?=:))?(?:[:.h]?(?P<minute>\d\d))?(?::?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap](?=\.? ?m)|h)?(?:\.? ?m\.?)? ?"
    r"\(?(?P<zone>z|utc|gmt|cest|cet)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
)
_ZONE_MINUTES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120}
_TIGHT_SPAN = re.compile(r"(?i)(\d\d?)[ab]?:(\d\d)(?::00)?[-–](\d\d?)[ab]?:(\d\d)(?::00)?")
_NO_END = re.compile(
    r"|open.*|none|null|n_?[ad]|tb[acd]|unknown|ongoing|indefinit.*|until_further_notice|no_end.*|(\d+_)*9999(_.*)?"
    r"|abiert.|indefinid.|indeterminad.|sin_(fecha|fin|definir|determinar).*|por_(definir|determinar|confirmar)"
    r"|pendiente|en_curso|desconocid.|hasta_nuevo_aviso|295846[56](_\d+)?"
)
"""The last is 9999-12-31 as a spreadsheet counts it."""


def says_no_end(text: str) -> bool:
    return bool(_NO_END.fullmatch(folded(text)))


def split_stamp(text: str) -> tuple[str, str]:
    """Returns the date and the time of day in a cell. Either may be empty, and neither has been checked."""
    if stamp := STAMP.fullmatch(text):
        return stamp[1], stamp[2] or ""
    if SERIAL.fullmatch(text):
        count = float(text.replace(",", "."))
        if count > 1e8:
            instant = datetime.fromtimestamp(count / 1000 if count > 1e11 else count, UTC)
            return str(instant.date()), f"{instant.time()}Z"
        days, minutes = divmod(round(count * 1440), 1440)
        return str(date(1899, 12, 30) + timedelta(days)), f"{minutes // 60}:{minutes % 60:02}" if minutes else ""
    return ("", text) if text[:1].isdigit() and not says_no_end(text) else (text, "")


def parse_date(text: str, *, day_first: bool) -> date:
    if not re.fullmatch(DATE, text, re.IGNORECASE):
        raise CellError(Fault.NOT_A_TIME)
    numbers = re.findall(r"\d+", text)
    words = folded(text).split("_")
    months = [number for word in words for number, names in enumerate(_MONTHS, 1) if re.match(names, word)]
    with suppress(ValueError):
        if len(numbers) == 1:
            return date.fromisoformat(text)
        if months:
            day, year = map(int, numbers)
            month = months[-1]  # Spanish 'martes' may come before it.
        elif len(numbers[0]) == 4:
            year, month, day = map(int, numbers)
        elif day_first:
            day, month, year = map(int, numbers)
        else:
            month, day, year = map(int, numbers)
        if year < 100 or 1800 < year < 9000:  # A database writes the year 9999 for "no date".
            return date(year + 2000 if year < 100 else year, month, day)
    raise CellError(Fault.NOT_A_DATE)


def order_of_dates(texts: set[str], *, may_be_in_a_row: bool) -> tuple[bool, list[str]]:
    """Returns whether the day comes first, and the dates that are in doubt because nothing tells."""
    by_day, by_month = ({}, {})
    for text in texts:
        with suppress(CellError):
            by_day[text] = parse_date(text, day_first=True)
        with suppress(CellError):
            by_month[text] = parse_date(text, day_first=False)
    if len(by_day) != len(by_month):
        return len(by_day) > len(by_month), []
    # 01/10, 02/10 and 03/10 are three days in a row one way, and a month apart the other.
    if may_be_in_a_row and _has_neighbours(by_day) != _has_neighbours(by_month):
        return _has_neighbours(by_day), []
    return True, [text for text, day in by_day.items() if by_month.get(text, day) != day]


def _has_neighbours(days: dict[str, date]) -> bool:
    return any((later - earlier).days == 1 for earlier, later in pairwise(sorted(days.values())))


def are_tight_spans(clocks: list[str]) -> bool:
    """Tells whether `10:00-11:00` is a span, and has no offset. In spans, the second half follows the first."""
    spans = [map(int, match.groups()) for text in clocks if (match := _TIGHT_SPAN.search(text))]
    minutes = [(60 * (end_hour - hour) + end_minute - minute) % 1440 for hour, minute, end_hour, end_minute in spans]
    return sum(0 < length <= 60 for length in minutes) > 0.7 * len(clocks)


def parse_clock(text: str, *, is_tight_span: bool) -> tuple[float, float, float]:
    """Returns the seconds since midnight, the minutes ahead of UTC, and 0 or 1 for autumn's `2A` or `2B`.

    What the text does not state is NaN. Of a span, its start is taken.
    """
    if re.fullmatch(r"0[.,](\d{3,}|5|75)", text):  # A spreadsheet's fraction of a day.
        return 60 * round(float(text.replace(",", ".")) * 1440), math.nan, math.nan
    start = re.split(r"[-–]" if is_tight_span else r"\s+[-–]\s+", " ".join(text.lower().split()))[0]
    if not (clock := _CLOCK.fullmatch(start or "0")):
        raise CellError(Fault.NOT_A_TIME)
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if (hour, minute) > (25, 0) or minute > 59:
        raise CellError(Fault.NOT_A_TIME)
    if clock["half"] in ("a", "p"):
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset_minutes = _ZONE_MINUTES.get(clock["zone"], math.nan)
    if clock["sign"]:
        offset_minutes = int(clock["sign"] + "1") * (int(clock["hours"]) * 60 + int(clock["minutes"] or 0))
    return hour * 3600 + minute * 60 + second, offset_minutes, {"a": 0, "b": 1}.get(clock["fold"], math.nan)
