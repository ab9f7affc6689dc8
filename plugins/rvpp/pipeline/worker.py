"""One solve, in this process or in a child that a deadline can kill whatever the solver does."""

import importlib
import math
import os
import select
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

from pydantic import ValidationError

from rvpp.errors import NoValidBid, SolverFailed
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.scenario.scenarios import Scenarios
from rvpp.pipeline import child
from rvpp.portfolio.settings import ModelName, SolverName
from rvpp.values import Frozen


class Job(Frozen):
    problem: Problem
    model: ModelName
    solver: SolverName
    gap: float | None
    time_limit_s: float
    deadline_s: float
    scenarios: Scenarios | None = None
    may_relax: bool = False
    """A storage's target that is out of reach moves to the nearest that is not."""


class Attempt(Frozen):
    """The best plan that a solve reached, and why it ended early if it did."""

    plan: Plan | None = None
    failure: str | None = None
    infeasible: bool = False
    eased: Problem | None = None
    """The problem that was solved instead, and what gave way in it."""
    relaxed: tuple[str, ...] = ()


def run_here(job: Job, on_plan: Callable[[Plan], None] = lambda plan: None) -> Attempt:
    from rvpp.optimize.robust.solve import solve
    from rvpp.optimize.solvers.outcome import SolveOptions

    if job.may_relax:
        return _relaxed(job)
    options = SolveOptions(job.solver, job.gap, job.time_limit_s)
    try:
        if job.model != "scenario":
            return Attempt(plan=solve(job.problem, job.model, options, on_plan))
        if job.scenarios is None:
            raise SolverFailed("The run has no scenarios.")
        from rvpp.optimize.scenario.solve import solve_scenarios

        return Attempt(plan=solve_scenarios(job.problem, job.scenarios, options))
    except NoValidBid as error:
        return Attempt(failure=str(error), infeasible=not isinstance(error, SolverFailed))


def _relaxed(job: Job) -> Attempt:
    from rvpp.optimize.robust import relaxation

    misses = relaxation.nearest_targets(job.problem, job.solver) if job.problem.storages else {}
    problem = relaxation.eased(job.problem, misses)
    return run_here(job.replace(problem=problem, may_relax=False)).replace(
        eased=problem, relaxed=relaxation.told(misses)
    )


def run_in_child(job: Job) -> Attempt:
    try:
        output, failure = _answers(job)
    except OSError as error:
        output, failure = b"", f"The solver could not be started: {error}."
    plan, attempt = None, Attempt(failure="The solver gave no answer.")
    for line in output.splitlines():
        with suppress(ValidationError):  # The last line of a killed child is cut short.
            attempt = Attempt.model_validate_json(line)
            plan = attempt.plan or plan
    return attempt.replace(plan=plan, failure=failure or attempt.failure)


def _answers(job: Job) -> tuple[bytes, str | None]:
    """What the child wrote, and why it ended early if it did."""
    with child.take() as process:
        try:
            output, errors = process.communicate(job.model_dump_json().encode(), job.deadline_s)
        except subprocess.TimeoutExpired as expired:
            return expired.stdout or b"", f"The solver hung and was stopped after {job.deadline_s:.0f} s."
        finally:
            process.kill()
    last_words = errors.decode(errors="replace").strip().rpartition("\n")[2][:200]
    crash = f"The solver crashed (status {process.returncode}{': ' + last_words if last_words else ''})."
    return output, crash if process.returncode else None


def _load_ahead() -> None:
    """Imports the solvers while the job is still to come. Whatever is wrong with one shows when it is used."""
    for value in (Job, Attempt):
        value.model_rebuild()
    for module in ("rvpp.optimize.robust.solve", "pyomo.solvers.plugins.solvers.cplex_direct", "cplex"):
        if not select.select([sys.stdin], [], [], 0)[0]:
            with suppress(Exception):
                importlib.import_module(module)


def main() -> None:
    """Reads a job on standard input, and writes a line for each better plan."""
    if os.name == "posix":
        _load_ahead()
    if not (given := sys.stdin.buffer.read()):  # The run ended before it came to solve.
        return
    job = Job.model_validate_json(given)
    if hasattr(signal, "alarm"):
        signal.alarm(math.ceil(job.deadline_s) + 5)  # Ends a hung child whose parent was killed.
    with os.fdopen(os.dup(1), "w", encoding="utf-8") as answers:
        os.dup2(2, 1)  # Solvers print.

        def report(attempt: Attempt) -> None:
            print(attempt.model_dump_json(), file=answers, flush=True)

        report(run_here(job, lambda plan: report(Attempt(plan=plan))))


if __name__ == "__main__":
    main()
    os._exit(0)  # The run is waiting, and taking the model apart would only hold it up.
