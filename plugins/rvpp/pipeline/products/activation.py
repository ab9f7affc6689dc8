"""Balancing energy: nothing is traded or decided. The account of the day says which units hold the award."""

from dataclasses import replace

from rvpp.pipeline.products.later import held_to_its_trades, holding_the_award
from rvpp.pipeline.task import Task


def prepare(task: Task) -> Task:
    return replace(task, problem=holding_the_award(task, held_to_its_trades(task)), needs_a_solver=False)
