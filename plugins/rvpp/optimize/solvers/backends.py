"""CPLEX and HiGHS behind one call, and the choice between them."""

import functools
import importlib.util
import logging
import math
from collections.abc import Mapping

from rvpp.errors import SolverFailed
from rvpp.optimize.solvers.mixed import MixedProgram
from rvpp.optimize.solvers.outcome import Ending, SolverOutcome, conclude, stopped, usable_seconds
from rvpp.optimize.solvers.program import COMMUNITY_LIMIT, Program, value
from rvpp.portfolio.settings import SolverName

log = logging.getLogger(__name__)

# From a good start on a model of usual size, HiGHS's own heuristics and strong branching only cost time.
_HIGHS_TUNING = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
}
_MOST_NODES = 200
"""Of a search that must end by itself."""
_LARGE_ROWS = 2500
_HIGHS_TUNING_WHEN_LARGE = {"mip_allow_cut_separation_at_nodes": False, "mip_heuristic_effort": 0.0}
"""A large model starts from a polished plan, so all its time should go to the bound."""
_HIGHS_TUNING_FOR_A_SEARCH = {
    "mip_heuristic_run_rens": True,
    "mip_heuristic_run_rins": True,
    "mip_heuristic_effort": 0.05,
    "mip_pscost_minreliable": 0,
    "mip_max_nodes": 50,
}
_SEARCH_GAP = 2e-3


_Ended = tuple[Ending, bool, float | None]
"""How it ended, whether the variables hold a solution, and the solver's bound on the loss."""


def choose(wanted: SolverName, variables: int, rows: int) -> tuple[SolverName, str]:
    """The solver for a model of this size, and why."""
    size = f"{variables} variables and {rows} rows"
    if wanted == "highs":
        return "highs", "asked for"
    if not _cplex_installed():
        refusal = "the cplex package is not installed"
    elif max(variables, rows) <= COMMUNITY_LIMIT:
        return "cplex", f"{size} fit CPLEX Community Edition"
    elif _cplex_licensed():
        return "cplex", f"{size}, and CPLEX has a full licence"
    else:
        refusal = f"{size} exceed the {COMMUNITY_LIMIT} of CPLEX Community Edition"
    if wanted == "cplex":
        raise SolverFailed(f"CPLEX cannot be used: {refusal}. Choose the solver 'auto' or 'highs'.")
    return "highs", refusal


def run(
    program: Program,
    solver: SolverName = "highs",
    *,
    gap: float = 1e-6,
    seconds: float = math.inf,
    above_eur: float | None = None,
) -> SolverOutcome:
    """Solve `program`, looking only for profits over `above_eur`."""
    if program.contradictory:
        return conclude(Ending.INFEASIBLE, None, None, has_binaries=False)
    if isinstance(program, MixedProgram):
        return program.solve(gap=gap, seconds=seconds, most_nodes=_MOST_NODES)
    if program.is_decided:
        program.settle()
        return conclude(Ending.OPTIMAL, -value(program.model.loss), None, has_binaries=False)
    if solver == "auto":
        solver, _ = choose(solver, program.variables, program.rows)
    cutoff = -above_eur if above_eur is not None and program.has_binaries else None
    backend = _run_cplex if solver == "cplex" else _run_highs
    return _outcome(program, backend(program, gap, usable_seconds(seconds), cutoff))


def search(program: Program, *, seconds: float) -> SolverOutcome:
    """Looks for a good solution with HiGHS's heuristics, and ends after a few nodes with or without a proof."""
    ended = _run_highs(program, _SEARCH_GAP, usable_seconds(seconds), None, _HIGHS_TUNING_FOR_A_SEARCH)
    return _outcome(program, ended)


def _outcome(program: Program, ended: _Ended) -> SolverOutcome:
    ending, found, least_loss = ended
    profit = None
    if found:
        program.settle()
        profit = -value(program.model.loss)
    return conclude(ending, profit, least_loss, has_binaries=program.has_binaries)


def _run_highs(
    program: Program, gap: float, seconds: float, cutoff: float | None, tuning: Mapping[str, float] | None = None
) -> _Ended:
    from pyomo.contrib.solver.common.results import TerminationCondition as End
    from pyomo.contrib.solver.solvers.highs import Highs

    if cutoff is not None:
        # As a row, because HiGHS 1.16 did not prune by its `objective_bound` option on these models.
        program.at_most("cutoff", 0, program.model.loss.expr, cutoff)
    result = Highs().solve(
        program.model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        rel_gap=gap,
        time_limit=seconds,
        warmstart_discrete_vars=True,
        solver_options={"mip_feasibility_tolerance": 1e-7}
        | _HIGHS_TUNING
        | (_HIGHS_TUNING_WHEN_LARGE if program.rows > _LARGE_ROWS else {})
        | dict(tuning or {}),
    )
    end = result.termination_condition
    if end in (End.provenInfeasible, End.infeasibleOrUnbounded, End.objectiveLimit):
        return Ending.INFEASIBLE, False, None
    endings = {
        End.convergenceCriteriaSatisfied: Ending.OPTIMAL,
        End.maxTimeLimit: Ending.TIME_LIMIT,
        End.iterationLimit: Ending.NODE_LIMIT,
    }
    if end not in endings:
        raise stopped("HiGHS", end.name)
    found = result.incumbent_objective is not None
    if found:
        result.solution_loader.load_solution()
    return endings[end], found, result.objective_bound


def _run_cplex(program: Program, gap: float, seconds: float, cutoff: float | None) -> _Ended:
    from pyomo.opt import TerminationCondition as End
    from pyomo.solvers.plugins.solvers.cplex_direct import CPLEXDirect

    solver = CPLEXDirect()
    # One thread: these models are small, and the result is then the same on every machine.
    solver.options.update({"mipgap": gap, "threads": 1, "timelimit": seconds, "mip_tolerances_integrality": 1e-7})
    if cutoff is not None:
        solver.options["mip_tolerances_uppercutoff"] = cutoff
    result = solver.solve(program.model, load_solutions=False, save_results=False, warmstart=program.has_binaries)
    end = result.solver.termination_condition
    if end in (End.infeasible, End.infeasibleOrUnbounded):
        return Ending.INFEASIBLE, False, None
    native = solver._solver_model.solution  # Pyomo does not say whether a time limit left a solution.
    timed_out = "time limit" in native.get_status_string()
    if end != End.optimal and not timed_out:
        raise stopped("CPLEX", native.get_status_string())
    found = bool(native.is_primal_feasible())
    if found:
        solver.load_vars()
    ending = Ending.TIME_LIMIT if timed_out else Ending.OPTIMAL
    if solver._solver_model.variables.get_num_binary():
        return ending, found, native.MIP.get_best_objective()
    return ending, found, None if timed_out else native.get_objective_value()


@functools.cache
def _cplex_installed() -> bool:
    installed = importlib.util.find_spec("cplex") is not None
    if not installed:
        log.warning("The cplex package is not installed, so HiGHS solves every model.")
    return installed


@functools.cache
def _cplex_licensed() -> bool:
    """Only solving an oversized model tells the editions apart."""
    import cplex

    with cplex.Cplex() as probe:
        for silence in (probe.set_log_stream, probe.set_results_stream, probe.set_error_stream):
            silence(None)
        probe.variables.add(ub=[1.0] * (COMMUNITY_LIMIT + 1))
        try:
            probe.solve()
        except cplex.exceptions.CplexSolverError:
            return False
    return True
