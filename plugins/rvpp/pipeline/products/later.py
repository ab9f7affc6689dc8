"""What every auction after the first starts from: newer bounds, the position, and a price that is known."""

from collections.abc import Mapping

import numpy as np

from rvpp.bids.bid import Bid
from rvpp.bids.position import Position
from rvpp.errors import NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import EnergyPrice
from rvpp.pipeline import compute
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import FlexibleDemand, Unit
from rvpp.series import History


def from_the_position(portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid]) -> Task:
    held = keeping_profiles(portfolio, earlier[FIRST].profiles if FIRST in earlier else {})
    bounds = compute.forecast(portfolio, history)
    if any(name not in bounds.series for unit in held.units for name in unit.forecasts):
        bounds = compute.forecast(held, history)
    position, fallbacks = position_at(portfolio, history, bounds, earlier)
    price = bounds.series["day_ahead"].median
    problem = build_problem(held, bounds).replace(day_ahead=EnergyPrice(low=price, median=price, high=price, budget=0))
    return Task(portfolio, market, bounds.replace(fallbacks=[*bounds.fallbacks, *fallbacks]), problem, position)


def keeping_profiles(portfolio: Portfolio, chosen: Mapping[str, str]) -> Portfolio:
    """Each demand has bought for one profile, and is held to it."""

    def held(unit: Unit) -> Unit:
        if not isinstance(unit, FlexibleDemand):
            return unit
        return unit.replace(
            profiles=sorted(unit.profiles, key=lambda profile: profile.name != chosen.get(unit.name))[:1]
        )

    return portfolio.with_units(held)


def position_at(
    portfolio: Portfolio, history: History, bounds: Bounds, earlier: Mapping[Market, Bid]
) -> tuple[Position, list[str]]:
    """With the fallbacks that it took. The user's programme wins over our own clearing of the morning's steps."""
    day, awards, fallbacks = bounds.day, {}, []
    for code in portfolio.selling_units:
        if not np.isnan(programme := np.abs(history.on_day(f"programme:{code}", day))).any():
            awards[code] = programme
        elif FIRST not in earlier:
            raise NoValidBid(
                f"What {code} sold for {day} is not known: no day-ahead bid was published, and "
                "reserve.programme gives no whole day. Supply the programme."
            )
        elif portfolio.reserve.programme:
            fallbacks.append(f"The programme has no whole day for {code}, so our own steps are cleared instead.")
    if np.isnan(history.on_day("day_ahead", day)).any():
        fallbacks.append(f"The day-ahead prices of {day} are not published, so their forecast stands in.")
    prices = {name: band.median for name, band in bounds.series.items()}
    return Position(periods=DeliveryDay(day).periods).after(FIRST, earlier.get(FIRST), prices, awards), fallbacks
