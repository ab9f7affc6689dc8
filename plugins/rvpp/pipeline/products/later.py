"""What every auction after the first starts from: newer bounds, the position, and a price that is known."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import DIRECTIONS, Bid
from rvpp.bids.holdings import battery_flows, owed_by_plants
from rvpp.bids.ladder import ceil_to
from rvpp.bids.position import Position
from rvpp.errors import NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import EnergyPrice, Problem, Sale
from rvpp.pipeline import compute
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.products.energy import with_openings
from rvpp.pipeline.results import assumptions, differences, read_results
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import FlexibleDemand, Unit
from rvpp.series import History
from rvpp.sources.horizon import earlier_markets

_SENDING = timedelta(minutes=2)


def from_the_position(
    portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid], bounds: Bounds
) -> Task:
    held = keeping_profiles(portfolio, earlier[FIRST].profiles if FIRST in earlier else {})
    if any(name not in bounds.series for unit in held.units for name in unit.forecasts):
        bounds = compute.forecast(held, history)
    position, fallbacks = position_at(portfolio, history, market, bounds, earlier)
    bounds = bounds.replace(
        first_period=first_open_period(bounds.day, market, history.as_of),
        fallbacks=[*bounds.fallbacks, *fallbacks],
        warnings=[*bounds.warnings, *assumptions(position)],
    )
    bounds = with_openings(portfolio, history, bounds, position)
    problem = at_price(build_problem(held, bounds), bounds.series["day_ahead"].median)
    return Task(portfolio, market, bounds, problem, position, differences(portfolio, bounds.day, position, earlier))


def first_open_period(day: date, market: Market, as_of: datetime | None) -> int:
    """An update leaves a minute or two to be made and sent."""
    if (last_call := market.auction.last_call) is None or as_of is None:
        return market.auction.first_period(day)
    return sum(start - last_call - _SENDING <= as_of for start in DeliveryDay(day).starts)


def at_price(problem: Problem, price_eur_mwh: Array) -> Problem:
    return problem.replace(day_ahead=EnergyPrice(low=price_eur_mwh, median=price_eur_mwh, high=price_eur_mwh, budget=0))


def held_to_its_trades(task: Task) -> Problem:
    """Plants give what they sold and batteries run as they traded, as far as they can."""
    portfolio, flows = task.portfolio, battery_flows(task.portfolio, task.position)
    sold = [
        Sale(plants=[plant.name for plant in portfolio.plants_of(code)], mw=mw)
        for code, mw in owed_by_plants(portfolio, task.position).items()
    ]
    batteries = [one.replace(committed_mw=flows[one.name].net_mw, end_mwh=0) for one in task.problem.batteries]
    return task.problem.replace(sold=sold, batteries=batteries)


def holding_the_award(task: Task, problem: Problem) -> Problem:
    """Whatever capped the offer, what was awarded is owed."""
    is_open = np.arange(problem.periods) >= task.bounds.first_period
    up_mw, down_mw = (ceil_to(task.position.reserve_mw(direction), 1) * is_open for direction in DIRECTIONS)
    prices = {name: getattr(problem, name).replace(budget=0) for name in ("reserve_up", "reserve_down")}
    return problem.replace(
        awarded_up_mw=up_mw, awarded_down_mw=down_mw, firm_reserve=False, up_down_ratio=None, **prices
    )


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
    portfolio: Portfolio, history: History, market: Market, bounds: Bounds, earlier: Mapping[Market, Bid]
) -> tuple[Position, list[str]]:
    """With the fallbacks that it took."""
    day, forecast = bounds.day, {name: band.median for name, band in bounds.series.items()}
    markets = earlier_markets(portfolio, day, market, history.as_of)
    results, fallbacks = read_results(portfolio, history, markets, forecast)
    # Trading a change from a guess could buy or sell a whole day twice.
    needed = portfolio.sides if market.auction.product is Product.CHANGE else portfolio.selling_units
    told = {code for one, awards in results.awards.items() if not one.auction.first_period(day) for code in awards}
    if FIRST not in earlier and (unknown := [code for code in needed if code not in told]):
        verb = "sold" if portfolio.sides[unknown[0]] == "sell" else "bought"
        raise NoValidBid(
            f"What {unknown[0]} {verb} for {day} is not known: no day-ahead bid was published, and neither "
            "awards.day_ahead nor reserve.programme gives a whole day. Supply the programme."
        )
    if FIRST in results.assumed:
        fallbacks.append(f"The day-ahead prices of {day} are not published, so their forecast stands in.")
    position = Position.of(day, earlier, results)
    fallbacks += [
        f"{code} has traded for {day} but is no longer in the portfolio, so its position is left as it is. "
        "To buy it back, restore the unit and give it an 'available' notice of 0."
        for code in position.codes
        if code not in portfolio.sides and position.energy_mw(code).any()
    ]
    return position, fallbacks
