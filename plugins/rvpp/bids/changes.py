"""An intraday bid: the change from the position to what each bidding unit should hold at each price.

Quantities are signed, with sales positive. Arrays run by period, and tables by price level and period.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rvpp.account.position import Position
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.bids.curve import draw_curve
from rvpp.bids.ladder import Tranche, rising_steps
from rvpp.bids.tranches import energy_tranches
from rvpp.bids.units import KINDS
from rvpp.bids.units.demands import DemandBid
from rvpp.bids.units.plants import PlantBid
from rvpp.bids.units.unit import Pricing, Reach, UnitBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.bid import EnergyStep
from rvpp.market.rules import Rules, Side
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio

_USUAL_MARGINS = (1, 1 / 3, 0)
_ON_A_CURVE = (*_USUAL_MARGINS, -1)
"""How far from the expected price each step after the first is placed, towards clearing."""
_SHORT_OF_THE_LIMIT_EUR = 100


def change_steps(
    portfolio: Portfolio, bounds: Bounds, problem: Problem, unit_bids: Sequence[UnitBid], position: Position
) -> Iterator[EnergyStep]:
    rules, expected = portfolio.rules(bounds.day).intraday, problem.day_ahead.median
    curve = draw_curve(portfolio, bounds, expected) if portfolio.bidding.leans else None
    distances = _distances_eur(expected, _ON_A_CURVE if curve else _USUAL_MARGINS)
    pricing = Pricing(problem, unit_bids, rules, curve, is_change=True)
    reaches = _reaches(portfolio, pricing)
    for bidding_unit, tranches in energy_tranches(portfolio, pricing).items():
        held, reach, side = position.energy_mw(bidding_unit), reaches[bidding_unit], portfolio.sides[bidding_unit]
        members = [share for share in unit_bids if bidding_unit in share.unit.sides]
        is_open = (np.arange(problem.periods) >= bounds.first_period) & ~np.all(
            [s.restrictions.paused for s in members], 0
        )
        asks, bids = _levels(problem, distances, members, rules)

        after_sale = _wanted_mw(tranches, side, asks, reach)
        after_sale[0] = np.maximum(np.minimum(after_sale[0], reach.low_mw), np.minimum(reach.kept_mw, after_sale[0]))
        sales = floor_to(np.maximum(after_sale - held, 0), rules.energy_tick_mw)

        after_purchase = _wanted_mw(tranches, side, bids, reach)
        after_purchase[0] = np.maximum(after_purchase[0], reach.high_mw)
        purchases = floor_to(np.maximum(held - after_purchase, 0), rules.energy_tick_mw)
        if side == "sell":  # What it cannot give is bought back whole, but never more than it holds.
            lacking = ceil_to(np.maximum(held - after_purchase[0], 0), rules.energy_tick_mw)
            purchases = np.maximum(purchases, np.minimum(lacking, floor_to(held, rules.energy_tick_mw)))

        if bidding_unit in position.ceilings_mw:  # Rounding must not pass what REE left it.
            room_mw = floor_to((position.ceilings_mw[bidding_unit] - np.abs(held)).clip(min=0), rules.energy_tick_mw)
            sales, purchases = (
                (np.fmin(sales, room_mw), purchases) if side == "sell" else (sales, np.fmin(purchases, room_mw))
            )

        yield from _steps(bidding_unit, "sell", asks, sales * is_open, portfolio.intraday.min_trade_mw, rules)
        yield from _steps(bidding_unit, "buy", bids, purchases * is_open, portfolio.intraday.min_trade_mw, rules)


def _distances_eur(expected: Array, margins: Sequence[float]) -> Array:
    """The first is what an imbalance could well cost, and the margin what one usually does."""
    return np.array([50 + 0.5 * np.abs(expected), *((10 + 0.3 * np.abs(expected)) * share for share in margins)])


def _levels(problem: Problem, distances: Array, members: list[UnitBid], rules: Rules) -> tuple[Array, Array]:
    """The prices of a sale's steps, rising, and of a purchase's, falling. None passes a unit's own price needlessly."""
    expected = problem.day_ahead.median
    costs = [share.limits.cost_by_period for share in members if isinstance(share, PlantBid)]
    values = [share.highest_eur_mwh for share in members if isinstance(share, DemandBid)]
    paying = np.max([np.where(cost <= expected, cost, -np.inf) for cost in costs], axis=0, initial=-np.inf)
    if len(members) == 1:  # An award does not say whose step cleared, so in a shared unit a run must clear first.
        paying = np.maximum(paying, members[0].start_prices(problem))
    worth = np.min([np.where(value >= expected, value, np.inf) for value in values], axis=0, initial=np.inf)
    limits = rules.price_floor_eur_mwh + _SHORT_OF_THE_LIMIT_EUR, rules.price_cap_eur_mwh - _SHORT_OF_THE_LIMIT_EUR
    asks, bids = np.maximum(expected - distances, paying), np.minimum(expected + distances, worth)
    return ceil_to(np.clip(asks, *limits), rules.price_tick_eur), floor_to(np.clip(bids, *limits), rules.price_tick_eur)


def _wanted_mw(tranches: Sequence[Tranche], side: Side, levels: Array, reach: Reach) -> Array:
    """What the bidding unit should hold if the price were at each level."""
    if side == "buy":
        return np.asarray(-np.sum([one.mw * (one.price_eur >= levels - 1e-9) for one in tranches], axis=0))
    sold = np.sum([one.mw * (one.price_eur <= levels + 1e-9) for one in tranches], axis=0)
    return np.asarray(np.minimum(np.maximum(sold, reach.kept_mw), reach.high_mw))


def _reaches(portfolio: Portfolio, pricing: Pricing) -> dict[str, Reach]:
    reaches = {bidding_unit: Reach(*np.zeros((3, pricing.problem.periods))) for bidding_unit in portfolio.sides}
    for kind in dict.fromkeys(KINDS.values()):
        kind.add_reach(reaches, pricing)
    for bidding_unit in portfolio.selling_units:
        own = reaches[bidding_unit]
        reaches[bidding_unit] = Reach(*np.maximum([own.low_mw, own.high_mw, own.kept_mw], 0))
    return reaches


def _steps(
    bidding_unit: str, side: Side, levels: Array, totals_mw: Array, least_mw: float, rules: Rules
) -> Iterator[EnergyStep]:
    """`totals_mw` is traded in all at each level. A step below `least_mw` waits for the next level, or is dropped."""
    sign, traded, tranches = 1 if side == "sell" else -1, np.zeros(levels.shape[1]), []
    for level, total_mw in zip(levels, totals_mw, strict=True):
        more = np.where(total_mw - traded >= least_mw - 1e-9, np.maximum(total_mw - traded, 0), 0)
        tranches.append(Tranche(sign * level, more))
        traded = traded + more
    for period, number, price, mw in rising_steps(tranches, rules.energy_tick_mw, rules.most_steps):
        yield EnergyStep(
            unit=bidding_unit, side=side, period=period, step=number, price_eur_mwh=sign * price + 0.0, mw=mw
        )
