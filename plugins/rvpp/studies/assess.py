"""The paper's case 2: each model's bid at each budget, judged on scenarios that it has not seen."""

from typing import Literal

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.errors import NoValidBid
from rvpp.optimize.baselines.adaptive import penalties_eur_mwh, solve_adaptive
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.solve import solve
from rvpp.studies.weibull import Draws, draw
from rvpp.values import Frozen

Contender = Literal["profit", "energy", "adaptive"]
_PRICE_SCENARIOS = 200


class Score(Frozen):
    model: Contender
    budget: int
    operating_eur: float | None = None
    penalty_eur: float | None = None
    net_eur: float | None = None
    seconds: float | None = None
    objective_eur: float | None = None
    bound_eur: float | None = None
    iterations: int | None = None
    error: str | None = None


def score(problem: Problem, model: Contender, budget: int, scenarios: int, seed: int, coverage: float) -> Score:
    """The budget holds for prices and plants alike. Demand is certain, as in the paper."""
    problem = problem.with_budgets(prices=budget, plants=budget, demands=0)
    if model == "adaptive":
        found = solve_adaptive(problem, draw(problem, _PRICE_SCENARIOS, seed + 1, coverage).prices)
        bid = (found.net_mw, found.up_mw, found.down_mw, found.profiles)
        effort = {
            "seconds": found.seconds,
            "objective_eur": found.lower_eur,
            "bound_eur": found.upper_eur,
            "iterations": found.iterations,
        }
    else:
        try:
            plan = solve(problem, model)
        except NoValidBid as error:
            return Score(model=model, budget=budget, error=str(error))
        bid = (plan.net_mw, plan.reserve_up_mw, plan.reserve_down_mw, plan.profiles)
        effort = plan.model_dump(include={"seconds", "objective_eur", "bound_eur"})
    operating, penalty = judge(problem, draw(problem, scenarios, seed, coverage), *bid)
    return Score.model_validate(
        {
            "model": model,
            "budget": budget,
            "operating_eur": operating,
            "penalty_eur": penalty,
            "net_eur": operating - penalty,
            **effort,
        }
    )


def judge(
    problem: Problem, draws: Draws, net_mw: Array, up_mw: Array, down_mw: Array, profiles: dict[str, str]
) -> tuple[float, float]:
    """Π and K: the mean operating profit, and the mean penalty for energy that was sold and not delivered."""
    chosen = [demand.profile(profiles[demand.name]) for demand in problem.demands]
    owed = net_mw + sum(profile.median for profile in chosen)
    costs = np.array([plant.cost_eur_mwh for plant in problem.renewables])
    output = fill_in_order(owed, draws.available_mw[np.argsort(costs)])
    income = draws.prices[0] @ net_mw * problem.period_hours + draws.prices[1] @ up_mw + draws.prices[2] @ down_mw
    running = np.sort(costs) @ output.sum(axis=2) * problem.period_hours + sum(profile.cost_eur for profile in chosen)
    penalty = np.maximum(owed - output.sum(axis=0), 0) @ penalties_eur_mwh(problem)[0] * problem.period_hours
    return float(np.mean(income - running)), float(np.mean(penalty))
