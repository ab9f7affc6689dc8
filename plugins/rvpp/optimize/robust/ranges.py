"""How far net power and price losses can range. Narrow ranges give small big-Ms and few binaries."""

import math
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Renewable
from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN, Ranking, UnitKey, price_losses, rank_units

_MARGIN_EUR = 1e-6

Span = tuple[float, float]
"""The least and the greatest threshold ν that a model may have, in EUR."""
ANY_THRESHOLD: Span = (0.0, math.inf)


@dataclass(frozen=True)
class LossRange:
    """Day-ahead price losses in EUR, by state and block, and the threshold ν that ranks them."""

    least: Array
    greatest: Array
    least_threshold: float
    greatest_threshold: float
    possible: Mask


def available_range(problem: Problem, plant: Renewable, rankings: dict[UnitKey, Ranking]) -> Array:
    """The least and the most that the plant has, as two rows."""
    ranking = rankings[plant.name, ""]
    return np.where([problem.spread(ranking.may), problem.spread(ranking.must)], plant.low, plant.median)


def load_range(problem: Problem, rankings: dict[UnitKey, Ranking]) -> Array:
    """The most and the least that all demands buy, as two rows."""
    load = np.zeros((2, problem.periods))
    for demand in problem.demands:
        ranked = [(profile, rankings[demand.name, profile.name]) for profile in demand.profiles]
        most = np.max([np.where(problem.spread(r.may), p.high, p.median) for p, r in ranked], axis=0)
        least = np.min([np.where(problem.spread(r.must), p.high, p.median) for p, r in ranked], axis=0)
        load += np.array([most, least]) * (1 + demand.loss_factor)
    return load


def net_range(problem: Problem, rankings: dict[UnitKey, Ranking]) -> tuple[Array, Array]:
    least, most = -load_range(problem, rankings)
    above_minimum = np.zeros(problem.periods)
    for plant in problem.renewables:
        available = available_range(problem, plant, rankings)
        minimum = plant.least_mw(available[0])
        least, most = least + minimum, most + available[1]
        above_minimum += 0 if plant.curtailable else available[0] - minimum
    # Plants that cannot curtail hold back no more than the up reserve.
    held_back = problem.max_up_mw if problem.awarded_up_mw is None else problem.awarded_up_mw
    least += np.maximum(above_minimum - held_back, 0)
    for storage in problem.storages:
        charge_mw, discharge_mw = storage.power_mw(problem.periods)
        least, most = least - charge_mw, most + discharge_mw
    is_open = np.arange(problem.periods) >= problem.first_period
    if problem.max_export_mw is not None:
        most = np.where(is_open, np.minimum(most, problem.max_export_mw), most)
    if problem.max_import_mw is not None and not any(demand.loss_factor for demand in problem.demands):
        least = np.where(is_open, np.maximum(least, -problem.max_import_mw), least)
    return least - problem.contracts_or_none_mw, np.maximum(least, most) - problem.contracts_or_none_mw


def loss_range(problem: Problem, rankings: dict[UnitKey, Ranking], possible: Mask, span: Span) -> LossRange:
    ends = [price_losses(problem, net_mw) for net_mw in net_range(problem, rankings)]
    least, greatest = np.minimum(*ends), np.maximum(*ends)
    budget = problem.day_ahead.budget
    # Row MEDIAN is all zeros, which clips both thresholds at 0.
    lower = float(np.sort(least.max(0))[-budget - 1]) if budget < problem.blocks else 0.0
    upper = float(np.sort(greatest.max(0))[-budget]) if budget else lower
    lower, upper = max(lower, span[0]), min(upper, span[1])
    reachable = (greatest >= lower - _MARGIN_EUR) & (budget > 0)
    reachable[LOW] &= greatest[LOW] >= least[HIGH] - _MARGIN_EUR
    reachable[HIGH] &= greatest[HIGH] >= least[LOW] - _MARGIN_EUR
    reachable[MEDIAN] = least.max(0) <= upper + _MARGIN_EUR
    return LossRange(least, greatest, lower, upper, possible & reachable)


def narrow(problem: Problem, possible: Mask, span: Span = ANY_THRESHOLD) -> tuple[LossRange, dict[UnitKey, Ranking]]:
    """Fewer price states fix more deviations, which rules out more price states, until neither moves."""
    while True:
        rankings = rank_units(problem, "profit", possible)
        losses = loss_range(problem, rankings, possible, span)
        if (losses.possible == possible).all() or not losses.possible.any(axis=0).all():
            return losses, rankings
        possible = losses.possible
