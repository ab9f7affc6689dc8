"""Rows that few plans need, and that are added only where a plan has broken them.

A storage never charges and discharges in one period, never runs dry at a low inflow, and keeps the energy for the hours
that it owes after midnight. A model that lacks some of these rows is a relaxation. So its optimum is the true one as
soon as it breaks none.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from rvpp.errors import NoValidBid, SolverFailed
from rvpp.optimize.plan import Plan, StoragePlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.units.low_inflow import dry_windows
from rvpp.optimize.units.reservoirs import runs_dry_after_midnight

Way = Literal["either", "charge", "discharge"]
Search = Callable[[Problem, SolveOptions], Plan]


def is_physical(problem: Problem, plan: Plan) -> bool:
    pairs = zip(problem.storages, plan.storages, strict=True)
    return not any(own.both_ways or dry_windows(problem, storage, own) for storage, own in pairs)


def solve_lazily(problem: Problem, options: SolveOptions, search: Search) -> Plan:
    """Returns the best plan that breaks none of these rows."""
    started = time.monotonic()
    plan = _solve_within_the_day(problem, options, search)
    pairs = zip(problem.storages, plan.storages, strict=True)
    if any(runs_dry_after_midnight(problem, storage, planned) for storage, planned in pairs):
        problem = problem.with_storages(lambda storage: storage.replace(outlasts_the_day=storage.min_up_hours > 0))
        left_s = max(options.time_limit_s - (time.monotonic() - started), 0)
        # An operator's order may leave no such plan. Today's bid then stands, and tomorrow's says what is missed.
        with suppress(NoValidBid, SolverFailed):
            plan = _solve_within_the_day(problem, replace(options, time_limit_s=left_s), search)
    return plan.replace(seconds=time.monotonic() - started)


def _solve_within_the_day(problem: Problem, options: SolveOptions, search: Search) -> Plan:
    started = time.monotonic()

    def in_the_time_left(problem: Problem) -> Plan:
        left_s = options.time_limit_s - (time.monotonic() - started)
        return search(problem, replace(options, time_limit_s=max(left_s, 0)))

    relaxed = plan = search(problem, options)
    while not is_physical(problem, plan):
        problem = with_windows(problem, plan)
        if relaxed.is_finished:
            problem = _with_ways(problem, plan, lambda one, t: "either")
            relaxed = plan = in_the_time_left(problem)
        else:  # Time is up, so each such period keeps the way that it leans.
            problem = _with_ways(problem, plan, lambda one, t: "discharge" if one.power_mw[t] > 0 else "charge")
            plan = in_the_time_left(problem).replace(status="time_limit", bound_eur=relaxed.bound_eur)
    return plan


def with_windows(problem: Problem, plan: Plan) -> Problem:
    planned = {one.name: one for one in plan.storages}
    return problem.with_storages(
        lambda one: one.replace(windows=[*one.windows, *dry_windows(problem, one, planned[one.name])])
    )


def _with_ways(problem: Problem, plan: Plan, way: Callable[[StoragePlan, int], Way]) -> Problem:
    """For whole blocks, since burning energy that is forbidden in one period moves to the next."""

    planned = {one.name: one for one in plan.storages}

    def ways(name: str) -> dict[int, Way]:
        blocks = [problem.block(t // problem.block_periods) for t in planned[name].both_ways]
        return {t: way(planned[name], t) for block in blocks for t in block}

    return problem.with_storages(lambda one: one.replace(ways=one.ways | ways(one.name)))
