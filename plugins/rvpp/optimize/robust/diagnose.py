"""Why a problem has no plan. The relaxed solution found here is never returned as one."""

import numpy as np

from rvpp.optimize.problem import Problem
from rvpp.optimize.reservoir import ReservoirSpec
from rvpp.optimize.robust.assemble import assemble_at, assemble_in_arrays
from rvpp.optimize.robust.patterns import MEDIAN, RobustModel
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.program import Limit, total, value
from rvpp.portfolio.settings import SolverName

_MOST_SHOWN = 8


def breaches(problem: Problem, model: RobustModel, solver: SolverName) -> dict[Limit, float]:
    """The least that the user's limits must give way for a plan to exist."""
    # Arrays cannot break a plant's own limits, so they serve only where none of those is in the way.
    may_be_a_plant = any((plant.least_mw(plant.low) > plant.low).any() for plant in problem.renewables)
    assemble = assemble_in_arrays if problem.is_large and not may_be_a_plant else assemble_at
    program = assemble(problem, model, np.full(problem.blocks, MEDIAN), elastic=lambda limit: True).program
    program.maximise(-total(program.slacks.values()))
    if backends.run(program, "highs" if solver == "highs" else "auto").profit_eur is None:
        return {}
    return {limit: amount for limit, slack in program.slacks.items() if (amount := value(slack)) > 1e-6}


def explain(problem: Problem, model: RobustModel, solver: SolverName) -> str:
    if owed := [text for storage in problem.storages if (text := _cannot_run_its_hours(problem, storage))]:
        return "\n".join(["No plan meets every limit.", *owed])
    found = breaches(problem, model, solver)
    if not found and (dry := [one.name for one in problem.storages if one.windows]):
        return f"No plan keeps {', '.join(dry)} above min_mwh at a low inflow. Lower end_mwh or the inflow's budget."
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


def _cannot_run_its_hours(problem: Problem, storage: ReservoirSpec) -> str | None:
    hours, first = problem.period_hours, problem.first_period
    if not (owed := storage.owed_periods(storage.on_hours, hours)) or (storage.on_hours or 0) <= 0:
        return None
    is_owed = np.arange(problem.periods) < first + owed
    stored_mwh = problem.course_of(storage, np.where(is_owed, storage.min_discharge_mw, 0.0)).stored_mwh
    if (lacking_mwh := storage.min_mwh - stored_mwh[first : first + owed].min()) <= 1e-6:
        return None
    return (
        f"  {storage.name}: with on_hours {storage.on_hours:g} and min_up_hours {storage.min_up_hours:g}, it owes "
        f"{owed * hours:g} h at min_discharge_mw ({storage.min_discharge_mw:g}). From start_mwh "
        f"({storage.start_mwh:g}) that takes it {lacking_mwh:.3f} MWh below min_mwh ({storage.min_mwh:g})."
    )
