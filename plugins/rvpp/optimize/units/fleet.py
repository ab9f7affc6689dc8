"""Many plants whose deviations are known: (5a) and (5b) on whole arrays. The rest of the model sees only their sums."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Indices, Mask
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Renewable
from rvpp.optimize.solvers.mixed import MixedProgram
from rvpp.optimize.solvers.program import Term, total
from rvpp.optimize.solvers.sparse import SparseProgram
from rvpp.optimize.units.renewables import Pool, places_of

_TOLERANCE_MW = 1e-7


@dataclass(frozen=True, kw_only=True)
class Fleet(Pool):
    """Plants with one place in the portfolio, whatever their costs."""

    alike: list[list[Renewable]]
    """Those that share a row of `outputs`, and so are curtailed by the same share."""
    arrays: SparseProgram
    outputs: Indices
    running_eur_h: list[Term]

    def running_eur(self, hours: float) -> Term:
        return total(self.running_eur_h) * hours

    def solved_mw(self) -> list[tuple[list[Renewable], Array]]:
        return list(zip(self.alike, self.arrays.values[self.outputs], strict=True))


def add_fleets(program: MixedProgram, problem: Problem, deviates: dict[str, Mask]) -> list[Pool]:
    """`deviates` runs by block."""
    places = places_of(problem)
    fleets: dict[object, dict[object, list[Renewable]]] = defaultdict(lambda: defaultdict(list))
    for plant in problem.renewables:
        # A sum would hide one plant's cap on reserve.
        likeness = plant.name if plant.max_reserve_mw else (plant.cost_by_period.tobytes(), plant.max_reserve_mw)
        fleets[places[plant.name]][likeness].append(plant)
    return [_add_fleet(program, problem, list(alike.values()), deviates) for alike in fleets.values()]


def _add_fleet(
    program: MixedProgram, problem: Problem, alike: list[list[Renewable]], deviates: dict[str, Mask]
) -> Fleet:
    plants, first = [plant for group in alike for plant in group], alike[0][0]
    available = np.array([np.where(problem.spread(deviates[one.name]), one.low, one.median) for one in plants])
    minimum = np.array([plant.least_mw(mw) for plant, mw in zip(plants, available, strict=True)])
    program.contradictory |= bool((minimum > available + _TOLERANCE_MW).any())

    starts = np.cumsum([0, *map(len, alike)])[:-1]
    available, minimum = (np.add.reduceat(mw, starts) for mw in (available, np.minimum(minimum, available)))
    caps = np.array([[group[0].reserve_cap_mw] for group in alike])
    least = minimum
    if not first.curtailable:  # It holds back only what it offers as reserve.
        is_open = np.arange(problem.periods) >= problem.first_period
        least = np.where(is_open, np.maximum(minimum, available - caps), minimum)

    outputs = program.arrays.add(available.shape, least, available)
    output_mw = program.sums("output", first.name, 1, outputs)
    headroom_mw = [mw - output for mw, output in zip(available.sum(axis=0).tolist(), output_mw, strict=True)]
    footroom_mw = [output - mw for mw, output in zip(minimum.sum(axis=0).tolist(), output_mw, strict=True)]
    up_mw, down_mw = list(headroom_mw), list(footroom_mw)
    if np.isfinite(caps).any():
        down_mw = _add_capped(program, (first.name, "down"), outputs, caps, 1, -minimum)
        if first.curtailable:
            up_mw = _add_capped(program, (first.name, "up"), outputs, caps, -1, available)

    costs = np.array([group[0].cost_by_period for group in alike])
    return Fleet(
        plants,
        output_mw,
        headroom_mw,
        footroom_mw,
        least_up_mw=[0.0] * problem.periods if first.curtailable else headroom_mw,
        most_up_mw=up_mw,
        most_down_mw=down_mw,
        alike=alike,
        arrays=program.arrays,
        outputs=outputs,
        running_eur_h=program.sums("running", first.name, costs, outputs),
    )


def _add_capped(
    program: MixedProgram, key: tuple[str, str], outputs: Indices, caps: Array, sign: int, offset_mw: Array
) -> list[Term]:
    """The reserve of all together. Each holds at most its cap, and at most its room: sign × output + offset."""
    widest_mw = (sign * program.arrays.bounds(outputs) + offset_mw).max(axis=0)
    held = program.arrays.add(outputs.shape, 0, np.minimum(caps, widest_mw))
    program.arrays.require(outputs.shape, [(1, held), (-sign, outputs)], upper=offset_mw)
    return program.sums("plant_reserve", key, 1, held)
