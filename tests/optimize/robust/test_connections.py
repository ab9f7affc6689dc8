"""Batteries and connections against enumeration and the reference optima."""

import json

import numpy as np
import pytest

from rvpp import api
from rvpp.errors import BadInput, NoValidBid
from rvpp.optimize.exposure import assess_exposure
from rvpp.optimize.robust import solve as search
from rvpp.optimize.robust.assemble import assemble
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers.outcome import SolveOptions
from tests.optimize import oracle
from tests.optimize.days import awkward_day
from tests.optimize.robust.test_assemble import SOLVERS, agrees_with_enumeration
from tests.support import SHARED, case, close, problem, problem_data

EXPECTED = json.loads((SHARED / "cases/expected-batteries.json").read_text()) if SHARED.is_dir() else {"absent": {}}
SMALL = {"name": "bess", "charge_mw": 6, "discharge_mw": 5, "max_mwh": 4, "start_mwh": 3, "end_mwh": 2}
SHORT_DAYS = [seed for seed in range(200, 300) if awkward_day(seed).periods <= 3]


def with_a_battery(seed):
    rng, day = np.random.default_rng(seed), awkward_day(seed)
    options = {
        "charge_efficiency": [0.6, 0.9, 1],
        "discharge_efficiency": [0.7, 1],
        "wear_eur_mwh": [0, 0, 3],
        "reserve_hours": [0, 0.5],
        "max_reserve_mw": [0, 2, None],
        "max_discharge_mwh": [1, None, None],
    }
    battery = SMALL | {key: values[rng.integers(len(values))] for key, values in options.items()}
    limits = {"max_export_mw": np.full(day.periods, 7.0), "max_import_mw": np.full(day.periods, rng.choice([0.0, 12]))}
    site = {"name": "site", "units": ["bess", *(plant.name for plant in day.renewables[:2])], **limits}
    cheaper = day.day_ahead.replace(**{key: getattr(day.day_ahead, key) - 20 for key in ("low", "median", "high")})
    return day.replace(batteries=[battery], connections=[site] * (seed % 2), day_ahead=cheaper)


@pytest.mark.parametrize("seed", SHORT_DAYS[:14])
def test_the_model_equals_enumeration(seed, monkeypatch):
    day = with_a_battery(seed)
    expected = oracle.best_profit(day, "profit")
    for solver in SOLVERS:
        agrees_with_enumeration(day, "profit", expected, solver)
    monkeypatch.setattr(search, "_MOST_ENUMERATED", 0)
    monkeypatch.setattr("rvpp.optimize.solvers.program.COMMUNITY_LIMIT", 0)
    agrees_with_enumeration(day, "profit", expected, "highs")


@pytest.mark.parametrize("time_limit_s", [100, 0])
def test_it_burns_no_energy_at_a_negative_price(time_limit_s):
    """A linear program would charge 6 MW and discharge 1.5 all day, for 1,350 EUR."""
    full = SMALL | {
        "start_mwh": 4,
        "end_mwh": 4,
        "charge_efficiency": 0.5,
        "discharge_efficiency": 0.5,
        "max_reserve_mw": 0,
    }
    prices = dict.fromkeys(("low", "median", "high"), (-100, -100, -100))
    day = problem(renewables=[], demands=[], batteries=[full], day_ahead=prices)
    plan = solve(day, "deterministic", SolveOptions(time_limit_s=time_limit_s))
    assert oracle.recheck(day, plan) == pytest.approx(plan.objective_eur)
    assert plan.objective_eur == pytest.approx(600) or plan.status == "time_limit"


def test_the_true_worst_case_moves_the_price_against_its_trades():
    day = problem(renewables=[], demands=[], batteries=[SMALL | {"wear_eur_mwh": 2}], day_ahead={"budget": 1})
    plan = solve(day, "profit")
    close(assess_exposure(day, plan).worst_case_eur, plan.objective_eur)
    assert assess_exposure(day, plan).expected_eur > plan.objective_eur > 0


def test_an_end_that_a_limit_keeps_out_of_reach_is_named_and_the_yardstick_refuses_by_name():
    data = problem_data(renewables=[], demands=[], batteries=[SMALL | {"end_mwh": 4}], max_import_mw=0)
    with pytest.raises(NoValidBid, match=r"bess: end_mwh is missed by 1\.000 MWh"):
        api.solve(data)
    with pytest.raises(BadInput, match="cannot take the stored energy of 'bess'"):
        api.solve(data, "literal")


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_optima(shared, name):
    day = case(name)
    for model, expected_eur in EXPECTED[name].items():
        plan = solve(day, model)
        assert plan.objective_eur == pytest.approx(expected_eur, abs=0.011), model
        if model != "deterministic":
            assert oracle.recheck(day, plan) == pytest.approx(expected_eur, abs=0.02)


def test_a_battery_keeps_the_row_names_by_which_cplex_breaks_ties():
    """Under other names, runs that are stored replay to other plans of the same profit."""
    day = problem(batteries=[SMALL | {"max_discharge_mwh": 5, "committed_mw": [1, 0, -1], "ways": {0: "either"}}])
    names = set(assemble(day, "deterministic").program.model.component_map())
    rows = "committed cycles down energy energy_for_up footroom headroom less more one_way room_for_down up"
    assert {name for name in names if name.startswith(("battery", "reservoir"))} == {
        f"battery_{row}" for row in rows.split()
    }
