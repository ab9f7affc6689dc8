"""What the facts say of a day's auctions: their prices and awards, and where something else has to stand in."""

from collections.abc import Iterable

import numpy as np
from pydantic import Field

from rvpp.account.facts import Facts
from rvpp.arrays import Array, Floats
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.portfolio.model import PRICE_SERIES
from rvpp.values import Frozen


class Results(Frozen):
    """What is known of a day's auctions."""

    prices: dict[str, Floats]
    """By series."""
    assumed: tuple[str, ...] = ()
    """The series for which something else stands in."""
    awards: dict[Market, dict[str, Floats]] = Field(default_factory=dict)
    """The operator's running totals, by bidding unit with sales positive, or by direction."""
    cancelled: tuple[Market, ...] = ()


def results_of(facts: Facts, markets: Iterable[Market]) -> Results:
    """The forecast stands in for a price that is not out, and the day-ahead price for an intraday one."""
    prices, assumed = {}, []
    for name in PRICE_SERIES:
        prices[name] = facts.newest("price", name)
        if np.isnan(prices[name]).any():
            prices[name] = np.nan_to_num(facts.newest("forecast", name))
            assumed += [name] if facts.about("price", name) else []

    awards, cancelled = {}, []
    for market in markets:
        if facts.about("cancelled", market):
            cancelled.append(market)
            continue
        if market.auction.product is Product.CHANGE:
            published = facts.newest("price", market)
            prices[market] = np.where(np.isnan(published), prices[FIRST], published)
            assumed += [] if _is_whole(facts, market, published) else [market]
        told = {name: mw for name, mw in _awards(facts, market).items() if _is_whole(facts, market, mw)}
        if told:
            awards[market] = {name: np.nan_to_num(mw) + 0.0 for name, mw in told.items()}
    return Results(prices=prices, assumed=assumed, awards=awards, cancelled=cancelled)


def awaited_awards(facts: Facts, market: Market) -> list[str]:
    """The bidding units or directions whose award should have come, and is not there for the whole auction."""
    if facts.about("cancelled", market):
        return []
    return [name for name, mw in _awards(facts, market).items() if not _is_whole(facts, market, mw)]


def _awards(facts: Facts, market: Market) -> dict[str, Array]:
    names = [name for name in facts.subjects("award") if facts.about("award", name, market)]
    return {name: facts.newest("award", name, market) for name in names}


def _is_whole(facts: Facts, market: Market, values: Array) -> bool:
    return not np.isnan(values[market.auction.first_period(facts.day) :]).any()
