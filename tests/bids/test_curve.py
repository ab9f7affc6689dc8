"""Steps that lean with the expected imbalance prices. Wind is 15, 20.07, 25 MW, PV 8, 10, 12 and the load 19 to 22."""

import numpy as np
import pytest

from rvpp import shipped
from rvpp.account.position import clear
from rvpp.bids.validate import validate
from rvpp.bids.worst_case import assess_steps
from rvpp.forecast.bounds import Losses
from rvpp.forecast.imbalance import expected_prices
from rvpp.optimize.scenario.solve import solve_scenarios
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.build_scenarios import build_scenarios
from rvpp.portfolio.loading import load_portfolio
from tests.bids.days import bid_on, flat_bounds, leaning_bounds, offered
from tests.support import bid_run, close, portfolio

CURVE = {"bidding": {"steps": "curve"}}


def cleared(bid, price):
    return {code: mw[0] for code, mw in clear(bid.energy, np.full(24, price)).items()}


def test_it_sells_the_low_bound_when_cheap_the_median_when_even_and_the_high_bound_when_dear(tmp_path):
    settings, bounds = portfolio(tmp_path, **CURVE), leaning_bounds()
    bid = bid_on(settings, bounds)
    assert cleared(bid, 4) == pytest.approx({"WIND01": 0, "SOLAR01": 0, "LOAD01": -22})
    assert cleared(bid, 10) == pytest.approx({"WIND01": 15, "SOLAR01": 8, "LOAD01": -22})
    assert cleared(bid, 60) == pytest.approx({"WIND01": 20, "SOLAR01": 10, "LOAD01": -20.1})
    assert cleared(bid, 200) == pytest.approx({"WIND01": 25, "SOLAR01": 12, "LOAD01": -19})
    assert all(check.passed for check in validate(bid, settings, bounds))


def test_netting_makes_it_lean_less(tmp_path):
    apart, netted = (bid_on(portfolio(tmp_path, **CURVE), leaning_bounds().replace(pooling=p)) for p in (1, 0.5))
    assert 20 < cleared(netted, 85)["WIND01"] < cleared(apart, 85)["WIND01"] < 25


def test_a_plant_stops_at_its_low_bound_where_it_deviates(tmp_path):
    bid = bid_on(portfolio(tmp_path, **CURVE), leaning_bounds(), "energy")
    assert [sum(mw for _, mw in offered(bid, "WIND01", period)) for period in (1, 2, 3)] == pytest.approx([15, 15, 25])


def test_max_lean_narrows_the_curve_and_the_validator_holds_a_bid_to_it(tmp_path):
    free = bid_on(portfolio(tmp_path, **CURVE), leaning_bounds())
    settings = portfolio(tmp_path, **CURVE, wind={"max_lean": 0}, pv={"max_lean": 0.5})
    bid = bid_on(settings, leaning_bounds(), "energy")
    assert offered(bid, "WIND01") == [(10, 20)] and cleared(bid, 200)["SOLAR01"] == pytest.approx(9)
    assert sum(mw for _, mw in offered(bid, "SOLAR01", 3)) == pytest.approx(11)
    faults = [fault for check in validate(free, settings, leaning_bounds()) for fault in check.faults]
    assert "WIND01, period 1 (00:00): the sale plus up reserve (25.000 MW)" in faults[0]


def test_the_worst_case_is_that_of_the_steps(tmp_path):
    """One plant, sold at its high bound of 25 MW at 120 EUR, at which a MWh short gains 10."""
    settings = portfolio(tmp_path, **CURVE, demands=[], budgets={"day_ahead": 0})
    settings = settings.replace(renewables=settings.renewables[:1])
    bounds = leaning_bounds(day_ahead=(120, 120, 120), wind=(15, 20, 25))
    found = assess_steps(build_problem(settings, bounds), bounds, bid_on(settings, bounds), "dual", {"wind": 25})
    assert found.expected_eur == pytest.approx(24 * (25 * 120 - 5 * 110 - 20 * 10))
    assert found.worst_case_eur == pytest.approx(found.expected_eur - 2 * 5 * (110 - 10))


def test_a_limit_that_does_not_bind_leaves_the_expected_profit_alone(tmp_path, no_child):
    """On this day the plan holds the PV back for the low price, though all of it is offered."""
    example = load_portfolio(shipped.EXAMPLE).replace(storage={"store": str(tmp_path)})
    wide = example.replace(connections=[{"name": "line", "units": ["wind", "pv"], "max_export_mw": 500}])
    free, limited = (bid_run(settings).record.outcome for settings in (example, wide))
    assert limited.expected_eur == pytest.approx(free.expected_eur, abs=1)


def test_scenario_stays_within_the_bounds_when_a_surplus_earns_more_than_a_shortfall_costs(tmp_path):
    gains = Losses(prices_eur_mwh=[0, 100], eur_mwh=[[-30, -30]] * 24)
    bounds = flat_bounds(reserve_up=None, reserve_down=None)
    drawn = {name: [band.low, band.median, band.high] for name, band in bounds.series.items()}
    bounds = bounds.replace(imbalance={"imbalance_surplus": gains, "imbalance_shortfall": gains}, scenarios=drawn)
    prices = expected_prices(bounds, "dual", np.full(24, 50.0))
    close(prices.short_eur_mwh - prices.over_eur_mwh, 1)
    settings = portfolio(tmp_path, bidding={"model": "scenario"})
    plan = solve_scenarios(build_problem(settings, bounds), build_scenarios(settings, bounds), SolveOptions())
    sold = sum(offer.mw for plant in plan.renewables for offer in plant.offers)
    assert (sold >= 23 - 1e-6).all() and (sold <= 37 + 1e-6).all()
