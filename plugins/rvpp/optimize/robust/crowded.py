"""Units with a minimum output that crowd one limit, where a proof of the best plan would outlast the gate.

With "on" allowed to be a fraction, such units share the limit in ways that none can run. Where that leaves few choices
open, the usual proof settles them. Where it leaves many, the others are fixed and a short search rounds the rest.
Both steps end by a rule of their own, so within the time limit the same problem gets the same plan.
"""

from typing import NamedTuple

import numpy as np

from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import Assembly, assemble_at
from rvpp.optimize.robust.patterns import MEDIAN, RobustModel
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions, SolverOutcome

_MOST_OPEN_CHOICES = 100
"""Made-up days with about 50 were proven in seconds, and none with 140 or more was."""
_WHOLE = 1e-6


class Rounded(NamedTuple):
    """A solved model of a crowded problem, with the units deviating as they do at the median prices."""

    assembly: Assembly
    outcome: SolverOutcome


def round_if_crowded(problem: Problem, model: RobustModel, options: SolveOptions) -> Rounded | None:
    """Returns None where the problem is left to the usual proof."""
    if options.gap is not None or _choices_behind_a_limit(problem) <= _MOST_OPEN_CHOICES:
        return None
    assembly = assemble_at(problem, model, np.full(problem.blocks, MEDIAN))
    program = assembly.program
    if backends.choose(options.solver, program.variables, program.rows)[0] != "highs":
        return None
    with program.relaxed():
        if backends.run(program).profit_eur is None:
            return None
        fractions = program.solution("on")
    decided = {key: round(share) for key, share in fractions.items() if abs(share - round(share)) < _WHOLE}
    if len(fractions) - len(decided) <= _MOST_OPEN_CHOICES:
        return None
    program.fix("on", decided)
    return Rounded(assembly, backends.search(program, seconds=options.time_limit_s / 2))


def _choices_behind_a_limit(problem: Problem) -> int:
    """Returns how many times a unit behind a shared limit may choose between on and off."""
    limited = {name for limit in problem.limits for name in limit.units}
    units = [unit for unit in problem.storages if unit.has_a_minimum and not unit.is_held and unit.name in limited]
    return len(units) * (problem.periods - problem.first_period)
