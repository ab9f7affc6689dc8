"""The reserve problem, once the day-ahead market has cleared."""

from datetime import date

import numpy as np

from rvpp.bids.bid import Bid
from rvpp.errors import NoValidBid
from rvpp.evaluate.settlement import clear
from rvpp.forecast.bounds import Bounds
from rvpp.market.calendar import DeliveryDay, Market
from rvpp.optimize.problem import Problem
from rvpp.pipeline.problem import build_problem, with_energy_sold
from rvpp.portfolio.model import Portfolio
from rvpp.series import History
from rvpp.store.outbox import Outbox
from rvpp.store.runs import Store, standing

_NOTABLE_SHORTFALL_MW = 0.5


def standing_morning_bid(portfolio: Portfolio, day: date, *, or_backfilled: bool) -> Bid | None:
    """The outbox says which run counts: a run may have published and then failed to record it."""
    store = Store(portfolio.address("store"))
    if manifest := Outbox(portfolio.address("outbox"), day, Market.DAY_AHEAD).latest():
        return store.load(f"{day}/{manifest.run}", "bid", Bid)
    record = standing(store.briefs(day, day)[0], Market.DAY_AHEAD, or_backfilled=or_backfilled).get(day)
    return store.load(record.reference, "bid", Bid) if record else None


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
    for code in portfolio.selling_units:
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


def shortfalls(problem: Problem, day: date) -> list[str]:
    """Warnings for energy that was sold and is no longer forecast."""
    warnings = []
    for sale in problem.sold:
        short_mw = sale.mw - sum(plant.median for plant in problem.renewables if plant.name in sale.plants)
        if short_mw.max() >= _NOTABLE_SHORTFALL_MW:
            when = DeliveryDay(day).name(int(short_mw.argmax()))
            warnings.append(
                f"{', '.join(sale.plants)}: {short_mw.clip(min=0).sum() * problem.period_hours:,.1f} MWh more was sold "
                f"than is now forecast, up to {short_mw.max():.1f} MW in {when}. "
                "Buy it back, or it is an imbalance."
            )
    return warnings
