"""`perfect`: each auction bid in turn, knowing the true output and that auction's prices, and never out of balance."""

import numpy as np

from rvpp.account.contracts import Covers
from rvpp.account.day import Account
from rvpp.account.facts import Opening
from rvpp.arrays import Mask
from rvpp.desk.unmeasured import NotMeasured
from rvpp.errors import NoValidBid
from rvpp.forecast.bounds import Band, Bounds
from rvpp.forecast.net_inflow import never_negative
from rvpp.forecast.restricted_bounds import under_notices
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust import relaxation
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.products.later import at_price
from rvpp.portfolio.model import PRICE_SERIES
from rvpp.portfolio.notices import units_under


def play_perfectly(account: Account) -> tuple[float, dict[str, Opening]]:
    """The last plan at the last prices, plus what earlier positions gained as the prices moved. Also its closing."""
    covers = Covers.known_from(account.portfolio, account.facts, account.position.contracts_mw)
    day_ahead_eur_mwh = account.results.prices[FIRST]
    problem = _at_net_costs(_known_problem(account), account, covers)
    plan, gained_eur = _best_plan(problem), 0.0
    problem = problem.with_profiles(plan.profiles)
    for market in account.portfolio.markets:
        if market is Market.RESERVE:
            problem = problem.replace(awarded_up_mw=plan.reserve_up_mw, awarded_down_mw=plan.reserve_down_mw)
        if market.auction.product is not Product.CHANGE or market in account.results.cancelled:
            continue
        is_open = np.arange(problem.periods) >= market.auction.first_period(account.day)
        before = problem.day_ahead.median
        price = np.where(is_open, account.results.prices[market], before)
        if (price != before).any():
            gained_eur += float((before - price) @ plan.traded_mw(problem)) * problem.period_hours
            problem = _held_where_closed(at_price(problem, price), plan, is_open)
            plan = _best_plan(problem)
    courses = {one.name: problem.course_of(one, plan.net_by_unit[one.name]) for one in problem.storages}
    closing = {
        name: Opening(mwh=round(own.stored_mwh[-1], 6), origin="carried", on_hours=own.on_hours)
        for name, own in courses.items()
    }
    contracts_eur_h = covers.fixed_eur_h(day_ahead_eur_mwh)
    for storage in problem.storages:
        given_mw = plan.net_by_unit[storage.name].clip(min=0)
        contracts_eur_h = contracts_eur_h + given_mw * covers.premium_eur_mwh(storage.name, day_ahead_eur_mwh)
    return plan.objective_eur + gained_eur + float(contracts_eur_h.sum()) * problem.period_hours, closing


def _at_net_costs(problem: Problem, account: Account, covers: Covers) -> Problem:
    """Returns the problem with each plant's premium taken off its cost, which is exact once the price is known."""
    price_eur_mwh = account.results.prices[FIRST]
    plants = [
        limits.replace(
            cost_eur_mwh=plant.cost_eur_mwh,
            costs_eur_mwh=covers.net_cost_eur_mwh(plant.name, plant.cost_eur_mwh, price_eur_mwh),
        )
        for plant, limits in zip(account.portfolio.renewables, problem.renewables, strict=True)
    ]
    return problem.replace(renewables=plants)


def _best_plan(problem: Problem) -> Plan:
    """Hours that an empty reservoir still owes give way, as they do on a live day."""
    try:
        return solve(problem, "deterministic")
    except NoValidBid:
        if not problem.storages:
            raise
        return solve(relaxation.eased(problem, relaxation.nearest_targets(problem, "auto")), "deterministic")


def _held_where_closed(problem: Problem, plan: Plan, is_open: Mask) -> Problem:
    """The other units stay as they are by themselves, since their prices do."""
    net_mw = plan.net_by_unit
    return problem.with_storages(lambda one: one.replace(committed_mw=np.where(is_open, np.nan, net_mw[one.name])))


def _known_problem(account: Account) -> Problem:
    """A limit that the day itself broke is widened to fit."""
    portfolio, facts, members = account.portfolio, account.facts, account.dispatch.units
    known = {name: facts.newest("price", name) for name in PRICE_SERIES if getattr(portfolio.prices, name)}
    for unit in portfolio.forecast_units:
        measured = {
            name: mw for name in unit.forecast_sources if not np.isnan(mw := members[unit.name].had_mw(name)).any()
        }
        if not measured:
            raise NotMeasured(f"missing actual:{unit.name}")
        known |= measured
    for member in members.values():
        for inflow in member.unit.inflows:
            known[inflow.name] = never_negative(np.nan_to_num(member.had_mw(inflow.name)))
    portfolio = portfolio.with_units(lambda unit: unit.able_to(known, facts.delivery.period_hours))
    series = {name: Band(low=values, median=values, high=values) for name, values in known.items()}
    contracts = {name: np.abs(mw) for name, mw in account.position.contracts_mw.items()}
    bounds = Bounds(day=facts.day, series=series, contracts=contracts, opening=account.dispatch.opening(0))
    # A plant's outage is in what it had. What is left of the notices is limits, and storages out of service.
    binding = [
        one
        for one in facts.standing_notices
        if one.kind == "limit"
        or (one.kind == "available" and all(unit.HAS_STORAGE for unit in units_under(portfolio, one)))
    ]
    return build_problem(portfolio, under_notices(portfolio, bounds, binding))
