"""The one position: the MW that each bidding unit and each reserve direction holds, and on whose word.

Arrays run by period.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Floats, FloatsWithGaps, Mask
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.bid import DIRECTIONS, BalancingStep, Bid, Direction, EnergyStep, ReserveStep, UnitSchedule
from rvpp.values import Frozen

_TIE_EUR = 1e-9

Origin = Literal["auction", "bilateral", "operator", "other"]
"""`operator` is REE's restrictions. `other` is the rest of a running total, such as continuous trades."""


class Trade(Frozen):
    """One change of the position. By bidding unit, sales are positive; or by reserve direction."""

    market: Market
    """The auction that made it, or that it follows."""
    origin: Origin = "auction"
    mw: dict[str, Floats]
    own_mw: dict[str, Floats]
    """What our own steps clear to. It is what counts, except where there is an award."""
    awarded: tuple[str, ...] = ()
    """Those for which `mw` is the operator's word."""
    price_eur_mwh: Floats | None = None
    """Reserve has its prices by direction, and a contract is paid outside the market."""
    price_is_assumed: bool = False
    cancelled: bool = False

    @property
    def is_reserve(self) -> bool:
        return self.market.auction.product is Product.CAPACITY

    @property
    def line(self) -> str:
        """Its name in a statement."""
        return self.market.value if self.origin == "auction" else self.origin

    @property
    def label(self) -> str:
        others = {"bilateral": "contracts", "operator": "REE's restrictions", "other": "other changes"}
        return others.get(self.origin, self.market.label)


class Position(Frozen):
    periods: int
    trades: tuple[Trade, ...] = ()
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

    @classmethod
    def as_planned(cls, bid: Bid, traded_mw: Mapping[str, Array]) -> Self:
        """What a first bid would hold if it cleared just as its plan means it to."""
        reserve_mw = {way: sum(getattr(row, f"{way}_mw") for row in bid.schedule) for way in DIRECTIONS}
        trades = [
            Trade(market=FIRST, mw=traded_mw, own_mw=traded_mw),
            Trade(market=Market.RESERVE, mw=reserve_mw, own_mw=reserve_mw),
        ]
        periods = len(bid.schedule[0].power_mw)
        return cls(periods=periods, trades=trades, profiles=bid.profiles, schedule=bid.schedule)

    @property
    def auctions(self) -> list[Trade]:
        return [trade for trade in self.trades if trade.origin == "auction"]

    @property
    def bidding_units(self) -> list[str]:
        """The bidding units that have traded."""
        return list(
            dict.fromkeys(bidding_unit for trade in self.trades if not trade.is_reserve for bidding_unit in trade.mw)
        )

    def energy_mw(self, bidding_unit: str) -> Array:
        return self._held(bidding_unit, is_reserve=False)

    def total_energy_mw(self) -> Array:
        return sum(map(self.energy_mw, self.bidding_units), np.zeros(self.periods))

    def planned(self, unit: str) -> UnitSchedule | None:
        return self._rows.get(unit)

    def reserve_mw(self, direction: str) -> Array:
        return self._held(direction, is_reserve=True)

    def with_trade(self, trade: Trade) -> Self:
        return self.replace(trades=[*self.trades, trade])

    def with_plan_of(self, bid: Bid, covered: Mask) -> Self:
        return self.replace(profiles=self.profiles or bid.profiles, schedule=self._planned_anew(bid, covered))

    def _planned_anew(self, bid: Bid, covered: Mask) -> list[UnitSchedule]:
        rows = dict(self._rows)
        for row in bid.schedule:
            old = rows.get(row.name, row)
            keys = ["up_mw", "down_mw"] + ["power_mw"] * bid.market.auction.product.trades_energy
            rows[row.name] = old.replace(
                **{key: np.where(covered, getattr(row, key), getattr(old, key)) for key in keys}
            )
        return list(rows.values())

    @cached_property
    def _rows(self) -> dict[str, UnitSchedule]:
        return {row.name: row for row in self.schedule}

    def _held(self, name: str, *, is_reserve: bool) -> Array:
        parts = (trade.mw.get(name, 0.0) for trade in self.trades if trade.is_reserve == is_reserve)
        return np.round(sum(parts, np.zeros(self.periods)), 9)


def clear(steps: Iterable[EnergyStep], price_eur_mwh: Array) -> dict[str, Array]:
    """A sale clears at or below the market's price, and a purchase at or above."""
    cleared: dict[str, Array] = {}
    for step in steps:
        sign = 1 if step.side == "sell" else -1
        mw = cleared.setdefault(step.unit, np.zeros(len(price_eur_mwh)))
        if sign * (price_eur_mwh[step.period - 1] - step.price_eur_mwh) >= -_TIE_EUR:
            mw[step.period - 1] += sign * step.mw
    return cleared


def clear_reserve(steps: Iterable[ReserveStep], prices: Mapping[str, Array]) -> dict[str, Array]:
    """A reserve step clears at or below its direction's price."""
    cleared: dict[str, Array] = {}
    for step in steps:
        price_eur_mw = prices[f"reserve_{step.direction}"]
        mw = cleared.setdefault(step.direction, np.zeros(len(price_eur_mw)))
        if step.price_eur_mw <= price_eur_mw[step.period - 1] + _TIE_EUR:
            mw[step.period - 1] += step.mw
    return cleared
