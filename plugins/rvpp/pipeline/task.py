"""All that one auction's bid is made from."""

from dataclasses import dataclass

from rvpp.bids.position import Position
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio


@dataclass(frozen=True)
class Task:
    portfolio: Portfolio
    market: Market
    bounds: Bounds
    problem: Problem
    position: Position
