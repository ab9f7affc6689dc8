"""How each product's problem is made from the bounds and the position. One file for each, behind `prepare`."""

from collections.abc import Mapping

from rvpp.bids.bid import Bid
from rvpp.market.auctions import Market, Product
from rvpp.pipeline.products import capacity, energy
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_PREPARE = {Product.ENERGY: energy.prepare, Product.CAPACITY: capacity.prepare}


def prepare(portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid]) -> Task:
    """`earlier` are the bids that stand at the day's earlier gates."""
    return _PREPARE[market.auction.product](portfolio, history, market, earlier)
