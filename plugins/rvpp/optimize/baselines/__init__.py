"""`literal` and `adaptive`, which other models are measured against. They never bid."""

from rvpp.errors import BadInput
from rvpp.optimize.problem import Problem


def require_the_papers_units(problem: Problem, model: str) -> None:
    beyond = [
        *(f"the stored energy of '{one.name}'" for one in problem.storages),
        *(f"the connection '{one.name}'" for one in problem.connections),
        *(f"the loss_factor of '{one.name}'" for one in problem.demands if one.loss_factor),
        *(["contracts"] if problem.contracted_mw is not None else []),
    ]
    if beyond:
        raise BadInput(f"The baseline '{model}' cannot take {beyond[0]}. Use the model 'profit'.")
