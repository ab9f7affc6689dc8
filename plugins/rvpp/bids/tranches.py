"""A rounded plan -> what each bidding unit would trade at each price."""

from dataclasses import replace

from rvpp.arrays import Array, floor_to
from rvpp.bids.ladder import Tranche, without_the_cheapest
from rvpp.bids.units import KINDS
from rvpp.bids.units.unit import Pricing
from rvpp.market.rules import Side
from rvpp.portfolio.model import Portfolio


def energy_tranches(portfolio: Portfolio, pricing: Pricing) -> dict[str, list[Tranche]]:
    found: dict[str, list[Tranche]] = {bidding_unit: [] for bidding_unit in portfolio.sides}
    for kind in dict.fromkeys(KINDS.values()):
        kind.add_tranches(found, pricing)
    return found


def beyond_contracts(tranches: list[Tranche], side: Side, contracted_mw: Array, tick_mw: float) -> list[Tranche]:
    """Contracts are held at any price, so they take the place of the steps that would clear first."""
    if not contracted_mw.any():
        return tranches
    if side == "sell":
        return without_the_cheapest(tranches, contracted_mw)
    negated = [replace(one, price_eur=-one.price_eur) for one in tranches]
    left = without_the_cheapest(negated, floor_to(contracted_mw, tick_mw))
    return [replace(one, price_eur=-one.price_eur) for one in left]
