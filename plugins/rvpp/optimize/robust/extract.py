"""A solved model -> a plan, with the pooled output and the reserve shared out among the units."""

import numpy as np

from rvpp.arrays import Array, Mask, fill_in_order
from rvpp.optimize.plan import DemandPlan, Plan, PlantPlan
from rvpp.optimize.robust.assemble import Assembly
from rvpp.optimize.robust.patterns import HIGH, LOW, worst_price_states
from rvpp.optimize.solvers.program import value, values


def read_plan(solved: Assembly, model: str) -> Plan:
    problem = solved.problem
    plants = problem.renewables
    shape = (len(plants), problem.periods)
    deviates = {name: values(terms) > 0.5 for name, terms in solved.deviates.items()}
    available = np.reshape([np.where(problem.spread(deviates[p.name]), p.low, p.median) for p in plants], shape)
    minimum = np.reshape([plant.least_mw(mw) for plant, mw in zip(plants, available, strict=True)], shape)
    output = _share_output(solved, available, minimum)

    caps = np.reshape([plant.reserve_cap_mw for plant in plants], (-1, 1))
    headroom, footroom = np.clip(available - output, 0, caps), np.clip(output - minimum, 0, caps)
    held_back = headroom * np.reshape([not plant.curtailable for plant in plants], (-1, 1))
    # Demands go first: their reserve costs nothing, and firm reserve counts on it.
    loads = len(solved.loads)
    up_room = np.vstack([*(values(load.most_up_mw) for load in solved.loads), headroom - held_back])
    down_room = np.vstack([*(values(load.most_down_mw) for load in solved.loads), footroom])
    up = fill_in_order(values(solved.position.up_mw) - held_back.sum(axis=0), up_room)
    down = fill_in_order(values(solved.position.down_mw), down_room)

    renewables = [
        PlantPlan(
            name=plant.name,
            available_mw=available[row],
            power_mw=output[row],
            up_mw=up[loads + row] + held_back[row],
            down_mw=down[loads + row],
            deviating_blocks=_blocks(deviates[plant.name]),
        )
        for row, plant in enumerate(plants)
    ]
    demands = []
    for row, load in enumerate(solved.loads):
        index = int(values(load.chosen).argmax())
        profile, deviating = load.demand.profiles[index], values(load.deviates[index]) > 0.5
        demands.append(
            DemandPlan(
                name=load.demand.name,
                profile=profile.name,
                power_mw=np.where(problem.spread(deviating), profile.high, profile.median),
                up_mw=up[row],
                down_mw=down[row],
                deviating_blocks=_blocks(deviating),
            )
        )
    if solved.moves is None:
        states = worst_price_states(problem, values(solved.position.net_mw))
        low, high = states == LOW, states == HIGH
    else:
        low, high = values(solved.moves.low) > 0.5, values(solved.moves.high) > 0.5
    return Plan.of_units(
        problem.periods,
        renewables,
        demands,
        model=model,
        objective_eur=value(solved.profit_eur),
        low_price_blocks=_blocks(low),
        high_price_blocks=_blocks(high),
    )


def _share_output(solved: Assembly, available: Array, minimum: Array) -> Array:
    """Within a pool, every plant gives the same share of its room above its minimum."""
    row_of = {plant.name: row for row, plant in enumerate(solved.problem.renewables)}
    output = np.zeros_like(available)
    for pool in solved.pools:
        rows = [row_of[plant.name] for plant in pool.plants]
        room = np.maximum(available[rows] - minimum[rows], 0)
        share = (values(pool.output_mw) - minimum[rows].sum(axis=0)) / np.maximum(room.sum(axis=0), 1e-12)
        output[rows] = minimum[rows] + room * np.clip(share, 0, 1)
    return output


def _blocks(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
