"""Wind and PV: (5a) and (5b)."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from rvpp.arrays import Array
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Renewable
from rvpp.optimize.solvers.program import Limit, Program, Term, total, values


@dataclass(frozen=True)
class Pool:
    """Plants that nothing tells apart share one output variable. Each list runs by period."""

    plants: list[Renewable]
    output_mw: list[Term] = field(default_factory=list)
    headroom_mw: list[Term] = field(default_factory=list)
    footroom_mw: list[Term] = field(default_factory=list)
    least_up_mw: list[Term] = field(default_factory=list)
    most_up_mw: list[Term] = field(default_factory=list)
    most_down_mw: list[Term] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [plant.name for plant in self.plants]

    def net_mw(self, t: int) -> Term:
        return self.output_mw[t]

    def running_eur(self, hours: float) -> Term:
        costs = (self.plants[0].cost_by_period * hours).tolist()
        return total(cost * mw for cost, mw in zip(costs, self.output_mw, strict=True))

    def solved_mw(self) -> list[tuple[list[Renewable], Array]]:
        """The plants that share an output, and that output."""
        return [(self.plants, values(self.output_mw))]


def places_of(problem: Problem) -> dict[str, object]:
    """Plants with the same place enter the rows of the whole portfolio alike."""
    sale_of = {name: index for index, sale in enumerate(problem.sold) for name in sale.plants}
    behind: dict[str, list[int]] = defaultdict(list)
    for index, connection in enumerate(problem.connections):
        for name in connection.units:
            behind[name].append(index)
    return {one.name: (one.curtailable, sale_of.get(one.name), *behind[one.name]) for one in problem.renewables}


def add_renewables(program: Program, problem: Problem, deviates: dict[str, list[Term]]) -> list[Pool]:
    places = places_of(problem)
    groups: dict[object, list[Renewable]] = defaultdict(list)
    for plant in problem.renewables:
        # A pool's limits are sums, which would hide one plant's own.
        alone = bool(program.elastic) or plant.max_reserve_mw is not None or (plant.low < plant.min_mw).any()
        likeness = (plant.cost_by_period.tobytes(), places[plant.name])
        groups[plant.name if alone or plant.floor_mw is not None else likeness].append(plant)
    return [_add_pool(program, problem, plants, deviates) for plants in groups.values()]


def _add_pool(program: Program, problem: Problem, plants: list[Renewable], deviates: dict[str, list[Term]]) -> Pool:
    pool, first = Pool(plants), plants[0]
    least = np.sum([plant.least_mw(plant.median) for plant in plants], axis=0).tolist()
    # A plant that a deviation would stop is in a pool of its own.
    stops = (first.least_mw(first.median) - first.least_mw(first.low)).tolist()
    median = np.sum([plant.median for plant in plants], axis=0).tolist()
    drops = [((plant.median - plant.low).tolist(), deviates[plant.name]) for plant in plants]
    for t in range(problem.periods):
        key, block = (first.name, t), t // problem.block_periods
        available = median[t] - total(drop[t] * deviating[block] for drop, deviating in drops)
        minimum = least[t] - stops[t] * deviates[first.name][block]
        output = program.variable("output", key, 0, median[t])
        program.at_most("plant_available", key, output, available)
        breach = program.limit("plant_minimum", Limit(first.name, "min_mw", t + 1), minimum, output)
        if t < problem.first_period:  # No limit pushes it there, and its reserve is counted from its minimum.
            program.at_most("plant_was_on", key, minimum, output)
        headroom, footroom = available - output, output - minimum + breach
        up, down = headroom, footroom
        if (cap := first.max_reserve_mw) is not None:
            down = program.variable("plant_down", key, 0, cap)
            program.at_most("plant_footroom", key, down, footroom)
            if first.curtailable:
                up = program.variable("plant_up", key, 0, cap)
                program.at_most("plant_headroom", key, up, headroom)
            else:
                program.limit("plant_reserve_cap", Limit(first.name, "max_reserve_mw", t + 1), headroom, cap)
        pool.output_mw.append(output)
        pool.headroom_mw.append(headroom)
        pool.footroom_mw.append(footroom)
        # (5b) as an equality: a plant that cannot curtail holds back only what it offers as reserve.
        pool.least_up_mw.append(0.0 if first.curtailable else headroom)
        pool.most_up_mw.append(up)
        pool.most_down_mw.append(down)
    return pool
