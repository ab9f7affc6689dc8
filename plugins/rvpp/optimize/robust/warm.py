"""Good `profit` plans from linear programs alone. With the price states held, nothing else is binary."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rvpp.arrays import Array, Indices
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import Assembly, assemble, assemble_at
from rvpp.optimize.robust.patterns import (
    HIGH,
    LOW,
    MEDIAN,
    Deviations,
    only,
    price_losses,
    worst_price_states,
)
from rvpp.optimize.solvers.program import values

Solve = Callable[[Assembly], bool]
MOST_ROUNDS = 6
_MOST_SWAPS_TRIED = 10
_NEAREST_BLOCKS = 12


def likely_profiles(problem: Problem) -> dict[str, list[str]]:
    """Each demand's profiles, cheapest at median prices first."""
    price_eur_mw = problem.day_ahead.median * problem.period_hours
    return {
        demand.name: [p.name for p in sorted(demand.profiles, key=lambda p: p.cost_eur + price_eur_mw @ p.median)]
        for demand in problem.demands
    }


def alternate(problem: Problem, solve: Solve) -> Iterator[Assembly]:
    """Solved models from taking turns: prices given the units, then units given the prices.

    Each demand of `problem` has one profile.
    """
    states, tried = np.full(problem.blocks, MEDIAN), set()
    for _ in range(MOST_ROUNDS):
        if not solve(free := assemble_at(problem, "profit", states)):
            return
        states = worst_price_states(problem, values(free.position.net_mw))
        if states.tobytes() in tried:
            return
        tried.add(states.tobytes())
        if solve(held := assemble(problem, "profit", only(states))):
            yield held


def price_states_of(problem: Problem, plan: Plan) -> Indices:
    states = np.full(problem.blocks, MEDIAN)
    states[list(plan.low_price_blocks)], states[list(plan.high_price_blocks)] = LOW, HIGH
    return states


def swaps(problem: Problem, plan: Plan) -> Iterator[Indices]:
    """Price states that differ from the plan's in one pair of blocks, the most promising first.

    A swap gains by sending the units' deviations to cheaper blocks. It costs about as much as the two
    blocks' losses must be pushed to change places.
    """
    states = price_states_of(problem, plan)
    loss, deviation_eur = price_losses(problem, plan.traded_mw(problem)), _deviation_cost(problem)
    moved = sorted(np.flatnonzero(states != MEDIAN), key=lambda block: loss[states[block], block])
    still = [(block, state) for block in np.flatnonzero(states == MEDIAN) for state in (LOW, HIGH)]
    still.sort(key=lambda pair: -loss[pair[1], pair[0]])
    ranked = []
    for leaving in moved[:_NEAREST_BLOCKS]:
        for entering, state in still[:_NEAREST_BLOCKS]:
            swapped = states.copy()
            swapped[leaving], swapped[entering] = MEDIAN, state
            push_eur = loss[states[leaving], leaving] - loss[state, entering]
            ranked.append((deviation_eur(swapped) + push_eur, swapped))
    return islice((swapped for _, swapped in sorted(ranked, key=lambda entry: entry[0])), _MOST_SWAPS_TRIED)


def _deviation_cost(problem: Problem) -> Callable[[Indices], float]:
    """Roughly what the units' deviations take from the profit, by the price states that rank them."""
    price = problem.day_ahead.median
    costs: list[Array] = [
        np.maximum(price - plant.cost_by_period, 0) * (plant.median - plant.low) for plant in problem.renewables
    ]
    costs += [price * (demand.profiles[0].high - demand.profiles[0].median) for demand in problem.demands]
    deviations, cost_eur = Deviations(problem, "profit"), problem.block_sums(np.array(costs)) * problem.period_hours
    return lambda states: float(cost_eur[deviations.at(states)].sum())
