"""A plan -> a schedule whose totals lie on the markets' ticks. Every rounding goes away from a limit."""

import numpy as np

from rvpp.account.restrictions import restrictions_on
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.bids.units import KINDS
from rvpp.bids.units.plants import PlantBid, round_output, share_down_reserve
from rvpp.bids.units.unit import UnitBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.rules import Rules
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio


def shares_of(portfolio: Portfolio, bounds: Bounds, problem: Problem, plan: Plan) -> list[UnitBid]:
    restrictions = restrictions_on(portfolio, bounds.notices, bounds.day)
    limits, plans = {part.name: part for part in problem.parts}, {own.name: own for own in plan.units}
    return [
        kind.of_plan(unit, restrictions[unit.name], limits[unit.name], plans[unit.name], bounds)
        for key, kind in KINDS.items()
        for unit in getattr(portfolio, key)
    ]


def round_shares(portfolio: Portfolio, unit_bids: list[UnitBid], problem: Problem, rules: Rules) -> None:
    """In this order, since up reserve decides a plant's output, and its output the room for down reserve."""
    for kind in dict.fromkeys(KINDS.values()):
        kind.round_power(unit_bids, problem, rules.energy_tick_mw)
    _scale(unit_bids, "up_mw", floor_to(_total(unit_bids, "up_mw"), rules.reserve_tick_mw))
    plants, hybrids = PlantBid.among(unit_bids), {unit.bidding_unit for unit in portfolio.storing_units}
    round_output(plants, rules.energy_tick_mw, unrounded=hybrids)
    share_down_reserve(plants, problem)
    _round_down_reserve(unit_bids, problem.up_down_ratio, rules.reserve_tick_mw)


def _round_down_reserve(unit_bids: list[UnitBid], ratio: Array | None, tick_mw: float) -> None:
    """With a ratio, each direction gives way to the other."""
    up, down = floor_to(_total(unit_bids, "up_mw"), tick_mw), floor_to(_total(unit_bids, "down_mw"), tick_mw)
    if ratio is not None and ratio.all():
        down = np.minimum(down, ceil_to(up / ratio, tick_mw))
        _scale(unit_bids, "up_mw", np.minimum(up, ceil_to(down * ratio, tick_mw)))
    _scale(unit_bids, "down_mw", down)


def _total(unit_bids: list[UnitBid], direction: str) -> Array:
    return np.asarray(sum(getattr(share, direction) for share in unit_bids))


def _scale(unit_bids: list[UnitBid], direction: str, total_mw: Array) -> None:
    factor = total_mw / np.maximum(_total(unit_bids, direction), 1e-12)
    for share in unit_bids:
        setattr(share, direction, getattr(share, direction) * factor)
