"""HiGHS on whole arrays, through highspy or through the copy in SciPy. Each is loaded only when it is used."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rvpp.arrays import Array
from rvpp.errors import SolverFailed
from rvpp.optimize.solvers.outcome import Ending, stopped

_Found = tuple[Ending, Array | None, float | None]
"""How it ended, the solution if there is one, and the solver's bound on the loss."""


class Matrices(NamedTuple):
    losses: Array
    lower: Array
    upper: Array
    whole: Any
    by_column: tuple[Any, Any, Any]
    """The weights, their rows, and where each column starts."""
    row_lower: Array
    row_upper: Array


def minimise(program: Matrices, seconds: float, gap: float, most_nodes: int | None = None) -> _Found:
    """Every bid has a worst case to search for, and SciPy takes longer to load than that search does.

    It stays for the linear programs, whose ties it has always broken, and for a machine whose highspy is broken.
    """
    if program.whole.any() or most_nodes:
        with suppress(ImportError):
            return _by_highspy(program, seconds, gap, most_nodes)
    return _by_scipy(program, seconds, gap)


def _by_highspy(program: Matrices, seconds: float, gap: float, most_nodes: int | None) -> _Found:
    import highspy

    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in (("output_flag", False), ("time_limit", seconds), ("mip_rel_gap", gap)):
        solver.setOptionValue(option, value)
    if most_nodes:
        solver.setOptionValue("mip_max_nodes", most_nodes)
        solver.setOptionValue("presolve", "off")  # On many plants, it takes ten times as long as the solve.
    weights, rows, starts = program.by_column
    sizes = len(program.losses), len(program.row_lower), len(weights)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    passed = solver.passModel(*sizes, *form, program.losses, *bounds, starts[:-1], rows, weights, program.whole)
    if passed == highspy.HighsStatus.kError:  # It would still run, on whatever part of the model it had taken.
        raise SolverFailed("HiGHS refused the model. Look for a size, price or cost that is far too large.")
    solver.run()
    endings = {"kOptimal": Ending.OPTIMAL, "kTimeLimit": Ending.TIME_LIMIT, "kInfeasible": Ending.INFEASIBLE}
    endings |= {
        "kSolutionLimit": Ending.NODE_LIMIT,
        "kUnboundedOrInfeasible": Ending.INFEASIBLE,
        "kModelEmpty": Ending.OPTIMAL,
    }
    if (status := solver.getModelStatus().name) not in endings:
        raise stopped("HiGHS", status)
    found = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return endings[status], np.array(solver.getSolution().col_value) if found else None, solver.getInfo().mip_dual_bound


def _by_scipy(program: Matrices, seconds: float, gap: float) -> _Found:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    matrix = csc_array(program.by_column, (len(program.row_lower), len(program.losses)))
    result = milp(
        program.losses,
        constraints=LinearConstraint(matrix, program.row_lower, program.row_upper),
        bounds=Bounds(program.lower, program.upper),
        integrality=program.whole,
        options={"time_limit": seconds, "mip_rel_gap": gap},
    )
    endings = {0: Ending.OPTIMAL, 1: Ending.TIME_LIMIT, 2: Ending.INFEASIBLE}
    if result.status not in endings:
        raise stopped("HiGHS", result.message)
    return endings[result.status], result.x, result.mip_dual_bound
