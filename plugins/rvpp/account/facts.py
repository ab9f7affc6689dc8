"""What is known of one delivery day, since when, and on whose word. Arrays run by period, and NaN is "not known"."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, FloatsWithGaps, Mask
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.notices import Notice, standing_at
from rvpp.values import Frozen

FactType = Literal[
    "price", "cancelled",
    "award", "traded", "programme", "viable", "final", "contract", "nominated", "activation",
    "forecast", "low", "high",
    "actual", "meter", "level",
]  # fmt: skip
"""What a fact tells of its subject.

- `price` is of a price series, and `cancelled` of an auction.
- `award` is a bidding unit's running total after an auction, with sales positive, or a direction's reserve.
- `traded` is what one auction added. A `programme` is a running total that may also hold cuts, contracts and continuous
  trades. `viable` is the one after REE's restrictions, and `final` the day's last.
- `contract` is a unit's MW under physical contracts, and `nominated` the operator's word on a bidding unit's.
- `activation` is a direction's called MW.
- `forecast`, `low` and `high` are of a plant, a demand's profile or an inflow, before any notice.
- `actual` is what a plant could have given, or a demand took. `meter` is the MW that crossed a unit's meter.
- `level` is a unit's stored MWh. It runs by quarter-hour instant, from the day's start to its end.
"""

Provenance = Literal["operator", "meter", "simulation", "own"]

QUARTER_HOUR = timedelta(minutes=15)


class Fact(Frozen):
    topic: FactType
    subject: str
    values: FloatsWithGaps
    known_at: datetime
    """A reading is known from then on, but never before the time that it is about."""
    word: Provenance
    market: Market | None = None
    """The auction that an award is of, or that a forecast was made for."""


class PublishedBid(Frozen):
    bid: Bid
    known_at: datetime


class Opening(Frozen):
    """What a unit holds in store at the start of a period."""

    mwh: float
    origin: Literal["measured", "carried", "planned", "start_mwh"]
    """`measured` rests on a reading of this day or the last, and `carried` on trades and meters alone."""
    discharged_mwh: float = 0.0
    """Earlier on the same day."""
    read_at: datetime | None = None
    """The time of the last reading that it rests on."""
    on_hours: float | None = None
    """How long it has run, or if negative, stood still. None is long stopped, or a unit with no minimum output."""


class Facts(Frozen):
    """Every lookup answers as of `now`, so a fact that came later changes nothing before it."""

    day: date
    now: datetime
    series: tuple[Fact, ...] = ()
    published: tuple[PublishedBid, ...] = ()
    notices: tuple[Notice, ...] = ()
    opening: dict[str, Opening] = Field(default_factory=dict)
    """By unit, where the day before ended."""
    imbalance_is_real: bool = False
    """The portfolio settles at the operator's imbalance prices, which come too late for any plant to run by."""

    def at(self, moment: datetime) -> Self:
        return self.replace(now=moment)

    def also(self, facts: Iterable[Fact]) -> Self:
        return self.replace(series=[*self.series, *facts])

    def without(self, *topics: FactType) -> Self:
        return self.replace(series=[fact for fact in self.series if fact.topic not in topics])

    def with_bids(self, bids: Iterable[Bid]) -> Self:
        return self.replace(published=[PublishedBid(bid=bid, known_at=self.now) for bid in bids])

    @property
    def delivery(self) -> DeliveryDay:
        return self._delivery

    @property
    def is_over(self) -> Mask:
        return self._is_over

    @property
    def bids(self) -> dict[Market, Bid]:
        """The last one of each auction."""
        known = sorted((one for one in self.published if one.known_at <= self.now), key=lambda one: one.known_at)
        return {one.bid.market: one.bid for one in known}

    @property
    def standing_notices(self) -> list[Notice]:
        return standing_at(self.notices, self.now)

    def about(self, topic: FactType, subject: str, market: Market | None = None) -> list[Fact]:
        """Oldest first. Even a fact without a value says that one is expected."""
        found = self._known.get((topic, subject), [])
        return [fact for fact in found if fact.market is market] if market else found

    def subjects(self, topic: FactType) -> list[str]:
        return [subject for own_topic, subject in self._known if own_topic == topic]

    def newest(self, topic: FactType, subject: str, market: Market | None = None) -> Array:
        """In each period, the last value that any fact gives."""
        is_past = self._is_past_instant if topic == "level" else self.is_over
        values = np.full(len(is_past), np.nan)
        for fact in self.about(topic, subject, market):
            values = np.where(np.isnan(fact.values), values, fact.values)
        return np.where(is_past, values, np.nan) if topic in ("actual", "meter", "level", "activation") else values

    @cached_property
    def _delivery(self) -> DeliveryDay:
        return DeliveryDay(self.day)

    @cached_property
    def _is_over(self) -> Mask:
        elapsed_hours = (self.now - self.delivery.start) / timedelta(hours=1)
        return np.arange(1, self.delivery.periods + 1) * self.delivery.period_hours <= elapsed_hours

    @cached_property
    def _is_past_instant(self) -> Mask:
        start, end = self.delivery.start, self.delivery.end
        return np.arange((end - start) // QUARTER_HOUR + 1) <= (self.now - start) / QUARTER_HOUR

    @cached_property
    def _known(self) -> dict[tuple[FactType, str], list[Fact]]:
        found = defaultdict(list)
        for fact in sorted(self.series, key=lambda fact: fact.known_at):
            if fact.known_at <= self.now:
                found[fact.topic, fact.subject].append(fact)
        return dict(found)
