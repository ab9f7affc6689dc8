"""`deterministic`, `energy` and `profit`, put together from the same families of constraints."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rvpp.arrays import Indices, Mask
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust import prices
from rvpp.optimize.robust.balance import NetPosition, add_balance, add_obligations
from rvpp.optimize.robust.connections import add_connections
from rvpp.optimize.robust.cuts import add_natural_loss_cuts
from rvpp.optimize.robust.deviations import add_deviations
from rvpp.optimize.robust.deviations_dual import add_deviations_by_duality
from rvpp.optimize.robust.patterns import MEDIAN, Deviations, Ranking, RobustModel, UnitKey, only, rank_units
from rvpp.optimize.robust.prices import PriceMoves
from rvpp.optimize.robust.ranges import ANY_THRESHOLD, Span, narrow
from rvpp.optimize.solvers.mixed import MixedProgram
from rvpp.optimize.solvers.program import Limit, Program, Term, total
from rvpp.optimize.units import StorageRows, add_storage
from rvpp.optimize.units.demands import Load, add_demand, add_profile_choice
from rvpp.optimize.units.fleet import add_fleets
from rvpp.optimize.units.renewables import Pool, add_renewables

MOST_UNIT_BINARIES_PER_BLOCK = 10


@dataclass(frozen=True)
class Assembly:
    problem: Problem
    program: Program
    moves: PriceMoves | None
    """None where the optimiser does not choose the price states."""
    deviates: dict[str, list[Term]]
    pools: list[Pool]
    loads: list[Load]
    storages: list[StorageRows]
    position: NetPosition
    profit_eur: Term


def is_coupled(problem: Problem, model: RobustModel) -> bool:
    """Whether the units' deviations depend on which prices move."""
    budgets = [unit.budget for unit in problem.units]
    return model == "profit" and problem.day_ahead.budget > 0 and any(budgets)


def assemble(
    problem: Problem, model: RobustModel, possible: Mask | None = None, span: Span = ANY_THRESHOLD
) -> Assembly:
    """The whole model. `possible`, by state and block, holds the day-ahead price to some of its states."""
    if not is_coupled(problem, model):
        return assemble_at(problem, model, np.full(problem.blocks, MEDIAN))
    program = Program(first_period=problem.first_period)
    ranges, rankings = narrow(problem, np.ones((3, problem.blocks), bool) if possible is None else possible, span)
    moves = prices.add_price_moves(program, problem, ranges)
    units = _add_units(program, problem, rankings, moves)
    loss = prices.add_ranked_energy_loss(program, problem, units.position.net_mw, moves, ranges)
    assembly = _finish(program, problem, moves, units, problem.day_ahead.budget * loss.threshold + total(loss.excesses))
    if program.has_binaries and not program.fits_community_edition:
        add_natural_loss_cuts(program, problem, units.pools, units.storages, moves, loss, ranges, rankings)
    return assembly


def assemble_at(
    problem: Problem, model: RobustModel, states: Indices, *, elastic: Callable[[Limit], bool] | None = None
) -> Assembly:
    """Units deviate as they would at the price `states`, whether or not those turn out to be the worst."""
    program = Program(elastic=elastic, first_period=problem.first_period)
    still = PriceMoves([0.0] * problem.blocks, [0.0] * problem.blocks)
    units = _add_units(program, problem, rank_units(problem, model, only(states)), still)
    return _finish(program, problem, None, units, prices.add_energy_loss(program, problem, units.position.net_mw))


def assemble_in_arrays(
    problem: Problem,
    model: RobustModel,
    states: Indices,
    *,
    held: bool = False,
    elastic: Callable[[Limit], bool] | None = None,
) -> Assembly:
    """`assemble_at` for hundreds of plants, whose own limits are never elastic. `held` states must be the worst."""
    deviations = Deviations(problem, model)
    deviates = dict(zip(deviations.keys, deviations.at(states), strict=True))
    program = MixedProgram(elastic=elastic, first_period=problem.first_period)
    plants = {plant.name: deviates[plant.name, ""] for plant in problem.renewables}
    pools, loads = add_fleets(program, problem, plants), []
    for demand in problem.demands:
        chosen = add_profile_choice(program, demand)
        by_profile = [
            [on if is_high else 0.0 for is_high in deviates[demand.name, profile.name]]
            for profile, on in zip(demand.profiles, chosen, strict=True)
        ]
        loads.append(add_demand(program, problem, demand, chosen, by_profile))
    units = _join(program, problem, {name: mask.astype(float).tolist() for name, mask in plants.items()}, pools, loads)
    if not held:
        return _finish(program, problem, None, units, prices.add_energy_loss(program, problem, units.position.net_mw))
    loss = prices.add_held_energy_loss(program, problem, units.position.net_mw, states)
    return _finish(program, problem, PriceMoves.of(states), units, loss)


class _Units(NamedTuple):
    deviates: dict[str, list[Term]]
    pools: list[Pool]
    loads: list[Load]
    storages: list[StorageRows]
    position: NetPosition


def _add_units(program: Program, problem: Problem, rankings: dict[UnitKey, Ranking], moves: PriceMoves) -> _Units:
    binaries = sum(ranking.free for ranking in rankings.values())
    add = add_deviations if binaries <= MOST_UNIT_BINARIES_PER_BLOCK * problem.blocks else add_deviations_by_duality
    deviates: dict[str, list[Term]] = {}
    by_order: dict[object, list[Term]] = {}
    for plant in problem.renewables:
        # Plants whose blocks rank alike, such as two under one sky, deviate together.
        ranking = rankings[plant.name, ""]
        order = (ranking.budget, ranking.free, ranking.always_full, ranking.rank.tobytes())
        if order not in by_order:
            (by_order[order],) = add(program, plant.name, [(ranking, 1.0)], moves)
        deviates[plant.name] = by_order[order]
    pools = add_renewables(program, problem, deviates)
    loads = []
    for demand in problem.demands:
        chosen = add_profile_choice(program, demand)
        options = [(rankings[demand.name, p.name], on) for p, on in zip(demand.profiles, chosen, strict=True)]
        loads.append(add_demand(program, problem, demand, chosen, add(program, demand.name, options, moves)))
    return _join(program, problem, deviates, pools, loads)


def _join(
    program: Program, problem: Problem, deviates: dict[str, list[Term]], pools: list[Pool], loads: list[Load]
) -> _Units:
    storages = [add_storage(program, problem, one) for one in problem.storages]
    add_connections(program, problem, [*pools, *loads, *storages])
    return _Units(deviates, pools, loads, storages, add_balance(program, problem, pools, loads, storages))


def _finish(program: Program, problem: Problem, moves: PriceMoves | None, units: _Units, energy_loss: Term) -> Assembly:
    """The objective (1)."""
    _, pools, loads, storages, position = units
    income = total(
        price * mw
        for curve, quantities in (
            (problem.day_ahead.median * problem.period_hours, position.net_mw),
            (problem.reserve_up.median, position.up_mw),
            (problem.reserve_down.median, position.down_mw),
        )
        for price, mw in zip(curve.tolist(), quantities, strict=True)
    )
    running = total(pool.running_eur(problem.period_hours) for pool in pools)
    running += total(storage.running_eur(problem) for storage in storages)
    shifting = total(
        profile.cost_eur * on for load in loads for profile, on in zip(load.demand.profiles, load.chosen, strict=True)
    )
    up_loss = prices.add_reserve_loss(program, problem, "reserve_up", problem.reserve_up, position.up_mw)
    down_loss = prices.add_reserve_loss(program, problem, "reserve_down", problem.reserve_down, position.down_mw)
    profit = income - running - shifting - energy_loss - up_loss - down_loss
    program.maximise(profit - add_obligations(program, problem, pools, storages, position))
    return Assembly(problem, program, moves, *units, profit)
