"""A trade that was made outside the auctions, as the desk reports it. docs/continuous.md is the reference."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal, Self, get_args

from pydantic import model_validator

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.market.rules import Side
from rvpp.portfolio.model import Portfolio
from rvpp.values import Frozen, nearest

TradeMarket = Literal["continuous", "mfrr", "restriction"]
TRADE_MARKETS: tuple[TradeMarket, ...] = get_args(TradeMarket)
MOST_TRADES_A_DAY = 20_000
OPERATORS_ID = "omie/"
"""How the id starts that rvpp gives to a trade in OMIE's files."""
PLAUSIBLE_EUR_MWH = (-500, 1000)
_CONTINUOUS_LIMIT_EUR_MWH = 9999
_LONGEST = timedelta(hours=25)
_MOST_ID_LENGTH = 200
_TERMS = ("unit", "side", "start", "end", "mw", "price_eur_mwh", "market")


class NeedsConfirming(BadInput):
    """A trade may be real, and looks like a slip of the hand."""


class BookedTrade(Frozen):
    """So many MW of one bidding unit, in every period of a span, at one price."""

    id: str
    unit: str
    side: Side
    start: datetime
    end: datetime
    """Excluded."""
    mw: float
    price_eur_mwh: float | None
    """None where OMIE's file tells the MW alone."""
    market: TradeMarket = "continuous"
    known_at: datetime
    """It was made at this time or before."""
    made_at: datetime | None = None
    """Set where its source tells."""
    origin: str = ""
    """Its file and line. One that was entered has `by` instead."""
    by: str | None = None
    note: str = ""
    cancelled_at: datetime | None = None
    cancelled_by: str | None = None
    cancelled_note: str = ""

    def __str__(self) -> str:
        price = "an unknown price" if self.price_eur_mwh is None else f"{self.price_eur_mwh:g} EUR/MWh"
        span = f"from {madrid_text(self.start)} to {madrid_text(self.end)}"
        return f"{self.unit} {self.side}s {self.mw:g} MW at {price} {span} ({self.market})"

    @property
    def signed_mw(self) -> float:
        """Returns its MW, with a sale positive."""
        return self.mw if self.side == "sell" else -self.mw

    @property
    def is_the_operators(self) -> bool:
        return self.id.startswith(OPERATORS_ID)

    def has_the_terms_of(self, other: Self) -> bool:
        return all(getattr(self, key) == getattr(other, key) for key in _TERMS)

    def terms(self) -> str:
        """Returns what was agreed, as a text that is equal for equal trades."""
        return repr([str(getattr(self, key)) for key in _TERMS])

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if len(self.id) > _MOST_ID_LENGTH or not self.id.isprintable():
            raise ValueError(f"its id must be one line of at most {_MOST_ID_LENGTH} characters.")
        if self.end <= self.start:
            raise ValueError(f"it ends ({madrid_text(self.end)}) at or before its start. Correct one of them.")
        if self.end - self.start > _LONGEST:
            raise ValueError("it lasts over a day. Give its end, and book each day by itself.")
        if self.start.minute % 15 or self.end.minute % 15 or self.start.second or self.end.second:
            raise ValueError("it must start and end on a quarter-hour.")
        if self.mw <= 0:
            raise ValueError(f"its MW ({self.mw:g}) must be above 0. The side tells a sale from a purchase.")
        if self.market == "continuous" and abs(self.price_eur_mwh or 0) > _CONTINUOUS_LIMIT_EUR_MWH:
            raise ValueError(f"its price is beyond the market's limit of ±{_CONTINUOUS_LIMIT_EUR_MWH:,} EUR/MWh.")
        return self


def standing_trades_at(trades: Iterable[BookedTrade], moment: datetime) -> list[BookedTrade]:
    """Returns the trades that were known and not cancelled at that moment."""
    return [
        trade
        for trade in trades
        if trade.known_at <= moment and (trade.cancelled_at is None or moment < trade.cancelled_at)
    ]


def bidding_unit_named(portfolio: Portfolio, name: str) -> str:
    """Returns the bidding unit with that code in any case of letters, or the only one of the unit with that name."""
    if name in portfolio.sides:
        return name
    codes = [code for code in portfolio.sides if code.casefold() == name.casefold()]
    codes = codes or [code for unit in portfolio.units if unit.name == name for code in unit.sides]
    if len(codes) > 1:
        raise BadInput(f"'{name}' trades as {' and as '.join(codes)}. Give one of those codes.")
    if not codes:
        raise BadInput(f"there is no bidding unit '{name}'. {nearest(name, portfolio.sides)}")
    return codes[0]


def require_plausible(portfolio: Portfolio, trade: BookedTrade) -> None:
    """Raises NeedsConfirming for more MW than the bidding unit has, or a price that is hardly ever seen."""
    size_mw = portfolio.most_traded_mw(trade.unit)
    if trade.mw > size_mw + 1e-9:
        raise NeedsConfirming(f"{trade.mw:g} MW is more than the {size_mw:g} MW that {trade.unit} has.")
    lowest, highest = PLAUSIBLE_EUR_MWH
    if not lowest <= (trade.price_eur_mwh or 0) <= highest:
        raise NeedsConfirming(f"{trade.price_eur_mwh:,g} EUR/MWh is outside the usual {lowest} to {highest:,}.")
