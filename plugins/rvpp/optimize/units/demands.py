"""Flexible demand: (6a), (6b) and (6i) to (6q). Up reserve is consuming less."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rvpp.arrays import Array
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Demand
from rvpp.optimize.solvers.program import Limit, Program, Term, total


@dataclass(frozen=True)
class Load:
    demand: Demand
    chosen: list[Term]
    """By profile: u of (6b)."""
    deviates: list[list[Term]]
    """By profile and block."""
    consumption_mw: list[Term]
    most_up_mw: list[Term]
    most_down_mw: list[Term]

    @property
    def names(self) -> list[str]:
        return [self.demand.name]

    def net_mw(self, t: int) -> Term:
        return -self.consumption_mw[t]


def add_profile_choice(program: Program, demand: Demand) -> list[Term]:
    """(6b)."""
    if len(demand.profiles) == 1:
        return [1.0]
    chosen = [program.binary("profile", (demand.name, profile.name)) for profile in demand.profiles]
    program.equal("one_profile", demand.name, total(chosen), 1)
    return chosen


def reserve_caps(problem: Problem, demand: Demand) -> tuple[Array, Array]:
    """By profile and period, the limits on up and down reserve that do not depend on deviating.

    (6i), (6k), (6o), (6p), and firm reserve.
    """
    median = np.array([profile.median for profile in demand.profiles])
    high = np.array([profile.high for profile in demand.profiles])
    up = np.minimum(demand.flex_down * median, problem.reserve_minutes * demand.reserve_ramp_down_mw_min)
    down = np.minimum(demand.flex_up * median, problem.reserve_minutes * demand.reserve_ramp_up_mw_min)
    if problem.firm_reserve:
        up, down = np.minimum(up, median - demand.min_mw), np.minimum(down, demand.max_mw - high)
    return np.maximum(up, 0), np.maximum(down, 0)


def add_demand(
    program: Program, problem: Problem, demand: Demand, chosen: list[Term], deviates: list[list[Term]]
) -> Load:
    options = list(zip(demand.profiles, chosen, deviates, strict=True))
    consumption = [
        total(
            float(profile.median[t]) * on + float(profile.high[t] - profile.median[t]) * deviating[block]
            for profile, on, deviating in options
        )
        for t, block in enumerate(problem.spread(range(problem.blocks)))
    ]
    up_caps, down_caps = reserve_caps(problem, demand)
    up = _add_capacity(program, demand, "demand_up", up_caps, chosen)
    down = _add_capacity(program, demand, "demand_down", down_caps, chosen)
    called_up = [mw - less for mw, less in zip(consumption, up, strict=True)]
    called_down = [mw + more for mw, more in zip(consumption, down, strict=True)]
    # The forecasts bound these terms more tightly than their variables do, so idle rows are found here.
    floor = (np.array([profile.median for profile in demand.profiles]) - up_caps).min(axis=0)
    ceiling = (np.array([profile.high for profile in demand.profiles]) + down_caps).max(axis=0)

    def limit(key: str, period: int, left: Term, right: Term) -> None:
        program.limit(f"demand_{key}", Limit(demand.name, key, period + 1), left, right)

    for t in range(problem.periods):
        if floor[t] < demand.min_mw:
            limit("min_mw", t, demand.min_mw, called_up[t])
        if ceiling[t] > demand.max_mw:
            limit("max_mw", t, called_down[t], demand.max_mw)
    rise_mw, fall_mw = (demand.ramp_up_mw_h * problem.period_hours, demand.ramp_down_mw_h * problem.period_hours)
    for before, t in pairwise(range(problem.periods)):
        if ceiling[t] - floor[before] > rise_mw:
            limit("ramp_up_mw_h", t, called_down[t] - called_up[before], rise_mw)
        if ceiling[before] - floor[t] > fall_mw:
            limit("ramp_down_mw_h", t, called_down[before] - called_up[t], fall_mw)
    if floor.sum() * problem.period_hours < demand.min_energy_mwh:
        daily = Limit(demand.name, "min_energy_mwh", None, "MWh")
        program.limit("demand_min_energy_mwh", daily, demand.min_energy_mwh, total(called_up) * problem.period_hours)
    return Load(demand, chosen, deviates, consumption, list(map(program.largest, up)), list(map(program.largest, down)))


def _add_capacity(program: Program, demand: Demand, name: str, caps: Array, chosen: list[Term]) -> list[Term]:
    capacities = []
    for t, by_profile in enumerate(caps.T.tolist()):
        capacity = program.variable(name, (demand.name, t), 0, max(by_profile))
        if min(by_profile) < max(by_profile):
            cap = total(mw * on for mw, on in zip(by_profile, chosen, strict=True))
            program.at_most(f"{name}_by_profile", (demand.name, t), capacity, cap)
        capacities.append(capacity)
    return capacities
