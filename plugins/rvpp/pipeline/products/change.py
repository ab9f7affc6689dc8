"""An intraday auction: the day is planned again at the latest price, and the bid is the way there from the position."""

from dataclasses import replace

from rvpp.account.allocation import traded_flows
from rvpp.market.auctions import AUCTIONS, Market
from rvpp.pipeline.products.later import at_price, holding_the_award
from rvpp.pipeline.task import Task

_CHANGE_EUR_MWH = 3.0
"""An auction's price strays from the last one, so a storage changes its plan only for a gain beyond this."""


def prepare(task: Task) -> Task:
    """Before the reserve gate the plan still makes room for reserve. After it, it holds what was awarded."""
    known = [t for t in task.position.auctions if t.price_eur_mwh is not None and not t.price_is_assumed]
    problem = task.problem
    if known and (latest := known[-1].price_eur_mwh) is not None:
        problem = at_price(problem, latest)
    flows, order = traded_flows(task.portfolio, task.position), list(AUCTIONS)
    problem = problem.with_storages(
        lambda one: one.replace(committed_mw=flows[one.name].net_mw, change_eur_mwh=_CHANGE_EUR_MWH)
    )
    is_after_reserve = order.index(task.market) > order.index(Market.RESERVE)
    return replace(task, problem=holding_the_award(task, problem) if is_after_reserve else problem)
