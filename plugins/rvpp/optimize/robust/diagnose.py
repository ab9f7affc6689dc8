"""Why a problem has no plan. The relaxed solution found here is never returned as one."""

import numpy as np

from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import assemble_at
from rvpp.optimize.robust.patterns import MEDIAN, RobustModel
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.program import Limit, total, value
from rvpp.portfolio.settings import SolverName

_MOST_SHOWN = 8


def breaches(problem: Problem, model: RobustModel, solver: SolverName) -> dict[Limit, float]:
    """The least that the user's limits must give way for a plan to exist."""
    program = assemble_at(problem, model, np.full(problem.blocks, MEDIAN), elastic=lambda limit: True).program
    program.maximise(-total(program.slacks.values()))
    if backends.run(program, "highs" if solver == "highs" else "auto").profit_eur is None:
        return {}
    return {limit: amount for limit, slack in program.slacks.items() if (amount := value(slack)) > 1e-6}


def explain(problem: Problem, model: RobustModel, solver: SolverName) -> str:
    found = breaches(problem, model, solver)
    if not found:
        return (
            "The profit model has no plan: every choice of worst prices makes the units deviate so that "
            "other prices are worse. Let a plant curtail, change a budget, or use the model 'energy'."
        )
    lines = [
        f"  {limit.unit}: {limit.key} is missed by {amount:.3f} {limit.measure} "
        + (f"in period {limit.period}" if limit.period else "over the day")
        for limit, amount in found.items()
    ]
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"  and {len(lines) - _MOST_SHOWN} more"]
    return "\n".join(["No plan meets every limit. Correct these limits or the forecasts:", *lines])
