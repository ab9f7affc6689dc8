"""The fallbacks, tried in turn until one gives a bid that the validator accepts."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from rvpp.bids.bid import Bid
from rvpp.bids.steps import make_bid
from rvpp.bids.validate import validate
from rvpp.errors import NoValidBid
from rvpp.market.auctions import Product
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.unsolved import plan_without_solver
from rvpp.pipeline.build_scenarios import build_scenarios
from rvpp.pipeline.task import Task
from rvpp.pipeline.worker import Attempt, Job

GRACE_S = 15.0
"""How long past its own time limit a solver may run before it counts as hung."""
_LEAST_SOLVE_S = 3.0


@dataclass(frozen=True)
class Solved:
    plan: Plan
    bid: Bid
    fallback: str | None


@dataclass
class Ladder:
    task: Task
    run: Callable[[Job], Attempt]
    seconds: float = math.inf
    """The time until a bid must exist."""
    _causes: list[str] = field(default_factory=list)
    _started: float = field(default_factory=time.monotonic)

    def climb(self) -> Solved:
        task = self.task
        for remedy, plan in self._rungs():
            bid = make_bid(task.portfolio, task.bounds, task.market, task.problem, plan, task.position)
            checks = validate(bid, task.portfolio, task.bounds, task.position)
            faults = [fault for check in checks for fault in check.faults]
            if not faults:
                return Solved(plan, bid, f"{self._causes[0]} {remedy}" if self._causes else None)
            self._causes.append(f"The validator refused the plan: {faults[0]}.")
        raise NoValidBid(f"{self._causes[0]}\nNo fallback gave a valid bid either.")

    def _rungs(self) -> Iterator[tuple[str, Plan]]:
        task, settings = self.task, self.task.portfolio.bidding
        usual: dict[str, object] = {"problem": task.problem, "model": task.model, "solver": settings.solver}
        if task.model == "scenario":
            usual["scenarios"] = build_scenarios(task.portfolio, task.bounds)
        attempts = [self._attempt(usual)]
        if plan := _finished(attempts[0]):
            yield "", plan
        if not attempts[0].infeasible:
            used = attempts[0].plan.solver if attempts[0].plan else settings.solver
            change = (
                {"model": "profit", "scenarios": None}
                if "scenarios" in usual
                else {"solver": "cplex" if used == "highs" else "highs"}
            )
            attempts.append(self._attempt(usual | change))
            if plan := _finished(attempts[1]):
                yield f"Solved as '{plan.model}' by {plan.solver} instead.", plan
        unfinished = [attempt.plan for attempt in attempts if attempt.plan and not _finished(attempt)]
        for plan in sorted(unfinished, key=lambda plan: -plan.objective_eur):
            gap = "an unknown gap" if plan.gap is None else f"a gap of {plan.gap:.2%}"
            yield f"The best plan so far is used, with {gap}.", plan.replace(status="time_limit")
        cautious, basis = _last_resort(task)
        if plan := _finished(self._attempt({"problem": cautious, "model": "deterministic", "solver": "auto"})):
            yield f"The deterministic model on {basis} is used.", plan
        what = "Energy alone is bid" if task.market.auction.product.trades_energy else "No reserve is held"
        yield f"{what}, on {basis} and without a solver.", plan_without_solver(cautious)

    def _attempt(self, job: dict[str, object]) -> Attempt:
        """Each solve gets at most half of the time that is left, so the next rung always has some."""
        settings = self.task.portfolio.bidding
        deadline_s = min(settings.time_limit_s + GRACE_S, (self.seconds - (time.monotonic() - self._started)) / 2)
        if deadline_s < _LEAST_SOLVE_S:
            attempt = Attempt(failure="No time was left to solve before the gate.")
        else:
            limit_s = min(settings.time_limit_s, max(deadline_s - GRACE_S, deadline_s / 2))
            attempt = self.run(
                Job.model_validate({**job, "gap": settings.gap, "time_limit_s": limit_s, "deadline_s": deadline_s})
            )
        if not _finished(attempt):
            cause = attempt.failure or "The solver reached its time limit."
            self._causes.append(DeliveryDay(self.task.bounds.day).with_clock_times(cause))
        return attempt


def _finished(attempt: Attempt) -> Plan | None:
    return attempt.plan if attempt.plan and attempt.plan.status == "optimal" and not attempt.failure else None


def _last_resort(task: Task) -> tuple[Problem, str]:
    """A new commitment is made with plants low and demands high all day. One that stands is kept at the medians.

    On low bounds, an intraday bid would buy back energy that is still expected, and balancing energy would fall
    short of an award that can be met.
    """
    if task.market.auction.product in (Product.CHANGE, Product.ACTIVATION):
        return _eased(task.problem), "the medians"
    return _eased(task.problem.at_bounds()), "low bounds"


def _eased(problem: Problem) -> Problem:
    """The demands hold no reserve, since theirs is a share of the median. No battery must end fuller than it began."""
    return problem.replace(
        demands=[demand.replace(flex_up=0, flex_down=0) for demand in problem.demands],
        batteries=[battery.replace(end_mwh=min(battery.end_mwh, battery.start_mwh)) for battery in problem.batteries],
    )
