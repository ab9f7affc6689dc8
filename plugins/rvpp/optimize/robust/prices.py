"""Price losses: equations (2) and (3) in the ranked form."""

import math
from dataclasses import dataclass
from typing import Self

from rvpp.arrays import Indices
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import ReservePrice
from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN
from rvpp.optimize.robust.ranges import LossRange
from rvpp.optimize.solvers.program import Program, Term, total


@dataclass(frozen=True)
class PriceMoves:
    """By block, 1 where the day-ahead price is at that bound: χ and χ′ of (2a)."""

    low: list[Term]
    high: list[Term]

    @classmethod
    def of(cls, states: Indices) -> Self:
        return cls(*((states == state).astype(float).tolist() for state in (LOW, HIGH)))


@dataclass(frozen=True)
class RankedLoss:
    """ν and η. The loss is Γν + Ση."""

    threshold: Term
    excesses: list[Term]


def add_reserve_loss(program: Program, problem: Problem, name: str, price: ReservePrice, mw: list[Term]) -> Term:
    """(3): the Γ largest block losses, by Bertsimas and Sim's dual. Nothing depends on which they are."""
    drop = (price.median - price.low).tolist()
    losses = [[total(drop[t] * mw[t] for t in problem.block(block))] for block in range(problem.blocks)]
    return _add_largest_losses(program, name, losses, price.budget)


def add_energy_loss(program: Program, problem: Problem, net_mw: list[Term]) -> Term:
    """(2b, 2c), for models in which no unit's deviation depends on the price."""
    return _add_largest_losses(program, "day_ahead", _block_losses(problem, net_mw), problem.day_ahead.budget)


def add_price_moves(program: Program, problem: Problem, ranges: LossRange) -> PriceMoves:
    """(2k, 2m), with a binary only where a block has a choice."""
    moves = PriceMoves([], [])
    for block, possible in enumerate(ranges.possible.T):
        low, high = (
            program.binary(name, block) if possible[state] and possible.sum() > 1 else float(possible[state])
            for name, state in (("price_low", LOW), ("price_high", HIGH))
        )
        program.between("price_one_state", block, 0 if possible[MEDIAN] else 1, low + high, 1)
        moves.low.append(low)
        moves.high.append(high)
    return moves


def add_ranked_energy_loss(
    program: Program, problem: Problem, net_mw: list[Term], moves: PriceMoves, ranges: LossRange
) -> RankedLoss:
    """(2b) to (2j): the blocks that move are those whose loss reaches the threshold ν."""
    budget, lower, upper = problem.day_ahead.budget, ranges.least_threshold, ranges.greatest_threshold
    threshold = program.variable("day_ahead_threshold", 0, lower, upper)
    excesses = []
    for block, losses in enumerate(_block_losses(problem, net_mw)):
        moved = {LOW: moves.low[block], HIGH: moves.high[block]}
        least, greatest = ranges.least[:, block].tolist(), ranges.greatest[:, block].tolist()
        room = {state: max(0.0, greatest[state] - lower) * ranges.possible[state, block] for state in moved}
        excess = program.variable("day_ahead_excess", block, 0, max(room.values()))
        program.at_most("price_still", block, excess, total(float(room[s]) * moved[s] for s in moved))
        for (state, other), loss in zip(((LOW, HIGH), (HIGH, LOW)), losses, strict=True):
            if greatest[state] > lower:
                program.at_most("day_ahead_loss", (block, state), loss, threshold + excess)
            if ranges.possible[state, block]:
                # Each of the two other states has its own big-M.
                if_still = (upper - least[state]) * (1 - moved[state] - moved[other])
                if_opposite = (greatest[other] - least[state]) * moved[other]
                program.at_most("price_moved", (block, state), threshold + excess, loss + if_still + if_opposite)
        excesses.append(excess)
    count = total([*moves.low, *moves.high])
    spent = 1.0 if lower > 0 else program.binary("price_budget_spent", 0)
    program.at_most("price_budget", 0, count, budget)
    program.at_most("price_budget", 1, budget * spent, count)
    program.at_most("price_budget", 2, threshold, upper * spent)
    return RankedLoss(threshold, excesses)


def add_held_energy_loss(program: Program, problem: Problem, net_mw: list[Term], states: Indices) -> Term:
    """(2b) to (2j) where the price states are given: the position must make them the worst."""
    budget = problem.day_ahead.budget
    threshold = program.variable("day_ahead_threshold", 0, 0, math.inf if (states != MEDIAN).sum() == budget else 0)
    moved = []
    for block, (at_low, at_high) in enumerate(_block_losses(problem, net_mw)):
        if states[block] == MEDIAN:
            program.at_most("price_still", (block, LOW), at_low, threshold)
            program.at_most("price_still", (block, HIGH), at_high, threshold)
            continue
        loss, other = (at_low, at_high) if states[block] == LOW else (at_high, at_low)
        program.at_most("price_moved", block, threshold, loss)
        program.at_most("day_ahead_loss", block, other, loss)
        moved.append(loss)
    return total(moved)


def _block_losses(problem: Problem, net_mw: list[Term]) -> list[list[Term]]:
    """By block, the loss at the low price and the loss at the high price."""
    price = problem.day_ahead
    weights = [((price.median - bound) * problem.period_hours).tolist() for bound in (price.low, price.high)]
    return [
        [total(weight[t] * net_mw[t] for t in problem.block(block)) for weight in weights]
        for block in range(problem.blocks)
    ]


def _add_largest_losses(program: Program, name: str, losses: list[list[Term]], budget: int) -> Term:
    if budget == 0:
        return 0.0
    threshold = program.variable(f"{name}_threshold", 0)
    excesses = [program.variable(f"{name}_excess", block) for block in range(len(losses))]
    for block, excess in enumerate(excesses):
        for side, loss in enumerate(losses[block]):
            program.at_most(f"{name}_loss", (block, side), loss, threshold + excess)
    return budget * threshold + total(excesses)
