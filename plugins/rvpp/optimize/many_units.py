"""The worst case of a large portfolio, without a solver.

An adversary picks one option for each block, and each unit then deviates where that costs most. Charge it a toll for
each deviation, and pay it the toll on the unit's whole budget: the blocks no longer depend on each other, and what
it takes is at least the true worst loss. The tolls are then moved until that bound meets a pattern.
"""

from typing import NamedTuple

import numpy as np

from rvpp.arrays import Array, Indices, Mask
from rvpp.optimize.robust.patterns import MEDIAN, worst_blocks

_MOST_ROUNDS = 60
_CLOSE_ENOUGH_EUR = 0.01


class Worst(NamedTuple):
    bound_eur: float
    """No pattern loses more."""
    states: Indices
    deviates: Mask
    """By unit and block, in the worst pattern that was found."""


def worst_loss(loss_eur: Array, deviation_eur: Array, price_budget: int, budgets: Indices) -> Worst:
    """`loss_eur` runs by price state, option and block. `deviation_eur` comes on top, and runs by unit first."""
    blocks, tolls_eur = np.arange(loss_eur.shape[-1]), np.zeros(len(budgets))
    bound_eur, found_eur = np.inf, -np.inf
    for turn in range(_MOST_ROUNDS):
        taken_eur = loss_eur + np.maximum(deviation_eur - tolls_eur[:, None, None, None], 0).sum(axis=0)
        states = _best_states(taken_eur.max(axis=1), price_budget)
        chosen = (states, taken_eur.argmax(axis=1)[states, blocks], blocks)
        bound_eur = min(bound_eur, taken_eur[chosen].sum() + tolls_eur @ budgets)

        by_unit_eur = deviation_eur[:, *chosen]
        deviates = worst_blocks(by_unit_eur, budgets)
        if (pattern_eur := loss_eur[chosen].sum() + by_unit_eur[deviates].sum()) > found_eur:
            found_eur, pattern = pattern_eur, (states, deviates)
        if bound_eur - found_eur < _CLOSE_ENOUGH_EUR:
            break
        tolls_eur += (_fair_tolls(by_unit_eur, budgets) - tolls_eur) / (1 + turn / 2)
    return Worst(float(bound_eur), *pattern)


def _best_states(taken_eur: Array, budget: int) -> Indices:
    moves = worst_blocks(taken_eur.max(axis=0) - taken_eur[MEDIAN], budget)
    return np.where(moves, taken_eur.argmax(axis=0), MEDIAN)


def _fair_tolls(by_unit_eur: Array, budgets: Indices) -> Array:
    """Halfway between the last block within each unit's budget, and the first beyond it."""
    falling = -np.sort(-np.pad(np.maximum(by_unit_eur, 0), ((0, 0), (0, 1))))
    units = np.arange(len(budgets))
    return np.asarray((falling[units, np.maximum(budgets - 1, 0)] + falling[units, budgets]) / 2)
