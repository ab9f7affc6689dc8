"""The plant as a whole: (4a), (4d), (4e), firm reserve, the grid connection, and energy already sold."""

import math
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.program import Limit, Program, Term, total
from rvpp.optimize.units.demands import Load
from rvpp.optimize.units.renewables import Pool

PORTFOLIO = "the portfolio"


@dataclass(frozen=True)
class Position:
    net_mw: list[Term]
    up_mw: list[Term]
    down_mw: list[Term]


def firm_band_mw(problem: Problem) -> Array:
    """The up plus down reserve that the plants can hold with all of them at their low bound."""
    room = sum((plant.low - plant.least_mw(plant.low) for plant in problem.renewables), np.zeros(problem.periods))
    return np.maximum(room, 0)


def add_balance(program: Program, problem: Problem, pools: list[Pool], loads: list[Load]) -> Position:
    """Units get no reserve variable: each total lies between sums over units and is shared out afterwards."""
    position = Position([], [], [])
    band_mw = firm_band_mw(problem).tolist()
    down_cap = math.inf if problem.max_down_mw is None else problem.max_down_mw
    for t in range(problem.periods):
        net = total(pool.output_mw[t] for pool in pools) - total(load.consumption_mw[t] for load in loads)
        held_back = total(pool.least_up_mw[t] for pool in pools)
        demand_up = total(load.most_up_mw[t] for load in loads)
        demand_down = total(load.most_down_mw[t] for load in loads)
        up = program.variable("up", t, 0, problem.max_up_mw)
        down = program.variable("down", t, 0, down_cap)
        if problem.firm_reserve:
            _add_firm_reserve(program, t, (up - demand_up, held_back), down - demand_down, band_mw[t])
        program.at_most("up_available", t, up, total(pool.most_up_mw[t] for pool in pools) + demand_up)
        program.at_most("down_available", t, down, total(pool.most_down_mw[t] for pool in pools) + demand_down)
        program.at_most("up_held_back", t, held_back, up)
        if problem.up_down_ratio is not None:
            program.equal("up_down_ratio", t, up, float(problem.up_down_ratio[t]) * down)
        if problem.max_export_mw is not None:
            program.limit("grid_export", Limit(PORTFOLIO, "max_export_mw", t + 1), net + up, problem.max_export_mw)
        if problem.max_import_mw is not None:
            program.limit("grid_import", Limit(PORTFOLIO, "max_import_mw", t + 1), down - net, problem.max_import_mw)
        position.net_mw.append(net)
        position.up_mw.append(up)
        position.down_mw.append(down)
    return position


def _add_firm_reserve(program: Program, t: int, plants_up: tuple[Term, Term], plants_down: Term, band: float) -> None:
    """max(up beyond the demands', held back) + max(down beyond the demands', 0) <= band."""
    for index, up in enumerate(plants_up):
        program.at_most("firm_reserve", (t, index, 0), up, band)
    for index, up in enumerate(reversed(plants_up)):
        program.at_most("firm_reserve", (t, index, 1), up + plants_down, band)


def add_sold_energy(program: Program, problem: Problem, pools: list[Pool]) -> Term:
    """Hold each group to what it sold. Returns a cost so high that it strays only where it must."""
    prices = (problem.day_ahead.median, problem.reserve_up.median, problem.reserve_down.median)
    costs = [abs(plant.cost_eur_mwh) for plant in problem.renewables]
    deterrent = 100 * (1 + max(costs, default=0) + sum(float(np.abs(price).max()) for price in prices))
    strays = []
    for index, sale in enumerate(problem.sold):
        members = [pool for pool in pools if pool.plants[0].name in sale.plants]
        for t, sold_mw in enumerate(sale.mw.tolist()):
            short, over = (program.variable(name, (index, t)) for name in ("short", "over"))
            output = total(pool.output_mw[t] for pool in members)
            program.equal("sold_energy", (index, t), output + short - over, sold_mw)
            strays += [short, over]
    return deterrent * total(strays)
