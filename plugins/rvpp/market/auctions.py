"""The table of auctions. DAGs, commands, the watch, the Desk, replay and backtests loop over it and name no row."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import time
from enum import Enum, StrEnum, auto


class Market(StrEnum):
    DAY_AHEAD = "day_ahead"
    RESERVE = "reserve"

    @property
    def auction(self) -> "Auction":
        return AUCTIONS[self]

    @property
    def label(self) -> str:
        return self.auction.label


class Product(Enum):
    """What an auction trades. It decides how the problem is made, and which steps and documents go out."""

    ENERGY = auto()
    CAPACITY = auto()


class Kind(Enum):
    """Of a series."""

    ENERGY_PRICE = auto()
    RESERVE_PRICE = auto()
    IMBALANCE_PRICE = auto()
    DRIVER = auto()
    FORECAST = auto()
    ACTUAL = auto()
    PROGRAMME = auto()

    @property
    def is_price(self) -> bool:
        return self in (Kind.ENERGY_PRICE, Kind.RESERVE_PRICE, Kind.IMBALANCE_PRICE)

    @property
    def is_after_the_fact(self) -> bool:
        """A bid can do without it, and a gap in it is never filled."""
        return self in (Kind.ACTUAL, Kind.IMBALANCE_PRICE, Kind.PROGRAMME)

    @property
    def is_forecast(self) -> bool:
        return self in (Kind.DRIVER, Kind.FORECAST)


@dataclass(frozen=True)
class Auction:
    market: Market
    label: str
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


_ON_THE_EVE = {Kind.RESERVE_PRICE: -1, Kind.IMBALANCE_PRICE: -2, Kind.FORECAST: 0, Kind.ACTUAL: -2}
_MORNING = _ON_THE_EVE | {Kind.ENERGY_PRICE: -1, Kind.DRIVER: 0}
_AFTERNOON = _ON_THE_EVE | {Kind.ENERGY_PRICE: 0, Kind.PROGRAMME: 0}

AUCTIONS = {
    auction.market: auction
    for auction in (
        Auction(
            Market.DAY_AHEAD,
            label="day-ahead",
            stage="morning",
            product=Product.ENERGY,
            start=time(10, 30),
            wait_until=time(11, 15),
            gate=time(12),
            known_through=_MORNING,
            table="day_ahead.csv",
            indicative=("reserve.csv",),
            schema_key="day_ahead_xsd",
        ),
        Auction(
            Market.RESERVE,
            label="reserve",
            stage="afternoon",
            product=Product.CAPACITY,
            start=time(14, 30),
            wait_until=time(15, 15),
            gate=time(16),
            known_through=_AFTERNOON,
            table="reserve.csv",
            schema_key="reserve_xsd",
        ),
    )
}
"""In the order of their gates."""

FIRST = next(iter(AUCTIONS))
"""The auction that opens a delivery day: it chooses the profiles, and a day without its bid is not settled."""
STAGES = {auction.stage: auction for auction in AUCTIONS.values()}
