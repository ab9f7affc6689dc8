"""A plan -> a schedule whose totals lie on the markets' ticks. Every rounding goes away from a limit."""

from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.market.rules import Rules
from rvpp.optimize.plan import DemandPlan, Plan, PlantPlan
from rvpp.optimize.problem import Demand, Problem, Renewable

_SLACK_TICKS = 1e-5
"""A solver's 14.9999999 is 15."""


def floor_to(values: Array | float, tick: float) -> Array:
    return np.asarray(np.round(np.floor(values / tick + _SLACK_TICKS) * tick, 6) + 0.0)


def ceil_to(values: Array | float, tick: float) -> Array:
    return 0.0 - floor_to(-np.asarray(values), tick)


@dataclass
class Share:
    """A unit's part, while it is being rounded."""

    bidding_unit: str
    power_mw: Array
    up_mw: Array
    down_mw: Array


@dataclass
class PlantShare(Share):
    limits: Renewable
    plan: PlantPlan

    @property
    def least_mw(self) -> Array:
        return self.limits.least_mw(self.plan.available_mw)


@dataclass
class DemandShare(Share):
    limits: Demand
    plan: DemandPlan


def round_plan(
    problem: Problem, plan: Plan, bidding_units: dict[str, str], rules: Rules
) -> tuple[list[PlantShare], list[DemandShare]]:
    plants = [
        PlantShare(bidding_units[unit.name], unit.power_mw, unit.up_mw, unit.down_mw, limits, unit)
        for limits, unit in zip(problem.renewables, plan.renewables, strict=True)
    ]
    demands = [
        _round_demand(problem, limits, unit, bidding_units[unit.name], rules.energy_tick_mw)
        for limits, unit in zip(problem.demands, plan.demands, strict=True)
    ]
    shares: list[Share] = [*plants, *demands]
    up = _scale(shares, "up_mw", floor_to(sum(share.up_mw for share in shares), rules.reserve_tick_mw))
    for plant in plants:
        if not plant.limits.curtailable:
            plant.power_mw = plant.plan.available_mw - plant.up_mw
    for code in {plant.bidding_unit for plant in plants}:
        _round_sale([plant for plant in plants if plant.bidding_unit == code], rules.energy_tick_mw)
    _share_down_reserve(plants, problem.periods)
    down = floor_to(sum(share.down_mw for share in shares), rules.reserve_tick_mw)
    if (ratio := problem.up_down_ratio) is not None and ratio.all():
        down = np.minimum(down, ceil_to(up / ratio, rules.reserve_tick_mw))
        _scale(shares, "up_mw", np.minimum(up, ceil_to(down * ratio, rules.reserve_tick_mw)))
    _scale(shares, "down_mw", down)
    return plants, demands


def _scale(shares: list[Share], direction: str, total_mw: Array) -> Array:
    factor = total_mw / np.maximum(sum(getattr(share, direction) for share in shares), 1e-12)
    for share in shares:
        setattr(share, direction, getattr(share, direction) * factor)
    return total_mw


def _round_sale(plants: list[PlantShare], tick: float) -> None:
    """Round a bidding unit's sum down, not each plant's part: many small plants would lose too much."""
    total = np.sum([plant.power_mw for plant in plants], axis=0)
    rooms = [np.maximum(plant.power_mw - plant.least_mw, 0) for plant in plants]
    cut = np.clip((total - floor_to(total, tick)) / np.maximum(sum(rooms), 1e-12), 0, 1)
    for plant, room in zip(plants, rooms, strict=True):
        plant.power_mw = plant.power_mw - room * cut


def _share_down_reserve(plants: list[PlantShare], periods: int) -> None:
    """Again, over the rounded outputs. The cheapest plants go first, since they lose least by running."""
    plants = sorted(plants, key=lambda plant: plant.limits.cost_eur_mwh)
    rooms = [np.clip(plant.power_mw - plant.least_mw, 0, plant.limits.max_reserve_mw) for plant in plants]
    wanted = sum((plant.down_mw for plant in plants), np.zeros(periods))
    for plant, mw in zip(plants, fill_in_order(wanted, np.reshape(rooms, (-1, periods))), strict=True):
        plant.down_mw = mw


def _round_demand(problem: Problem, limits: Demand, plan: DemandPlan, code: str, tick: float) -> DemandShare:
    """Upwards, which keeps the minimum power and energy. Reserve then gives way to the other limits."""
    rise, fall = limits.ramp_up_mw_h * problem.period_hours, limits.ramp_down_mw_h * problem.period_hours
    power, periods = ceil_to(plan.power_mw, tick), range(1, problem.periods)
    for t in periods:
        power[t] = max(power[t], power[t - 1] - floor_to(fall, tick))
    for t in reversed(periods):
        power[t - 1] = max(power[t - 1], power[t] - floor_to(rise, tick))
    power = np.minimum(power, floor_to(limits.max_mw, tick))
    up = np.clip(power - limits.min_mw, 0, plan.up_mw)
    down = np.clip(limits.max_mw - power, 0, plan.down_mw)
    for t in periods:
        for top, bottom, ramp in ((t, t - 1, rise), (t - 1, t, fall)):
            room = max(ramp - power[top] + power[bottom], 0)
            up[bottom] = min(up[bottom], room)
            down[top] = min(down[top], room - up[bottom])
    return DemandShare(code, power, up, down, limits, plan)
