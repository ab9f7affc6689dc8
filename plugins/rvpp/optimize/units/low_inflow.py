"""An inflow's budget: whichever Γ blocks are low, the reservoir does not run dry.

A low inflow first takes from what would have been spilled. So the level after period t is the least, over every window
that ends at t, of the planned level plus the window's spill less the window's Γ largest shortfalls.
Tables run by a window's first and last period.
"""

import numpy as np

from rvpp.arrays import Array
from rvpp.optimize.plan import StoragePlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.reservoir import ReservoirSpec

_NOTHING_MWH = 1e-5


def shortfalls_mwh(problem: Problem, reservoir: ReservoirSpec) -> Array:
    """W: the Γ largest sums of median less low, each over the part of one block that lies in the window."""
    periods, inflow = np.arange(problem.periods), reservoir.inflow
    if inflow is None or not inflow.budget:
        return np.zeros((problem.periods, problem.periods))
    so_far = np.r_[0, np.cumsum(inflow.median - inflow.low)] * problem.period_hours
    starts = periods[:: problem.block_periods]
    ends = np.r_[starts[1:], problem.periods]
    begun, ended = so_far[np.maximum(starts, periods[:, None])], so_far[np.minimum(ends, periods[:, None] + 1)]
    by_block = np.maximum(ended[None, :, :] - begun[:, None, :], 0)
    return np.asarray(np.sort(by_block, axis=-1)[..., -inflow.budget :].sum(axis=-1))


def lowest_mwh(problem: Problem, reservoir: ReservoirSpec, net_mw: Array, stored_mwh: Array) -> Array:
    """What it holds at the end of each window, if it spills nothing in it and the inflow is low."""
    hours = problem.period_hours
    changes = reservoir.inflow_mw(problem.periods) * hours + [reservoir.stored_by(mw, hours) for mw in net_mw.tolist()]
    so_far = np.r_[0, np.cumsum(changes)]
    opening_mwh = np.r_[reservoir.start_mwh, stored_mwh[:-1]]
    levels = (opening_mwh - so_far[:-1])[:, None] + so_far[1:] - shortfalls_mwh(problem, reservoir)
    return np.where(np.tri(problem.periods, k=-1, dtype=bool), np.inf, levels)


def floors_mwh(problem: Problem, reservoir: ReservoirSpec) -> Array:
    """`min_mwh`, unless even standing still, or the power that it is held to, may leave it below that."""
    net_mw = np.zeros(problem.periods)
    if reservoir.is_held and reservoir.committed_mw is not None:
        net_mw = np.nan_to_num(reservoir.committed_mw)
    levels_mwh = lowest_mwh(problem, reservoir, net_mw, problem.course_of(reservoir, net_mw).stored_mwh)
    return np.minimum(levels_mwh, reservoir.min_mwh)


def dry_windows(problem: Problem, reservoir: ReservoirSpec, plan: StoragePlan) -> list[tuple[int, int]]:
    """For each period after which the plan may run dry, the window in which it lacks most."""
    if reservoir.inflow is None or not reservoir.inflow.budget:
        return []
    up_mw = np.maximum(plan.up_mw, np.r_[plan.up_mw[1:], 0])
    left_mwh = lowest_mwh(problem, reservoir, plan.power_mw, plan.stored_mwh) - floors_mwh(problem, reservoir)
    left_mwh = left_mwh - up_mw * reservoir.reserve_hours / reservoir.discharge_efficiency
    worst = enumerate(left_mwh.argmin(axis=0).tolist())
    found = [(first, last) for last, first in worst if left_mwh[first, last] < -_NOTHING_MWH]
    return [window for window in found if window not in reservoir.windows]
