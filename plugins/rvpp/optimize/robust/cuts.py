"""Rows that change no optimum and tighten the relaxation. Only models beyond the Community Edition get them.

The big-Ms of the price rows span all that curtailment could do, so the relaxation moves a block's price
for free. These rows say that a loss beyond the block's natural one, with each plant fully on where it
pays and off where it does not, takes plants leaving that state, and that has a cost.
"""

import numpy as np

from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN, Ranking, UnitKey, price_losses, prices_by_state
from rvpp.optimize.robust.prices import PriceMoves, RankedLoss
from rvpp.optimize.robust.ranges import LossRange, available_range, load_range
from rvpp.optimize.solvers.program import Program, Term, total
from rvpp.optimize.units import StorageRows
from rvpp.optimize.units.renewables import Pool


def add_natural_loss_cuts(
    program: Program,
    problem: Problem,
    pools: list[Pool],
    storages: list[StorageRows],
    moves: PriceMoves,
    loss: RankedLoss,
    ranges: LossRange,
    rankings: dict[UnitKey, Ranking],
) -> None:
    natural_mw = -load_range(problem, rankings) - problem.contracts_or_none_mw
    # Selling more raises the loss at the low price, and selling less the loss at the high one.
    departures: dict[int, list[list[Term]]] = {s: [[] for _ in range(problem.periods)] for s in (LOW, HIGH)}
    for pool in pools:
        pays = problem.day_ahead.median > pool.plants[0].cost_by_period
        for plant in pool.plants:
            available = available_range(problem, plant, rankings)
            natural_mw += np.where(pays, available, plant.least_mw(available))
        for t in range(problem.periods):
            departures[HIGH if pays[t] else LOW][t].append(pool.headroom_mw[t] if pays[t] else pool.footroom_mw[t])
    for storage in storages:  # Its natural state is idle.
        for t in range(problem.periods):
            departures[LOW][t].append(storage.discharge_mw[t])
            departures[HIGH][t].append(storage.charge_mw[t])
    natural = {HIGH: price_losses(problem, natural_mw[0])[HIGH], LOW: price_losses(problem, natural_mw[1])[LOW]}
    weights = np.abs(prices_by_state(problem) - prices_by_state(problem)[MEDIAN]) * problem.period_hours
    for block, excess in enumerate(loss.excesses):
        moved = {LOW: moves.low[block], HIGH: moves.high[block]}
        states = [state for state in moved if ranges.possible[state, block]]
        reach = total(float(natural[state][block]) * moved[state] for state in states) + total(
            float(weights[state, t]) * total(departures[state][t]) for state in states for t in problem.block(block)
        )
        count = moved[LOW] + moved[HIGH]
        program.at_most("natural_loss", (block, 0), excess + ranges.least_threshold * count, reach)
        if states:
            program.at_most(
                "natural_loss", (block, 1), loss.threshold + excess, reach + ranges.greatest_threshold * (1 - count)
            )
