"""Reservoirs against the reference optima, and against a model with every on, off and low block written out."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import linprog

from rvpp.errors import BadInput, NoValidBid
from rvpp.optimize.exposure import assess_exposure
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.units import StorageRows
from tests.optimize.robust.test_assemble import SOLVERS
from tests.support import SHARED, case, close, problem

EXPECTED = json.loads((SHARED / "cases/expected-reservoirs.json").read_text()) if SHARED.is_dir() else {"absent": {}}
DAM = {"name": "dam", "discharge_mw": 10, "discharge_efficiency": 1, "max_mwh": 20, "start_mwh": 12, "end_mwh": 0}


def alone(prices, up=None, block_periods=1, **keys):
    none = {"low": [0] * len(prices), "median": [0] * len(prices), "budget": 0}
    return problem(
        day_ahead={"low": prices, "median": prices, "high": prices},
        reserve_up=none | ({"median": up} if up else {}),
        reserve_down=none,
        block_periods=block_periods,
        renewables=[],
        demands=[],
        reservoirs=[DAM | keys],
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_optima(name, shared):
    day = case(name)
    for (model, eur), solver in itertools.product(EXPECTED[name].items(), SOLVERS):
        plan = solve(day, model, SolveOptions(solver))
        close([plan.objective_eur, assess_exposure(day, plan).expected_eur], eur, 0.05)


def is_allowed(dam, on):
    """Every run and every stop that ends within the day lasted long enough."""
    before = [dam.on_hours > 0] * int(abs(dam.on_hours))
    spells = [(state, len(list(same))) for state, same in itertools.groupby([*before, *on])]
    return all(hours >= (dam.min_up_hours if state else dam.min_down_hours) for state, hours in spells[:-1])


def best_given(day, on, kept_share=1):
    """Discharge and up reserve by period, and then one spill by period for each pattern of low blocks."""
    (dam,), n = day.reservoirs, day.periods
    lows = [c for k in range(dam.inflow.budget + 1) for c in itertools.combinations(range(day.blocks), k)]
    inflows = [np.where(np.isin(np.arange(n) // day.block_periods, c), dam.inflow.low, dam.inflow.median) for c in lows]
    width, so_far, eye = (2 + len(lows)) * n, np.tri(n), np.eye(n)

    def placed(**parts):
        row = np.zeros((n, width))
        for at, table in parts.items():
            row[:, int(at[1:]) * n : (int(at[1:]) + 1) * n] = table
        return row

    rows, limits = [placed(_0=eye, _1=eye)], [dam.discharge_mw * np.array(on)]
    for index, inflow in enumerate(inflows):
        drawn = placed(_0=so_far / dam.discharge_efficiency, **{f"_{2 + index}": so_far})
        unused = dam.start_mwh + so_far @ inflow
        called = placed(_1=eye / dam.discharge_efficiency)
        rows += [-drawn, drawn + called, np.vstack([0 * drawn[:1], drawn[:-1]]) + called]
        limits += [dam.max_mwh - unused, unused - dam.min_mwh, np.r_[dam.start_mwh, unused[:-1]] - dam.min_mwh]
        if not index:
            rows, limits, used = [*rows, drawn[-1:]], [*limits, unused[-1:] - dam.end_mwh], drawn[-1]
    if dam.next_inflow_mw is not None and on[-1]:
        lasted = len(list(itertools.takewhile(bool, reversed([*[dam.on_hours > 0] * int(abs(dam.on_hours)), *on]))))
        drawn_mw = max(dam.min_discharge_mw / dam.discharge_efficiency - dam.next_inflow_mw, 0)
        kept_mwh = kept_share * drawn_mw * max(dam.min_up_hours - lasted, 0)
        rows.append(used[None])
        limits.append([dam.start_mwh + dam.inflow.median.sum() - dam.min_mwh - kept_mwh])
    gains = np.r_[day.day_ahead.median - dam.wear_eur_mwh, day.reserve_up.median, np.zeros(width - 2 * n)]
    bounds = [(dam.min_discharge_mw * state, None) for state in on] + [(0, None)] * n
    bounds += [(0, mw) for inflow in inflows for mw in inflow]
    found = linprog(dam.end_value_eur_mwh * used - gains, np.vstack(rows), np.concatenate(limits), bounds=bounds)
    starts = np.diff(np.r_[dam.on_hours > 0, on].astype(int)).clip(min=0).sum()
    fixed_eur = dam.end_value_eur_mwh * dam.inflow.median.sum() - dam.start_cost_eur * starts
    return fixed_eur - found.fun if found.success else -np.inf


def any_day(seed, **keys):
    rng = np.random.default_rng(seed)
    median = rng.uniform(0, 9, 6).round(1)
    day = alone(
        rng.uniform(-10, 100, 6).round().tolist(),
        up=rng.uniform(0, 30 * (seed % 2), 6).round().tolist(),
        block_periods=int(rng.choice([1, 1, 2])),
        inflow={"median": median, "low": (median * rng.uniform(0, 1, 6)).round(1), "budget": int(rng.integers(1, 3))},
        min_mwh=1,
        max_mwh=float(rng.choice([6, 20])),
        start_mwh=float(rng.integers(1, 6)),
        end_mwh=float(rng.integers(0, 4)),
        discharge_efficiency=float(rng.choice([0.8, 1])),
        min_discharge_mw=float(rng.integers(1, 5)),
        start_cost_eur=float(rng.choice([0, 80])),
        min_up_hours=int(rng.integers(0, 4)),
        min_down_hours=int(rng.integers(0, 4)),
        on_hours=int(rng.choice([-5, -1, 1, 5])),
        end_value_eur_mwh=float(rng.choice([0, 30])),
        **keys,
    )
    return day, [on for on in itertools.product([False, True], repeat=6) if is_allowed(day.reservoirs[0], on)]


@pytest.mark.parametrize("seed", range(20))
def test_the_model_equals_every_pattern_written_out(seed):
    day, patterns = any_day(seed)
    expected = max(best_given(day, on) for on in patterns)
    if np.isinf(expected):
        with pytest.raises(NoValidBid, match="dam"):
            solve(day, "profit")
    else:
        close(solve(day, "profit").objective_eur, expected, 1e-3)


@pytest.mark.parametrize("seed", [0, 5, 7, 8])
def test_hours_owed_after_the_last_period_cost_what_every_pattern_written_out_says(seed):
    """The model may keep up to 1% more than is owed."""
    day, patterns = any_day(seed, next_inflow_mw=0.5)
    least_eur, most_eur = (max(best_given(day, on, share) for on in patterns) for share in (1.01, 1))
    assert least_eur - 1e-3 <= solve(day, "profit").objective_eur <= most_eur + 1e-3


def test_a_plan_spills_only_what_it_cannot_hold():
    inflow = {"low": [6] * 3, "median": [6] * 3}
    close(solve(alone([-5, -5, -5], inflow=inflow), "deterministic").storages[0].stored_mwh, [18, 20, 20])


@pytest.mark.parametrize(
    ("keys", "periods"), [({}, (0, 1)), ({"ways": {0: "either"}}, (1,)), ({"min_discharge_mw": 4}, ())]
)
def test_a_solvers_tolerance_on_a_binary_is_not_solved_again_for_ever(keys, periods):
    day, none = alone([50, 50], charge_mw=90, charge_efficiency=0.8, **keys), np.zeros(2)
    solved = StorageRows(day.reservoirs[0], [9e-6] * 2, [5.0] * 2, [7.0, 2.0], is_on=[1 - 1e-7] * 2)
    assert solved.read(day, none, none).both_ways == periods


def test_hours_still_owed_with_an_empty_store_are_named():
    day = alone([50] * 4, start_mwh=5, min_discharge_mw=4, min_up_hours=4, on_hours=1)
    with pytest.raises(NoValidBid, match=r"dam: with on_hours 1 and min_up_hours 4, it owes 3 h .* 7\.000 MWh below"):
        solve(day, "deterministic")


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"min_discharge_mw": 11}, r"min_discharge_mw \(11\) is above discharge_mw \(10\)"),
        ({"start_cost_eur": 100}, "start_cost_eur is 100, but without min_discharge_mw"),
        ({"min_down_hours": 2}, "min_down_hours is 2, but without min_discharge_mw"),
        ({"inflow": {"low": [1, 3], "median": [2, 2]}}, r"in period 2, low \(3\) is above median \(2\)"),
        ({"inflow": {"low": [1], "median": [2]}}, "low has 1 values"),
        ({"inflow": {"low": [1, 1], "median": [2, 2], "budget": 3}}, "budget is 3"),
        ({"inflow": {"low": [1, 1], "median": [2, 2]}, "end_mwh": 17}, r"end_mwh \(17\) cannot be reached.* give 16"),
    ],
)
def test_keys_that_contradict_each_other_are_named(keys, fault):
    with pytest.raises(BadInput, match=rf"reservoirs\['dam'\].*{fault}"):
        alone([50, 50], **keys)


def test_a_battery_takes_none_of_the_reservoirs_keys():
    with pytest.raises(BadInput, match=r"batteries\['dam'\]: a battery takes no end_value_eur_mwh"):
        problem(batteries=[DAM | {"charge_mw": 5, "end_value_eur_mwh": 10}])
