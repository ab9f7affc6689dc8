"""How each product's problem is made from the bounds and the day's account. One file for each, behind `prepare`."""

from rvpp.account import remarks
from rvpp.account.day import Account
from rvpp.account.facts import Facts
from rvpp.account.restrictions import ceiling_notices, restrictions_on
from rvpp.bids.guards import idle_guards
from rvpp.bids.stop_prices import on_stop_prices
from rvpp.bids.units import KINDS
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.restricted_bounds import under_notices
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.pipeline import compute
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.products import activation, capacity, change, later
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_FROM_A_POSITION = {
    Product.CHANGE: change.prepare,
    Product.CAPACITY: capacity.prepare,
    Product.ACTIVATION: activation.prepare,
}


def prepare(portfolio: Portfolio, history: History, market: Market, facts: Facts, bounds: Bounds | None = None) -> Task:
    """`facts` hold the bids that stand at the day's earlier gates. Pass `bounds` if they are forecast already."""
    with_scenarios = market is FIRST and portfolio.bidding.model == "scenario"
    bounds = bounds or compute.forecast(portfolio, history, with_scenarios=with_scenarios, with_outlook=market is FIRST)
    if market is not FIRST:
        held = later.keeping_profiles(portfolio, facts.bids[FIRST].profiles if FIRST in facts.bids else {})
        if any(name not in bounds.series for unit in held.units for name in unit.forecast_sources):
            bounds = compute.forecast(held, history)

    account = account_at(portfolio, market, facts, bounds)
    if ceilings := ceiling_notices(account.position, facts.day):
        bounds = under_notices(portfolio, bounds, [*bounds.notices, *ceilings])
    first_period = portfolio.schedule.first_open_period(facts.day, market, facts.now)
    has_levels = bool(portfolio.storing_units)
    assumed = [*account.assumed_of_the_position(), *(account.remarks() if has_levels else [])]
    fallbacks = [
        *remarks.unknown_contracts(account.facts),
        *([] if market is FIRST else later.stand_ins(account, market)),
    ]
    warnings = account.limits_without_a_viable_schedule()
    bounds = bounds.replace(
        first_period=first_period,
        opening=account.dispatch.opening(first_period) if has_levels else {},
        fallbacks=[*bounds.fallbacks, *fallbacks],
        warnings=[*bounds.warnings, *warnings],
        assumptions=[*bounds.assumptions, *(text for text in assumed if text not in (*fallbacks, *warnings))],
    )
    return with_bounds(account, market, bounds)


def account_at(portfolio: Portfolio, market: Market, facts: Facts, bounds: Bounds) -> Account:
    """The run's own forecast is the newest."""
    return Account.of(portfolio, facts.also(bounds.as_facts(facts.now)), at_gate_of=market)


def with_bounds(account: Account, market: Market, bounds: Bounds) -> Task:
    portfolio = account.portfolio
    problem = build_problem(portfolio, bounds) if market is FIRST else later.problem_of(account, bounds)
    task = Task(portfolio, market, bounds, problem, account.position, account)
    if market.auction.product.trades_energy:
        task = task.saying(_out_of_reach(task))
    if market is FIRST:
        return task.saying(idle_guards(portfolio)).assuming(list(on_stop_prices(portfolio, bounds.day)))
    return _FROM_A_POSITION[market.auction.product](task)


def _out_of_reach(task: Task) -> list[str]:
    restrictions = restrictions_on(task.portfolio, task.bounds.notices, task.bounds.day)
    specs = {spec.name: spec for spec in task.problem.parts}
    return [
        warning
        for key, kind in KINDS.items()
        for unit in getattr(task.portfolio, key)
        for warning in kind.out_of_reach(unit, specs[unit.name], restrictions[unit.name], task.account.facts.delivery)
    ]
