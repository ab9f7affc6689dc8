"""A battery never charges and discharges in one period. The binaries for that are added only where they are needed.

A model that lacks some of them is a relaxation. So its optimum is the true one as soon as it does neither at once.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from rvpp.optimize.plan import BatteryPlan, Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.outcome import SolveOptions

Way = Literal["either", "charge", "discharge"]
Search = Callable[[Problem, SolveOptions], Plan]


def is_physical(plan: Plan) -> bool:
    return not any(battery.both_ways for battery in plan.batteries)


def solve_one_way(problem: Problem, options: SolveOptions, search: Search) -> Plan:
    started = time.monotonic()

    def in_the_time_left(problem: Problem) -> Plan:
        left_s = options.time_limit_s - (time.monotonic() - started)
        return search(problem, replace(options, time_limit_s=max(left_s, 0)))

    relaxed = plan = search(problem, options)
    while not is_physical(plan):
        if relaxed.status == "optimal":
            problem = _with_ways(problem, plan, lambda battery, t: "either")
            relaxed = plan = in_the_time_left(problem)
        else:  # Time is up, so each such period keeps the way that it leans.
            problem = _with_ways(problem, plan, lambda battery, t: "discharge" if battery.power_mw[t] > 0 else "charge")
            plan = in_the_time_left(problem).replace(status="time_limit", bound_eur=relaxed.bound_eur)
    return plan.replace(seconds=time.monotonic() - started)


def _with_ways(problem: Problem, plan: Plan, way: Callable[[BatteryPlan, int], Way]) -> Problem:
    """For whole blocks, since burning energy that is forbidden in one period moves to the next."""

    def around(planned: BatteryPlan) -> list[int]:
        return [t for burns in planned.both_ways for t in problem.block(math.floor(burns / problem.block_periods))]

    batteries = [
        battery.replace(ways=battery.ways | {t: way(planned, t) for t in around(planned)})
        for battery, planned in zip(problem.batteries, plan.batteries, strict=True)
    ]
    return problem.replace(batteries=batteries)
