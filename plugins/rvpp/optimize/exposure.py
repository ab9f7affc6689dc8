"""What a fixed plan earns at the medians, and its true worst case over every pattern within the budgets.

The paper's figure is the mildest pattern in which prices and units are each worst given the other.
Here both move against the plan together. Reserve stays as planned, a unit delivers what it has unless
the plan curtails it, and the difference from the plan settles at the block's day-ahead price.
"""

import numpy as np

from rvpp.account.contracts import NO_COVERS, Covers
from rvpp.arrays import Array, Mask
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN, prices_by_state, worst_blocks
from rvpp.optimize.solvers.sparse import SparseProgram
from rvpp.values import Frozen

MOST_SECONDS = 15.0


class Exposure(Frozen):
    expected_eur: float
    worst_case_eur: float
    blocks: dict[str, tuple[int, ...]]
    """What causes the worst case, counted from 0: by `price_low`, `price_high`, `reserve_up`,
    `reserve_down`, or `unit:` and a name."""


def assess_exposure(problem: Problem, plan: Plan, covers: Covers = NO_COVERS) -> Exposure:
    usual, fixed_eur = _unit_profits(problem, plan, covers)
    price = prices_by_state(problem)
    contracts_eur = problem.block_sums(covers.fixed_eur_h(price) - price * problem.contracts_or_none_mw)
    base = sum((at_median for at_median, _ in usual.values()), contracts_eur * problem.period_hours)
    reserve_eur, reserve_loss, blocks = reserve_income(problem, plan.reserve_up_mw, plan.reserve_down_mw)
    expected = fixed_eur + base[MEDIAN].sum() + reserve_eur

    program = SparseProgram()
    state = program.add((3, problem.blocks), upper=1, whole=True)
    program.require((problem.blocks,), [(1, state)], 1, 1)
    program.require((), [(1, state[[LOW, HIGH]])], upper=problem.day_ahead.budget)
    losses_eur, deviations = [(base[MEDIAN] - base, state)], {}
    for unit in problem.units:
        # With the price states fixed, a unit's best response is a whole number by itself.
        deviates = deviations[unit.name] = program.add((3, problem.blocks), upper=1)
        program.require((3, problem.blocks), [(1, deviates), (-1, state)], upper=0)
        program.require((), [(1, deviates)], upper=unit.budget)
        losses_eur.append((np.subtract(*usual[unit.name]), deviates))
    worst = program.maximise(losses_eur, seconds=MOST_SECONDS)
    worst.required_eur()

    states = program.values[state].argmax(axis=0)
    at_state = (states, np.arange(problem.blocks))
    blocks |= {"price_low": states == LOW, "price_high": states == HIGH}
    for unit in problem.units:
        blocks[f"unit:{unit.name}"] = worst_blocks(np.subtract(*usual[unit.name])[at_state], unit.budget)
    return Exposure(
        expected_eur=expected,
        # The bound, so that a search cut short errs on the safe side.
        worst_case_eur=expected - reserve_loss - worst.bound_eur,
        blocks={name: listed(mask) for name, mask in blocks.items()},
    )


def reserve_income(problem: Problem, up_mw: Array, down_mw: Array) -> tuple[float, float, dict[str, Mask]]:
    """At the median prices; what the worst low ones take from that; and in which blocks."""
    income_eur, loss_eur, blocks = 0.0, 0.0, {}
    for name, price, mw in (("reserve_up", problem.reserve_up, up_mw), ("reserve_down", problem.reserve_down, down_mw)):
        losses = problem.block_sums((price.median - price.low) * mw)
        blocks[name] = worst_blocks(losses, price.budget)
        income_eur, loss_eur = income_eur + float(price.median @ mw), loss_eur + losses[blocks[name]].sum()
    return income_eur, loss_eur, blocks


def _unit_profits(problem: Problem, plan: Plan, covers: Covers) -> tuple[dict[str, tuple[Array, Array]], float]:
    """Each unit's profit by price state and block, at its median and at its bound; and the fixed costs."""
    price, hours = prices_by_state(problem), problem.period_hours
    profits, fixed_eur = {}, 0.0
    for plant, planned in zip(problem.renewables, plan.renewables, strict=True):
        curtailed = planned.power_mw + planned.up_mw < planned.available_mw - 1e-6
        most = np.where(curtailed, planned.power_mw, np.inf)
        margin = price - covers.net_cost_eur_mwh(plant.name, plant.cost_eur_mwh, price)
        median, low = (np.clip(mw - planned.up_mw, 0, most) * margin * hours for mw in (plant.median, plant.low))
        profits[plant.name] = problem.block_sums(median), problem.block_sums(low)
    for demand in problem.demands:
        profile = demand.profile(plan.profiles[demand.name])
        eur_mw = -price * hours * (1 + demand.loss_factor)
        profits[demand.name] = problem.block_sums(eur_mw * profile.median), problem.block_sums(eur_mw * profile.high)
        fixed_eur -= profile.cost_eur
    for storage, flow in zip(problem.storages, plan.storages, strict=True):
        eur_h = price * flow.power_mw + covers.premium_eur_mwh(storage.name, price) * flow.power_mw.clip(min=0)
        profits[storage.name] = (problem.block_sums(eur_h * hours),) * 2
        fixed_eur -= problem.running_eur(storage, flow.power_mw)
    return profits, fixed_eur


def listed(mask: Mask) -> list[int]:
    return [int(block) for block in np.flatnonzero(mask)]
