"""Reservoirs that crowd one line get a rounded plan, proven to 1%. The days are small, and so is the threshold."""

import numpy as np
import pytest

from rvpp.optimize.robust import crowded
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers import backends
from rvpp.optimize.solvers.outcome import SolveOptions
from tests.support import problem

HOURS = 5
EXACT = SolveOptions("highs", gap=1e-6)
USUAL = SolveOptions("highs")


def behind_a_line(max_export_mw=45, wind_budget=0):
    rng = np.random.default_rng(0)

    def prices(least, most, budget=0):
        median = rng.uniform(least, most, HOURS).round(1)
        return {"low": 0.8 * median, "median": median, "budget": budget}

    day_ahead = prices(30, 120, budget=2)
    sizes = {"max_mwh": 300, "start_mwh": 200, "end_mwh": 100, "min_up_hours": 2}
    dams = [
        {"name": f"dam{i}", "discharge_mw": 30 + 3 * i, "min_discharge_mw": 8 + i, "start_cost_eur": 100, **sizes}
        for i in range(3)
    ]
    wind = {"name": "wind", "min_mw": 0, "max_mw": 20, "cost_eur_mwh": 0, "curtailable": True, "budget": wind_budget}
    return problem(
        day_ahead=day_ahead | {"high": 1.2 * day_ahead["median"]},
        reserve_up=prices(10, 40),
        reserve_down=prices(10, 40),
        block_periods=1,
        renewables=[wind | {"low": rng.uniform(2, 8, HOURS), "median": [10] * HOURS}],
        demands=[],
        reservoirs=dams,
        max_export_mw=max_export_mw,
    )


def powers(plan):
    return [unit.power_mw.tolist() for unit in plan.units]


@pytest.fixture
def searches(monkeypatch):
    programs, search = [], backends.search
    monkeypatch.setattr(backends, "search", lambda one, **limit: programs.append(one) or search(one, **limit))
    monkeypatch.setattr(crowded, "_MOST_OPEN_CHOICES", 2)
    return programs


@pytest.mark.parametrize("wind_budget", [0, 2])
def test_a_crowded_plan_is_within_a_hundredth_of_the_best_and_can_be_repeated(searches, wind_budget):
    day = behind_a_line(wind_budget=wind_budget)
    best = solve(day, "profit", EXACT)
    assert not searches

    plan, again = (solve(day, "profit", USUAL) for _ in range(2))
    assert len(searches) == 2
    assert plan.is_finished and plan.gap <= 0.01
    assert 0.99 * best.objective_eur <= plan.objective_eur <= best.objective_eur + 0.1 <= plan.bound_eur + 0.2
    assert (plan.net_mw + plan.reserve_up_mw).max() <= 45 + 1e-6
    assert powers(plan) == powers(again)


@pytest.mark.parametrize(("max_export_mw", "most_open"), [(None, 2), (45, 3 * HOURS - 1)])
def test_without_a_line_or_with_few_choices_open_the_proof_is_exact(searches, monkeypatch, max_export_mw, most_open):
    monkeypatch.setattr(crowded, "_MOST_OPEN_CHOICES", most_open)
    day = behind_a_line(max_export_mw)
    assert powers(solve(day, "profit", USUAL)) == powers(solve(day, "profit", EXACT))
    assert not searches
