"""Plans that need no solver, since the account of the day gives them. Also what a shared limit cuts from a bid."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from rvpp.account.dispatch import Dispatch, dispatch_units
from rvpp.account.facts import Fact
from rvpp.account.units.unit import Planning
from rvpp.forecast.restricted_bounds import under_notices
from rvpp.market.bid import UnitSchedule
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.pipeline import products
from rvpp.pipeline.task import Task
from rvpp.portfolio.notices import CUT, Notice

_NOTHING_MW = 1e-6


def as_it_stands(task: Task) -> Plan:
    """Returns the day's dispatch as a plan."""
    fields = {"solver_reason": "the account of the day decides it", "is_the_accounts": True}
    return Plan.of_schedule(task.problem, _rows(task, task.account.dispatch), model="deterministic", **fields)


def without_a_solver(task: Task, problem: Problem, *, at_bounds: bool) -> Plan:
    """Every plant runs, storages do as they traded, and no reserve is held beyond an award."""
    rows = _rows(task, planned(task, at_bounds=at_bounds))
    return Plan.of_schedule(problem, rows, model="deterministic", status="unsolved")


def planned(task: Task, *, at_bounds: bool) -> Dispatch:
    """With `at_bounds`, plants and inflows are low and demands high."""
    facts, portfolio = task.account.facts.without("actual", "meter", "level"), task.portfolio
    extremes = [
        Fact(
            topic="forecast",
            subject=name,
            values=band.low if unit.produces else band.high,
            known_at=facts.now,
            word="own",
        )
        for unit in portfolio.forecast_subjects
        for name in unit.forecast_sources
        if at_bounds and (band := task.bounds.plain.get(name))
    ]
    facts = facts.also(extremes).replace(opening=task.bounds.opening, notices=task.bounds.notices)
    position = task.position.replace(profiles=task.position.profiles or task.problem.cheapest_profiles())
    return dispatch_units(portfolio, facts, position, Planning(task.problem.limits, task.bounds.first_period))


def with_cuts(task: Task, *dispatches: Dispatch) -> tuple[Task, list[str]]:
    """Where a shared limit leaves no room for all that a unit must do, the bid takes a `limit` on it. Also in words."""
    cuts = [notice for dispatch in dispatches for notice in _cuts(task, dispatch)]
    if not cuts:
        return task, []
    bounds = under_notices(task.portfolio, task.bounds, [*task.bounds.notices, *cuts])
    said, delivery = [], task.account.facts.delivery
    for unit in dict.fromkeys(cut.unit for cut in cuts):
        periods = sorted({t for cut in cuts if cut.unit == unit for t in cut.periods(delivery.day)})
        most_mw = max(dispatch.units[unit].cut_mw[periods].max() for dispatch in dispatches)
        said.append(f"{unit} gives way to a shared limit by up to {most_mw:.1f} MW, in {delivery.some_spans(periods)}.")
    return products.with_bounds(task.account, task.market, bounds), said


def _cuts(task: Task, dispatch: Dispatch) -> Iterator[Notice]:
    delivery = task.account.facts.delivery
    length, is_open = timedelta(hours=delivery.period_hours), np.arange(delivery.periods) >= task.bounds.first_period
    for name, member in dispatch.units.items():
        left_mw = member.must_run_at_mw()
        for t in np.flatnonzero((member.cut_mw > _NOTHING_MW) & is_open):
            start = delivery.starts[t]
            yield Notice(kind="limit", unit=name, start=start, end=start + length, value=max(left_mw[t], 0), id=CUT)


def _rows(task: Task, dispatch: Dispatch) -> list[UnitSchedule]:
    """A plan says nothing of the periods that are closed."""
    is_open = np.arange(task.problem.periods) >= task.bounds.first_period
    rows = [member.row(member.net_mw) for member in dispatch.units.values()]
    return [
        row.replace(**{key: getattr(row, key) * is_open + 0.0 for key in ("power_mw", "up_mw", "down_mw")})
        for row in rows
    ]
