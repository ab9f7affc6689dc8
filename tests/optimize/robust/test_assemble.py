"""The ranked form against enumeration, the printed model and the reference optima."""

import json
from itertools import pairwise

import pytest

from rvpp.errors import NoValidBid
from rvpp.optimize.baselines.literal import EPSILON, solve_literal
from rvpp.optimize.robust import assemble
from rvpp.optimize.robust import solve as search
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.robust.windows import cut_around
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.solvers.program import COMMUNITY_LIMIT
from tests.optimize import oracle
from tests.optimize.days import awkward_day, papers_day
from tests.support import SHARED, case, problem

SOLVERS = ("cplex", "highs")
EXPECTED = json.loads((SHARED / "cases/expected.json").read_text()) if SHARED.is_dir() else {"absent": {}}


def agrees_with_enumeration(day, model, expected, solver):
    if expected is None:
        with pytest.raises(NoValidBid):
            solve(day, model, SolveOptions(solver))
        return
    plan = solve(day, model, SolveOptions(solver, gap=0))
    assert plan.status == "optimal"
    assert plan.objective_eur == pytest.approx(expected, abs=1e-3)
    assert oracle.recheck(day, plan) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(80))
def test_every_form_of_the_model_equals_enumeration(seed, monkeypatch):
    day = awkward_day(seed)
    expected = {model: oracle.best_profit(day, model) for model in ("profit", "energy")}
    for solver in SOLVERS:
        for model, profit in expected.items():
            agrees_with_enumeration(day, model, profit, solver)
    # What a large portfolio gets: the choice of profiles inside the model, the cuts, then the dual form.
    monkeypatch.setattr(search, "_MOST_ENUMERATED", 0)
    monkeypatch.setattr("rvpp.optimize.solvers.program.COMMUNITY_LIMIT", 0)
    agrees_with_enumeration(day, "profit", expected["profit"], SOLVERS[seed % 2])
    monkeypatch.setattr(assemble, "MOST_UNIT_BINARIES_PER_BLOCK", -1)
    agrees_with_enumeration(day, "profit", expected["profit"], SOLVERS[seed % 2])


@pytest.mark.parametrize("seed", range(100, 120))
def test_plants_that_stop_below_their_minimum_equal_enumeration(seed, monkeypatch):
    day = awkward_day(seed)
    stopping = [
        p.replace(min_mw=5, can_stop=True, low=p.low * (p.low >= 5), median=p.median * (p.median >= 5))
        for p in day.renewables
    ]
    day = day.replace(renewables=stopping)
    expected = oracle.best_profit(day, "profit")
    agrees_with_enumeration(day, "profit", expected, "cplex")
    monkeypatch.setattr("rvpp.optimize.solvers.program.COMMUNITY_LIMIT", 0)
    agrees_with_enumeration(day, "profit", expected, "highs")


def test_the_parts_of_a_cut_model_hold_the_optimum_of_the_whole():
    cut = 0
    for seed, day in enumerate(map(awkward_day, range(40))):
        if not assemble.is_coupled(day, "profit") or (expected := oracle.best_profit(day, "profit")) is None:
            continue
        # Around a plan of the wrong size too, so that the optimum also falls beyond the windows.
        whole, plan = assemble.assemble(day, "profit"), solve(day)
        whole.program.rows = COMMUNITY_LIMIT + 1
        if parts := cut_around(whole, plan.replace(net_mw=plan.net_mw * (0.5, 1.04, 1.12, 2)[seed % 4])):
            profits = [backends.run(part.program, "cplex", gap=0).profit_eur for part in (*parts[0], *parts[1])]
            assert max(profit for profit in profits if profit is not None) == pytest.approx(expected, abs=1e-3)
            cut += 1
    assert cut >= 10


def test_a_day_by_quarters_reaches_its_optimum_in_parts(shared):
    plan = solve(case("2025-10-26-by-quarter"), "profit", SolveOptions(gap=1e-4))
    assert (plan.status, plan.solver) == ("optimal", "highs")
    assert plan.objective_eur == pytest.approx(EXPECTED["2025-10-26-by-quarter"]["profit"], rel=1e-4)


def test_the_random_days_are_mostly_feasible_and_hard():
    days = [awkward_day(seed) for seed in range(80)]
    assert sum(assemble.is_coupled(day, "profit") for day in days) > 50
    assert (
        sum(oracle.best_profit(day.with_budgets(prices=0, plants=0, demands=0), "energy") is not None for day in days)
        > 50
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(6))
def test_ranked_form_equals_the_printed_model(seed, solver):
    day = papers_day(seed)
    printed = solve_literal(day, SolveOptions(solver, gap=1e-9))
    assert printed.status == "optimal"
    assert solve(day, "profit", SolveOptions(solver)).objective_eur == pytest.approx(
        printed.objective_eur, abs=100 * EPSILON
    )


def test_the_printed_model_fails_on_a_negative_price_and_ours_does_not():
    day = problem(day_ahead={"low": [-9, 30, 40], "median": [-5, 40, 60]}).with_budgets(prices=0, plants=1, demands=0)
    with pytest.raises(NoValidBid, match="printed model is infeasible"):
        solve_literal(day, SolveOptions())
    assert solve(day).renewables[0].deviating_blocks == (2,)


@pytest.mark.parametrize("seed", range(10))
def test_zero_budgets_are_deterministic_and_more_price_budget_never_earns_more(seed):
    day = papers_day(seed)
    certain = day.with_budgets(prices=0, plants=0, demands=0)
    neutral = solve(day, "deterministic").objective_eur
    assert [solve(certain, model).objective_eur for model in ("energy", "profit")] == pytest.approx([neutral] * 2)
    profits = [solve(day.with_budgets(prices=n, plants=1, demands=1), "energy").objective_eur for n in range(6)]
    assert all(more <= fewer + 1e-6 for fewer, more in pairwise(profits))
    everywhere = day.with_budgets(prices=0, plants=5, demands=0)
    at_low = day.replace(renewables=day.at_bounds().renewables)
    assert solve(everywhere).objective_eur == pytest.approx(solve(at_low, "deterministic").objective_eur)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_optima(shared, name, solver):
    day = case(name)
    for model, expected_eur in EXPECTED[name].items():
        too_large = solver == "cplex" and name.endswith("by-quarter")
        if too_large and model == "profit":
            continue
        plan = solve(day, model, SolveOptions("auto" if too_large else solver))
        assert plan.objective_eur == pytest.approx(expected_eur, abs=0.011), model
        if model != "deterministic":
            assert oracle.recheck(day, plan) == pytest.approx(expected_eur, abs=0.02)
