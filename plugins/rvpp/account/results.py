"""What the facts say of a day's auctions: their prices and awards, and where something else has to stand in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.account.facts import Facts, FactType
from rvpp.arrays import Array
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.portfolio.model import PRICE_SERIES


@dataclass(frozen=True)
class Results:
    """What is known of a day's auctions."""

    prices: dict[str, Array]
    """By series."""
    assumed: tuple[str, ...]
    """The series for which something else stands in."""
    awards: dict[Market, dict[str, Array]]
    """By bidding unit with sales positive, or by direction. After an intraday auction, the running total."""
    cancelled: tuple[Market, ...]


@dataclass(frozen=True)
class Programmes:
    """The operators' word beyond a plain award, by bidding unit. Each is the type of fact of that name."""

    traded: dict[Market, dict[str, Array]]
    programme: dict[Market, dict[str, Array]]
    first_programme: dict[Market, dict[str, Array]]
    viable: dict[str, Array]
    final: dict[str, Array]
    nominated: dict[str, Array]


def results_of(facts: Facts, markets: Iterable[Market]) -> Results:
    """Returns the prices and awards. A forecast stands in for a price, and the day-ahead price for an intraday one."""
    prices = {}
    assumed = []
    for series in PRICE_SERIES:
        prices[series] = facts.newest("price", series)
        if np.isnan(prices[series]).any():
            prices[series] = np.nan_to_num(facts.newest("forecast", series))
            if facts.about("price", series):
                assumed.append(series)

    awards = {}
    cancelled = []
    for market in markets:
        if facts.about("cancelled", market):
            cancelled.append(market)
            continue
        if market.auction.product is Product.CHANGE:
            published = facts.newest("price", market)
            prices[market] = np.where(np.isnan(published), prices[FIRST], published)
            if not _is_whole(facts, market, published):
                assumed.append(market)
        if awarded_mw := _whole(facts, "award", market):
            awards[market] = awarded_mw
    return Results(prices, tuple(assumed), awards, tuple(cancelled))


def programmes_of(facts: Facts, closed: Sequence[Market]) -> Programmes:
    """Returns the running totals and trades that are known for a whole auction."""
    held = [market for market in closed if not facts.about("cancelled", market)]

    def by_market(topic: FactType) -> dict[Market, dict[str, Array]]:
        return {market: mw for market in held if (mw := _whole(facts, topic, market))}

    def of_the_day(topic: FactType) -> dict[str, Array]:
        return _whole(facts, topic, FIRST) if FIRST in closed else {}

    return Programmes(
        traded=by_market("traded"),
        programme=by_market("programme"),
        first_programme=by_market("first_programme"),
        viable=of_the_day("viable"),
        final=of_the_day("final"),
        nominated=of_the_day("nominated"),
    )


def annulled_share(facts: Facts, market: Market) -> Array:
    """Returns for each period the share of an auction's trades that was undone after its result."""
    return np.nan_to_num(facts.newest("annulled", market))


def awaited_awards(facts: Facts, market: Market) -> list[str]:
    """Returns the bidding units or directions whose award should have come, and is not there for the whole auction."""
    if facts.about("cancelled", market):
        return []
    topics: tuple[FactType, ...] = ("award", "traded", "programme", "viable")
    known = {name for topic in topics for name in _whole(facts, topic, market)}
    return [name for name in _given(facts, "award", market) if name not in known]


def awaited_viable(facts: Facts) -> list[str]:
    """Returns the bidding units whose viable schedule should have come, and is not there for the whole day."""
    return [name for name, mw in _given(facts, "viable", FIRST).items() if np.isnan(mw).any()]


def _whole(facts: Facts, topic: FactType, market: Market) -> dict[str, Array]:
    given_mw = _given(facts, topic, market)
    return {name: np.nan_to_num(mw) + 0.0 for name, mw in given_mw.items() if _is_whole(facts, market, mw)}


def _given(facts: Facts, topic: FactType, market: Market) -> dict[str, Array]:
    names = [name for name in facts.subjects(topic) if facts.about(topic, name, market)]
    return {name: facts.newest(topic, name, market) for name in names}


def _is_whole(facts: Facts, market: Market, values: Array) -> bool:
    return not np.isnan(values[market.auction.first_period(facts.day) :]).any()
