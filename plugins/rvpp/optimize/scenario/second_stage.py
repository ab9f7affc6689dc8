"""In each scenario the steps clear, the plants are dispatched, and the imbalance is settled.

The last two axes of every array here are the period and the scenario.
"""

from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Indices
from rvpp.optimize.scenario.first_stage import PLANTS, FirstStage
from rvpp.optimize.scenario.fleet import ScenarioFleet
from rvpp.optimize.scenario.scenarios import Table
from rvpp.optimize.solvers.sparse import SparseProgram, Terms


@dataclass(frozen=True)
class PoolOutput:
    costs_eur_mwh: Array
    """By pool and period. Plants of one cost are dispatched as one pool."""
    output: Indices
    """By pool."""
    pool_available_mw: Array
    least_mw: Array
    """Of all plants together."""

    @property
    def available_mw(self) -> Array:
        return np.asarray(self.pool_available_mw.sum(axis=0))


def add_second_stage(program: SparseProgram, fleet: ScenarioFleet, first: FirstStage) -> Terms:
    """Returns each scenario's profit."""
    given, hours = fleet.scenarios, fleet.problem.period_hours
    price, dispatch = _by_period(given.day_ahead), add_dispatch(program, fleet)
    load_mw = sum((_by_period(given.units_mw[name]) for name in fleet.loads), np.zeros(price.shape))
    sold, bought = cleared_sale(fleet, first, price), first.bought[:, :, None]
    short, over = add_imbalance(program, dispatch, sold, bought, load_mw)
    profit: Terms = [
        (price * hours, sold),
        (-price * hours, bought),
        *running_cost(program, fleet, dispatch),
        (-_by_period(given.shortfall_eur_mwh) * hours, short),
        (_by_period(given.surplus_eur_mwh) * hours, over),
        (_by_period(given.reserve_up), first.up[:, :, None]),
        (_by_period(given.reserve_down), first.down[:, :, None]),
    ]
    if fleet.problem.max_up_mw or fleet.problem.max_down_mw != 0:
        profit += add_missed_reserve(program, fleet, first, dispatch)
    if (export := fleet.problem.max_export_mw) is not None:
        program.require(price.shape, [(1, dispatch.output)], upper=np.maximum(export + load_mw, dispatch.least_mw))
    return profit


def add_dispatch(program: SparseProgram, fleet: ScenarioFleet) -> PoolOutput:
    """Each plant runs between what it must and what it has in that scenario."""
    shape = _by_period(fleet.scenarios.day_ahead).shape
    available = np.reshape([_by_period(fleet.scenarios.units_mw[plant.name]) for plant in fleet.plants], (-1, *shape))
    curtailable = np.reshape([plant.curtailable for plant in fleet.plants], (-1, 1, 1))
    least = np.where(curtailable, np.minimum(fleet.must_run_mw[:, :, None], available), available)
    costs = np.unique(fleet.cost_eur_mwh, axis=0)
    in_pool = (costs[:, None] == fleet.cost_eur_mwh).all(axis=2).astype(float)  # By pool and plant.
    pool_available = np.tensordot(in_pool, available, 1)
    output = program.add(pool_available.shape, np.tensordot(in_pool, least, 1), pool_available)
    return PoolOutput(costs, output, pool_available, least.sum(axis=0))


def running_cost(program: SparseProgram, fleet: ScenarioFleet, dispatch: PoolOutput) -> Terms:
    """At real imbalance prices, a plant that the day-ahead price pays runs in full, though its surplus earn less
    than it costs. Stopping it therefore saves no more than that surplus price."""
    given, hours, cost = fleet.scenarios, fleet.problem.period_hours, dispatch.costs_eur_mwh[:, :, None]
    if not given.imbalance_is_real:
        return [(-cost * hours, dispatch.output)]
    saved = np.where(cost <= _by_period(given.day_ahead), np.minimum(cost, _by_period(given.surplus_eur_mwh)), cost)
    sunk_eur = ((cost - saved) * dispatch.pool_available_mw).sum(axis=(0, 1)) * hours  # By scenario.
    return [(-saved * hours, dispatch.output), (-sunk_eur, program.add(sunk_eur.shape, 1, 1))]


def cleared_sale(fleet: ScenarioFleet, first: FirstStage, price: Array) -> Indices:
    """The sale of the highest level that the scenario's price reaches."""
    reached = (fleet.levels_eur_mwh[:, :, None] <= price + 1e-9).sum(axis=0)
    return np.asarray(first.sold[np.maximum(reached - 1, 0), np.arange(len(price))[:, None]])


def add_imbalance(
    program: SparseProgram, dispatch: PoolOutput, sold: Indices, bought: Indices, load_mw: Array
) -> tuple[Indices, Indices]:
    """output − load − (sold − bought) = over − short, netted over the portfolio."""
    short, over = program.add(load_mw.shape), program.add(load_mw.shape)
    terms: Terms = [(1, dispatch.output), (1, short), (-1, over), (-1, sold), (1, bought)]
    program.require(load_mw.shape, terms, load_mw, load_mw)
    return short, over


def add_missed_reserve(program: SparseProgram, fleet: ScenarioFleet, first: FirstStage, dispatch: PoolOutput) -> Terms:
    """Reserve is held first, so missing it must cost more than the energy that it would free."""
    given, shape = fleet.scenarios, dispatch.available_mw.shape
    missed, up, down = program.add(shape), first.up[PLANTS, :, None], first.down[PLANTS, :, None]
    program.require(shape, [(1, dispatch.output), (1, up), (-1, missed)], upper=dispatch.available_mw)
    program.require(shape, [(1, dispatch.output), (-1, down), (1, missed)], lower=dispatch.least_mw)
    imbalance_eur_mwh = np.abs(_by_period(given.shortfall_eur_mwh)) + np.abs(_by_period(given.surplus_eur_mwh))
    energy_eur_mw = (imbalance_eur_mwh + np.abs(dispatch.costs_eur_mwh).max(initial=0)) * fleet.problem.period_hours
    reserve_eur_mw = np.maximum(_by_period(given.reserve_up), _by_period(given.reserve_down))
    return [(-given.undelivered_factor * reserve_eur_mw - energy_eur_mw, missed)]


def _by_period(table: Table) -> Array:
    return np.array(table).T
