"""What the steps of a reservoir's run must ask to pay for its start. Arrays run by period."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.bids.units.unit import UnitBid
from rvpp.optimize.problem import Problem
from rvpp.optimize.reservoir import ReservoirSpec


def start_prices_eur_mwh(share: UnitBid, limits: ReservoirSpec, problem: Problem, is_bound: Mask) -> Array:
    """Returns the least that each period may ask, or -inf where it has no start to pay for.

    Five hours at 10 MW, with a wear of 60 EUR/MWh and a start of 3,000 EUR, ask 120 EUR/MWh. A run that `is_bound` to
    take place in any period starts whatever clears. One that is not expected to pay is in the plan for another reason,
    such as to make room for pumping. Neither is priced here.
    """
    prices = np.full(problem.periods, -np.inf)
    reserve_eur = problem.reserve_up.median * share.up_mw + problem.reserve_down.median * share.down_mw
    for run in _started_runs(share.power_mw, limits, problem.first_period):
        if is_bound[run].any():
            continue
        sold_mwh = share.power_mw[run] * problem.period_hours
        low, median = problem.day_ahead.low[run], problem.day_ahead.median[run]
        fixed_eur = limits.start_cost_eur - reserve_eur[run].sum()
        cost_eur = fixed_eur + limits.marginal_eur_mwh * sold_mwh.sum()
        if cost_eur > low @ sold_mwh:  # Water that is held back may spill, so its value must not put the run at risk.
            cost_eur = fixed_eur + limits.wear_eur_mwh * sold_mwh.sum()
        if cost_eur <= median @ sold_mwh:
            prices[run] = _spread(cost_eur, sold_mwh, low, median)
    return prices


def _started_runs(power_mw: Array, limits: ReservoirSpec, first_period: int) -> Iterator[list[int]]:
    """Yields the periods of each run, but for one that goes on from before the first period."""
    was_on = (limits.on_hours or 0) > 0
    for is_on, periods in groupby(range(first_period, len(power_mw)), lambda t: power_mw[t] > 0):
        run = list(periods)
        if is_on and not (was_on and run[0] == first_period):
            yield run


def _spread(cost_eur: float, sold_mwh: Array, low: Array, median: Array) -> Array:
    """Returns prices that add up to the cost, and leave as few holes in the run as they can.

    All periods ask one price, but none more than its low bound. Where even the low bounds do not pay, all go the same
    share of the way from there to their medians.
    """
    at_low_eur = low @ sold_mwh
    if cost_eur > at_low_eur:
        return np.asarray(low + (median - low) * (cost_eur - at_low_eur) / ((median - low) @ sold_mwh))
    levels = np.unique(np.r_[cost_eur / sold_mwh.sum(), low])
    earned_eur = np.minimum(levels[:, None], low) @ sold_mwh
    return np.asarray(np.minimum(np.interp(cost_eur, earned_eur, levels), low))
