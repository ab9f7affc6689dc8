"""Where the limits put a storage's target out of reach, the target moves to the nearest level that can be reached."""

import numpy as np

from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import assemble_at, assemble_in_arrays
from rvpp.optimize.robust.patterns import MEDIAN
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.program import Limit, total, value
from rvpp.portfolio.settings import SolverName

_WEIGHTS = {
    "its offer": 1e4,
    "min_up_hours": 1e3,
    "min_down_hours": 1e3,
    "min_mwh": 1e2,
    "max_mwh": 1e2,
    "end_mwh": 1.0,
}
"""First an operator's order, then the minimum times, the way back within its limits, and the end of the day."""
_NOTHING = 1e-6


def nearest_targets(problem: Problem, solver: SolverName) -> dict[Limit, float]:
    """By how much each target must give way. Empty if that would not make a plan possible."""
    sure = problem.at_bounds() if any(unit.budget for unit in problem.units) else problem
    sure = sure.with_budgets(prices=0, plants=0, demands=0)
    states = np.full(problem.blocks, MEDIAN)
    assemble = assemble_in_arrays if problem.is_large else assemble_at
    program = assemble(sure, "deterministic", states, elastic=lambda limit: limit.key in _WEIGHTS).program
    # An early period weighs a little more, so that an offer is met while the energy lasts.
    costs = (_WEIGHTS[limit.key] * (2 - (limit.period or 0) / 200) * slack for limit, slack in program.slacks.items())
    program.maximise(-total(costs))
    if backends.run(program, "highs" if solver == "highs" else "auto").profit_eur is None:
        return {}
    return {limit: amount for limit, slack in program.slacks.items() if (amount := value(slack)) > _NOTHING}


def eased(problem: Problem, misses: dict[Limit, float]) -> Problem:
    def of(name: str, key: str) -> dict[int, float]:
        return {
            (one.period or 0) - 1: miss + _NOTHING for one, miss in misses.items() if (one.unit, one.key) == (name, key)
        }

    return problem.with_storages(lambda one: one.eased({key: of(one.name, key) for key in _WEIGHTS}, problem.periods))


def told(misses: dict[Limit, float]) -> list[str]:
    """One line for each target, with its largest miss."""
    largest = {(limit.unit, limit.key): limit for limit in sorted(misses, key=lambda limit: misses[limit])}
    return [
        f"{limit.unit}: {limit.key} is missed by {misses[limit]:.3f} {limit.measure}"
        + (f" in period {limit.period}." if limit.period else ".")
        for limit in largest.values()
    ]
