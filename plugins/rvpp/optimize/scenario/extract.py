"""The solved first stage -> each unit's plan. Tables run by plant or demand, and period."""

import math

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.optimize.plan import DemandPlan, Offer, PlantPlan
from rvpp.optimize.scenario.first_stage import DEMANDS, PLANTS, FirstStage
from rvpp.optimize.scenario.fleet import ScenarioFleet


def plant_plans(fleet: ScenarioFleet, first: FirstStage, values: Array) -> list[PlantPlan]:
    """Down reserve goes to the cheapest plants, which must run for it, and up reserve to the dearest."""
    down = fill_in_order(values[first.down[PLANTS]], fleet.reserve_room_mw)
    up = fill_in_order(values[first.up[PLANTS]], (fleet.reserve_room_mw - down)[::-1])[::-1]
    curves = _share_sale(fleet, values[first.sold], up)
    power = _schedule(fleet, curves[0], up, down, values[first.up].sum(axis=0))
    steps = np.diff(curves, axis=0, prepend=0)
    plans = {
        plant.name: PlantPlan(
            name=plant.name,
            available_mw=plant.median,
            power_mw=power[row],
            up_mw=up[row],
            down_mw=down[row],
            offers=[Offer(price_eur_mwh=p, mw=mw) for p, mw in zip(fleet.levels_eur_mwh, steps[:, row], strict=True)],
        )
        for row, plant in enumerate(fleet.plants)
    }
    return [plans[plant.name] for plant in fleet.problem.renewables]


def demand_plans(fleet: ScenarioFleet, first: FirstStage, values: Array) -> list[DemandPlan]:
    demands = fleet.outline.demands
    up = fill_in_order(values[first.up[DEMANDS]], fleet.table([demand.up_mw for demand in demands]))
    down = fill_in_order(values[first.down[DEMANDS]], fleet.table([demand.down_mw for demand in demands]))
    return [
        demand.replace(up_mw=up[row], down_mw=down[row], purchase_mw=values[first.bought[row]])
        for row, demand in enumerate(demands)
    ]


def _share_sale(fleet: ScenarioFleet, sold_mw: Array, up_mw: Array) -> Array:
    """By level, plant and period. Each level's further MW go to the lowest tier with room, so every curve rises."""
    owed = np.cumsum(fleet.starts_to_pay, axis=0) * np.maximum(fleet.owed_mw - up_mw, 0)
    held, curves = np.zeros(fleet.median_mw.shape), []
    for level, total_mw in enumerate(sold_mw):
        tiers = (
            fleet.minimum_mw,
            fleet.minimum_mw + owed[level],
            fleet.must_run_mw,
            (fleet.median_mw - up_mw) * fleet.pays[:, level],
            fleet.median_mw - up_mw,
            fleet.high_mw - up_mw,
        )
        for up_to_mw in tiers:
            held = held + fill_in_order(total_mw - held.sum(axis=0), up_to_mw - held)
        curves.append(held)
    return np.array(curves)


def _schedule(fleet: ScenarioFleet, at_floor_mw: Array, up_mw: Array, down_mw: Array, all_up_mw: Array) -> Array:
    """What each plant runs at the medians: what it must, and the rest where that pays and the grid has room."""
    problem = fleet.problem
    least = np.maximum(fleet.must_run_mw + down_mw, np.minimum(at_floor_mw, fleet.median_mw - up_mw))
    room = (fleet.median_mw - up_mw - least) * (problem.day_ahead.median >= fleet.cost_eur_mwh)
    export = math.inf if problem.max_export_mw is None else problem.max_export_mw
    return least + fill_in_order(export + fleet.consumption_mw.sum(axis=0) - all_up_mw - least.sum(axis=0), room)
