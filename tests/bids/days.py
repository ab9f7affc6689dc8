"""A bid from bounds that a test states outright."""

import numpy as np

from rvpp.bids.steps import make_bid
from rvpp.forecast.bounds import Band, Bounds, Losses
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline.build_problem import build_problem
from tests.support import DAY

USUAL = {
    "day_ahead": (40, 50, 60),
    "reserve_up": (50, 60, 70),
    "reserve_down": (4, 5, 6),
    "wind": (15, 20.07, 25),
    "pv": (8, 10, 12),
    "load/usual": (19, 20.02, 22),
    "load/midday": (19, 20.02, 22),
}


def flat_bounds(day=DAY, **changes):
    """Each series is low, median and high, the same all day."""
    ones = np.ones(DeliveryDay(day).periods)
    series = {
        name: Band(low=ones * band[0], median=ones * band[1], high=ones * band[2])
        for name, band in (USUAL | changes).items()
        if band
    }
    return Bounds(day=day, series=series)


def leaning_bounds(**changes):
    """A MWh over loses nothing at a price of 10 and 60 at 120. A MWh short loses 50 and gains 10."""
    lines = {"imbalance_surplus": [0, 25, 60], "imbalance_shortfall": [50, 25, -10]}
    losses = {name: Losses(prices_eur_mwh=[10, 60, 120], eur_mwh=[line] * 24) for name, line in lines.items()}
    return flat_bounds(**{"reserve_up": None, "reserve_down": None} | changes).replace(imbalance=losses)


def bid_on(portfolio, bounds, model="deterministic"):
    problem = build_problem(portfolio, bounds)
    return make_bid(portfolio, bounds, Market.DAY_AHEAD, problem, solve(problem, model))


def offered(bid, name, period=1):
    energy = [(s.price_eur_mwh, s.mw) for s in bid.energy if (s.unit, s.period) == (name, period)]
    return energy + [(s.price_eur_mw, s.mw) for s in bid.reserve if (s.direction, s.period) == (name, period)]
