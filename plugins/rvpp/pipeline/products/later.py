"""What every auction after the first starts from: newer bounds, the position, and a price that is known."""

from collections.abc import Mapping

import numpy as np

from rvpp.account.day import Account
from rvpp.account.dispatch import by_bidding_unit
from rvpp.account.facts import Facts
from rvpp.arrays import Array, ceil_to
from rvpp.errors import NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import DIRECTIONS
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import EnergyPrice, Sale
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio


def problem_of(account: Account, bounds: Bounds) -> Problem:
    """A demand has bought for one profile. What that profile's forecast does to its limits, no later bid can change."""
    held = keeping_profiles(account.portfolio, account.position.profiles)
    medians, hours = {name: band.median for name, band in bounds.series.items()}, account.facts.delivery.period_hours
    held = held.with_units(lambda unit: unit if unit.produces else unit.able_to(medians, hours))
    return at_price(build_problem(held, bounds), bounds.series["day_ahead"].median)


def at_price(problem: Problem, price_eur_mwh: Array) -> Problem:
    return problem.replace(day_ahead=EnergyPrice(low=price_eur_mwh, median=price_eur_mwh, high=price_eur_mwh, budget=0))


def held_to_its_trades(task: Task) -> Problem:
    """Storages run as the account has them, and plants give the rest of what was sold, as far as they can."""
    members, is_open = task.account.dispatch.units, np.arange(task.problem.periods) >= task.bounds.first_period
    storing = [member for member in members.values() if member.stored_mwh is not None]
    from_storage_mw = by_bidding_unit((member, member.net_mw) for member in storing)
    sold = [
        Sale(
            plants=[plant.name for plant in plants],
            mw=np.maximum(task.position.energy_mw(bidding_unit) - from_storage_mw.get(bidding_unit, 0), 0),
        )
        for bidding_unit in task.portfolio.selling_units
        if (plants := task.portfolio.plants_of(bidding_unit))
    ]
    levels = {
        member.name: np.where(is_open, member.stored_mwh, task.bounds.opening[member.name].mwh)
        for member in storing
        if member.stored_mwh is not None
    }
    problem = task.problem.with_storages(lambda one: one.held_to(members[one.name].net_mw * is_open, levels[one.name]))
    return problem.replace(sold=sold)


def holding_the_award(task: Task, problem: Problem) -> Problem:
    """Whatever capped the offer, what was awarded is owed."""
    is_open = np.arange(problem.periods) >= task.bounds.first_period
    up_mw, down_mw = (ceil_to(task.position.reserve_mw(direction), 1) * is_open for direction in DIRECTIONS)
    prices = {name: getattr(problem, name).replace(budget=0) for name in ("reserve_up", "reserve_down")}
    return problem.replace(
        awarded_up_mw=up_mw, awarded_down_mw=down_mw, firm_reserve=False, up_down_ratio=None, **prices
    )


def keeping_profiles(portfolio: Portfolio, chosen: Mapping[str, str]) -> Portfolio:
    return portfolio.with_units(lambda unit: unit.keeping(chosen.get(unit.name)))


def gone_without(portfolio: Portfolio, facts: Facts) -> str | None:
    """Returns the fallback's cause if a receipt or a trade is lost, or a bid for which an award stands in.

    Raises NoValidBid if an earlier bid is lost and no award can stand in.
    """
    causes = facts.problems_of("receipt", "trade_file", "trade")
    for lost in facts.problems:
        if lost.kind != "bid" or lost.market is None:
            continue
        cause = f"The {lost.market.auction.stage.replace('_', ' ')}'s bid cannot be read"
        if not portfolio.awards_of(lost.market):
            keys = "reserve.programme or awards.day_ahead" if lost.market is FIRST else f"awards.{lost.market}"
            raise NoValidBid(f"{cause}. Supply {keys}. {lost.text}")
        profiles = " and each demand's first profile is assumed" if lost.market is FIRST and portfolio.demands else ""
        causes.append(f"{cause}, so only its award is known{profiles}: {lost.text}")
    return " ".join(causes) or None


def stand_ins(account: Account, market: Market) -> list[str]:
    """The fallbacks that the position rests on. Raises NoValidBid where it cannot be known at all."""
    portfolio, day, position = account.portfolio, account.day, account.position
    if unknown := [
        bidding_unit
        for bidding_unit in account.unknown_bidding_units()
        if bidding_unit in portfolio.starts_from(market)
    ]:
        verb = "sold" if portfolio.sides[unknown[0]] == "sell" else "bought"
        raise NoValidBid(
            f"What {unknown[0]} {verb} for {day} is not known: no day-ahead bid was published, and neither "
            "awards.day_ahead nor reserve.programme gives a whole day. Supply the programme."
        )
    fallbacks = []
    for earlier, lacking in account.awaited().items():
        source = f"The {earlier.label} award" if getattr(portfolio.awards, earlier) else "The programme"
        fallbacks.append(f"{source} has no whole day for {', '.join(lacking)}, so our own steps are cleared instead.")
    if lacking := account.awaited_viable():
        fallbacks.append(
            f"The viable schedule has no whole day for {', '.join(lacking)}, so REE is taken to cut nothing."
        )
    fallbacks += account.unpriced()
    if FIRST in account.results.assumed:
        fallbacks.append(f"The day-ahead prices of {day} are not published, so their forecast stands in.")
    return fallbacks + [
        f"{bidding_unit} has traded for {day} but is no longer in the portfolio, so its position is left as it is. "
        "To buy it back, restore the unit and give it an 'available' notice of 0."
        for bidding_unit in position.bidding_units
        if bidding_unit not in portfolio.sides and position.energy_mw(bidding_unit).any()
    ]
