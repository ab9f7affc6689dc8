"""The continuous market's calendar: when a period can be traded. docs/continuous.md has its rules."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from rvpp.market.auctions import AUCTIONS, Product
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant, madrid_date

CONTINUOUS = "continuous"
"""The name of its price, and of its folder in the outbox."""
ROUND = timedelta(minutes=15)
"""One list of orders lasts this long at most."""

_OPENING = time(15, 20)
_GATE_BEFORE_DELIVERY = timedelta(hours=1)
_HALT = timedelta(minutes=20)
_FIRST_DAY_OF_96_GATES = date(2026, 9, 23)
"""Before it, an hour's four quarters closed together."""


def opens_at(day: date) -> datetime:
    """Returns when trading for a delivery day starts, on its eve."""
    return instant(day - ONE_DAY, _OPENING)


@lru_cache(maxsize=16)
def gates(day: date) -> tuple[datetime, ...]:
    """Returns when each period stops trading."""
    starts = DeliveryDay(day).starts
    if day < _FIRST_DAY_OF_96_GATES:
        starts = tuple(start.replace(minute=0) for start in starts)
    return tuple(start - _GATE_BEFORE_DELIVERY for start in starts)


@lru_cache(maxsize=16)
def halts(day: date) -> tuple[tuple[datetime, datetime, int], ...]:
    """Returns each intraday auction's halt: its start, its end, and the first period that it closes, counted from 0."""
    spans = []
    for auction in AUCTIONS.values():
        if auction.product is Product.CHANGE:
            gate = instant(day - ONE_DAY * auction.days_ahead, auction.gate)
            spans.append((gate, gate + _HALT, auction.first_period(day)))
    return tuple(spans)


def round_of(moment: datetime) -> datetime:
    """Returns the start of the quarter-hour that holds a moment."""
    in_utc = moment.astimezone(UTC)
    return in_utc.replace(minute=in_utc.minute // 15 * 15, second=0, microsecond=0)


def rounds(day: date) -> list[datetime]:
    """Returns the start of every whole round that trades a delivery day."""
    first = round_of(opens_at(day)) + ROUND
    return [first + ROUND * index for index in range((gates(day)[-1] - first) // ROUND)]


def open_days(moment: datetime) -> list[date]:
    """Returns the delivery days that have opened and have a gate ahead: today, tomorrow, or both."""
    today = madrid_date(moment)
    return [day for day in (today, today + ONE_DAY) if opens_at(day) <= moment < gates(day)[-1]]


def open_periods(day: date, moment: datetime) -> range:
    """Returns the periods, counted from 0, that trade at that moment. Gates and halts begin only as a round ends."""
    if moment < opens_at(day):
        return range(0)
    first = sum(gate <= moment for gate in gates(day))
    halted = [period for start, end, period in halts(day) if start <= moment < end]
    return range(first, min(halted, default=len(gates(day))))
