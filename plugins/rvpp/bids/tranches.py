"""A rounded plan -> what each bidding unit would trade at each price."""

from collections.abc import Sequence

from rvpp.bids.curve import Curve
from rvpp.bids.ladder import Tranche, without_the_cheapest
from rvpp.bids.units import batteries, demands, plants
from rvpp.bids.units.share import Share
from rvpp.market.rules import Rules
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio


def energy_tranches(
    portfolio: Portfolio,
    problem: Problem,
    shares: Sequence[Share],
    rules: Rules,
    curve: Curve | None,
    *,
    is_change: bool = False,
) -> dict[str, list[Tranche]]:
    """By bidding unit. What a battery charges from its plants is not for sale."""
    found: dict[str, list[Tranche]] = {code: [] for code in portfolio.sides}
    for of_kind in (plants.sales, demands.purchases):
        for code, tranche in of_kind(problem, shares, rules, curve):
            found[code].append(tranche)
    storing = [share for share in shares if isinstance(share, batteries.BatteryShare)]
    for battery in (battery for battery in storing if battery.from_plants_mw.any()):
        found[battery.unit.bidding_unit] = without_the_cheapest(
            found[battery.unit.bidding_unit], battery.from_plants_mw
        )
    for code, tranche in batteries.trades(problem, storing, at_any_price=is_change):
        found[code].append(tranche)
    return found
