"""A plan -> a schedule whose totals lie on the markets' ticks. Every rounding goes away from a limit."""

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.ladder import ceil_to, floor_to
from rvpp.bids.units.batteries import BatteryShare, round_flows
from rvpp.bids.units.demands import DemandShare, round_consumption
from rvpp.bids.units.plants import PlantShare, give_way_to_batteries, round_output, share_down_reserve
from rvpp.bids.units.share import Share
from rvpp.forecast.bounds import Band, Bounds
from rvpp.forecast.orders import Orders, orders_on
from rvpp.market.rules import Rules
from rvpp.optimize.plan import Plan, UnitPlan
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import ForecastUnit


def round_plan(portfolio: Portfolio, bounds: Bounds, problem: Problem, plan: Plan, rules: Rules) -> list[Share]:
    """In this order, since up reserve decides a plant's output, and its output the room for down reserve."""

    def band(unit: ForecastUnit, series: str) -> Band:
        return bounds.series[series].narrowed(unit.max_lean)

    orders, tick_mw = orders_on(portfolio, bounds.notices, bounds.day), rules.energy_tick_mw

    def planned(own: UnitPlan) -> tuple[Orders, Array, Array, Array]:
        return orders[own.name], own.power_mw, own.up_mw, own.down_mw

    plants = [
        PlantShare(unit, *planned(own), limits, own, band(unit, unit.name))
        for unit, limits, own in zip(portfolio.renewables, problem.renewables, plan.renewables, strict=True)
    ]
    demands = [
        DemandShare(unit, *planned(own), limits, own, band(unit, f"{unit.name}/{own.profile}"))
        for unit, limits, own in zip(portfolio.demands, problem.demands, plan.demands, strict=True)
    ]
    batteries = [
        BatteryShare(unit, *planned(own), limits, own.stored_mwh, 0 * own.power_mw)
        for unit, limits, own in zip(portfolio.batteries, problem.batteries, plan.batteries, strict=True)
    ]
    shares: list[Share] = [*plants, *demands, *batteries]
    for demand in demands:
        round_consumption(demand, problem, tick_mw)
    round_flows(batteries, plants, problem.period_hours, tick_mw)
    if batteries:
        give_way_to_batteries(plants, shares, problem)
    _scale(shares, "up_mw", floor_to(_total(shares, "up_mw"), rules.reserve_tick_mw))
    round_output(plants, tick_mw, unrounded={battery.bidding_unit for battery in portfolio.batteries})
    share_down_reserve(plants, problem)
    _round_down_reserve(shares, problem.up_down_ratio, rules.reserve_tick_mw)
    return shares


def _round_down_reserve(shares: list[Share], ratio: Array | None, tick_mw: float) -> None:
    """With a ratio, each direction gives way to the other."""
    up, down = floor_to(_total(shares, "up_mw"), tick_mw), floor_to(_total(shares, "down_mw"), tick_mw)
    if ratio is not None and ratio.all():
        down = np.minimum(down, ceil_to(up / ratio, tick_mw))
        _scale(shares, "up_mw", np.minimum(up, ceil_to(down * ratio, tick_mw)))
    _scale(shares, "down_mw", down)


def _total(shares: list[Share], direction: str) -> Array:
    return np.asarray(sum(getattr(share, direction) for share in shares))


def _scale(shares: list[Share], direction: str, total_mw: Array) -> None:
    factor = total_mw / np.maximum(_total(shares, direction), 1e-12)
    for share in shares:
        setattr(share, direction, getattr(share, direction) * factor)
