"""A rounded plan -> what each bidding unit would trade at each price."""

from rvpp.bids.ladder import Tranche
from rvpp.bids.units import KINDS
from rvpp.bids.units.share import Pricing
from rvpp.portfolio.model import Portfolio


def energy_tranches(portfolio: Portfolio, pricing: Pricing) -> dict[str, list[Tranche]]:
    found: dict[str, list[Tranche]] = {code: [] for code in portfolio.sides}
    for kind in dict.fromkeys(KINDS.values()):
        kind.add_tranches(found, pricing)
    return found
