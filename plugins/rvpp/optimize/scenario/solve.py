"""`scenario`: both stages in one linear program, for the mean profit mixed with that of the worst days."""

import math
import time

import numpy as np

from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.scenario.extract import demand_plans, plant_plans
from rvpp.optimize.scenario.first_stage import add_first_stage
from rvpp.optimize.scenario.fleet import ScenarioFleet
from rvpp.optimize.scenario.outline import storages_eur, within_the_outline
from rvpp.optimize.scenario.scenarios import Scenarios
from rvpp.optimize.scenario.second_stage import add_second_stage
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.solvers.sparse import SparseProgram, Terms

_STRAY_EUR_MWH = 0.01
"""Buying and selling one more MWh cancel out. This keeps the purchase at the forecast when they do."""


def solve_scenarios(problem: Problem, scenarios: Scenarios, options: SolveOptions) -> Plan:
    started, program = time.monotonic(), SparseProgram()
    # The load is bought at any price, so its profile and the reserve that its ramps allow need no scenarios.
    outline = solve(problem, "deterministic", options)
    if not problem.units:
        return outline.replace(model="scenario")
    fleet = ScenarioFleet(*within_the_outline(problem, scenarios, outline), outline)
    first = add_first_stage(program, fleet)
    objective = add_objective(program, scenarios, add_second_stage(program, fleet, first))
    best_eur = program.maximise(
        [*objective, (-_STRAY_EUR_MWH, first.stray)], seconds=options.time_limit_s
    ).required_eur()
    shifting_eur = sum(demand.profile(fleet.outline.profiles[demand.name]).cost_eur for demand in problem.demands)
    objective_eur = best_eur + _STRAY_EUR_MWH * program.values[first.stray].sum() - shifting_eur
    objective_eur += storages_eur(problem, outline)
    objective_eur += problem.day_ahead.median @ (outline.traded_mw(problem) - outline.net_mw) * problem.period_hours
    return Plan.of_units(
        problem.periods,
        plant_plans(fleet, first, program.values),
        demand_plans(fleet, first, program.values),
        outline.storages,
        model="scenario",
        objective_eur=objective_eur,
        bound_eur=objective_eur,
        solver="highs",
        solver_reason=f"{len(scenarios.day_ahead)} scenarios make a linear program far beyond CPLEX Community Edition",
        variables=program.variables,
        rows=program.rows,
        seconds=time.monotonic() - started,
    )


def add_objective(program: SparseProgram, scenarios: Scenarios, profit: Terms) -> Terms:
    """(1 − weight) × mean + weight × CVaR, after Rockafellar and Uryasev. The last axis of `profit` is the scenario."""
    count, weight = len(scenarios.day_ahead), scenarios.cvar_weight
    mean: Terms = [((1 - weight) / count * np.asarray(gain), variable) for gain, variable in profit]
    if not weight:
        return mean
    threshold, below = program.add((), -math.inf), program.add((count,))
    program.require((count,), [*profit, (-1, threshold), (1, below)], lower=0)
    return [*mean, (weight, threshold), (-weight / (count * scenarios.cvar_share), below)]
