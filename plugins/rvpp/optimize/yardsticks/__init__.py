"""`literal` and `adaptive`, which other models are measured against. They never bid."""

from rvpp.errors import BadInput
from rvpp.optimize.problem import Problem


def require_the_papers_units(problem: Problem, model: str) -> None:
    for kind, given in (("battery", problem.storages), ("connection", problem.connections)):
        for one in given[:1]:
            raise BadInput(f"The yardstick '{model}' cannot take the {kind} '{one.name}'. Use the model 'profit'.")
