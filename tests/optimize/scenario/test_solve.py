import numpy as np
import pytest

from rvpp.bids.steps import make_bid
from rvpp.market.auctions import Market
from rvpp.optimize.scenario.solve import solve_scenarios
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.build_scenarios import build_scenarios
from tests.account.days import measured, settled
from tests.bids.days import flat_bounds, offered
from tests.support import portfolio

WIND_MW = np.arange(11.0, 31.0)


def solved(folder, prices, rule="penalty", high_mw=28, **bidding):
    """One plant, in twenty scenarios of 11 to 30 MW."""
    plant = portfolio(folder, demands=[], market={"settlement": rule}, bidding={"model": "scenario", **bidding})
    plant = plant.replace(renewables=plant.renewables[:1])
    scenarios = {
        "wind": list(np.outer(WIND_MW, np.ones(24))),
        "day_ahead": list(np.outer(np.resize(prices, 20), np.ones(24))),
    }
    absent = dict.fromkeys(("reserve_up", "reserve_down", "pv", "load/usual", "load/midday"))
    bounds = flat_bounds(wind=(13, min(20.5, high_mw), high_mw), **absent).replace(scenarios=scenarios)
    problem = build_problem(plant, bounds)
    plan = solve_scenarios(problem, build_scenarios(plant, bounds), SolveOptions())
    bid = make_bid(plant, bounds, Market.DAY_AHEAD, problem, plan)
    days = [
        measured({"day_ahead": price}, {"wind": wind})
        for price, wind in zip(scenarios["day_ahead"], scenarios["wind"], strict=True)
    ]
    return (
        plan,
        bid,
        np.array([settled(plant, [bid], day, rule, np.full(24, 50.0)).money.net_eur for day in days]),
    )


def test_it_sells_the_newsvendors_quantile_and_never_above_the_high_bound(tmp_path):
    # One more MW earns 50 - 10 if it is there and loses 150 - 50 if not: sell up to the 40/140 quantile.
    assert sum(mw for _, mw in offered(solved(tmp_path, [50])[1], "WIND01")) == 16
    assert sum(mw for _, mw in offered(solved(tmp_path, [200], high_mw=24)[1], "WIND01")) == 24


@pytest.mark.parametrize("rule", ["penalty", "dual"])
def test_the_objective_is_the_mean_settlement_of_its_own_steps(tmp_path, rule):
    plan, bid, profits = solved(tmp_path, [-5, 12, 40, 70, 140], rule)
    assert profits.mean() == pytest.approx(plan.objective_eur)
    assert len(offered(bid, "WIND01")) > 1 and min(price for price, _ in offered(bid, "WIND01")) >= 10


def test_the_cvar_weight_trades_mean_for_the_worst_days(tmp_path):
    (_, _, neutral), (plan, _, averse) = solved(tmp_path, [50]), solved(tmp_path, [50], cvar_weight=1.0, cvar_share=0.1)
    assert averse.mean() < neutral.mean() and averse.min() > neutral.min()
    assert plan.objective_eur == pytest.approx(np.sort(averse)[:2].mean())
