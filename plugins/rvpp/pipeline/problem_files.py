"""`rvpp solve`: one model on a problem file."""

from pathlib import Path
from typing import Literal

from rvpp.optimize.exposure import Exposure, assess_exposure
from rvpp.optimize.literal import solve_literal
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.solve import SolveOptions, solve
from rvpp.portfolio.settings import SolverName
from rvpp.values import load_json, read_bytes


def read_problem(file: Path) -> Problem:
    return Problem.parse(load_json(read_bytes(file), file), file)


def solve_file(
    file: Path,
    model: Literal["deterministic", "energy", "profit", "literal"],
    solver: SolverName,
    gap: float,
    time_limit_s: float,
) -> tuple[Plan, Exposure]:
    problem, options = read_problem(file), SolveOptions(solver, gap, time_limit_s)
    plan = solve_literal(problem, options) if model == "literal" else solve(problem, model, options)
    return plan, assess_exposure(problem, plan)
