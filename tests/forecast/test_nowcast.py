"""A 50 MW farm is forecast at 40 MW, between 30 and 46, and has sold 40."""

from datetime import date, timedelta

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.account.facts import Facts
from rvpp.forecast.nowcast import nowcast
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.notices import Notice
from tests.account.days import fact
from tests.support import DAY, SIMULATED, portfolio

HOUR = timedelta(hours=1)
START = DeliveryDay(DAY).start


@pytest.fixture
def farm(tmp_path):
    settings = portfolio(tmp_path, demands=[], wind={"meter": SIMULATED})
    return settings.replace(renewables=settings.renewables[:1])


def account(farm, hour=16, day=DAY, notices=(), price=70, sold=40, forecast=40, more=(), **readings):
    """A number holds all day. Readings are hidden until their period is over."""
    delivery = DeliveryDay(day)

    def whole_day(topic, subject, values, **keys):
        return fact(topic, subject, values + np.zeros(delivery.periods), day, known_at=START - 2 * ONE_DAY, **keys)

    series = [whole_day("price", FIRST, price), whole_day("award", "WIND01", sold, market=FIRST), *more]
    for topic, share in (("low", 0.75), ("forecast", 1), ("high", 1.15)):
        series.append(whole_day(topic, "wind", share * np.asarray(forecast), word="own"))
    series += [whole_day(topic, "wind", mw) for topic, mw in readings.items()]
    return Account.of(farm, Facts(day=day, now=delivery.start + hour * HOUR, series=series, notices=notices))


def band(today, eve=None):
    facts = today.facts.also(nowcast(today, eve))
    return np.array([facts.newest(topic, "wind") for topic in ("low", "forecast", "high")])


@pytest.mark.parametrize("reading", ["meter", "actual"])
def test_the_next_hours_follow_the_readings_within_a_narrower_band(farm, reading):
    low, median, high = band(account(farm, **{reading: 20}))
    assert median[[15, 16, 17, 20]] == pytest.approx([40, 24.9, 27.6, 33.2], abs=0.06)
    assert (low[17], high[17]) == pytest.approx((19.8, 32.4), abs=0.06)
    assert (np.diff((high - low)[16:]) > 0).all()
    assert (high - low).max() == 16


def test_quarter_hours_tell_a_little_more_than_hours_since_they_are_newer(farm):
    _, median, _ = band(account(farm, day=date(2025, 10, 15), meter=20))
    assert median[68:72].mean() == pytest.approx(27.3, abs=0.06)


def test_it_stays_within_the_plant(farm):
    rising = np.r_[np.full(16, 10), np.full(8, 42)]
    assert band(account(farm, forecast=rising, meter=45))[1:, 16].tolist() == [50, 50]
    assert band(account(farm, forecast=rising[::-1], hour=8, meter=-0.3))[0, 8] == 0


def test_a_stale_reading_fades(farm):
    until_ten = np.r_[np.full(10, 20), np.full(14, np.nan)]
    _, median, _ = band(account(farm, meter=until_ten))
    assert median[[17, 22]] == pytest.approx([36.3, 40], abs=0.06)


def test_a_cloudy_afternoon_ends_at_dusk_and_a_dark_night_tells_nothing(farm):
    sun_mw = np.clip(40 - 5.0 * np.abs(np.arange(24) - 12), 0, None)
    assert not band(account(farm, forecast=sun_mw, sold=sun_mw, meter=1.2 * sun_mw))[:, 20:].any()
    assert nowcast(account(farm, hour=4, forecast=sun_mw, sold=sun_mw, meter=0)) == []


def test_the_last_readings_of_the_eve_reach_across_midnight(farm):
    eve = account(farm, hour=23, day=DAY - ONE_DAY, meter=20)
    _, median, _ = band(account(farm, hour=-1), eve)
    assert median[[0, 3]] == pytest.approx([27.6, 33.2], abs=0.06)


def notice(kind, value):
    return Notice(id="n", kind=kind, unit="wind", start=START, end=START + 16 * HOUR, value=value, issued=START)


@pytest.mark.parametrize(
    "cause",
    [
        {"notices": [notice("limit", 20)]},
        {"notices": [notice("available", 25)]},
        {"notices": [notice("price", 90)]},
        {"sold": 20},
        {"price": 4},
        {"more": [fact("activation", "down", np.full(24, 20))]},
        {"more": [fact("viable", "WIND01", np.full(24, 25), market=FIRST)]},
    ],
    ids=["limit", "outage", "lowest price", "unsold", "unpaid", "called down", "cut by REE"],
)
def test_a_plant_that_was_held_back_says_nothing_of_the_weather(farm, cause):
    assert nowcast(account(farm, meter=20, **cause)) == []


def test_a_full_connection_says_nothing_of_the_weather(farm):
    assert nowcast(account(farm.replace(grid={"max_export_mw": 20}), meter=20)) == []


def test_what_a_held_plant_could_have_given_still_counts(farm):
    _, median, _ = band(account(farm, sold=0, price=4, meter=0, actual=15))
    assert median[17] == pytest.approx(24.6, abs=0.06)


def test_a_reading_of_a_period_that_is_not_over_changes_nothing(farm):
    rng = np.random.default_rng(3)
    for hour in rng.uniform(1, 23, 10):
        meter_mw = rng.uniform(0, 35, 24)
        other_mw = np.where(np.arange(1, 25) <= hour, meter_mw, 50)
        assert (band(account(farm, hour, meter=meter_mw)) == band(account(farm, hour, meter=other_mw))).all()
