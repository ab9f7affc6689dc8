"""Good `profit` plans from linear programs alone. With the price states held, nothing else is binary."""

from collections.abc import Callable, Iterator

import numpy as np

from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import Assembly, assemble, assemble_at
from rvpp.optimize.robust.patterns import (
    MEDIAN,
    only,
    worst_price_states,
)
from rvpp.optimize.solvers.program import values

Solve = Callable[[Assembly], bool]
MOST_ROUNDS = 6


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
