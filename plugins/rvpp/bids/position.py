"""The one position: the MW that each bidding unit and each reserve direction holds, and on whose word.

Later auctions, settlement and the pages all read it from here. Arrays run by period.
"""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Floats
from rvpp.bids.bid import Bid, EnergyStep, ReserveStep
from rvpp.market.auctions import Market, Product
from rvpp.values import Frozen

_TIE_EUR = 1e-9


class Trade(Frozen):
    """What one auction added. By bidding unit, sales are positive; or by reserve direction."""

    market: Market
    mw: dict[str, Floats]
    own_mw: dict[str, Floats]
    """What our own steps clear to. It is what counts, except where there is an award."""
    awarded: tuple[str, ...] = ()
    """Those for which `mw` is the operator's word."""

    @property
    def is_reserve(self) -> bool:
        return self.market.auction.product is Product.CAPACITY


class Position(Frozen):
    periods: int
    trades: tuple[Trade, ...] = ()
    profiles: dict[str, str] = Field(default_factory=dict)
    """By demand, the profile that it bought for."""

    @property
    def codes(self) -> list[str]:
        """The bidding units that have traded."""
        return list(dict.fromkeys(code for trade in self.trades if not trade.is_reserve for code in trade.mw))

    def energy_mw(self, code: str) -> Array:
        return self._held(code, is_reserve=False)

    def reserve_mw(self, direction: str) -> Array:
        return self._held(direction, is_reserve=True)

    def after(self, market: Market, bid: Bid | None, prices: Mapping[str, Array], awards: Mapping[str, Array]) -> Self:
        """`prices` go by series. `awards` are the operator's running totals, and win over our own clearing."""
        is_reserve = market.auction.product is Product.CAPACITY
        own: dict[str, Array] = {}
        if bid is not None:
            own = clear_reserve(bid.reserve, prices) if is_reserve else clear(bid.energy, prices[market])
        told = {name: total - self._held(name, is_reserve=is_reserve) for name, total in awards.items()}
        trade = Trade(market=market, mw=own | told, own_mw=own, awarded=list(told))
        return self.replace(trades=[*self.trades, trade], profiles=self.profiles or (bid.profiles if bid else {}))

    def _held(self, name: str, *, is_reserve: bool) -> Array:
        parts = (trade.mw.get(name, 0.0) for trade in self.trades if trade.is_reserve == is_reserve)
        return np.asarray(sum(parts, np.zeros(self.periods)))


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
