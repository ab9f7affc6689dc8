"""Trades, and the position that is their sum. Arrays run by period, and sales are positive."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Floats, FloatsWithGaps, Mask
from rvpp.market.auctions import Market, Product
from rvpp.market.bid import BalancingStep, Bid, Direction, EnergyStep, ReserveStep, UnitSchedule
from rvpp.portfolio.trades import TradeMarket
from rvpp.values import Frozen

_TIE_EUR = 1e-9

Venue = Market | TradeMarket | Literal["bilateral", "operator", "other"]
"""Where a trade was made. `operator` is REE's restrictions, and `other` the unexplained rest of a running total."""
_LABELS = {"bilateral": "contracts", "operator": "REE's restrictions", "other": "other changes"}
_LABELS |= {"continuous": "continuous market", "mfrr": "mFRR", "restriction": "booked restrictions"}


def label_of(market: Venue) -> str:
    return market.label if isinstance(market, Market) else _LABELS[market]


class Trade(Frozen):
    """One change of one bidding unit's position."""

    id: str
    at: datetime
    """When it was made. Where that is not known, the gate of the auction that it follows."""
    market: Venue
    after: Market
    """The auction that made it, or else the last one before it."""
    bidding_unit: str
    """In the reserve auction, a direction."""
    mw: Floats
    """It is 0 in the periods that the trade does not cover."""
    price_eur_mwh: Floats | None = None
    """Reserve is paid by the MW, and a contract outside the market."""
    cleared_mw: Floats | None = None
    """What our own steps clear to, where `mw` is the operator's word instead."""

    @property
    def is_reserve(self) -> bool:
        return isinstance(self.market, Market) and self.market.auction.product is Product.CAPACITY

    @property
    def is_awarded(self) -> bool:
        return self.cleared_mw is not None


class AuctionResult(Frozen):
    """An auction in which the portfolio had a bid or an award. It may have led to no trade."""

    market: Market
    price_eur_mwh: Floats | None = None
    """None for reserve, and for an auction that was cancelled."""
    price_is_assumed: bool = False
    cancelled: bool = False


class Position(Frozen):
    """What each bidding unit and each reserve direction holds, and the plan that stands behind that."""

    periods: int
    trades: tuple[Trade, ...] = ()
    auctions: tuple[AuctionResult, ...] = ()
    profiles: dict[str, str] = Field(default_factory=dict)
    """By demand, the profile that it bought for."""
    schedule: tuple[UnitSchedule, ...] = ()
    """Each period's power as the last energy bid planned it, and its reserve as the last bid of any kind did."""
    balancing: tuple[BalancingStep, ...] = ()
    """The balancing energy that stands offered."""
    contracts_mw: dict[str, Floats] = Field(default_factory=dict)
    """By unit, as the portfolio's sources give them."""
    ceilings_mw: dict[str, FloatsWithGaps] = Field(default_factory=dict)
    """By bidding unit: where REE cut it, what it was left to sell or to buy."""
    called_mw: dict[Direction, Floats] = Field(default_factory=dict)
    """The balancing energy that was called."""

    @property
    def bidding_units(self) -> list[str]:
        """Returns those that have traded energy."""
        return [name for is_reserve, name in self._sums_mw if not is_reserve]

    def trades_in(self, market: Venue) -> list[Trade]:
        return [trade for trade in self.trades if trade.market == market]

    def energy_mw(self, bidding_unit: str) -> Array:
        return self._held_mw(bidding_unit, is_reserve=False)

    def reserve_mw(self, direction: str) -> Array:
        return self._held_mw(direction, is_reserve=True)

    def total_energy_mw(self) -> Array:
        return sum(map(self.energy_mw, self.bidding_units), np.zeros(self.periods))

    def planned(self, unit: str) -> UnitSchedule | None:
        return self._rows.get(unit)

    def with_trades(self, trades: Iterable[Trade]) -> Self:
        return self.replace(trades=[*self.trades, *trades])

    def with_plan_of(self, bid: Bid, is_covered: Mask) -> Self:
        """Returns this position with the bid's plan in the periods that its auction covers."""
        keys = ["up_mw", "down_mw"]
        if bid.market.auction.product.trades_energy:
            keys.append("power_mw")
        rows = dict(self._rows)
        for row in bid.schedule:
            old_row = rows.get(row.name, row)
            changes = {key: np.where(is_covered, getattr(row, key), getattr(old_row, key)) for key in keys}
            rows[row.name] = old_row.replace(**changes)
        return self.replace(profiles=self.profiles or bid.profiles, schedule=list(rows.values()))

    def _held_mw(self, name: str, *, is_reserve: bool) -> Array:
        return np.round(self._sums_mw.get((is_reserve, name), np.zeros(self.periods)), 9)

    @cached_property
    def _sums_mw(self) -> dict[tuple[bool, str], Array]:
        sums_mw: dict[tuple[bool, str], Array] = {}
        for trade in self.trades:
            key = trade.is_reserve, trade.bidding_unit
            sums_mw[key] = sums_mw.get(key, 0.0) + trade.mw
        return sums_mw

    @cached_property
    def _rows(self) -> dict[str, UnitSchedule]:
        return {row.name: row for row in self.schedule}


def trade_of(market: Venue, after: Market, at: datetime, bidding_unit: str, mw: Array, **terms: object) -> Trade:
    """Returns a trade that follows from an auction or a programme. Each of those has one for a bidding unit."""
    place = market if market == after else f"{after}/{market}"
    return Trade(
        id=f"{place}/{bidding_unit}", at=at, market=market, after=after, bidding_unit=bidding_unit, mw=mw, **terms
    )


def clear(steps: Iterable[EnergyStep], price_eur_mwh: Array) -> dict[str, Array]:
    """Returns each bidding unit's cleared MW. A sale clears at or below the price, and a purchase at or above."""
    cleared: dict[str, Array] = {}
    for step in steps:
        sign = 1 if step.side == "sell" else -1
        mw = cleared.setdefault(step.unit, np.zeros(len(price_eur_mwh)))
        if sign * (price_eur_mwh[step.period - 1] - step.price_eur_mwh) >= -_TIE_EUR:
            mw[step.period - 1] += sign * step.mw
    return cleared


def clear_reserve(steps: Iterable[ReserveStep], prices: Mapping[str, Array]) -> dict[str, Array]:
    """Returns each direction's cleared MW. A step clears at or below its direction's price."""
    cleared: dict[str, Array] = {}
    for step in steps:
        price_eur_mw = prices[f"reserve_{step.direction}"]
        mw = cleared.setdefault(step.direction, np.zeros(len(price_eur_mw)))
        if step.price_eur_mw <= price_eur_mw[step.period - 1] + _TIE_EUR:
            mw[step.period - 1] += step.mw
    return cleared
