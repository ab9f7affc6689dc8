from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from rvpp.desk.gather import outturn
from rvpp.desk.inputs import read_inputs
from rvpp.errors import BadInput
from rvpp.forecast.accuracy import accuracy
from rvpp.forecast.conformal import tail_quantiles
from rvpp.forecast.day import forecast_day
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, instant
from tests.support import DAY, SIMULATED, close, portfolio


@pytest.fixture
def settings(tmp_path):
    return portfolio(tmp_path, forecasting={"history_days": 30})


def known(settings, day=DAY):
    return read_inputs(settings, day, Market.DAY_AHEAD)[0]


def edited(history, **columns):
    return replace(
        history, frame=history.frame.assign(**{name.replace("__", ":"): values for name, values in columns.items()})
    )


def from_day(history, name, day):
    return history.frame[name].where(history.frame.index < instant(day))


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-01", "2025-10-02", "2025-10-26", "2026-03-29", "2026-03-30"])
def test_bounds_are_ordered_and_physical_on_awkward_days(tmp_path, day):
    settings, day = (
        portfolio(tmp_path, forecasting={"history_days": 14}, price_drivers={"pv": SIMULATED}),
        date.fromisoformat(day),
    )
    bounds = forecast_day(settings, known(settings, day))
    assert (bounds.warnings, bounds.fallbacks) == ((), ())
    for band in bounds.series.values():
        assert len(band.median) == DeliveryDay(day).periods
        assert (band.low <= band.median).all() and (band.median <= band.high).all() and (band.low < band.high).any()
    assert bounds.series["pv"].high[:3].max() == 0 <= bounds.series["wind"].low.min()
    assert bounds.series["reserve_up"].low.min() >= 0


def test_prices_beat_yesterday_and_the_tails_hold(tmp_path):
    drivers = dict.fromkeys(("wind", "pv", "demand"), SIMULATED)
    settings = portfolio(
        tmp_path,
        forecasting={"history_days": 30},
        price_drivers=drivers,
        prices={"reserve_up": None, "reserve_down": None},
    )
    tables, naive = {"day_ahead": [], "wind": [], "pv": []}, []
    for day in days_between(date(2025, 1, 10), date(2025, 2, 18)):
        history, facts = known(settings, day), outturn(settings, day)
        actual = {fact.subject: fact.values for fact in facts.series}
        bounds = forecast_day(settings, history)
        naive.append(np.abs(actual["day_ahead"] - history.on_day("day_ahead", day - ONE_DAY)).mean())
        for name, parts in tables.items():
            parts.append([actual[name], *dict(bounds.series[name]).values()])
    scores = {name: accuracy(np.hstack(parts), 0.8) for name, parts in tables.items()}
    assert scores["day_ahead"].mean_absolute_error < 0.5 * np.mean(naive)
    assert all(0.04 < tail < 0.17 for score in scores.values() for tail in (score.below_low, score.above_high))


def test_a_bias_is_corrected(settings):
    history = known(settings)
    history = edited(history, actual__wind=0.8 * from_day(history, "forecast:wind", DAY - ONE_DAY) + 1)
    close(forecast_day(settings, history).series["wind"].median, 0.8 * history.on_day("forecast:wind", DAY) + 1, 0.6)


def test_tails_follow_skewed_errors():
    errors = np.random.default_rng(0).exponential(size=(60, 24)) - np.log(2)
    close(tail_quantiles(errors, 0.8), np.log([1 / 0.9 / 2, 10 / 2]), 0.15)


def test_a_demands_errors_are_measured_against_the_profile_that_ran(settings):
    history = known(settings)
    history = edited(history, actual__load=from_day(history, "forecast:load/midday", DAY - ONE_DAY))
    told = replace(history, profiles_run={"load": dict.fromkeys(history.days, "midday")})
    usual = history.on_day("forecast:load/usual", DAY)
    close(forecast_day(settings, told).series["load/usual"].median, usual, 1e-3)
    assert np.abs(forecast_day(settings, history).series["load/usual"].median - usual).max() > 1


def test_with_no_history_the_default_bounds_are_used_and_named(tmp_path):
    settings = portfolio(tmp_path, wind={"actual": None}, forecasting={"default_plant_error": 0.25})
    history = known(settings)
    bounds = forecast_day(
        settings,
        edited(history, day_ahead=history.frame["day_ahead"].where(history.frame.index >= instant(DAY - ONE_DAY))),
    )
    close(bounds.series["wind"].low, 0.75 * history.on_day("forecast:wind", DAY), 1e-3)
    assert [text.split(":")[0] for text in bounds.assumptions if "default" in text] == ["day_ahead", "wind"]


def test_with_no_prices_at_all_a_default_price_must_be_set(settings):
    history = edited(known(settings), day_ahead=np.nan)
    with pytest.raises(BadInput, match="no prices are known"):
        forecast_day(settings, history)
    bounds = forecast_day(settings.replace(forecasting=settings.forecasting.replace(default_price_eur_mwh=60)), history)
    assert set(bounds.series["day_ahead"].median) == {60} and "stands in" in bounds.fallbacks[0]


def test_a_vendors_quantiles_are_used_directly(settings):
    history = known(settings)
    forecast = history.frame["forecast:wind"]
    band = forecast_day(settings, edited(history, low__wind=0.5 * forecast, high__wind=forecast + 0.1)).series["wind"]
    close([band.low * 2, band.median, band.high - 0.1], [history.on_day("forecast:wind", DAY)] * 3, 2e-3)


def test_a_missing_forecast_gets_a_cautious_one_for_that_unit_alone(settings):
    history = known(settings)
    bounds = forecast_day(settings, edited(history, forecast__wind=from_day(history, "forecast:wind", DAY)))
    assert bounds.fallbacks == (
        "wind has no forecast for 24 of 24 periods, so a cautious one from recent days stands in.",
    )
    assert 0 < bounds.series["wind"].median.mean() < 0.8 * np.nanmean(history.by_slot("actual:wind", 1)[-14:])
    close(bounds.series["pv"].median, forecast_day(settings, history).series["pv"].median)


def test_reserve_prices_unpublished_for_eleven_days_come_from_older_history(settings):
    history = known(settings)
    band = forecast_day(
        settings, edited(history, reserve_up=from_day(history, "reserve_up", DAY - 11 * ONE_DAY))
    ).series["reserve_up"]
    assert band.median.mean() == pytest.approx(np.nanmean(history.by_slot("reserve_up", 1)), rel=0.2)
    assert (band.low < band.median).any()


def test_scenarios_keep_the_correlation_between_units(settings):
    history = known(settings)
    miss = from_day(history, "actual:wind", DAY - ONE_DAY) - history.frame["forecast:wind"]
    history = edited(history, actual__load=history.frame["forecast:load/usual"] - 0.2 * miss)
    scenarios = forecast_day(settings, history, with_scenarios=True).scenarios
    wind, load = (np.array(scenarios[name]) for name in ("wind", "load/usual"))
    assert np.corrcoef(wind[:, 12], load[:, 12])[0, 1] < -0.8 and np.corrcoef(wind[:, 12], wind[:, 13])[0, 1] > 0.6


def test_one_spike_does_not_rule_the_price_forecast(settings):
    history = known(settings)
    price = history.frame["day_ahead"]
    spiked = edited(history, day_ahead=price.mask(price.index == instant(DAY - 2 * ONE_DAY) + ONE_DAY / 2, 3000))
    close(*(forecast_day(settings, one).series["day_ahead"].median for one in (history, spiked)), 30)
