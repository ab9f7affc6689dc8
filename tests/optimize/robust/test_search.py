"""The search of a large problem. With the limit at zero, small days are searched too, where brute force can judge."""

import itertools

import numpy as np
import pytest

from rvpp.errors import NoValidBid
from rvpp.optimize.many_units import worst_loss
from rvpp.optimize.robust.assemble import assemble, assemble_in_arrays, is_coupled
from rvpp.optimize.robust.patterns import MEDIAN, only
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions
from tests.optimize.days import awkward_day
from tests.optimize.oracle import best_profit, recheck
from tests.support import demand, plant, problem


def large_day(seed=0, plants=24, periods=8, **changes):
    rng = np.random.default_rng(seed)
    price, reserve = rng.uniform(5, 90, periods), rng.uniform(5, 30, periods)

    def some_plant(index):
        median = rng.uniform(2, 20, periods)
        keys = {"cost_eur_mwh": rng.uniform(0, 14), "curtailable": index % 5 > 0, "max_reserve_mw": index % 3 or None}
        return plant(f"p{index}", budget=2, median=median, low=median * rng.uniform(0.3, 0.9, periods), **keys)

    usual = {
        "max_up_share": 0.1,
        "day_ahead": {"low": price - rng.uniform(5, 40, periods), "median": price, "high": price + 20, "budget": 3},
        "reserve_up": {"low": reserve / 2, "median": reserve, "budget": 2},
        "reserve_down": {"low": reserve / 4, "median": reserve / 2, "budget": 2},
        "renewables": [some_plant(index) for index in range(plants)],
        "demands": [demand(median=[20] * periods, high=[25] * periods, budget=2)],
    }
    return problem(**usual | changes)


@pytest.mark.parametrize("seed", range(60))
def test_a_searched_plan_satisfies_the_model_and_never_beats_the_optimum(seed, monkeypatch):
    monkeypatch.setattr("rvpp.optimize.problem.FEW_UNITS", 0)
    day = awkward_day(seed)
    if (best_eur := best_profit(day, "profit")) is None:
        with pytest.raises(NoValidBid):
            solve(day)
        return
    plan = solve(day)
    assert recheck(day, plan) == pytest.approx(plan.objective_eur, abs=1e-3)
    assert plan.objective_eur <= best_eur + 1e-3
    if plan.status == "optimal":
        assert plan.objective_eur == pytest.approx(best_eur, abs=1e-3)
    else:
        assert (plan.status, plan.bound_eur, plan.gap) == ("not_proven", None, None)


@pytest.mark.parametrize("seed", range(40))
def test_arrays_and_terms_are_one_model_at_any_price_states(seed):
    day, rng = awkward_day(seed), np.random.default_rng(seed)
    if len(names := [one.name for one in day.renewables]) > 1:
        line = {"name": "line", "units": names[:2], "max_export_mw": np.full(day.periods, 9.0)}
        day = day.replace(connections=[line])
    day = day if is_coupled(day, "profit") else day.with_budgets(prices=1, plants=1, demands=1)
    for _ in range(4 * bool(day.units)):
        states = np.full(day.blocks, MEDIAN)
        states[rng.permutation(day.blocks)[: day.day_ahead.budget]] = rng.choice([0, 0, 2])
        in_terms = backends.run(assemble(day, "profit", only(states)).program)
        in_arrays = backends.run(assemble_in_arrays(day, "profit", states, held=True).program)
        assert in_arrays.profit_eur == pytest.approx(in_terms.profit_eur, abs=1e-3)


def test_a_large_problem_is_searched_the_same_way_each_time_and_a_gap_gets_its_proof():
    day = large_day()
    first, again, proven = solve(day), solve(day), solve(day, options=SolveOptions(gap=1e-6))
    assert first.model_dump(exclude={"seconds"}) == again.model_dump(exclude={"seconds"})
    assert (first.status, first.bound_eur, proven.status) == ("not_proven", None, "optimal")
    assert recheck(day, first) == pytest.approx(first.objective_eur, abs=1e-3)
    forecast_mwh = sum(one.median.sum() for one in day.renewables)
    assert -1e-6 <= (proven.objective_eur - first.objective_eur) / forecast_mwh <= 0.15
    assert solve(large_day(plants=19)).status == "optimal"


def test_one_linear_program_is_its_own_proof_and_the_clock_is_owned_up_to():
    day = large_day()
    plan, proven = (solve(day, "energy", SolveOptions(gap=gap)) for gap in (None, 1e-6))
    assert plan.status == "optimal" and plan.bound_eur == pytest.approx(proven.objective_eur)
    assert solve(day, options=SolveOptions(time_limit_s=0)).status == "time_limit"


@pytest.mark.parametrize("plants", [24, 70])
def test_a_large_problem_without_a_plan_names_the_limit(plants):
    with pytest.raises(NoValidBid, match="load: min_energy_mwh is missed"):
        solve(large_day(plants=plants, demands=[demand(median=[20] * 8, high=[25] * 8, min_energy_mwh=900)]))


@pytest.mark.parametrize("seed", range(8))
def test_the_tolls_bound_the_worst_of_every_pattern_closely(seed):
    """Options that have nothing in common are the hardest case for tolls, which need not close the gap."""
    rng, budgets = np.random.default_rng(seed), np.arange(40) % 4
    loss_eur, deviation_eur = rng.uniform(-300, 300, (3, 2, 4)), rng.uniform(-2, 20, (40, 3, 2, 4))
    losses_eur = []
    for states, options in itertools.product(*(itertools.product(range(n), repeat=4) for n in (3, 2))):
        if sum(state != MEDIAN for state in states) <= 2:
            falling = -np.sort(-deviation_eur[:, states, options, range(4)].clip(0))
            losses_eur.append(
                loss_eur[states, options, range(4)].sum() + falling[np.arange(4) < budgets[:, None]].sum()
            )
    assert max(losses_eur) - 1e-6 <= worst_loss(loss_eur, deviation_eur, 2, budgets).bound_eur <= 1.02 * max(losses_eur)
