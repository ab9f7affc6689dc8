import numpy as np
import pytest

from rvpp.account.postings import Balance
from rvpp.forecast.accuracy import accuracy
from rvpp.studies.assess import judge
from rvpp.studies.statistics import performance
from rvpp.studies.tuning import choose, compare
from rvpp.studies.weibull import Draws, draw
from tests.support import close, problem


def test_weibull_scenarios_are_seeded_and_hit_the_quantiles():
    day = problem(day_ahead={"low": [-30, 30, 60], "median": [-5, 40, 60], "high": [2, 70, 60]})
    draws = draw(day, 40_000, 0, 0.8)
    close(
        np.quantile(draws.prices[0], [0.1, 0.5, 0.9], axis=0),
        [day.day_ahead.low, day.day_ahead.median, day.day_ahead.high],
        0.7,
    )
    close(np.quantile(draws.available_mw[0], [0.1, 0.5], axis=0), [[6, 5, 2], [10, 12, 8]], 0.15)
    assert draws.available_mw.min() >= 0 and draws.available_mw.max() <= 30 and not draws.prices[1:].any()
    close(draw(day, 5, 0, 0.8).prices, draw(day, 5, 0, 0.8).prices)


def test_operating_profit_and_penalty_by_hand():
    prices = np.array([[[10, 40, 60], [30, 40, 60]], [[2, 0, 0]] * 2, [[0] * 3] * 2], float)
    draws = Draws(prices, np.array([[[10, 12, 8], [10, 8, 20]]], float))
    net, up = np.array([5.0, 3, 1]), np.array([1.0, 0, 0])
    assert judge(problem(), draws, net, up, 0 * up, {"load": "base"}) == (100 + 120 + 60 + 2, 4 * 120 / 2)


def test_accuracy_leaves_out_nights_and_gaps():
    score = accuracy(np.array([[0.1, np.nan, 1, 9], [0, 2, 2, 2], [0, 4, 4, 4], [0, 6, 6, 6]]), 0.8)
    assert (score.periods, score.mean_absolute_error, score.below_low, score.above_high) == (2, 4, 0.5, 0.5)
    assert score.pinball_loss == pytest.approx((0.9 + 1.5 + 0.5 + 0.7 + 2.5 + 2.7) / 6)


def test_performance():
    daily = np.arange(40.0)
    result = performance(daily, 7, daily + 2, daily - np.resize([0, 0, 3], 40))
    assert (result.net_eur, result.regret_eur, result.worst_day_eur, result.worst_5_percent_eur) == (780, 80, 0, 0.5)
    low, high = result.versus_paper_interval_eur
    assert 0 < low < result.versus_paper_eur == 39 < high


def test_budgets_are_chosen_on_the_earlier_days_alone():
    daily = {
        (0, 0): np.array([30.0, 0, 30, 0]),
        (2, 2): np.array([12.0, 12, 12, 99]),
        (5, 5): np.array([9.0, 9, 9, 999]),
    }
    balances = dict.fromkeys(daily, (Balance(),) * 4)
    assert choose(compare(daily, balances, 3, None), 0.9, 0.1).price_hours == 0
    assert choose(compare(daily, balances, 3, 8), 0.9, 0.1).price_hours == 2
    assert [candidate.on_frontier for candidate in compare(daily, balances, 3, None)] == [True, True, False]
