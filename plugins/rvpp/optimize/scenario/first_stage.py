"""What is decided before the gate: the MW sold at each price level, the MW bought, and the reserve."""

import math
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Indices
from rvpp.optimize.robust.balance import firm_band_mw
from rvpp.optimize.scenario.fleet import ScenarioFleet
from rvpp.optimize.solvers.sparse import SparseProgram

PLANTS, DEMANDS = range(2)


@dataclass(frozen=True)
class FirstStage:
    sold: Indices
    """By level and period: the MW sold in all once the price reaches that level."""
    bought: Indices
    """By demand and period."""
    stray: Indices
    """By demand and period: how far the purchase is from the forecast."""
    up: Indices
    """By PLANTS or DEMANDS, and period."""
    down: Indices


def add_first_stage(program: SparseProgram, fleet: ScenarioFleet) -> FirstStage:
    sold = add_rising_sale(program, fleet)
    bought, stray = add_purchases(program, fleet)
    up, down = add_reserve(program, fleet, sold)
    first = FirstStage(sold, bought, stray, up, down)
    add_grid_limits(program, fleet, first)
    add_low_bounds(program, fleet, first)
    return first


def add_rising_sale(program: SparseProgram, fleet: ScenarioFleet) -> Indices:
    sold = program.add(fleet.most_sold_mw.shape, fleet.minimum_mw.sum(axis=0), fleet.most_sold_mw)
    program.require(sold[1:].shape, [(1, sold[1:]), (-1, sold[:-1])], lower=0)
    return sold


def add_purchases(program: SparseProgram, fleet: ScenarioFleet) -> tuple[Indices, Indices]:
    """Each demand buys between its bounds, at any price."""
    expected = fleet.consumption_mw
    low = fleet.table([fleet.scenarios.low_mw[name] for name in fleet.loads])
    high = fleet.table([fleet.scenarios.high_mw[name] for name in fleet.loads])
    bought, stray = program.add(expected.shape, low, high), program.add(expected.shape)
    for sign in (1, -1):
        program.require(expected.shape, [(1, stray), (sign, bought)], lower=sign * expected)
    return bought, stray


def add_reserve(program: SparseProgram, fleet: ScenarioFleet, sold: Indices) -> tuple[Indices, Indices]:
    """(4d), (4e) and firm reserve. The demands hold no more than the outline found room for."""
    problem, periods, room = fleet.problem, (fleet.problem.periods,), fleet.reserve_room_mw.sum(axis=0)
    demands = fleet.outline.demands
    up = program.add((2, *periods), 0, [room, fleet.table([demand.up_mw for demand in demands]).sum(axis=0)])
    down = program.add((2, *periods), 0, [room, fleet.table([demand.down_mw for demand in demands]).sum(axis=0)])
    program.require(periods, [(1, up)], upper=problem.max_up_mw)
    program.require(periods, [(1, down)], upper=math.inf if problem.max_down_mw is None else problem.max_down_mw)
    band = np.minimum(room, firm_band_mw(problem)) if problem.firm_reserve else room
    program.require(periods, [(1, up[PLANTS]), (1, down[PLANTS])], upper=band)
    program.require(periods, [(1, sold[-1]), (1, up[PLANTS])], upper=fleet.high_mw.sum(axis=0))
    # What the idle plants have no room to hold comes off the sale of those that pay.
    idle_room = (~fleet.pays * fleet.reserve_room_mw[:, None]).sum(axis=0)
    program.require(sold.shape, [(1, sold), (1, up[PLANTS])], upper=fleet.most_sold_mw + idle_room)
    if problem.up_down_ratio is not None:
        program.require(periods, [(1, up), (-problem.up_down_ratio, down)], 0, 0)
    return up, down


def add_low_bounds(program: SparseProgram, fleet: ScenarioFleet, first: FirstStage) -> None:
    """A bid stays a forecast: the level that starts to pay a plant adds its low bound, less any up reserve."""
    if not fleet.owed_mw.any():
        return
    owed = (fleet.starts_to_pay * fleet.owed_mw).sum(axis=1)  # By level and period.
    sold, up = first.sold, first.up[PLANTS]
    program.require(up.shape, [(1, sold[0]), (1, up)], lower=owed[0] + fleet.minimum_mw.sum(axis=0))
    program.require(owed[1:].shape, [(1, sold[1:]), (-1, sold[:-1]), (1, up)], lower=owed[1:])


def add_grid_limits(program: SparseProgram, fleet: ScenarioFleet, first: FirstStage) -> None:
    """Export holds with every step cleared, and import with only the floor's."""
    periods, load = (fleet.problem.periods,), fleet.consumption_mw.sum(axis=0)
    if (export := fleet.problem.max_export_mw) is not None:
        program.require(periods, [(1, first.sold[-1]), (-1, first.bought), (1, first.up)], upper=export)
        above_must_run = export + load - fleet.must_run_mw.sum(axis=0)
        program.require(periods, [(1, first.down[PLANTS]), (1, first.up)], upper=above_must_run)
    if (imports := fleet.problem.max_import_mw) is not None:
        program.require(periods, [(1, first.down), (-1, first.sold[0])], upper=imports - load)
        program.require(periods, [(1, first.sold[0]), (1, first.up[PLANTS])], upper=fleet.median_mw.sum(axis=0))
