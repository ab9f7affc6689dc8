import itertools
import math

import numpy as np
import pytest

from rvpp.errors import BadInput, NoValidBid, SolverFailed
from rvpp.optimize.exposure import assess_exposure
from rvpp.optimize.problem import Problem
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.solvers.program import Program
from tests.optimize import oracle
from tests.optimize.days import papers_day
from tests.support import case, close, demand, plant, problem, problem_data


def test_a_day_worked_by_hand():
    # Two patterns are consistent. With hour 3's price high the plant is low there (6 MW at 72), and the
    # net 5, 3, -5 MW earns -140. With hour 2's high it is low there (7 MW at 55), which is milder.
    day = problem(day_ahead={"budget": 1, "high": [25, 55, 72]}, renewables=[plant(budget=1)])
    plan = solve(day)
    close(plan.net_mw, [5, -4, 1])
    assert plan.high_price_blocks == (1,)
    assert plan.objective_eur == pytest.approx(5 * 20 - 4 * 55 + 1 * 60)


@pytest.mark.parametrize("solver", ["cplex", "highs"])
@pytest.mark.parametrize(
    ("changes", "explanation"),
    [
        ({"renewables": [plant(min_mw=9)]}, "wind: min_mw is missed by 1.000 MW in period 3"),
        ({"renewables": [plant(min_mw=4, budget=3)]}, "wind: min_mw is missed by 2.000 MW in period 3"),
        ({"demands": [demand(ramp_up_mw_h=1.5)]}, "load: ramp_up_mw_h is missed by 2.500 MW in period 2"),
        ({"demands": [demand(max_mw=8)]}, "load: max_mw is missed by 1.000 MW in period 2"),
        ({"demands": [demand(min_energy_mwh=30)]}, "load: min_energy_mwh is missed by 9.000 MWh over the day"),
        ({"max_export_mw": 4}, "the portfolio: max_export_mw is missed by 1.000 MW in period 1"),
    ],
)
def test_an_infeasible_problem_is_explained(changes, explanation, solver):
    with pytest.raises(NoValidBid, match=explanation):
        solve(problem(**changes), "profit", SolveOptions(solver))


def test_auto_counts_the_model_and_says_why(monkeypatch):
    assert backends.choose("auto", 1000, 1000) == ("cplex", "1000 variables and 1000 rows fit CPLEX Community Edition")
    monkeypatch.setattr(backends, "_cplex_licensed", lambda: False)
    assert backends.choose("auto", 10, 1001)[0] == "highs"
    with pytest.raises(SolverFailed, match="exceed the 1000"):
        backends.choose("cplex", 1001, 10)
    monkeypatch.setattr(backends, "_cplex_licensed", lambda: True)
    assert backends.choose("auto", 5000, 5000)[0] == "cplex"
    monkeypatch.setattr(backends, "_cplex_installed", lambda: False)
    plan = solve(problem())
    assert (plan.solver, plan.solver_reason) == ("highs", "the cplex package is not installed")


def test_with_no_time_the_warm_start_is_returned_as_a_valid_plan():
    day = papers_day(1, periods=24).with_budgets(prices=5, plants=5, demands=5)
    heard = []
    early = solve(day, "profit", SolveOptions(time_limit_s=0), heard.append)
    assert (early.status, early.gap) == ("time_limit", None)
    assert oracle.recheck(day, early) == pytest.approx(early.objective_eur)
    assert heard[-1].objective_eur == early.objective_eur <= solve(day).objective_eur + 1e-6


def test_a_loose_gap_is_reported_and_true():
    day = papers_day(2, periods=24).with_budgets(prices=8, plants=8, demands=8)
    rough, exact = solve(day, "profit", SolveOptions("highs", gap=0.3)), solve(day)
    assert rough.objective_eur - 1e-6 <= exact.objective_eur <= rough.bound_eur + 1e-6
    assert rough.gap <= 0.3


@pytest.mark.parametrize("seed", range(5))
def test_true_worst_case_equals_the_worst_of_all_patterns(seed):
    day = papers_day(seed, periods=3).with_budgets(prices=1, plants=1, demands=2).replace(max_up_share=0)
    plan = solve(day)
    profile = day.demands[0].profile(plan.profiles["load"])
    down = plan.reserve_down_mw
    fixed = (
        day.reserve_down.median @ down
        - ((day.reserve_down.median - day.reserve_down.low) * down).max()
        - profile.cost_eur
    )

    def profit(states, wind, pv, load):
        outputs = sum(
            oracle.at_bound(day, blocks, p.median, p.low) for p, blocks in zip(day.renewables, (wind, pv), strict=True)
        )
        price = oracle.price_at(day, states)
        return fixed + (price - 5) @ outputs - price @ oracle.at_bound(day, load, profile.median, profile.high)

    one, two = ([c for size in range(n + 1) for c in itertools.combinations(range(3), size)] for n in (1, 2))
    exposure = assess_exposure(day, plan)
    assert exposure.worst_case_eur == pytest.approx(
        min(itertools.starmap(profit, itertools.product(oracle.price_patterns(day), one, one, two)))
    )
    assert exposure.worst_case_eur <= plan.objective_eur + 1e-6 <= exposure.expected_eur + 2e-6
    causes = exposure.blocks
    states = [
        "low" if b in causes["price_low"] else "high" if b in causes["price_high"] else "median" for b in range(3)
    ]
    assert profit(states, causes["unit:wind"], causes["unit:pv"], causes["unit:load"]) == pytest.approx(
        exposure.worst_case_eur
    )


def test_the_papers_worst_case_is_not_the_worst(shared):
    day = case("authors-budget-9")
    assert (
        assess_exposure(day, solve(day)).worst_case_eur < solve(day, "energy").objective_eur < solve(day).objective_eur
    )


def test_sold_energy_is_held_and_only_what_is_left_becomes_reserve():
    dear = {"median": [500] * 3, "low": [500] * 3}
    day = problem(
        max_up_share=1,
        reserve_up=dear,
        renewables=[plant(curtailable=True)],
        sold=[{"plants": ["wind"], "mw": [4, 12, 11]}],
    )
    plan = solve(day)
    close(plan.renewables[0].power_mw, [4, 12, 8])
    close(plan.reserve_up_mw, [6, 0, 0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"renewables": [plant(median=[10, math.nan, 8])]}, r"renewables\['wind'\].median: period 2 is nan"),
        ({"renewables": [plant(cost_eur_mwh=math.inf)]}, r"cost_eur_mwh: is inf, but it must be a finite"),
        ({"renewables": [plant(low=[6, 13, 2])]}, r"'wind'\]: in period 2, low \(13\) is above median \(12\)"),
        ({"renewables": [plant(min_mw=31)]}, r"min_mw \(31\) is above max_mw \(30\)"),
        ({"renewables": [plant(budget=4)]}, "budget is 4, but the day has 3 blocks"),
        ({"renewables": [plant(budgte=1)]}, "unknown key 'budgte'. Did you mean 'budget'"),
        ({"renewables": [plant(), plant()]}, "two units are named 'wind'"),
        ({"demands": [demand(high=[9, 12])]}, "high has 2 values and day_ahead.median has 3"),
        ({"day_ahead": {"median": [20, "40", 60]}}, "period 2 is '40'"),
        ({"period_hours": 0.5}, "Use 1.0 or 0.25"),
        ({"format": 2}, "format: is 2"),
    ],
)
def test_a_bad_problem_names_its_fault(changes, message):
    with pytest.raises(BadInput, match=f"day.json: .*{message}"):
        Problem.parse(problem_data(**changes), "day.json")


def test_a_problem_reads_back_as_it_was_saved():
    day = papers_day(0).replace(up_down_ratio=1.3)
    assert Problem.model_validate_json(day.model_dump_json()).model_dump() == day.model_dump()


def test_program_drops_idle_rows_and_refuses_nan():
    program = Program()
    x, y = program.variable("x", 0, 0, 5), program.variable("y", 0, 0, 5)
    program.at_most("idle", 0, x + y, 10)
    program.at_most("bound", 0, -2 * x, -3)
    assert (program.rows, x.bounds) == (0, (1.5, 5))
    with pytest.raises(ValueError, match="not finite"):
        program.at_most("bad", 0, np.nan * x + y, 1)
