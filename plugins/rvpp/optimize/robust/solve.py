"""The best plan, with its proof: a warm start, then each choice of demand profiles against the best so far."""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

from rvpp.errors import NoValidBid, SolverFailed
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.assemble import Assembly, assemble, is_coupled
from rvpp.optimize.robust.candidate_states import candidate_states
from rvpp.optimize.robust.crowded import Rounded, round_if_crowded
from rvpp.optimize.robust.diagnose import explain
from rvpp.optimize.robust.extract import read_plan
from rvpp.optimize.robust.lazy import is_physical, solve_lazily
from rvpp.optimize.robust.patterns import RobustModel, only
from rvpp.optimize.robust.progress import Progress
from rvpp.optimize.robust.search import search
from rvpp.optimize.robust.warm import alternate, likely_profiles
from rvpp.optimize.robust.windows import cut_around
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import GOOD_ENOUGH_GAP, SolveOptions, SolverOutcome
from rvpp.portfolio.settings import SolverName

_POLISHING_SHARE = 0.25
_FEWEST_VARIABLES_POLISHED = 1500
_MOST_STATES_TRIED = 10
_MOST_ENUMERATED = 9
"""Beyond this many combinations of profiles, the choice moves inside the model."""


def solve(
    problem: Problem,
    model: RobustModel = "profit",
    options: SolveOptions = SolveOptions(),
    on_plan: Callable[[Plan], None] = lambda plan: None,
) -> Plan:
    """The best plan, or at the time limit the best so far. `on_plan` hears of each better one on the way."""
    if model == "deterministic":
        problem = problem.with_budgets(prices=0, plants=0, demands=0)

    def report(plan: Plan) -> None:
        if is_physical(problem, plan):
            on_plan(plan)

    def find(problem: Problem, options: SolveOptions) -> Plan:
        found = search(problem, model, options, report) if problem.is_large and options.gap is None else None
        return found or _best_plan(problem, _Proof(model, options, report))

    return solve_lazily(problem, options, find)


def _best_plan(problem: Problem, proof: "_Proof") -> Plan:
    model, options = proof.model, proof.options
    likely = likely_profiles(problem)
    likeliest = problem.with_profiles({name: order[0] for name, order in likely.items()})
    if rounded := round_if_crowded(likeliest, model, options):
        proof.start_from(rounded)
    elif is_coupled(problem, model):
        proof.warm_up(likeliest)
    candidates = [problem]
    if not rounded and math.prod(map(len, likely.values())) <= _MOST_ENUMERATED:
        choices = itertools.product(*likely.values())
        candidates = [problem.with_profiles(dict(zip(likely, choice, strict=True))) for choice in choices]
    outcomes = [outcome for candidate in candidates for outcome in proof.prove(candidate)]
    proven = all(outcome.proven for outcome in outcomes)
    if proof.best is None:
        if proven:
            raise NoValidBid(explain(problem, model, options.solver))
        raise SolverFailed("No plan was found within the time limit. Raise the limit.")
    bound = max(proof.score, *(outcome.bound_eur for outcome in outcomes))
    return proof.best.replace(
        status="optimal" if proven else "time_limit",
        bound_eur=proof.best.objective_eur + bound - proof.score if math.isfinite(bound) else None,
        **proof.effort(),
    )


class _Proof(Progress):
    def effort(self) -> dict[str, object]:
        """The solver named is that of the largest model."""
        solver, reason = backends.choose(self.options.solver, *self.largest)
        variables, rows = self.largest
        return {
            "solver": solver,
            "solver_reason": reason,
            "variables": variables,
            "rows": rows,
            "seconds": self.seconds,
        }

    def start_from(self, rounded: Rounded) -> None:
        """Takes a crowded problem's rounded plan as the start of a proof that ends once it is good enough."""
        assembly, outcome = rounded
        self.note_size(assembly.program)
        if not is_coupled(assembly.problem, self.model):
            self._keep(assembly, outcome)
        elif outcome.profit_eur is not None:
            self._warm_up_running(assembly.problem, assembly.program.solution("on"))
        self.options = replace(self.options, gap=GOOD_ENOUGH_GAP)

    def _warm_up_running(self, problem: Problem, is_on: Mapping[Hashable, float]) -> None:
        """With each unit on or off as given, the warm start needs only linear programs again."""

        def attempt(assembly: Assembly) -> bool:
            assembly.program.fix("on", {key: round(share) for key, share in is_on.items()})
            return self._attempt(assembly)

        for _ in alternate(problem, attempt):
            if not self._may_polish():
                return

    def warm_up(self, problem: Problem) -> None:
        """A small model needs just one plan to start from. A large one may never get far beyond its start."""
        for held in alternate(problem, self._attempt):
            if held.program.fits_community_edition or not self._may_polish():
                return
        while (start := self.best) is not None and self.largest[0] > _FEWEST_VARIABLES_POLISHED:
            for states in candidate_states(problem, start)[:_MOST_STATES_TRIED]:
                if not self._may_polish():
                    return
                self._attempt(assemble(problem, "profit", only(states)))
                if self.best is not start:
                    break
            else:
                return

    def _may_polish(self) -> bool:
        return self.seconds < _POLISHING_SHARE * min(self.options.time_limit_s, 120)

    def _attempt(self, assembly: Assembly) -> bool:
        """Solve a step of the warm start. Until there is a plan it runs to its end, since a late one beats none."""
        seconds = self.seconds_left if self.best and assembly.program.has_binaries else math.inf
        outcome = backends.run(
            assembly.program, self._solver_for(assembly), gap=self.options.proof_gap, seconds=seconds
        )
        if assembly.moves is not None:
            self._keep(assembly, outcome)
        return outcome.profit_eur is not None

    def prove(self, problem: Problem) -> list[SolverOutcome]:
        """One outcome for each part in which the problem was solved."""
        if self.seconds_left <= 0 and self.best is not None:
            return [SolverOutcome(proven=False, profit_eur=None, bound_eur=math.inf)]
        assembly = assemble(problem, self.model)
        solver = self._solver_for(assembly)
        if self.best is None:
            return [self._run(assembly, solver)]
        if not _suggest(assembly, self.best):
            return [self._run(assembly, solver, self.score)]
        has_a_choice = solver != backends.choose(self.options.solver, 0, 0)[0]
        if has_a_choice and (parts := cut_around(assembly, self.best)):
            near = [self._run(window, "cplex", self.score) for window in parts[0]]
            return near + [self._run(beyond, solver, self.score) for beyond in parts[1]]
        return [self._run(assembly, solver)]

    def _run(self, assembly: Assembly, solver: SolverName, above_eur: float | None = None) -> SolverOutcome:
        seconds = self.seconds_left if assembly.program.has_binaries else math.inf
        outcome = backends.run(
            assembly.program, solver, gap=self.options.proof_gap, seconds=seconds, above_eur=above_eur
        )
        self._keep(assembly, outcome)
        return outcome

    def _solver_for(self, assembly: Assembly) -> SolverName:
        self.note_size(assembly.program)
        return backends.choose(self.options.solver, assembly.program.variables, assembly.program.rows)[0]

    def _keep(self, assembly: Assembly, outcome: SolverOutcome) -> None:
        if outcome.profit_eur is not None and outcome.profit_eur > self.score + 1e-7:
            self.best, self.score = read_plan(assembly, self.model), outcome.profit_eur
            self.on_plan(self.best.replace(status="time_limit", **self.effort()))


def _suggest(assembly: Assembly, plan: Plan) -> bool:
    """Start the solver from `plan`, if this model has its profiles."""
    profiles = [(demand.name, profile.name) for demand in assembly.problem.demands for profile in demand.profiles]
    if not set(plan.profiles.items()) <= set(profiles):
        return False
    for key in profiles:
        assembly.program.suggest("profile", key, int(key in plan.profiles.items()))
    for block in range(assembly.problem.blocks):
        assembly.program.suggest("price_low", block, int(block in plan.low_price_blocks))
        assembly.program.suggest("price_high", block, int(block in plan.high_price_blocks))
    for storage in plan.storages:
        for t, mw in enumerate(storage.power_mw.tolist()):
            assembly.program.suggest("on", (storage.name, t), int(mw > 0))
    return True
