"""One notice as people type it, in a table's row, a command or a form."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, ONE_DAY
from rvpp.portfolio.notices import KINDS, NO_END, Notice, require_sense
from rvpp.sheets.numbers import decimal_mark, read_number
from rvpp.sources.tables.clocks import read_clock
from rvpp.sources.tables.dates import read_date, says_no_end
from rvpp.sources.tables.times import SERIAL, STAMP
from rvpp.sources.tables.units import factor_of, is_no_power, stated_unit
from rvpp.values import as_typed, nearest

_WITH_A_UNIT = re.compile(r"(?i)(.*\d) ?(%|p\.?u\.?|[kmg]w|(?:c?€|eur|cents?)/[km]wh)")
_SERIAL_ORIGIN = datetime(1899, 12, 30)  # noqa: DTZ001  A spreadsheet's days have no zone.
_BLANK = Notice(kind="pause", start=datetime.min.replace(tzinfo=UTC), end=NO_END)


@dataclass(frozen=True)
class Spelling:
    """What holds for a whole table."""

    day_first: bool = True
    decimal: str | None = None
    zones: Mapping[str, tzinfo] = field(default_factory=dict)
    """By column, for times without an offset."""
    value_header: str = ""
    title: str = ""
    """Either may state the values' unit."""
    serials_have_times: bool = False
    """A spreadsheet's whole number of days is then a midnight, and not a date."""


def read_notice(row: Mapping[str, str], spelling: Spelling = Spelling(), name: str = "") -> Notice:
    if (kind := row["kind"].strip().lower()) not in KINDS:
        raise BadInput(f"'{row['kind']}' is not a kind of notice. {nearest(kind, KINDS)}")
    value, own_unit = _value(row["value"].strip(), spelling.decimal)
    if value is not None and kind != "pause":
        value *= _factor(own_unit or row.get("value_unit") or spelling.value_header, spelling.title, kind == "price")
    start, end = moment(row["from"], "from", spelling), moment(row["to"], "to", spelling)
    if end <= start and (second := end.astimezone(MADRID).replace(fold=1).astimezone(UTC)) > start:
        end = second  # From 02:45 to the second 02:00 of autumn.
    try:
        require_sense(kind, start, end, value)
    except ValueError as error:
        raise BadInput(f"the notice: {error}") from None
    read = {
        "kind": kind,
        "unit": as_typed(row["unit"].strip()),
        "start": start,
        "end": end,
        "value": value,
        "note": row.get("note", "").strip(),
        "issued": moment(row["issued"], "issued", spelling) if row.get("issued") else None,
        "id": name,
    }
    return _BLANK.model_copy(update=read)  # It is checked above, and validating a year of rows again takes a second.


@functools.lru_cache(maxsize=4096)
def _value(text: str, mark: str | None) -> tuple[float | None, str]:
    """Also the unit behind the number, if there is one."""
    number, unit = (found[1], found[2]) if (found := _WITH_A_UNIT.fullmatch(text)) else (text, "")
    try:
        value = read_number(number, mark or decimal_mark([number]) or ".")
    except ValueError as error:
        raise BadInput(f"the value '{text[:40]}' {error}") from None
    return None if math.isnan(value) else value, unit


@functools.lru_cache(maxsize=64)
def _factor(label: str, title: str, is_price: bool) -> float:
    """What turns a value into MW or EUR/MWh."""
    if is_no_power(label):
        raise BadInput(f"the value is in '{label[:40]}'. Give it in {'EUR/MWh' if is_price else 'MW'}.")
    kind = Kind.ENERGY_PRICE if is_price else Kind.FORECAST
    return factor_of(stated_unit(label, title, kind))


def moment(text: str, column: str, spelling: Spelling) -> datetime:
    """A date alone takes in its whole day."""
    zone, is_end = spelling.zones.get(column, MADRID), column == "to"
    try:
        return min(_moment(text.strip(), zone, spelling.day_first, spelling.serials_have_times, is_end), NO_END)
    except (ValueError, OverflowError):
        if is_end and says_no_end(text):
            return NO_END
    no_end = ", or 'open' if it has no end yet" * is_end
    raise BadInput(f"'{column}' is '{text[:40]}'. Write it as 2026-03-14 or 2026-03-14 09:30{no_end}.")


def _moment(text: str, zone: tzinfo, day_first: bool, serials_have_times: bool, is_end: bool) -> datetime:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    if parts := STAMP.fullmatch(text):
        midnight = _midnight(parts[1], day_first)
        since, offset, fold = _clock(parts[2]) if parts[2] else (ONE_DAY * is_end, None, None)
    elif SERIAL.fullmatch(text):
        if (count := float(text.replace(",", "."))) > 1e8:
            return datetime.fromtimestamp(count / (1000 if count > 1e11 else 1), UTC)
        midnight, offset, fold = _SERIAL_ORIGIN, None, None
        since = timedelta(minutes=round(count * 1440)) + ONE_DAY * (is_end and not serials_have_times)
    else:
        raise ValueError(text)
    wall = midnight + since
    if offset is not None:
        return (wall - offset).replace(tzinfo=UTC)
    # In autumn's repeated hour, the reading that covers more.
    return wall.replace(tzinfo=zone, fold=int(is_end and wall.minute > 0) if fold is None else fold).astimezone(UTC)


@functools.lru_cache(maxsize=4096)
def _midnight(text: str, day_first: bool) -> datetime:
    if not date(1990, 1, 1) < (day := read_date(text, day_first=day_first)) < date(9000, 1, 1):
        raise ValueError(text)
    return datetime.combine(day, time())


@functools.lru_cache(maxsize=4096)
def _clock(text: str) -> tuple[timedelta, timedelta | None, int | None]:
    seconds, minutes, fold = read_clock(text, is_tight_span=False)
    offset = None if math.isnan(minutes) else timedelta(minutes=minutes)
    return timedelta(minutes=seconds // 60), offset, None if math.isnan(fold) else int(fold)
