"""What the last measurements before an intraday auction say about the hours to come."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from rvpp.desk.inputs import read_inputs
from rvpp.forecast.day import forecast_day
from rvpp.forecast.recent import from_recent_errors
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.series import History
from tests.support import DAY, close, portfolio

NINE = "2025-06-18T09:00+02:00"


def foretold(errors, until=NINE):
    """What follows `until` is hidden from it, as from a run."""
    days, slots = errors.shape
    moment = until and datetime.fromisoformat(until)
    history, seen = History(DAY - (days - 1) * ONE_DAY, DAY, pd.DataFrame(), measured_until=moment), errors.copy()
    if moment:
        seen.ravel()[(days - 1) * slots + round((moment - instant(DAY)) / ONE_DAY * slots) :] = np.nan
    return from_recent_errors(history, seen)


def fading(days=30, slots=24, hours=8, share=0.6):
    """Each day's error holds from 07:00 to 09:00. A share of it is left at 09:00, and fades from there."""
    lead_h = np.arange(slots) * 24 / slots - 9
    shape = np.where(lead_h >= 0, share * np.exp(-np.abs(lead_h) / hours), lead_h >= -2)
    return np.outer(np.random.default_rng(1).normal(size=days), shape)


@pytest.mark.parametrize(("slots", "hours"), [(24, 2), (24, 32), (96, 8)])
def test_how_much_carries_over_and_how_fast_it_fades_are_learnt(slots, hours):
    errors, nine = fading(slots=slots, hours=hours), 9 * slots // 24
    found = foretold(errors)
    close(found[:, nine:], errors[:, nine:])
    assert not found[:, :nine].any()


def test_on_the_eve_each_day_is_told_by_the_evening_before_it():
    evenings, errors = np.random.default_rng(2).normal(size=30), np.zeros((30, 24))
    errors[:, 19:21] = evenings[:, None]
    errors[1:, :12] = np.outer(evenings[:-1], np.exp(-(np.arange(12) + 3) / 2))
    found = foretold(errors, "2025-06-17T21:00+02:00")
    close(found[-1, :12], errors[-1, :12], 1e-3)
    assert not found[0].any()


def test_an_error_is_never_enlarged_or_turned_round():
    growing, turning = fading(share=3), fading(share=-0.6)
    close(foretold(growing)[:, 9], growing[:, 8])
    assert not foretold(turning).any()


def test_errors_that_do_not_last_foretell_next_to_nothing():
    assert np.abs(foretold(np.random.default_rng(3).normal(size=(120, 24)))).mean() < 0.03


def test_it_says_nothing_at_the_day_ahead_gate_on_a_short_history_or_with_a_late_meter():
    late = fading()
    late[-1, 7:] = np.nan
    assert not any(found.any() for found in (foretold(fading(), None), foretold(fading(days=13)), foretold(late)))
    assert foretold(fading(days=14)).any()


def test_a_windy_morning_raises_the_third_auctions_median_and_less_so_by_the_evening(tmp_path):
    settings = portfolio(tmp_path, forecasting={"history_days": 30}, intraday={"auctions": [3]})
    history, _ = read_inputs(settings, DAY, Market.INTRADAY_3)
    measured = history.frame["actual:wind"]
    assert measured.last_valid_index() == pd.Timestamp("2025-06-18T08:45+02:00")
    windy = measured + 8 * (measured.index >= pd.Timestamp("2025-06-18T07:00+02:00"))
    usual, raised = (
        forecast_day(settings, replace(history, frame=history.frame.assign(**{"actual:wind": mw})))
        .series["wind"]
        .median
        for mw in (measured, windy)
    )
    assert 8 > (raised - usual)[12] > max(1, (raised - usual)[23])
