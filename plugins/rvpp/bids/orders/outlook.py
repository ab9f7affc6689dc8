"""What a MWh is worth to the portfolio, in the market and as an imbalance. Arrays run by period."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.account.day import Account
from rvpp.account.imbalance import imbalance_prices
from rvpp.arrays import Array, Mask
from rvpp.bids.curve import centring_eur_mwh, lean_at, losses_eur_mwh
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.continuous import CONTINUOUS


@dataclass(frozen=True)
class Outlook:
    """An outlook holds the expected imbalance prices, and how the last bid leaned by them.

    It changes only with that bid and the day-ahead price, so many rounds can share one.
    """

    over_eur_mwh: Array
    short_eur_mwh: Array
    aversion_eur_mwh: float
    """κ of `curve.py`, or 0 unless the steps are balanced."""
    shift_eur_mwh: float | None
    """μ of `curve.py`. None keeps to the median, as a bid that does not lean does."""
    coverage: float
    pooling: float

    @classmethod
    def of(cls, account: Account, bounds: Bounds | None) -> Self:
        """Returns the outlook from the last bid's bounds. Without any, the settlement rule's prices stand in."""
        portfolio = account.portfolio
        bidding = portfolio.bidding
        day_ahead = account.results.prices[FIRST]
        if bounds is None:
            by_rule = imbalance_prices(portfolio.market.settlement, account.facts, day_ahead)
            return cls(by_rule.over_eur_mwh, by_rule.short_eur_mwh, 0.0, None, bidding.coverage, 1.0)

        over_loss, short_loss = losses_eur_mwh(portfolio, bounds, day_ahead, day_ahead)
        aversion = 0.0
        shift = 0.0 if bidding.leans else None
        if bidding.is_balanced:
            aversion = bidding.imbalance_aversion_eur_mwh
            shift = centring_eur_mwh(portfolio, bounds)
        return cls(day_ahead - over_loss, day_ahead + short_loss, aversion, shift, bidding.coverage, bounds.pooling)

    def lean(self, price_eur_mwh: Array, market_eur_mwh: Array) -> Array:
        """Returns the lean, from -1 to 1, at which one more MWh is worth that price. The last axis is the period."""
        shift = (self.over_eur_mwh + self.short_eur_mwh) / 2 - market_eur_mwh
        if self.shift_eur_mwh is not None:
            shift = np.full(len(shift), self.shift_eur_mwh)
        over_loss = price_eur_mwh - self.over_eur_mwh + self.aversion_eur_mwh + shift
        short_loss = self.short_eur_mwh - price_eur_mwh + self.aversion_eur_mwh - shift
        return lean_at(over_loss, short_loss, self.coverage, self.pooling)


def market_price_eur_mwh(account: Account) -> Array:
    """Returns `prices.continuous` where it is known, and elsewhere the price of the last auction of that period."""
    price = account.results.prices[FIRST]
    known: list[Array] = [
        np.where(_covers(account, market), account.facts.newest("price", market), np.nan)
        for market in account.closed
        if market.auction.product is Product.CHANGE and market not in account.results.cancelled
    ]
    for later in (*known, account.facts.newest("price", CONTINUOUS)):
        price = np.where(np.isnan(later), price, later)
    return price


def _covers(account: Account, market: Market) -> Mask:
    return np.arange(account.position.periods) >= market.auction.first_period(account.day)
