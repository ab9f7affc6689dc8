"""The table of auctions. DAGs, commands, the watch, the Desk, replay and backtests loop over it and name no row."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from enum import Enum, StrEnum, auto
from typing import Any

from rvpp.market.calendar import DeliveryDay


class Market(StrEnum):
    DAY_AHEAD = "day_ahead"
    INTRADAY_1 = "intraday_1"
    RESERVE = "reserve"
    BALANCING = "balancing"
    INTRADAY_2 = "intraday_2"
    INTRADAY_3 = "intraday_3"

    @property
    def auction(self) -> "Auction":
        return AUCTIONS[self]

    @property
    def label(self) -> str:
        return self.auction.label


class Product(Enum):
    """What an auction trades. It decides how the problem is made, and which steps and documents go out."""

    ENERGY = auto()
    CHANGE = auto()
    """Of the energy that was already traded."""
    CAPACITY = auto()
    ACTIVATION = auto()
    """The energy behind a reserve award."""

    @property
    def trades_energy(self) -> bool:
        return self in (Product.ENERGY, Product.CHANGE)


class Kind(StrEnum):
    """Of a series."""

    ENERGY_PRICE = auto()
    RESERVE_PRICE = auto()
    IMBALANCE_PRICE = auto()
    DRIVER = auto()
    FORECAST = auto()
    WEATHER = auto()
    ACTUAL = auto()
    PROGRAMME = auto()
    INTRADAY_PRICE = auto()
    STORED = auto()
    """A unit's level."""
    METER = auto()
    CONTRACT = auto()
    ACTIVATION = auto()
    ACTIVATION_PRICE = auto()

    @property
    def is_zonal(self) -> bool:
        """Whether it is a price of OMIE's, of which each bidding zone has its own."""
        return self in (Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE)

    @property
    def is_price(self) -> bool:
        of_energy = (Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE, Kind.IMBALANCE_PRICE, Kind.ACTIVATION_PRICE)
        return self in of_energy or self is Kind.RESERVE_PRICE

    @property
    def is_award(self) -> bool:
        return self in (Kind.PROGRAMME, Kind.ACTIVATION)

    @property
    def is_reading(self) -> bool:
        """It tells what happened in a period, so it comes after that period and may be revised."""
        return self in (Kind.ACTUAL, Kind.METER, Kind.IMBALANCE_PRICE, Kind.ACTIVATION, Kind.ACTIVATION_PRICE)

    @property
    def is_result(self) -> bool:
        """Of one auction on the day itself. Only later auctions see it, and its history is of no use."""
        return self in (Kind.PROGRAMME, Kind.INTRADAY_PRICE)

    @property
    def is_after_the_fact(self) -> bool:
        """A bid can do without it, and a gap in it is never filled."""
        return self.is_result or self.is_reading or self is Kind.STORED

    @property
    def has_a_shape(self) -> bool:
        """It is a power that moves within the hour, even where only the hour's mean is given."""
        return self in (Kind.FORECAST, Kind.ACTUAL, Kind.METER)

    @property
    def is_forecast(self) -> bool:
        return self in (Kind.DRIVER, Kind.FORECAST, Kind.WEATHER)


@dataclass(frozen=True)
class Auction:
    market: Market
    label: str
    short: str
    """For a row of gates."""
    stage: str
    """Its DAG's suffix, its key in [schedule], and the name under which a later run keeps its bid."""
    product: Product
    start: time
    wait_until: time
    gate: time
    """The usual Madrid times. A portfolio may set others."""
    known_through: Mapping[Kind, int]
    """The last day that is known at the gate, counted from delivery. A kind that is absent is not seen at all."""
    table: str
    """The file of its steps."""
    indicative: tuple[str, ...] = ()
    """Files that go out for information."""
    schema_key: str | None = None
    """The key in [documents] of the operator's schema."""
    days_ahead: int = 1
    """How many days before delivery it is held."""
    number: int | None = None
    """Among the intraday auctions."""
    covers_from: time = time()
    """The clock time of the first period that it trades."""
    result_by: time | None = None
    result_after: timedelta = timedelta()
    """The operator's word on it is usually out by that clock time, or that long after the gate."""
    later_result: tuple[date, time] | None = None
    """From that delivery day on, the operator may take until that clock time, wherever we set our own gate."""
    last_call: timedelta | None = None
    """If set, the gate is only when the bid is due: it may be updated until this long before each period."""
    quick: bool = False
    """Its window is too short for the usual warning time, so the watch waits until the run has had its chance."""

    def result_time(self, day: date) -> time:
        """Returns the clock time before which the result for that delivery day is never missed."""
        if self.later_result and day >= self.later_result[0]:
            return self.later_result[1]
        return self.result_by or time()

    def first_period(self, day: date) -> int:
        """Counted from 0."""
        return next(t for t, start in enumerate(DeliveryDay(day).local_starts) if start.time() >= self.covers_from)


_ON_THE_EVE = {Kind.RESERVE_PRICE: -1, Kind.IMBALANCE_PRICE: -2, Kind.FORECAST: 0, Kind.ACTUAL: -2}
_ON_THE_EVE |= {Kind.STORED: 0, Kind.CONTRACT: 0, Kind.WEATHER: 0}
_MORNING = _ON_THE_EVE | {Kind.ENERGY_PRICE: -1, Kind.DRIVER: 0}
_AFTERNOON = _ON_THE_EVE | {Kind.ENERGY_PRICE: 0, Kind.PROGRAMME: 0, Kind.INTRADAY_PRICE: 0}
_EVENING = _AFTERNOON | {Kind.RESERVE_PRICE: 0}


def _intraday(number: int, times: tuple[time, time, time], known: Mapping[Kind, int], **more: Any) -> Auction:
    market, (start, wait_until, gate) = Market(f"intraday_{number}"), times
    return Auction(
        market,
        label=f"intraday {number}",
        short=f"ID{number}",
        stage=market.value,
        product=Product.CHANGE,
        start=start,
        wait_until=wait_until,
        gate=gate,
        known_through=known,
        table="intraday.csv",
        schema_key="intraday_xsd",
        number=number,
        result_after=timedelta(minutes=20),
        quick=True,
        **more,
    )


AUCTIONS = {
    auction.market: auction
    for auction in (
        Auction(
            Market.DAY_AHEAD,
            label="day-ahead",
            short="DA",
            stage="morning",
            product=Product.ENERGY,
            start=time(10, 30),
            wait_until=time(11, 15),
            gate=time(12),
            known_through=_MORNING,
            table="day_ahead.csv",
            indicative=("reserve.csv",),
            schema_key="day_ahead_xsd",
            result_by=time(14, 45),
        ),
        _intraday(1, (time(14, 30), time(14, 47), time(15)), _AFTERNOON),
        Auction(
            Market.RESERVE,
            label="reserve",
            short="Res",
            stage="afternoon",
            product=Product.CAPACITY,
            start=time(14, 30),
            wait_until=time(15, 15),
            gate=time(16),
            known_through=_AFTERNOON,
            table="reserve.csv",
            schema_key="reserve_xsd",
            result_after=timedelta(minutes=30),
            later_result=(date(2026, 12, 26), time(17, 30)),  # REE's gate moves to 17:00 by then.
        ),
        Auction(
            Market.BALANCING,
            label="balancing",
            short="Bal",
            stage="balancing",
            product=Product.ACTIVATION,
            start=time(18),
            wait_until=time(19),
            gate=time(20),
            known_through=_EVENING,
            table="balancing.csv",
            last_call=timedelta(minutes=25),
        ),
        _intraday(2, (time(21, 10), time(21, 30), time(22)), _EVENING),
        _intraday(
            3,
            (time(9, 10), time(9, 30), time(10)),
            _EVENING | {Kind.IMBALANCE_PRICE: -1},
            days_ahead=0,
            covers_from=time(12),
        ),
    )
}
"""In the order of their gates."""

FIRST = next(iter(AUCTIONS))
"""The auction that opens a delivery day, and chooses the profiles."""
STAGES = {auction.stage: auction for auction in AUCTIONS.values()}
