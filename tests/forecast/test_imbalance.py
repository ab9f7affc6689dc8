import numpy as np

from rvpp.desk.inputs import read_inputs
from rvpp.desk.settle import settle_days
from rvpp.forecast.imbalance import expected_prices
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.pipeline import compute
from rvpp.report import pages
from rvpp.report.views.day import day_view
from tests.support import DAY, MORNING, SIMULATED, close, portfolio, publish

IMBALANCE = {"imbalance_surplus": SIMULATED, "imbalance_shortfall": SIMULATED}


def test_losses_are_learnt_as_a_function_of_the_price_from_days_through_d_minus_2(tmp_path):
    settings = portfolio(tmp_path, prices=IMBALANCE, forecasting={"history_days": 40})
    history, _ = read_inputs(settings, DAY, Market.DAY_AHEAD)
    frame, known = history.frame, history.frame["imbalance_surplus"].notna()
    assert frame.index[known][-1] < instant(DAY - ONE_DAY) <= frame.index[~known][0]
    frame["imbalance_surplus"] = (0.7 * frame["day_ahead"] - 5).where(known)
    frame["imbalance_shortfall"] = (0.9 * frame["day_ahead"] + 30).where(known)
    prices = expected_prices(compute.forecast(settings, history), "dual", np.outer([20, 80], np.ones(24)))
    close(prices.over_eur_mwh.mean(axis=1), [9, 51], 1)
    close(prices.short_eur_mwh.mean(axis=1), [48, 102], 1)


def test_without_history_the_stand_in_applies_and_the_run_says_so(tmp_path):
    settings = portfolio(tmp_path, bidding={"steps": "curve"})
    bounds = compute.forecast(settings, read_inputs(settings, DAY, Market.DAY_AHEAD)[0])
    assert "leans on stand-in imbalance prices" in bounds.assumptions[-1]
    close(expected_prices(bounds, "dual", np.full(24, 100.0)).short_eur_mwh, 140)


def test_the_day_page_explains_the_curve_and_keeps_both_figures_of_a_revised_day(tmp_path, set_clock, no_child):
    set_clock(MORNING)
    settings = publish(portfolio(tmp_path, prices=IMBALANCE, bidding={"steps": "curve"})).portfolio
    set_clock("2025-06-21T08:00+02:00")
    settle_days(settings, DAY, DAY)
    revised = settings.prices.replace(imbalance_shortfall=SIMULATED | {"seed": 1})
    settle_days(settings.replace(prices=revised), DAY, DAY)
    site = pages.Site("/rvpp", instant(DAY))
    view = day_view(settings.address("store"), "test", DAY, site.now)
    assert view.settled_before[0].money.imbalance_eur != view.settled.money.imbalance_eur
    assert "a MWh over should" in pages.day(site, view) and "Revision 1 of 21 Jun came to" in pages.day(site, view)
