"""Plays the continuous market's rounds of a past day, for one way of bidding.

An order fills in full if its limit meets the market's price less the half-spread, and it fills at that price. The
market's price is `prices.continuous`, or else that of the last auction, which is a stand-in.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import Facts, Opening, PublishedBid
from rvpp.bids.orders.outlook import Outlook, market_price_eur_mwh
from rvpp.bids.orders.propose import propose_orders
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.nowcast import nowcast
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.continuous import CONTINUOUS
from rvpp.market.order import Order
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import BookedTrade
from rvpp.studies.as_it_went import AsItWent

_TIE_EUR = 1e-6


@dataclass
class Rounds:
    """These are one strategy's rounds. They are played in between its auctions, since each moves the other's start."""

    bidder: Portfolio
    day: AsItWent
    bounds_of: Callable[[Market], Bounds]
    trades: list[BookedTrade] = field(default_factory=list)
    _played: set[datetime] = field(default_factory=set)

    def play_until(self, end: datetime, bids: Sequence[Bid], opening: dict[str, Opening]) -> None:
        """Plays the rounds before `end` that are still to come, with the bids that are out by then."""
        if not bids:
            return
        last_bid = bids[-1].market
        bounds = self.bounds_of(last_bid)
        outlook = None
        for moment in self.day.vintages:
            if moment in self._played or moment >= end:
                continue
            published = [PublishedBid(bid=bid, known_at=moment) for bid in bids]
            facts = self.day.known_at(moment, last_bid, bounds)
            account = Account.of(self.bidder, facts.replace(published=published, trades=self.trades, opening=opening))
            account = account.with_forecasts(nowcast(account, self.day.eve_at(moment)))
            outlook = outlook or Outlook.of(account, bounds)
            self.trades += self._fills(account, propose_orders(account, outlook).orders)
            self._played.add(moment)

    def _fills(self, account: Account, orders: list[Order]) -> list[BookedTrade]:
        """Returns a trade for each bidding unit, side and period in which any order meets the market."""
        market_eur_mwh = market_price_eur_mwh(account)
        now = account.facts.now
        fills: dict[str, BookedTrade] = {}
        for order in orders:
            sign = 1 if order.side == "sell" else -1
            price_eur_mwh = market_eur_mwh[order.period - 1] - sign * self.bidder.continuous.half_spread_eur_mwh
            if sign * (price_eur_mwh - order.price_eur_mwh) < -_TIE_EUR:
                continue
            name = f"{now:%d%H%M}/{order.unit}/{order.side}/{order.period}"
            fills[name] = BookedTrade(
                id=name,
                unit=order.unit,
                side=order.side,
                start=order.start,
                end=order.end,
                mw=order.mw + (fills[name].mw if name in fills else 0),
                price_eur_mwh=price_eur_mwh,
                known_at=now,
                made_at=now,
            )
        return list(fills.values())


def has_a_stand_in_price(happened: Facts) -> bool:
    """Says whether the last auction's price stands in for the continuous market's in any period."""
    return bool(np.isnan(happened.newest("price", CONTINUOUS)).any())


def how_orders_fill(half_spread_eur_mwh: float, stand_in_days: int, days: int) -> str:
    """Returns the sentence that goes with every figure in which rounds were played."""
    spread = f"less a half-spread of {half_spread_eur_mwh:g} EUR/MWh"
    if not stand_in_days:
        return f"Continuous orders fill at prices.continuous, {spread}."
    return (
        f"STAND-IN: on {stand_in_days} of {days} days prices.continuous is absent or has gaps. There, continuous "
        f"orders fill at the last auction's price, {spread}."
    )
