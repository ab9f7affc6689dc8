import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from rvpp.bids.steps import make_bid
from rvpp.bids.validate import validate
from rvpp.errors import NoValidBid
from rvpp.forecast.bounds import Band
from rvpp.market.auctions import Market
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.scenario.solve import solve_scenarios
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.build_scenarios import build_scenarios
from tests.bids.days import bid_on, flat_bounds, leaning_bounds, offered
from tests.support import SIMULATED, portfolio

NO_RESERVE = {"reserve_up": None, "reserve_down": None}


def test_plants_offer_at_cost_and_load_buys_at_the_cap(tmp_path):
    bid = bid_on(portfolio(tmp_path, wind={"min_mw": 2.02, "cost_eur_mwh": 10.004}), flat_bounds(**NO_RESERVE))
    assert offered(bid, "WIND01") == [(-500, 2.1), (10.01, 17.9)]
    assert offered(bid, "SOLAR01") == [(5, 10)]
    assert offered(bid, "LOAD01") == [(4000, 20.1)]
    assert bid.reserve == ()


def test_what_the_plan_curtailed_is_a_further_step_and_what_must_run_takes_any_price(tmp_path):
    bid = bid_on(
        portfolio(tmp_path, pv={"curtailable": False}, load={"bid_price_eur_mwh": 150.009}),
        flat_bounds(day_ahead=(-9, -3, 4), **NO_RESERVE),
    )
    assert (offered(bid, "WIND01"), offered(bid, "SOLAR01"), offered(bid, "LOAD01")) == (
        [(10.01, 20)],
        [(-500, 10)],
        [(150, 20.1)],
    )


def test_reserve_is_whole_mw_at_its_opportunity_cost(tmp_path):
    bid = bid_on(portfolio(tmp_path), flat_bounds())
    # Up: 2 MW of load for nothing, and 9 MW of wind that forgoes 50 - 10. Down: the rest of the firm 23 MW.
    assert (offered(bid, "up"), offered(bid, "down")) == ([(0, 2), (40, 9)], [(0, 16)])
    assert offered(bid, "WIND01") == [(10, 11)]


def test_many_costs_in_one_bidding_unit_make_at_most_25_steps_and_none_below_cost(tmp_path):
    plants = [
        {"name": f"p{n}", "bidding_unit": "ALL", "max_mw": 2, "cost_eur_mwh": n, "forecast": SIMULATED}
        for n in range(40)
    ]
    many, bounds = (
        portfolio(tmp_path, renewables=plants),
        flat_bounds(**NO_RESERVE, **{f"p{n}": (0.2, 0.37, 0.5) for n in range(40)}),
    )
    bid = bid_on(many, bounds)
    assert len(offered(bid, "ALL")) == 25 and sum(mw for _, mw in offered(bid, "ALL")) == pytest.approx(14.8)
    assert all(check.passed for check in validate(bid, many, bounds))


def between(least, most):
    return st.integers(round(least * 100), round(most * 100)).map(lambda cents: cents / 100)


def perhaps(values):
    return st.one_of(st.none(), values)


PLANT = st.fixed_dictionaries(
    {
        "min_mw": st.sampled_from([0, 0, 0.73, 5.5]),
        "curtailable": st.booleans(),
        "cost_eur_mwh": between(-5, 40),
        "max_reserve_mw": perhaps(between(0, 4)),
    }
)
LOAD = st.fixed_dictionaries(
    {
        "min_mw": between(0, 10),
        "max_mw": between(18, 20),
        "flex_up": between(0, 0.5),
        "flex_down": between(0, 0.5),
        "ramp_up_mw_h": perhaps(between(7, 12)),
        "ramp_down_mw_h": perhaps(between(7, 12)),
        "min_energy_mwh": between(0, 290),
    }
)
RESERVE = st.fixed_dictionaries(
    {"firm": st.booleans(), "up_down_ratio": perhaps(between(0.5, 2)), "max_down_mw": perhaps(between(0, 9))}
)
GRID = st.fixed_dictionaries({"max_export_mw": perhaps(between(12, 30)), "max_import_mw": perhaps(between(15, 20))})


CHEAP = {"min_mw": 0, "curtailable": True, "cost_eur_mwh": -0.68, "max_reserve_mw": None}
DEAR_WITHOUT_RESERVE = CHEAP | {"cost_eur_mwh": 0, "max_reserve_mw": 0}


@settings(max_examples=80)
@example(CHEAP, DEAR_WITHOUT_RESERVE, {"max_mw": 18}, {"firm": False}, {}, "scenario", 0)
@given(PLANT, PLANT, LOAD, RESERVE, GRID, st.sampled_from(["energy", "scenario"]), st.integers(0, 999))
def test_rounding_never_crosses_a_limit(tmp_path_factory, wind, pv, load, reserve, grid, model, seed):
    rng, pv = np.random.default_rng(seed), pv | {"bidding_unit": "WIND01" if seed % 2 else "SOLAR01"}
    bidding, lean = {"model": model, "steps": str(rng.choice(["plan", "curve"]))}, float(rng.choice([1, 1, 0.5, 0]))
    wind, load = wind | {"max_lean": lean}, load | {"max_lean": float(rng.choice([1, lean]))}
    plant = portfolio(
        tmp_path_factory.mktemp("p"), wind=wind, pv=pv, load=load, reserve=reserve, grid=grid, bidding=bidding
    )
    ranges = {
        "day_ahead": (-20, 60, 15),
        "reserve_up": (20, 60, 9),
        "reserve_down": (9, 30, 5),
        "wind": (4, 20, 3),
        "pv": (3, 9, 2),
        "load/usual": (11, 16, 1),
    }
    series, scenarios = {}, {}
    for name, (least, most, width) in ranges.items():
        median, spread = rng.uniform(least, most, 24), rng.uniform(0, width, 24)
        series[name] = Band(low=median - spread, median=median, high=median + spread)
        scenarios[name] = list(median + spread * rng.uniform(-1.3, 1.3, (8, 24)))
    bounds = (leaning_bounds() if seed % 3 else flat_bounds()).replace(series=series, scenarios=scenarios)
    problem = build_problem(plant, bounds)
    try:
        plan = (
            solve(problem, "energy")
            if model == "energy"
            else solve_scenarios(problem, build_scenarios(plant, bounds), SolveOptions())
        )
    except NoValidBid:
        assume(False)
    bid = make_bid(plant, bounds, Market.DAY_AHEAD, problem, plan)
    assert [fault for check in validate(bid, plant, bounds) for fault in check.faults] == []
