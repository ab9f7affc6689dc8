"""The true worst case of steps that lean: they clear at each price, and what is over or short pays for it.

Within the budgets, an adversary picks each block's price state and each unit's deviating blocks. Imbalance is
netted, so it also picks whether a period ends over or short: the worse of the two is what really applies.
Arrays run by price state, side (over, short) and period, unless they say otherwise.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from rvpp.account.contracts import NO_COVERS, Covers
from rvpp.account.position import clear
from rvpp.arrays import Array, Mask
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.imbalance import expected_prices
from rvpp.market.bid import Bid
from rvpp.optimize.exposure import MOST_SECONDS, Exposure, listed, reserve_income
from rvpp.optimize.many_units import worst_loss
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN, prices_by_state
from rvpp.optimize.solvers.sparse import SparseProgram, Terms
from rvpp.portfolio.settings import Rule


def assess_steps(
    problem: Problem, bounds: Bounds, bid: Bid, rule: Rule, offered_mw: Mapping[str, Array], covers: Covers = NO_COVERS
) -> Exposure:
    """`offered_mw` is each plant's part of all steps together."""
    price = prices_by_state(problem)
    expected = expected_prices(bounds, rule, price)
    settles_at = np.stack([expected.over_eur_mwh, expected.short_eur_mwh], axis=1)
    traded_mw = np.array([sum(clear(bid.energy, at).values(), np.zeros(problem.periods)) for at in price])
    units, fixed_eur = _unit_profits(problem, bid, offered_mw, price, settles_at, covers)
    # Each MWh traded earns the price instead of the imbalance price, and each MWh made or taken settles at the latter.
    traded_eur = (price[:, None] - settles_at) * traded_mw[:, None] + covers.fixed_eur_h(price)[:, None]
    profit = sum(
        (usual for usual, _ in units.values()),
        (traded_eur - settles_at * problem.contracts_or_none_mw) * problem.period_hours,
    )

    deviation_eur = {unit.name: np.subtract(*units[unit.name]) for unit in problem.units if unit.budget}
    find = _worst_by_tolls if problem.is_large else _worst_by_solver
    loss_eur, chosen = find(problem, -profit, deviation_eur)

    up_mw, down_mw = (np.sum([getattr(row, key) for row in bid.schedule], axis=0) for key in ("up_mw", "down_mw"))
    reserve_eur, reserve_loss_eur, blocks = reserve_income(problem, up_mw, down_mw)
    return Exposure(
        expected_eur=fixed_eur + reserve_eur + profit[MEDIAN].min(axis=0).sum(),
        worst_case_eur=fixed_eur + reserve_eur - reserve_loss_eur - loss_eur,
        blocks={name: listed(mask) for name, mask in (blocks | chosen).items()},
    )


def _worst_by_solver(
    problem: Problem, loss_eur: Array, deviation_eur: dict[str, Array]
) -> tuple[float, dict[str, Mask]]:
    program, block_of = SparseProgram(), problem.spread(range(problem.blocks))
    state, ends = (
        program.add((3, problem.blocks), upper=1, whole=True),
        program.add(loss_eur.shape, upper=1, whole=True),
    )
    program.require((problem.blocks,), [(1, state)], 1, 1)
    program.require((), [(1, state[[LOW, HIGH]])], upper=problem.day_ahead.budget)
    program.require((3, problem.periods), [(1, ends.transpose(1, 0, 2)), (-1, state[:, block_of])], 0, 0)
    losses: Terms = [(loss_eur, ends)]
    deviations = {}
    for unit in (unit for unit in problem.units if unit.budget):
        deviates, both = program.add((problem.blocks,), upper=1), program.add(loss_eur.shape, upper=1)
        program.require((), [(1, deviates)], upper=unit.budget)
        program.require(loss_eur.shape, [(1, both), (-1, ends)], upper=0)
        program.require((problem.periods,), [(1, both), (-1, deviates[block_of])], 0, 0)
        losses.append((deviation_eur[unit.name], both))
        deviations[f"unit:{unit.name}"] = deviates
    worst = program.maximise(losses, seconds=MOST_SECONDS, gap=1e-5)
    worst.required_eur()
    chosen = {"price_low": state[LOW], "price_high": state[HIGH], **deviations}
    return worst.bound_eur, {name: program.values[variables] > 0.5 for name, variables in chosen.items()}


def _worst_by_tolls(
    problem: Problem, loss_eur: Array, deviation_eur: dict[str, Array]
) -> tuple[float, dict[str, Mask]]:
    """A block's options are all the ways in which its periods can end over or short."""
    sides = np.array(list(itertools.product((0, 1), repeat=problem.block_periods)))
    side_of = np.tile(sides, problem.blocks)[:, : problem.periods]

    def by_option(eur: Array) -> Array:
        return problem.block_sums(eur[..., side_of, np.arange(problem.periods)])

    budgets = np.array([unit.budget for unit in problem.units if unit.budget], dtype=int)
    by_unit_eur = np.reshape([by_option(eur) for eur in deviation_eur.values()], (-1, 3, len(sides), problem.blocks))
    worst = worst_loss(by_option(loss_eur), by_unit_eur, problem.day_ahead.budget, budgets)
    deviations = {f"unit:{name}": mask for name, mask in zip(deviation_eur, worst.deviates, strict=True)}
    return worst.bound_eur, {"price_low": worst.states == LOW, "price_high": worst.states == HIGH, **deviations}


def _unit_profits(
    problem: Problem, bid: Bid, offered_mw: Mapping[str, Array], price: Array, settles_at: Array, covers: Covers
) -> tuple[dict[str, tuple[Array, Array]], float]:
    """Each unit's profit at its median and at its bound; and the fixed costs."""
    rows, hours, profits, fixed_eur = {row.name: row for row in bid.schedule}, problem.period_hours, {}, 0.0
    for plant in problem.renewables:
        row, runs = rows[plant.name], (price >= plant.cost_by_period) | (not plant.curtailable)
        # The plan also holds back for a low price. Only a limit keeps the steps below the low bound.
        allowed_mw = np.maximum(offered_mw[plant.name], row.power_mw)
        is_held = bool(problem.limits) & (allowed_mw + row.up_mw < plant.low - 0.1)
        most = np.where(runs, np.where(is_held, allowed_mw, np.inf), plant.least_mw(plant.median))[:, None]
        median, low = (np.clip(mw - row.up_mw, 0, most) for mw in (plant.median, plant.low))
        margin = (settles_at - covers.net_cost_eur_mwh(plant.name, plant.cost_eur_mwh, price)[:, None]) * hours
        profits[plant.name] = median * margin, low * margin
    for demand in problem.demands:
        profile = demand.profile(rows[demand.name].profile)
        eur_mw = -settles_at * hours * (1 + demand.loss_factor)
        profits[demand.name] = profile.median * eur_mw, profile.high * eur_mw
        fixed_eur -= profile.cost_eur
    for storage in problem.storages:
        net_mw = rows[storage.name].power_mw
        premium_eur_h = net_mw.clip(min=0) * covers.premium_eur_mwh(storage.name, price)[:, None]
        profits[storage.name] = ((net_mw * settles_at + premium_eur_h) * hours,) * 2
        fixed_eur -= problem.running_eur(storage, net_mw)
    return profits, fixed_eur
