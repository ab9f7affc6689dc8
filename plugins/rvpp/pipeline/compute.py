"""The arithmetic of a run, with no store: the same for a live bid, a backfill, a replay and a backtest."""

import numpy as np
from threadpoolctl import threadpool_limits

from rvpp.account.allocation import offered_by_unit
from rvpp.bids.worst_case import assess_steps
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.day import forecast_day
from rvpp.market.auctions import FIRST
from rvpp.market.bid import Bid
from rvpp.market.collateral import collateral_eur
from rvpp.optimize.exposure import Exposure, assess_exposure, reserve_income
from rvpp.optimize.plan import Plan, PlantPlan
from rvpp.optimize.problem import Problem
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History
from rvpp.store.fits import StoredFits
from rvpp.store.record import Outcome

_HELD_BACK_MW = 0.2


def forecast(
    portfolio: Portfolio, history: History, *, with_scenarios: bool = False, with_outlook: bool = False
) -> Bounds:
    """Returns a day's bounds. The store's fitted models save time, and change nothing in them."""
    kept = StoredFits(portfolio.address("store")) if portfolio.learns else None
    # Threads would change the last digits from one machine to the next.
    with threadpool_limits(1):
        return forecast_day(portfolio, history, with_scenarios=with_scenarios, with_outlook=with_outlook, kept=kept)


def exposure(task: Task, plan: Plan, bid: Bid) -> Exposure:
    """A curve's steps are not the plan's quantities, so its worst case is taken of the steps."""
    covers = task.bounds.covers(task.portfolio)
    if task.market is FIRST and task.portfolio.bidding.draws_a_curve:
        medians_mw = {plant.name: plant.median for plant in task.problem.renewables}
        offered_mw = offered_by_unit(task.portfolio, bid, medians_mw)
        offered_mw = {name: mw + task.bounds.contracts.get(name, 0) for name, mw in offered_mw.items()}
        return assess_steps(task.problem, task.bounds, bid, task.portfolio.market.settlement, offered_mw, covers)
    return assess_exposure(task.problem, plan, covers)


def summarise(problem: Problem, plan: Plan, bid: Bid, exposure: Exposure) -> Outcome:
    sold_mwh, bought_mwh = _scheduled_mwh(problem, bid)
    up_mw, down_mw = (np.sum([getattr(row, key) for row in bid.schedule], axis=0) for key in ("up_mw", "down_mw"))
    planned = zip(problem.storages, plan.storages, strict=True)
    stored_eur = sum(problem.stored_eur(storage, own.power_mw) for storage, own in planned)
    return Outcome(
        reserve_eur=reserve_income(problem, up_mw, down_mw)[0],
        collateral_eur=collateral_eur(bid),
        offered_mwh=_offered_mwh(bid, problem.period_hours),
        **plan.model_dump(include={"model", "solver", "solver_reason", "status", "seconds", "objective_eur"}),
        gap=plan.gap,
        expected_eur=exposure.expected_eur - stored_eur,
        worst_case_eur=exposure.worst_case_eur - stored_eur,
        stored_eur=stored_eur,
        sold_mwh=sold_mwh,
        bought_mwh=bought_mwh,
        profiles=plan.profiles,
        held_to_mw={plant.name: held for plant in plan.renewables if (held := _held_to_mw(plant))},
    )


def _scheduled_mwh(problem: Problem, bid: Bid) -> tuple[float, float]:
    """What the plants and reservoirs give, and what the demands take. A battery counts as neither."""
    reservoirs = {one.name for one in problem.reservoirs}
    without_storage = [row for row in bid.schedule if row.stored_mwh is None]
    given_mw = sum(row.power_mw.sum() for row in without_storage if row.profile is None)
    given_mw += sum(row.power_mw.clip(0).sum() for row in bid.schedule if row.name in reservoirs)
    taken_mw = sum(row.power_mw.sum() for row in without_storage if row.profile is not None)
    return round(float(given_mw) * problem.period_hours, 3), round(float(taken_mw) * problem.period_hours, 3)


def _offered_mwh(bid: Bid, hours: float) -> tuple[float, float]:
    if bid.market.auction.product.trades_energy:
        steps = [(step.side == "sell", step.mw) for step in bid.energy]
    else:
        steps = [(step.direction == "up", step.mw) for step in bid.reserve or bid.balancing]
    one, other = (round(sum(mw for is_first, mw in steps if is_first == side) * hours, 3) for side in (True, False))
    return one, other


def _held_to_mw(plant: PlantPlan) -> dict[int, float]:
    pairs = enumerate(zip(plant.power_mw.tolist(), plant.available_mw.tolist(), strict=True))
    return {t: round(power, 1) for t, (power, available) in pairs if power < available - _HELD_BACK_MW}
