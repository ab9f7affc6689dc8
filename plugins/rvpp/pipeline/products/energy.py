"""The day-ahead market: energy and reserve are planned together, from nothing."""

from collections.abc import Mapping

from rvpp.bids.bid import Bid
from rvpp.bids.position import Position
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.pipeline import compute
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History


def prepare(portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid]) -> Task:
    bounds = compute.forecast(portfolio, history, with_scenarios=portfolio.bidding.model == "scenario")
    return on_bounds(portfolio, bounds)


def on_bounds(portfolio: Portfolio, bounds: Bounds) -> Task:
    problem = build_problem(portfolio, bounds)
    return Task(portfolio, FIRST, bounds, problem, Position(periods=problem.periods))
