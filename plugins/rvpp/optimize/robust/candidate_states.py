"""Price states that may beat a plan's own, by a rough model that judges thousands of them in the time of one solve.

Other states gain by sending the units' deviations to cheaper blocks. They cost what it takes to make them the worst:
the blocks that move must lose at least some threshold, and the others at most that. Plants are run or curtailed for
it, in merit order. Reserve, storage and every limit are taken to stay as planned.
"""

from typing import NamedTuple

import numpy as np

from rvpp.arrays import Array, Indices
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN, Deviations, price_losses, prices_by_state

_SIDES = (LOW, HIGH)
_THRESHOLDS = np.linspace(0.6, 1.4, 41)
"""As shares of the plan's own."""
_FOLLOWED = 8
_OUT_OF_REACH = 3.0
"""The cost of each EUR of loss that the plants cannot add or shed. A battery or the reserve still might."""


def price_states_of(problem: Problem, plan: Plan) -> Indices:
    states = np.full(problem.blocks, MEDIAN)
    states[list(plan.low_price_blocks)], states[list(plan.high_price_blocks)] = LOW, HIGH
    return states


def candidate_states(problem: Problem, plan: Plan) -> list[Indices]:
    """The most promising first. Each demand of `problem` has one profile."""
    rough, own = _RoughModel(problem, plan), tuple(price_states_of(problem, plan).tolist())
    scores_eur = {own: -np.inf}
    followed: set[tuple[int, ...]] = set()
    for _ in range(_FOLLOWED):
        if not (left := scores_eur.keys() - followed):
            break
        followed.add(best := max(sorted(left), key=scores_eur.__getitem__))
        if new := [states for states in _swaps(best, rough.may_move) if states not in scores_eur]:
            scores_eur |= zip(new, rough.profit_eur(np.array(new)).tolist(), strict=True)
    del scores_eur[own]
    return [np.array(states) for states in sorted(scores_eur, key=lambda states: -scores_eur[states])]


def _swaps(states: tuple[int, ...], may_move: list[tuple[int, int]]) -> list[tuple[int, ...]]:
    found = []
    for leaving in (block for block, state in enumerate(states) if state != MEDIAN):
        for side, entering in may_move:
            if states[entering] == MEDIAN:
                swapped = list(states)
                swapped[leaving], swapped[entering] = MEDIAN, side
                found.append(tuple(swapped))
    return found


class _Curve(NamedTuple):
    """What a block gives up at the median price, against its loss at one bound."""

    loss_eur: Array
    cost_eur: Array

    def cost_within(self, least_eur: Array | float, most_eur: Array | float, *, pays_the_loss: bool) -> Array:
        cost_eur = self.cost_eur + self.loss_eur * pays_the_loss
        wanted_eur = np.clip(self.loss_eur[cost_eur.argmin()], least_eur, most_eur)
        beyond_eur = np.abs(wanted_eur - np.clip(wanted_eur, self.loss_eur[0], self.loss_eur[-1]))
        return np.asarray(np.interp(wanted_eur, self.loss_eur, cost_eur) + _OUT_OF_REACH * beyond_eur)


class _RoughModel:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        hours, price = problem.period_hours, problem.day_ahead.median
        self._drops_eur_mw = (price - prices_by_state(problem)) * hours
        self._deviations = Deviations(problem, "profit")
        self._planned = self._deviations.at(price_states_of(problem, plan))

        plants, shape = problem.renewables, (len(problem.renewables), problem.periods)
        margins_eur_mw = (price - np.reshape([plant.cost_by_period for plant in plants], shape)) * hours
        is_curtailable = np.reshape([plant.curtailable for plant in plants], (-1, 1))
        lost_mw = np.reshape([plant.median - plant.low for plant in plants], shape)
        taken_mw = np.reshape(
            [one.profiles[0].high - one.profiles[0].median for one in problem.demands], (-1, shape[1])
        )
        paid_eur_mw = np.where(is_curtailable, np.maximum(margins_eur_mw, 0), margins_eur_mw)
        self._deviation_eur = problem.block_sums(np.vstack([lost_mw * paid_eur_mw, taken_mw * price * hours]))
        self._deviation_loss_eur = problem.block_sums(self._drops_eur_mw[:, None] * np.vstack([lost_mw, taken_mw]))

        output_mw = np.reshape([own.power_mw for own in plan.renewables], shape)
        least_mw = np.reshape([own.down_mw for own in plan.renewables], shape)
        most_mw = np.reshape([own.available_mw - own.up_mw for own in plan.renewables], shape)
        least_mw, most_mw = (np.where(is_curtailable, mw, output_mw) for mw in (least_mw, most_mw))
        traded_mw = plan.traded_mw(problem)
        floor_mw = traded_mw - (output_mw - least_mw).sum(axis=0)
        self._curves = {
            (side, block): _curve(
                self._drops_eur_mw[side, at], floor_mw[at], (most_mw - least_mw)[:, at], margins_eur_mw[:, at]
            )
            for side in _SIDES
            for block, at in enumerate(map(problem.block, range(problem.blocks)))
        }
        losses_eur = np.sort(price_losses(problem, traded_mw).max(axis=0))
        self._thresholds_eur = losses_eur[-problem.day_ahead.budget] * _THRESHOLDS
        reach_eur = np.maximum((self._deviation_loss_eur * self._planned).sum(axis=1), 0)
        self.may_move = [
            key for key, curve in self._curves.items() if curve.loss_eur[-1] + reach_eur[key] >= self._thresholds_eur[0]
        ]

    def profit_eur(self, states: Indices) -> Array:
        """For each row of `states`, less a constant."""
        deviation_eur, shifts_eur = [], []
        for row in states:
            deviates = self._deviations.at(row)
            deviation_eur.append(self._deviation_eur[deviates].sum())
            shifts_eur.append(np.einsum("sub,ub->sb", self._deviation_loss_eur, 1.0 * self._planned - deviates))

        cost_eur, by_side_and_block = np.zeros((len(states), len(_THRESHOLDS))), np.stack(shifts_eur, axis=-1)
        for (side, block), curve in self._curves.items():
            shift_eur = by_side_and_block[side, block][:, None]
            moves, stays = states[:, block] == side, states[:, block] == MEDIAN
            threshold_eur = self._thresholds_eur - shift_eur
            cost_eur[moves] += curve.cost_within(threshold_eur[moves], np.inf, pays_the_loss=True) + shift_eur[moves]
            cost_eur[stays] += curve.cost_within(-np.inf, threshold_eur[stays], pays_the_loss=False)
        return np.asarray(-cost_eur.min(axis=1) - deviation_eur)


def _curve(drop_eur_mw: Array, floor_mw: Array, room_mw: Array, margin_eur_mw: Array) -> _Curve:
    """`room_mw` and `margin_eur_mw` run by plant and period."""
    losses_eur, margins_eur = (drop_eur_mw * room_mw).ravel(), (margin_eur_mw * room_mw).ravel()
    counts = np.abs(losses_eur) > 1e-9
    losses_eur, margins_eur = losses_eur[counts], margins_eur[counts]
    # From the least loss upwards. At a high price that is with all plants on, and then one after another goes off.
    least_eur = drop_eur_mw @ floor_mw + np.minimum(losses_eur, 0).sum()
    order = np.argsort(-margins_eur / losses_eur, kind="stable")
    gained_eur = np.r_[0, np.cumsum((margins_eur * np.sign(losses_eur))[order])]
    return _Curve(least_eur + np.r_[0, np.cumsum(np.abs(losses_eur)[order])], gained_eur.max() - gained_eur)
