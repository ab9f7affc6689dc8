"""The reserve problem, once the day-ahead market has cleared."""

import numpy as np

from rvpp.bids.bid import Bid
from rvpp.errors import NoValidBid
from rvpp.evaluate.settlement import clear
from rvpp.forecast.bounds import Bounds
from rvpp.optimize.problem import Problem
from rvpp.pipeline.problem import build_problem, with_energy_sold
from rvpp.portfolio.model import Portfolio
from rvpp.series import History


def keeping_profiles(portfolio: Portfolio, morning: Bid | None) -> Portfolio:
    """Each demand has bought for one profile, and is held to it."""
    chosen = morning.profiles if morning else {}
    demands = [
        demand.replace(
            profiles=sorted(demand.profiles, key=lambda profile: profile.name != chosen.get(demand.name))[:1]
        )
        for demand in portfolio.demands
    ]
    return portfolio.replace(demands=demands)


def reserve_problem(
    portfolio: Portfolio, history: History, bounds: Bounds, morning: Bid | None
) -> tuple[Problem, list[str]]:
    """With the fallbacks that it took. The user's programme wins over our own clearing of the morning's steps."""
    day, price = bounds.day, bounds.series["day_ahead"].median
    cleared = clear(morning.energy, price) if morning else {}
    sold, fallbacks = {}, []
    for code in dict.fromkeys(plant.bidding_unit for plant in portfolio.renewables):
        sold[code] = np.abs(history.on_day(f"programme:{code}", day))
        if not np.isnan(sold[code]).any():
            continue
        if morning is None:
            raise NoValidBid(
                f"What {code} sold for {day} is not known: no day-ahead bid was published, and "
                "reserve.programme gives no whole day. Supply the programme."
            )
        sold[code] = cleared.get(code, 0 * price)
        if portfolio.reserve.programme:
            fallbacks.append(f"The programme has no whole day for {code}, so our own steps are cleared instead.")
    if np.isnan(history.on_day("day_ahead", day)).any():
        fallbacks.append(f"The day-ahead prices of {day} are not published, so their forecast stands in.")
    return with_energy_sold(build_problem(keeping_profiles(portfolio, morning), bounds), portfolio, sold), fallbacks
