"""`rvpp solve`: one model on a problem file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from rvpp.optimize.baselines.literal import solve_literal
from rvpp.optimize.exposure import assess_exposure
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.portfolio.loading import require_a_size_that_is_taken
from rvpp.portfolio.settings import SolverName
from rvpp.values import decode, load_json, read_bytes

Model = Literal["deterministic", "energy", "profit", "literal"]
MODELS = get_args(Model)


def read_problem(given: Path | Mapping[str, Any]) -> Problem:
    origin = "the problem" if isinstance(given, Mapping) else given
    data = dict(given) if isinstance(given, Mapping) else load_json(decode(read_bytes(given)), given)
    require_a_size_that_is_taken(data, origin)
    return Problem.parse(data, origin)


def summary(problem: Problem, model: Any, solver: SolverName, gap: float | None, time_limit_s: float) -> dict[str, Any]:
    options = SolveOptions(solver, gap, time_limit_s)
    plan = solve_literal(problem, options) if model == "literal" else solve(problem, model, options)
    exposure = assess_exposure(problem, plan)
    return plan.model_dump(exclude={"renewables", "demands", "low_price_blocks", "high_price_blocks"}) | {
        **plan.storage_tables(problem),
        "gap": plan.gap,
        "profiles": plan.profiles,
        "expected_eur": exposure.expected_eur,
        "worst_case_eur": exposure.worst_case_eur,
        "worst_case_blocks": {
            name: [block + 1 for block in blocks] for name, blocks in exposure.blocks.items() if blocks
        },
    }
