"""`rvpp assess`: the models side by side over budgets, out of sample."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from rvpp.errors import BadInput
from rvpp.optimize.baselines import require_the_papers_units
from rvpp.optimize.problem import Problem
from rvpp.studies.assess import Contender, Score, score
from rvpp.studies.one_problem import read_problem
from rvpp.studies.parallel import Progress, each
from rvpp.values import Frozen, nearest


class Assessment(Frozen):
    problem: str
    scenarios: int
    seed: int
    results: tuple[Score, ...]


def assess(
    file: Path,
    models: Sequence[str],
    max_budget: int,
    scenarios: int,
    seed: int,
    coverage: float,
    progress: Progress = None,
) -> Assessment:
    problem, known = read_problem(file), get_args(Contender)
    require_the_papers_units(problem, "assess")
    if unknown := [model for model in models if model not in known]:
        raise BadInput(f"Unknown model '{unknown[0]}'. {nearest(unknown[0], known)}")
    cases = [
        (model, budget) for model in known if model in models for budget in range(min(max_budget, problem.blocks) + 1)
    ]
    results = each(functools.partial(_score, problem, scenarios, seed, coverage), cases, progress)
    return Assessment(problem=file.stem, scenarios=scenarios, seed=seed, results=list(results))


def _score(problem: Problem, scenarios: int, seed: int, coverage: float, case: tuple[Contender, int]) -> Score:
    return score(problem, *case, scenarios, seed, coverage)
