"""A good plan for a large problem, without a proof. The search ends by its own rule, so it can be repeated.

Once the price states are fixed, every unit's deviations follow, and what is left is about one linear program.
The search takes turns between the states and the plan until they agree. Then it tries other states nearby.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from rvpp.arrays import Indices
from rvpp.errors import NoValidBid
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import Assembly, assemble, assemble_at, assemble_in_arrays, is_coupled
from rvpp.optimize.robust.candidate_states import candidate_states, price_states_of
from rvpp.optimize.robust.diagnose import explain
from rvpp.optimize.robust.extract import read_plan
from rvpp.optimize.robust.patterns import MEDIAN, RobustModel, only, worst_price_states
from rvpp.optimize.robust.progress import Progress
from rvpp.optimize.robust.warm import MOST_ROUNDS
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions, SolverOutcome
from rvpp.optimize.solvers.program import values
from rvpp.portfolio.settings import FEW_UNITS, SolverName

_PASSES, _STATES_A_PASS = 3, 5
_MOST_UNITS_LEFT_TO_A_PROOF = 60
_WORTH_TAKING_EUR = 0.01


def search(problem: Problem, model: RobustModel, options: SolveOptions, on_plan: Callable[[Plan], None]) -> Plan | None:
    """None if no price states were found that agree with their plan, which only a proof can settle."""
    found = _Search(model, options, on_plan)
    at_the_medians = found.solve(problem, np.full(problem.blocks, MEDIAN), held=False)
    if at_the_medians is None and found.last.proven and _is_hopeless(problem, model, options):
        raise NoValidBid(explain(problem, model, options.solver))
    if at_the_medians is None or not is_coupled(problem, model):
        return found.result(is_proven=found.last.proven)

    one_profile = problem.with_profiles(read_plan(at_the_medians, model).profiles)
    found.take_turns(one_profile, at_the_medians)
    found.try_other_states(one_profile)
    if found.best and any(len(demand.profiles) > 1 for demand in problem.demands):
        found.solve(problem, price_states_of(problem, found.best), held=True)
    return found.result(is_proven=False)


def _is_hopeless(problem: Problem, model: RobustModel, options: SolveOptions) -> bool:
    """Of a problem that has no plan at the median prices. Other prices might still send a deviation elsewhere."""
    if not is_coupled(problem, model):
        return True
    if len(problem.parts) <= _MOST_UNITS_LEFT_TO_A_PROOF:
        return False
    sure, medians = problem.with_budgets(prices=0, plants=0, demands=0), np.full(problem.blocks, MEDIAN)
    return _Search(model, options, lambda plan: None).solve(sure, medians, held=False) is None


@dataclass
class _Search(Progress):
    last: SolverOutcome = field(default_factory=lambda: SolverOutcome(False, None, math.inf))
    was_cut_short: bool = False

    @property
    def solver(self) -> SolverName:
        return "cplex" if self.options.solver == "cplex" else "highs"

    def take_turns(self, problem: Problem, free: Assembly | None) -> None:
        tried: set[bytes] = set()
        while free and len(tried) < MOST_ROUNDS:
            states = worst_price_states(problem, values(free.position.net_mw))
            if states.tobytes() in tried:
                return
            tried.add(states.tobytes())
            self.solve(problem, states, held=True)
            free = self.solve(problem, states, held=False)

    def try_other_states(self, problem: Problem) -> None:
        tried: set[bytes] = set()
        for _ in range(_PASSES):
            if (start := self.best) is None:
                return
            untried = (states for states in candidate_states(problem, start) if states.tobytes() not in tried)
            for states in islice(untried, _STATES_A_PASS):
                tried.add(states.tobytes())
                self.solve(problem, states, held=True)
            if self.best is start:
                return

    def solve(self, problem: Problem, states: Indices, *, held: bool) -> Assembly | None:
        """With the units deviating as they do at `states`. Until there is a plan, the clock is ignored."""
        seconds_left = self.seconds_left if self.best else math.inf
        if seconds_left <= 0:
            self.was_cut_short = True
            return None
        assembly = self._assemble(problem, states, held)
        self.note_size(assembly.program)
        solver, _ = backends.choose(self.solver, *self.largest)
        self.last = backends.run(assembly.program, solver, gap=self.options.proof_gap, seconds=seconds_left)
        self.was_cut_short |= not self.last.proven and self.seconds_left < 0 and bool(self.best)
        if self.last.profit_eur is None:
            return None

        is_a_plan = held or not is_coupled(problem, self.model)
        if is_a_plan and self.last.profit_eur > self.score + _WORTH_TAKING_EUR:
            self.best, self.score = read_plan(assembly, self.model), self.last.profit_eur
            self.on_plan(self.best.replace(status="time_limit", solver=self.solver))
        return assembly

    def result(self, *, is_proven: bool) -> Plan | None:
        if self.best is None:
            return None
        unproven = "time_limit" if self.was_cut_short else "not_proven"
        return self.best.replace(
            status="optimal" if is_proven else unproven,
            bound_eur=self.best.objective_eur + max(self.last.bound_eur - self.score, 0) if is_proven else None,
            solver=self.solver,
            solver_reason=f"more than {FEW_UNITS} units" if self.options.solver == "auto" else "asked for",
            variables=self.largest[0],
            rows=self.largest[1],
            seconds=self.seconds,
        )

    def _assemble(self, problem: Problem, states: Indices, held: bool) -> Assembly:
        if self.solver == "cplex":
            return assemble(problem, self.model, only(states)) if held else assemble_at(problem, self.model, states)
        return assemble_in_arrays(problem, self.model, states, held=held)
