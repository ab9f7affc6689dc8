"""What is known of one delivery day, since when, and on whose word. Arrays run by period, and NaN is "not known"."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Floats, FloatsWithGaps, Mask
from rvpp.market.auctions import Market
from rvpp.market.bid import BalancingStep, Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.notices import Notice, standing_at
from rvpp.portfolio.trades import BookedTrade, standing_trades_at
from rvpp.values import Frozen

FactType = Literal[
    "price", "cancelled", "annulled",
    "award", "traded", "programme", "first_programme", "viable", "final", "unnamed", "unnamed_in_viable",
    "contract", "nominated", "hedge", "activation",
    "forecast", "low", "high",
    "actual", "meter", "level",
]  # fmt: skip
"""What a fact tells of its subject.

- `price` is of a price series, and `cancelled` of an auction. `annulled` is the share of each period of an auction
  whose trades were undone after its result.
- `award` is a bidding unit's running total after an auction, with sales positive, or a direction's reserve.
- `traded` is what one auction added. A `programme` is a running total that may also hold cuts, contracts and continuous
  trades. `viable` is the one after REE's restrictions, and `final` the day's last.
- `first_programme` is a running total as it first came, where a later version has replaced it.
- `unnamed` and `unnamed_in_viable` say that a programme has come, and has no row for the bidding unit.
- `contract` is a unit's MW under physical contracts, and `nominated` the operator's word on a bidding unit's.
- `hedge` is a baseload contract's MW, where a source gives them.
- `activation` is a direction's called MW.
- `forecast`, `low` and `high` are of a plant, a demand's profile or an inflow, before any notice.
- `actual` is what a plant could have given, or a demand took. `meter` is the MW that crossed a unit's meter.
- `level` is a unit's stored MWh. It runs by quarter-hour instant, from the day's start to its end.
"""
FORECASTS: tuple[FactType, ...] = ("forecast", "low", "high")
AWARDS: tuple[FactType, ...] = (
    "award", "traded", "programme", "first_programme", "viable", "final", "nominated", "unnamed", "unnamed_in_viable",
)  # fmt: skip
READINGS: tuple[FactType, ...] = ("actual", "meter", "level", "activation")
ACTIVATION_SERIES = ("activation_up", "activation_down")
Provenance = Literal["operator", "meter", "simulation", "own", "nowcast"]
QUARTER_HOUR = timedelta(minutes=15)


class Fact(Frozen):
    """One series of one day."""

    topic: FactType
    subject: str
    values: FloatsWithGaps
    known_at: datetime
    """Each value of a reading is known only once its own period is over, too."""
    word: Provenance
    market: Market | None = None
    """The auction that an award is of."""


class PublishedBid(Frozen):
    """The steps that stand at one gate, without any that the operator rejected."""

    bid: Bid
    known_at: datetime
    forecast_mw: dict[str, Floats] = Field(default_factory=dict)
    """By unit, the median that the bid was made from. A settlement shares each bidding unit's trades out by it."""


class Opening(Frozen):
    """What a unit holds in storage at the start of a period."""

    mwh: float
    origin: Literal["measured", "carried", "planned", "start_mwh"]
    """`measured` rests on a reading of this day or the last, and `carried` on trades and meters alone."""
    discharged_mwh: float = 0.0
    """Earlier on the same day."""
    read_at: datetime | None = None
    """The time of the last reading that it rests on."""
    on_hours: float | None = None
    """How long it has run, or if negative, stood still. None is long stopped, or a unit with no minimum output."""


FactProblemKind = Literal[
    "source", "needed_source", "notice", "trade", "trade_file", "record", "receipt", "bid", "opening"
]
"""What could not be read.

- A `source` is one that a day can do without, and a `needed_source` one that no settlement can.
- `notice` is a notice that is not obeyed, `trade` a trade that does not count, and `trade_file` a whole file of them.
- `record`, `receipt` and `bid` are the day's own stored files, and `opening` a stored file of the days before.
"""


class FactProblem(Frozen):
    """A file that could not be read, or not in full. It stands among the facts, so that nobody takes it for none."""

    kind: FactProblemKind
    text: str
    """It names the file, and says what to do."""
    market: Market | None = None
    """The auction whose bid is lost."""
    cause: str | None = None
    """A source's own message, where `text` adds the series that it touched."""
    is_of_a_meter: bool = False
    """What is lost is one unit's readings, and nothing else."""


class Facts(Frozen):
    """A day's facts. Every lookup answers as of `now`, so a fact that came later changes nothing before it."""

    day: date
    now: datetime
    series: tuple[Fact, ...] = ()
    published: tuple[PublishedBid, ...] = ()
    notices: tuple[Notice, ...] = ()
    trades: tuple[BookedTrade, ...] = ()
    """Those that were made outside the auctions."""
    contracts: tuple[Contract, ...] = ()
    """The price contracts that hold on the day."""
    imbalance_charge_eur_mwh: float = 0.0
    opening: dict[str, Opening] = Field(default_factory=dict)
    """By unit, where the day before ended."""
    imbalance_is_real: bool = False
    """The portfolio settles at the operator's imbalance prices, which come too late for any plant to run by."""
    balancing_when_due: tuple[BalancingStep, ...] | None = None
    """The balancing energy that was out by its hour. None where it is taken to have been offered in full."""
    simulated: bool = False
    problems: tuple[FactProblem, ...] = ()

    def at(self, moment: datetime) -> Self:
        return self.replace(now=moment)

    def also(self, facts: Iterable[Fact]) -> Self:
        return self.replace(series=[*self.series, *facts])

    def without(self, *topics: FactType) -> Self:
        return self.replace(series=[fact for fact in self.series if fact.topic not in topics])

    def without_nowcast(self) -> Self:
        """Returns these facts as an auction's bid takes them, which has a forecast of its own."""
        return self.replace(series=[fact for fact in self.series if fact.word != "nowcast"])

    def with_values(self, topic: FactType, values: Mapping[str, Array], simulated: Collection[str] = ()) -> Self:
        """Returns these facts with `values`, by subject, in place of all that was known of that type."""
        return self.without(topic).also(
            Fact(
                topic=topic,
                subject=name,
                values=mw,
                known_at=self.now,
                word="simulation" if name in simulated else "own",
            )
            for name, mw in values.items()
        )

    def with_bids(self, bids: Iterable[Bid]) -> Self:
        return self.replace(published=[PublishedBid(bid=bid, known_at=self.now) for bid in bids])

    def problems_of(self, *kinds: FactProblemKind) -> list[str]:
        """Returns the texts of the problems of those kinds, or by default of all."""
        return list(dict.fromkeys(problem.text for problem in self.problems if not kinds or problem.kind in kinds))

    @property
    def delivery(self) -> DeliveryDay:
        return self._delivery

    @property
    def is_over(self) -> Mask:
        """Returns for each period whether it has ended."""
        return self._is_over

    @property
    def standing_bids(self) -> dict[Market, PublishedBid]:
        """Returns the last bid of each auction."""
        known = [published for published in self.published if published.known_at <= self.now]
        known.sort(key=lambda published: published.known_at)
        return {published.bid.market: published for published in known}

    @property
    def bids(self) -> dict[Market, Bid]:
        return {market: published.bid for market, published in self.standing_bids.items()}

    @property
    def standing_notices(self) -> list[Notice]:
        return standing_at(self.notices, self.now)

    @property
    def standing_trades(self) -> list[BookedTrade]:
        return standing_trades_at(self.trades, self.now)

    def about(self, topic: FactType, subject: str, market: Market | None = None) -> list[Fact]:
        """Returns the facts on one subject, oldest first. Even a fact without a value says that one is expected."""
        facts = self._known.get((topic, subject), [])
        return [fact for fact in facts if fact.market is market] if market else facts

    def subjects(self, topic: FactType) -> list[str]:
        return [subject for own_topic, subject in self._known if own_topic == topic]

    def newest(self, topic: FactType, subject: str, market: Market | None = None) -> Array:
        """Returns for each period the last value that any fact gives."""
        is_past = self._is_past_instant if topic == "level" else self.is_over
        values = np.full(len(is_past), np.nan)
        for fact in self.about(topic, subject, market):
            values = np.where(np.isnan(fact.values), values, fact.values)
        if topic in READINGS or (topic == "price" and subject in ACTIVATION_SERIES):
            return np.where(is_past, values, np.nan)
        return values

    @cached_property
    def _delivery(self) -> DeliveryDay:
        return DeliveryDay(self.day)

    @cached_property
    def _is_over(self) -> Mask:
        return periods_over(self.delivery, self.now)

    @cached_property
    def _is_past_instant(self) -> Mask:
        return instants_past(self.delivery, self.now)

    @cached_property
    def _known(self) -> dict[tuple[FactType, str], list[Fact]]:
        by_subject = defaultdict(list)
        for fact in sorted(self.series, key=lambda fact: fact.known_at):
            if fact.known_at <= self.now:
                by_subject[fact.topic, fact.subject].append(fact)
        return dict(by_subject)


def periods_over(delivery: DeliveryDay, moment: datetime) -> Mask:
    """Returns for each period whether it has ended by that moment."""
    elapsed_hours = (moment - delivery.start) / timedelta(hours=1)
    return np.arange(1, delivery.periods + 1) * delivery.period_hours <= elapsed_hours


def instants_past(delivery: DeliveryDay, moment: datetime) -> Mask:
    """Returns for each quarter-hour instant, from the day's start to its end, whether it has come by that moment."""
    quarters = (delivery.end - delivery.start) // QUARTER_HOUR
    return np.arange(quarters + 1) <= (moment - delivery.start) / QUARTER_HOUR
