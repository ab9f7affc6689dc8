"""Which blocks go to their bounds: the arithmetic of ranking, before any variable exists."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rvpp.arrays import Array, Indices, Mask
from rvpp.optimize.problem import Problem

RobustModel = Literal["deterministic", "energy", "profit"]
LOW, MEDIAN, HIGH = range(3)
"""A block's price state, and the rows of every array by state."""

UnitKey = tuple[str, str]
"""A plant's name with "", or a demand's with one of its profiles."""


def prices_by_state(problem: Problem) -> Array:
    return np.stack([problem.day_ahead.low, problem.day_ahead.median, problem.day_ahead.high])


def worst_blocks(loss: Array, budget: int | Indices) -> Mask:
    """The `budget` largest positive losses. Among equals the earlier block goes first.

    Blocks run along the last axis, so each of many units can have a row and a budget.
    """
    loss = np.round(loss, 7)
    place = np.argsort(np.argsort(-loss, kind="stable"))
    return np.asarray((place < np.asarray(budget)[..., None]) & (loss > 0))


def price_losses(problem: Problem, net_mw: Array) -> Array:
    """What each block of a net position loses in each price state, in EUR."""
    return problem.block_sums((problem.day_ahead.median - prices_by_state(problem)) * net_mw) * problem.period_hours


def worst_price_states(problem: Problem, net_mw: Array) -> Indices:
    loss = price_losses(problem, net_mw)
    moves = worst_blocks(loss.max(axis=0), problem.day_ahead.budget)
    return np.where(moves, np.where(loss[LOW] >= loss[HIGH], LOW, HIGH), MEDIAN)


def only(states: Indices) -> Mask:
    """The table of possible states, by state and block, in which each block has just one."""
    return np.asarray(np.arange(3)[:, None] == states)


def unit_losses(problem: Problem, model: RobustModel) -> Iterator[tuple[UnitKey, int, Array]]:
    """Each unit's budget, and what ranks its blocks in each price state: EUR, or MWh under `energy`."""
    weight = prices_by_state(problem) if model == "profit" else np.ones((3, problem.periods))
    deviations = [((plant.name, ""), plant.budget, plant.median - plant.low) for plant in problem.renewables]
    deviations += [
        ((demand.name, profile.name), demand.budget, profile.high - profile.median)
        for demand in problem.demands
        for profile in demand.profiles
    ]
    for key, budget, deviation_mw in deviations:
        yield key, budget, np.round(problem.block_sums(weight * deviation_mw) * problem.period_hours, 7)


class Deviations:
    """The blocks in which every unit deviates, once the price states are known."""

    def __init__(self, problem: Problem, model: RobustModel) -> None:
        units = list(unit_losses(problem, model))
        self.keys = [key for key, _, _ in units]
        self._budgets = np.array([budget for _, budget, _ in units], dtype=int)
        self._losses = np.reshape([loss for _, _, loss in units], (len(units), 3, problem.blocks))

    def at(self, states: Indices) -> Mask:
        """A row for each of `keys`."""
        return worst_blocks(self._losses[:, states, np.arange(len(states))], self._budgets)


@dataclass(frozen=True)
class Ranking:
    """A unit's (state, block) pairs in rising order of loss, with those whose fate is certain set apart.

    `rank` is 0 for a pair that never deviates, `free + 1` for one that always does, and else its place
    among the `free` pairs that the threshold may fall between.
    """

    rank: Indices
    free: int
    budget: int
    always_full: bool
    """So many blocks lose in every state that the budget is always spent."""

    @property
    def may(self) -> Mask:
        return np.asarray(self.rank[HIGH] > 0)

    @property
    def must(self) -> Mask:
        return np.asarray(self.rank[LOW] > self.free)


def rank_losses(loss: Array, budget: int, possible: Mask, price_budget: int) -> Ranking:
    """A pair deviates when its loss is positive and fewer than `budget` blocks lose more."""
    blocks = loss.shape[1]
    # A state that cannot occur borrows the loss of the nearest one that can, and so adds no pair.
    least, greatest = np.where(possible, loss, np.inf).min(0), np.where(possible, loss, -np.inf).max(0)
    loss = np.clip(loss, least, greatest)
    loss[MEDIAN] = np.where(possible[MEDIAN], loss[MEDIAN], least)
    # One integer orders the pairs (loss, -block).
    order = np.unique(loss, return_inverse=True)[1].reshape(loss.shape) * blocks - np.arange(blocks)
    pairs, pair_of = np.unique(order, return_inverse=True)
    above = order[:, None, :] > pairs[:, None]
    # From the medians, each move of the price takes at most one block across a pair.
    moved, moves_left = ~possible[MEDIAN], max(price_budget - int((~possible[MEDIAN]).sum()), 0)
    can_fall, can_rise = above[MEDIAN] & ~above[LOW], above[HIGH] & ~above[MEDIAN]
    fewest = above[MEDIAN].sum(1) - np.minimum(can_fall.sum(1), moves_left)
    most = above[MEDIAN].sum(1) + (can_rise & moved).sum(1) + np.minimum((can_rise & ~moved).sum(1), moves_left)
    out = (fewest >= budget) | ~np.isin(pairs, order[loss > 0])
    is_free = ~out & (most >= budget)
    rank = np.where(out, 0, np.cumsum(is_free) + ~is_free)[pair_of].reshape(loss.shape)
    always_full = bool((least > 0).sum() >= budget)
    return Ranking(rank, int(is_free.sum()), budget, always_full)


def rank_units(problem: Problem, model: RobustModel, possible: Mask) -> dict[UnitKey, Ranking]:
    moves = problem.day_ahead.budget
    return {key: rank_losses(loss, budget, possible, moves) for key, budget, loss in unit_losses(problem, model)}
