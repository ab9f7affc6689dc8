"""What the scenario model takes from the deterministic plan: each storage's day, and each plant's room behind a limit.

The model itself sells the plants' energy as one curve, so it cannot tell which of them a connection holds back.
"""

import numpy as np

from rvpp.connections import to_keep_import_limits, within_export_limits
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.scenario.scenarios import Scenarios


def within_the_outline(problem: Problem, scenarios: Scenarios, outline: Plan) -> tuple[Problem, Scenarios]:
    """The day of the plants and demands alone, with bounds that keep every limit whatever the model does."""
    if not (problem.storages or problem.connections):
        return problem, scenarios
    plants, net = sorted(problem.renewables, key=lambda plant: plant.cost_eur_mwh), outline.net_by_unit
    called_up = {unit.name: net[unit.name] + unit.up_mw for unit in outline.units}
    wanted = {plant.name: scenarios.high_mw[plant.name] - called_up[plant.name] for plant in plants}
    most = {name: called_up[name] + mw for name, mw in within_export_limits(problem.limits, called_up, wanted).items()}
    least = {plant.name: plant.least_mw(plant.median) for plant in plants}
    given = {unit.name: net[unit.name] - unit.down_mw for unit in outline.units} | least
    more = to_keep_import_limits(problem.limits, given, {name: net[name] - mw for name, mw in least.items()})

    renewables = [
        plant.replace(
            low=np.minimum(plant.low, most[plant.name]),
            median=np.minimum(plant.median, most[plant.name]),
            floor_mw=least[plant.name] + more[plant.name],
        )
        for plant in problem.renewables
    ]
    limited = {name for connection in problem.limits for name in connection.units}
    bought = {f"{one.name}/{one.profile}": one.power_mw for one in outline.demands if one.name in limited}
    low_mw, high_mw = (
        bound | {name: np.minimum(bound[name], mw) for name, mw in most.items()} | bought
        for bound in (scenarios.low_mw, scenarios.high_mw)
    )
    drawn = {name: tuple(np.minimum(scenarios.units_mw[name], mw)) for name, mw in most.items() if name in limited}
    storages_down = float(np.max(sum(one.down_mw for one in outline.storages)))
    alone = problem.of_forecast_units_alone().replace(
        renewables=renewables,
        max_export_mw=None,
        max_import_mw=None,
        max_down_mw=None if problem.max_down_mw is None else max(problem.max_down_mw - storages_down, 0),
    )
    return alone, scenarios.replace(low_mw=low_mw, high_mw=high_mw, units_mw=scenarios.units_mw | drawn)


def storages_eur(problem: Problem, outline: Plan) -> float:
    """At the median prices."""
    return float(
        sum(
            problem.day_ahead.median @ plan.power_mw * problem.period_hours
            - problem.running_eur(storage, plan.power_mw)
            + problem.reserve_up.median @ plan.up_mw
            + problem.reserve_down.median @ plan.down_mw
            for storage, plan in zip(problem.storages, outline.storages, strict=True)
        )
    )
