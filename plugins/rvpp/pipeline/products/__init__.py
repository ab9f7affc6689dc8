"""How each product's problem is made from the bounds and the position. One file for each, behind `prepare`."""

from collections.abc import Mapping

from rvpp.bids.bid import Bid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market, Product
from rvpp.pipeline import compute
from rvpp.pipeline.products import activation, capacity, change, energy
from rvpp.pipeline.products.later import from_the_position
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_FROM_A_POSITION = {
    Product.CHANGE: change.prepare,
    Product.CAPACITY: capacity.prepare,
    Product.ACTIVATION: activation.prepare,
}


def prepare(
    portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid], bounds: Bounds | None = None
) -> Task:
    """`earlier` are the bids that stand at the day's earlier gates. Pass `bounds` if they are forecast already."""
    is_first = market.auction.product is Product.ENERGY
    with_scenarios = is_first and portfolio.bidding.model == "scenario"
    bounds = bounds or compute.forecast(portfolio, history, with_scenarios=with_scenarios)
    if is_first:
        return energy.prepare(portfolio, history, bounds)
    return _FROM_A_POSITION[market.auction.product](from_the_position(portfolio, history, market, earlier, bounds))
