"""The fallbacks, tried in turn until one gives a bid that the validator accepts."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from rvpp.bids.steps import make_bid
from rvpp.bids.validate import validate
from rvpp.errors import NoValidBid
from rvpp.market.auctions import FIRST, Product
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.outcome import GOOD_ENOUGH_GAP
from rvpp.pipeline import unsolved
from rvpp.pipeline.build_scenarios import build_scenarios
from rvpp.pipeline.task import Task
from rvpp.pipeline.worker import Attempt, Job

GRACE_S = 15.0
"""How long past its own time limit a solver may run before it counts as hung."""
_LEAST_SOLVE_S = 3.0


@dataclass(frozen=True)
class Solved:
    task: Task
    """With whatever had to give way."""
    plan: Plan
    bid: Bid
    fallback: str | None


Rung = tuple[str, Task, Plan]
"""What was done instead of the usual, and what came of it."""


@dataclass
class Ladder:
    task: Task
    run: Callable[[Job], Attempt]
    seconds: float = math.inf
    """The time until a bid must exist."""
    _causes: list[str] = field(default_factory=list)
    _started: float = field(default_factory=time.monotonic)

    def climb(self) -> Solved:
        for remedy, task, plan in self._rungs():
            bid = make_bid(task.portfolio, task.bounds, task.market, task.problem, plan, task.position)
            checks = validate(bid, task.portfolio, task.bounds, task.position)
            faults = [fault for check in checks for fault in check.faults]
            if not faults:
                return Solved(task, plan, bid, f"{self._causes[0]} {remedy}" if self._causes else None)
            self._causes.append(f"The validator refused the plan: {faults[0]}.")
        raise NoValidBid(f"{self._causes[0]}\nNo fallback gave a valid bid either.")

    def _rungs(self) -> Iterator[Rung]:
        task = self.task
        if not task.needs_a_solver:
            cut, said = unsolved.with_cuts(task, task.account.dispatch)
            yield "", cut.saying(said), unsolved.as_it_stands(cut)
        else:
            yield from self._as_usual()
        yield from self._last_resorts()

    def _as_usual(self) -> Iterator[Rung]:
        task, usual = self.task, _job_of(self.task)
        attempts = [self._attempt(usual)]
        if plan := self._finished(attempts[0]):
            yield "", task, plan
        if attempts[0].infeasible:
            yield from self._relaxed()
            return
        used = attempts[0].plan.solver if attempts[0].plan else task.portfolio.bidding.solver
        other_solver = {"solver": "cplex" if used == "highs" else "highs"}
        attempts.append(
            self._attempt(usual | ({"model": "profit", "scenarios": None} if "scenarios" in usual else other_solver))
        )
        if plan := self._finished(attempts[1]):
            yield f"Solved as '{plan.model}' by {plan.solver} instead.", task, plan
        unfinished = [attempt.plan for attempt in attempts if attempt.plan and not self._finished(attempt)]
        for plan in sorted(unfinished, key=lambda plan: -plan.objective_eur):
            gap = "an unknown gap" if plan.gap is None else f"a gap of {plan.gap:.2%}"
            yield f"The best plan so far is used, with {gap}.", task, plan.replace(status="time_limit")

    def _relaxed(self) -> Iterator[Rung]:
        task, said = self._cut_to_the_limits()
        if not said and not task.problem.storages:
            return
        attempt = self._attempt(_job_of(task) | {"may_relax": True})
        if (plan := self._finished(attempt)) and attempt.eased and (said := [*said, *attempt.relaxed]):
            self._causes[0] = "No plan meets every target, so the bid gets as near as the limits allow."
            yield (
                DeliveryDay(task.bounds.day).with_clock_times(" ".join(said)),
                replace(task, problem=attempt.eased),
                plan,
            )

    def _last_resorts(self) -> Iterator[Rung]:
        """A new commitment is made with plants low and demands high all day. One that stands is kept at the medians.

        On low bounds, an intraday bid would buy back energy that is still expected, and balancing energy would fall
        short of an award that can be met.
        """
        (task, said), product = self._cut_to_the_limits(), self.task.market.auction.product
        at_bounds = product in (Product.ENERGY, Product.CAPACITY)
        cautious, basis = (
            _eased(task.problem.at_bounds() if at_bounds else task.problem),
            "low bounds" if at_bounds else "the medians",
        )
        attempt = self._attempt({"problem": cautious, "model": "deterministic", "solver": "auto", "may_relax": True})
        if plan := self._finished(attempt):
            yield " ".join([f"The deterministic model on {basis} is used.", *said, *attempt.relaxed]), task, plan
        what = "Energy alone is bid" if product.trades_energy else "No reserve is held"
        plan = unsolved.without_a_solver(task, cautious, at_bounds=at_bounds)
        yield " ".join([f"{what}, on {basis} and without a solver.", *said]), task, plan

    def _cut_to_the_limits(self) -> tuple[Task, list[str]]:
        """Without a notice, a first bid that passes a limit shows a fault in the portfolio file, and is not cut."""
        task = self.task
        if not task.problem.limits or (task.market is FIRST and not task.bounds.notices):
            return task, []
        return unsolved.with_cuts(task, *(unsolved.planned(task, at_bounds=one) for one in (False, True)))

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
        if not self._finished(attempt):
            cause = attempt.failure or "The solver reached its time limit."
            self._causes.append(DeliveryDay(self.task.bounds.day).with_clock_times(cause))
        return attempt

    def _finished(self, attempt: Attempt) -> Plan | None:
        """Returns its plan if that needs no fallback. Without a `gap`, one that is good enough at the limit is such."""
        if (plan := attempt.plan) is None or attempt.failure:
            return None
        is_good_enough = plan.gap is not None and plan.gap <= GOOD_ENOUGH_GAP
        return plan if plan.is_finished or (is_good_enough and self.task.portfolio.bidding.gap is None) else None


def _job_of(task: Task) -> dict[str, object]:
    job: dict[str, object] = {"problem": task.problem, "model": task.model, "solver": task.portfolio.bidding.solver}
    return job | ({"scenarios": build_scenarios(task.portfolio, task.bounds)} if task.model == "scenario" else {})


def _eased(problem: Problem) -> Problem:
    """The demands hold no reserve, since theirs is a share of the median."""
    return problem.replace(demands=[demand.replace(flex_up=0, flex_down=0) for demand in problem.demands])
