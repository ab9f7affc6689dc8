"""The day-ahead market: energy and reserve are planned together, from nothing."""

from rvpp.bids.holdings import battery_flows
from rvpp.bids.position import Position
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.opening import opening
from rvpp.forecast.orders import orders_on
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import DeliveryDay
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_ORIGINS = {"planned": "the plan of the day before", "start_mwh": "start_mwh"}


def prepare(portfolio: Portfolio, history: History, bounds: Bounds) -> Task:
    position = Position(periods=DeliveryDay(bounds.day).periods)
    bounds = with_openings(portfolio, history, bounds, position)
    task = Task(portfolio, FIRST, bounds, build_problem(portfolio, bounds), position)
    orders, warnings = orders_on(portfolio, bounds.notices, bounds.day), []
    for unit, today in zip(portfolio.batteries, task.problem.batteries, strict=True):
        if today.end_mwh < unit.end_mwh - 1e-6:
            warnings.append(f"{unit.name} can be sure of only {today.end_mwh:.1f} MWh at the end, below its end_mwh.")
        if short := [t for t, mw in today.fixed_mw.items() if mw < orders[unit.name].offer_mw[t] - 0.1]:
            warnings.append(f"{unit.name} lacks the energy for its offer in {DeliveryDay(bounds.day).spans(short)}.")
    return task.saying(warnings)


def with_openings(portfolio: Portfolio, history: History, bounds: Bounds, position: Position) -> Bounds:
    """With what each battery holds when trading opens, and a word on any that was not measured."""
    flows, openings, warnings = battery_flows(portfolio, position), {}, list(bounds.warnings)
    for battery in portfolio.batteries:
        openings[battery.name], more = opening(history, battery, flows[battery.name].net_mw, bounds.first_period)
        warnings += more
        if origin := _ORIGINS.get(openings[battery.name].origin):
            mwh = openings[battery.name].mwh
            reckoned = f"{mwh:.1f} MWh is taken from {origin}" + " and the trades since" * bool(bounds.first_period)
            warnings.append(f"{battery.name}: no state of charge is measured, so {reckoned}.")
    return bounds.replace(opening=openings, warnings=warnings)
