"""What the facts say of a day's auctions: their prices and awards, and where something else has to stand in."""

from collections.abc import Iterable, Sequence

import numpy as np
from pydantic import Field

from rvpp.account.facts import Facts, FactType
from rvpp.arrays import Array, Floats
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.portfolio.model import PRICE_SERIES
from rvpp.values import Frozen

ACTIVATION_SERIES = ("activation_up", "activation_down")
ByName = dict[str, Floats]


class Results(Frozen):
    """What is known of a day's auctions."""

    prices: ByName
    """By series."""
    assumed: tuple[str, ...] = ()
    """The series for which something else stands in."""
    awards: dict[Market, ByName] = Field(default_factory=dict)
    """By bidding unit with sales positive, or by direction. After an intraday auction, the running total."""
    cancelled: tuple[Market, ...] = ()


class Programmes(Frozen):
    """The operators' word beyond a plain award. Each is the topic of that name in the facts."""

    traded: dict[Market, ByName] = Field(default_factory=dict)
    programme: dict[Market, ByName] = Field(default_factory=dict)
    viable: ByName = Field(default_factory=dict)
    final: ByName = Field(default_factory=dict)
    nominated: ByName = Field(default_factory=dict)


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
        if told := _whole(facts, "award", market):
            awards[market] = told
    return Results(prices=prices, assumed=assumed, awards=awards, cancelled=cancelled)


def programmes_of(facts: Facts, markets: Sequence[Market]) -> Programmes:
    held = [market for market in markets if not facts.about("cancelled", market)]
    by_market: tuple[FactType, ...] = ("traded", "programme")
    whole_days: tuple[FactType, ...] = ("viable", "final", "nominated") if FIRST in markets else ()
    return Programmes(
        **{topic: {one: told for one in held if (told := _whole(facts, topic, one))} for topic in by_market},
        **{topic: _whole(facts, topic, FIRST) for topic in whole_days},
    )


def awaited_awards(facts: Facts, market: Market) -> list[str]:
    """The bidding units or directions whose award should have come, and is not there for the whole auction."""
    if facts.about("cancelled", market):
        return []
    topics: tuple[FactType, ...] = ("award", "traded", "programme", "viable")
    known = {name for topic in topics for name in _whole(facts, topic, market)}
    return [name for name in _told(facts, "award", market) if name not in known]


def awaited_viable(facts: Facts) -> list[str]:
    return [bidding_unit for bidding_unit, mw in _told(facts, "viable", FIRST).items() if np.isnan(mw).any()]


def _whole(facts: Facts, topic: FactType, market: Market) -> dict[str, Array]:
    told = _told(facts, topic, market)
    return {name: np.nan_to_num(mw) + 0.0 for name, mw in told.items() if _is_whole(facts, market, mw)}


def _told(facts: Facts, topic: FactType, market: Market) -> dict[str, Array]:
    names = [name for name in facts.subjects(topic) if facts.about(topic, name, market)]
    return {name: facts.newest(topic, name, market) for name in names}


def _is_whole(facts: Facts, market: Market, values: Array) -> bool:
    return not np.isnan(values[market.auction.first_period(facts.day) :]).any()
