"""The plant as a whole: (4a), (4d), (4e), firm reserve, the grid connection, and what is already sold."""

import math
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.connections import PORTFOLIO
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.program import Limit, Program, Term, total
from rvpp.optimize.units import StorageRows, add_commitment
from rvpp.optimize.units.demands import Load
from rvpp.optimize.units.renewables import Pool


@dataclass(frozen=True)
class NetPosition:
    net_mw: list[Term]
    """As it is traded: with the demands' losses, and without the contracts."""
    up_mw: list[Term]
    down_mw: list[Term]


def firm_band_mw(problem: Problem) -> Array:
    """The up plus down reserve that the plants can hold with all of them at their low bound."""
    room = sum((plant.low - plant.least_mw(plant.low) for plant in problem.renewables), np.zeros(problem.periods))
    return np.maximum(room, 0)


def add_balance(
    program: Program, problem: Problem, pools: list[Pool], loads: list[Load], storages: list[StorageRows]
) -> NetPosition:
    """Units get no reserve variable: each total lies between sums over units and is shared out afterwards."""
    position = NetPosition([], [], [])
    band_mw, contracted_mw = firm_band_mw(problem).tolist(), problem.contracts_or_none_mw.tolist()
    others: list[Load | StorageRows] = [*loads, *storages]
    for t in range(problem.periods):
        net = total(pool.net_mw(t) for pool in pools) + total(part.net_mw(t) for part in others)
        held_back = total(pool.least_up_mw[t] for pool in pools)
        others_up = total(part.most_up_mw[t] for part in others)
        others_down = total(part.most_down_mw[t] for part in others)
        up, down = add_reserve_totals(program, problem, t, storages, held_back)
        if problem.firm_reserve:
            _add_firm_reserve(program, t, (up - others_up, held_back), down - others_down, band_mw[t])
        program.at_most("up_available", t, up, total(pool.most_up_mw[t] for pool in pools) + others_up)
        program.at_most("down_available", t, down, total(pool.most_down_mw[t] for pool in pools) + others_down)
        program.at_most("up_held_back", t, held_back, up)
        if problem.up_down_ratio is not None:
            program.equal("up_down_ratio", t, up, float(problem.up_down_ratio[t]) * down)
        if problem.max_export_mw is not None:
            program.limit("grid_export", Limit(PORTFOLIO, "max_export_mw", t + 1), net + up, problem.max_export_mw)
        if problem.max_import_mw is not None:
            program.limit("grid_import", Limit(PORTFOLIO, "max_import_mw", t + 1), down - net, problem.max_import_mw)
        losses = total(load.demand.loss_factor * load.consumption_mw[t] for load in loads if load.demand.loss_factor)
        position.net_mw.append(net - losses - contracted_mw[t])
        position.up_mw.append(up)
        position.down_mw.append(down)
    return position


def add_reserve_totals(
    program: Program, problem: Problem, t: int, storages: list[StorageRows], held_back: Term
) -> tuple[Term, Term]:
    """(4e) caps the up reserve of plants and demands, and the storages' comes on top. An award replaces the caps."""
    most_up = problem.max_up_mw + sum(one.widest_swing_mw for one in storages)
    most_down = math.inf if problem.max_down_mw is None else problem.max_down_mw
    up = program.variable("up", t, 0, most_up if problem.awarded_up_mw is None else problem.awarded_up_mw[t])
    down = program.variable("down", t, 0, most_down if problem.awarded_down_mw is None else problem.awarded_down_mw[t])
    if storages and problem.awarded_up_mw is None:
        program.at_most("up_share", (t, 0), up - total(one.most_up_mw[t] for one in storages), problem.max_up_mw)
        program.at_most("up_share", (t, 1), held_back, problem.max_up_mw)
    return up, down


def _add_firm_reserve(program: Program, t: int, plants_up: tuple[Term, Term], plants_down: Term, band: float) -> None:
    """max(up beyond the other units', held back) + max(down beyond theirs, 0) <= band."""
    for index, up in enumerate(plants_up):
        program.at_most("firm_reserve", (t, index, 0), up, band)
    for index, up in enumerate(reversed(plants_up)):
        program.at_most("firm_reserve", (t, index, 1), up + plants_down, band)


def add_obligations(
    program: Program, problem: Problem, pools: list[Pool], storages: list[StorageRows], position: NetPosition
) -> Term:
    """Returns a cost so high that the plan leaves what was sold only where it must. Reserve is held first."""
    prices = (problem.day_ahead.median, problem.reserve_up.median, problem.reserve_down.median)
    costs = [float(np.abs(plant.cost_by_period).max()) for plant in problem.renewables]
    deterrent = 100 * (1 + max(costs, default=0) + sum(float(np.abs(price).max()) for price in prices))
    awards = ((problem.awarded_up_mw, position.up_mw), (problem.awarded_down_mw, position.down_mw))
    missed = total(float(awarded.sum()) - total(held) for awarded, held in awards if awarded is not None)
    changes = total(add_commitment(program, problem, storage, deterrent) for storage in storages)
    return deterrent * (add_sold_energy(program, problem, pools, storages) + 10 * missed) + changes


def add_sold_energy(program: Program, problem: Problem, pools: list[Pool], storages: list[StorageRows]) -> Term:
    """Returns the MW by which each group strays from what it sold."""
    strays = []
    for index, sale in enumerate(problem.sold):
        members: list[Pool | StorageRows] = [pool for pool in pools if pool.plants[0].name in sale.plants]
        members += [storage for storage in storages if storage.names[0] in sale.storages]
        for t, sold_mw in enumerate(sale.mw.tolist()):
            output = total(member.net_mw(t) for member in members)
            if not sale.is_contract:
                short, over = (program.variable(name, (index, t)) for name in ("short", "over"))
                program.equal("sold_energy", (index, t), output + short - over, sold_mw)
                strays += [short, over]
            elif sold_mw > 0:
                strays.append(short := program.variable("short", (index, t)))
                program.at_most("contract", (index, t), sold_mw, output + short)
    return total(strays)
