"""All that one auction's bid is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from rvpp.account.day import Account
from rvpp.account.position import Position
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market, Product
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import ModelName


@dataclass(frozen=True)
class Task:
    portfolio: Portfolio
    market: Market
    bounds: Bounds
    problem: Problem
    position: Position
    account: Account
    """Of the day, as it stands at this auction's gate."""
    needs_a_solver: bool = True

    @property
    def model(self) -> ModelName:
        """Only the first auction has scenarios, and balancing energy has no price to be robust against."""
        chosen, product = self.portfolio.bidding.model, self.market.auction.product
        if product is Product.ACTIVATION or (chosen == "scenario" and product is Product.CHANGE):
            return "deterministic"
        return "profit" if chosen == "scenario" and product is Product.CAPACITY else chosen

    def assuming(self, assumptions: Sequence[str]) -> Self:
        said = list(dict.fromkeys([*self.bounds.assumptions, *assumptions]))
        return replace(self, bounds=self.bounds.replace(assumptions=said))

    def saying(self, warnings: Sequence[str]) -> Self:
        return replace(
            self, bounds=self.bounds.replace(warnings=list(dict.fromkeys([*self.bounds.warnings, *warnings])))
        )
