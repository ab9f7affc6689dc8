"""A solved model -> a plan, with the pooled output and the reserve shared out among the units."""

import numpy as np

from rvpp.arrays import Array, Mask, fill_in_order
from rvpp.optimize.plan import DemandPlan, Plan, PlantPlan
from rvpp.optimize.robust.assemble import Assembly
from rvpp.optimize.robust.patterns import HIGH, LOW, worst_price_states
from rvpp.optimize.solvers.program import Term, value, values
from rvpp.optimize.units import StorageRows
from rvpp.optimize.units.demands import Load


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
    if problem.connections:
        headroom = _as_connections_allow(solved, headroom, [pool.most_up_mw for pool in solved.pools])
        footroom = _as_connections_allow(solved, footroom, [pool.most_down_mw for pool in solved.pools])
    held_back = headroom * np.reshape([not plant.curtailable for plant in plants], (-1, 1))
    # Storages and demands go first: κ and firm reserve count on theirs, and it costs nothing more.
    first: list[StorageRows | Load] = [*solved.storages, *solved.loads]
    up_room = np.vstack([*(values(part.most_up_mw) for part in first), headroom - held_back])
    down_room = np.vstack([*(values(part.most_down_mw) for part in first), footroom])
    up = fill_in_order(values(solved.position.up_mw) - held_back.sum(axis=0), up_room)
    down = fill_in_order(values(solved.position.down_mw), down_room)

    renewables = [
        PlantPlan(
            name=plant.name,
            available_mw=available[row],
            power_mw=output[row],
            up_mw=up[len(first) + row] + held_back[row],
            down_mw=down[len(first) + row],
            deviating_blocks=_blocks(deviates[plant.name]),
        )
        for row, plant in enumerate(plants)
    ]
    demands = []
    for row, load in enumerate(solved.loads, len(solved.storages)):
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
        [one.read(problem, up[row], down[row]) for row, one in enumerate(solved.storages)],
        model=model,
        objective_eur=value(solved.profit_eur),
        low_price_blocks=_blocks(low),
        high_price_blocks=_blocks(high),
    )


def _as_connections_allow(solved: Assembly, room: Array, most_by_pool: list[list[Term]]) -> Array:
    """Within a pool, every plant gives up the same share of its room."""
    row_of = {plant.name: row for row, plant in enumerate(solved.problem.renewables)}
    for pool, most in zip(solved.pools, most_by_pool, strict=True):
        rows = [row_of[name] for name in pool.names]
        room[rows] *= np.clip(values(most) / np.maximum(room[rows].sum(axis=0), 1e-12), 0, 1)
    return room


def _share_output(solved: Assembly, available: Array, minimum: Array) -> Array:
    """Within a pool, every plant gives the same share of its room above its minimum."""
    row_of = {plant.name: row for row, plant in enumerate(solved.problem.renewables)}
    output = np.zeros_like(available)
    for plants, output_mw in (shared for pool in solved.pools for shared in pool.solved_mw()):
        rows = [row_of[plant.name] for plant in plants]
        room = np.maximum(available[rows] - minimum[rows], 0)
        share = (output_mw - minimum[rows].sum(axis=0)) / np.maximum(room.sum(axis=0), 1e-12)
        output[rows] = minimum[rows] + room * np.clip(share, 0, 1)
    return output


def _blocks(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
