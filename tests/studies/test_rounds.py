"""A 50 MW farm is forecast at 30 MW and sells that at 70 EUR/MWh. A shortfall costs 101, by the stand-in rule."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from rvpp.desk.gather import outturn
from rvpp.desk.inputs import read_inputs
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.loading import load_portfolio
from rvpp.studies.as_it_went import AsItWent
from rvpp.studies.rounds import Rounds
from rvpp.studies.what_if import PastDay
from tests.support import DAY
from tests.whole_days.site import Site, file, series, wind

HOUR = timedelta(hours=1)
START = DeliveryDay(DAY).start


def write(day, actual, issues=()):
    """`issues` are later forecasts of the rest of the day, each a time and its MW."""
    span = str(day - 20 * ONE_DAY), str(day + ONE_DAY)
    series("prices.csv", *span, price=70, continuous=80)
    series("actual.csv", *span, mw=actual)
    rows = [
        (DeliveryDay(past).start - 20 * HOUR, past, 30) for past in (day - back * ONE_DAY for back in range(21))
    ] + [(issued, day, mw) for issued, mw in issues]
    lines = [
        f"{issued.isoformat()},{(DeliveryDay(own).start + hour * HOUR).isoformat()},{mw}"
        for issued, own, mw in rows
        for hour in range(24)
        if issued <= DeliveryDay(own).start + hour * HOUR
    ]
    Path("forecast.csv").write_text("\n".join(["issued,time,mw", *lines]))


@pytest.fixture
def site(at):
    forecast = file("forecast.csv", "mw") | {"time_column": "time", "issued_column": "issued"}
    farm = wind(forecast=forecast, actual=file("actual.csv", "mw"), max_lean=0)
    return Site(at, renewables=[farm], continuous={"enabled": True})


def backtest(site, *more):
    span = ("--from", DAY, "--to", DAY)
    return site.at("2025-06-30 08:00", "backtest", ".", *span, "--strategies", "deterministic", *more)


def trades_of(day):
    settings = load_portfolio(Path())
    happened = outturn(settings, day)
    past = PastDay(settings, {FIRST: read_inputs(settings, day, FIRST)[0]}, happened, "dual")
    rounds = Rounds(settings, AsItWent.of(settings, happened), past._bounds)
    past._played(settings, [FIRST], rounds)
    return rounds.trades


def test_a_new_forecast_is_bought_back_at_the_price_that_the_backtest_names(site):
    """At noon the forecast drops to 20 MW. The gate of 13:00 has closed by the next round, so ten hours are bought."""
    write(DAY, lambda t: 20 if t >= START + 12 * HOUR else 30, [(START + 11.9 * HOUR, 20)])
    result = backtest(site, "--json").json
    played = result["strategies"]["deterministic"]
    assert played["by_market_eur"] == pytest.approx({"day_ahead": 24 * 30 * 70, "continuous": -10 * 10 * 72.5})
    assert played["imbalance_mwh"] == pytest.approx(20)
    assert played["net_eur"] == pytest.approx(50_400 - 7_250 - 20 * 101)
    assert result["stand_in_continuous_days"] == 1
    assert "STAND-IN" in backtest(site).err
    assert "STAND-IN" in Path(result["report"]).read_text()

    site.set(prices=site.settings["prices"] | {"continuous": file("prices.csv", "continuous")})
    result = backtest(site, "--json").json
    assert result["strategies"]["deterministic"]["by_market_eur"]["continuous"] == pytest.approx(-10 * 10 * 82.5)
    assert result["stand_in_continuous_days"] == 0

    site.set(continuous={"enabled": False})
    result = backtest(site, "--json").json
    assert result["strategies"]["deterministic"]["net_eur"] == pytest.approx(50_400 - 120 * 101)
    assert result["continuous_fills"] is None


def test_a_kept_day_is_played_again_when_only_a_later_forecast_or_the_eve_has_changed(site):
    def continuous_eur():
        return backtest(site, "--json").json["strategies"]["deterministic"]["by_market_eur"]["continuous"]

    write(DAY, 30)
    assert continuous_eur() == 0
    write(DAY, 30, [(START - 3 * HOUR, 20)])
    assert continuous_eur() < 0
    write(DAY, lambda t: 10 if START - 4 * HOUR <= t < START else 30)
    assert continuous_eur() < 0


@pytest.mark.parametrize("day", [DAY, date(2025, 10, 15)], ids=["hours", "quarter-hours"])
def test_no_round_sees_a_later_reading_or_forecast(site, day):
    """The files are hourly, so on a day of quarter-hours a reading is known only once its whole hour is over."""
    rng = np.random.default_rng(35)
    start = DeliveryDay(day).start
    by_hour_mw = rng.uniform(5, 45, 24)
    moment = start + (int(rng.integers(6, 18)) + 0.75) * HOUR

    def played(later_mw):
        def actual_mw(t):
            if t < start:
                return 30 + t.hour % 3
            return later_mw if t + HOUR > moment else by_hour_mw[t.hour]

        write(day, actual_mw, [(moment + timedelta(minutes=1), later_mw)])
        trades = trades_of(day)
        return [trade for trade in trades if trade.known_at <= moment], trades

    (before, whole_day), (other_before, other_day) = played(3), played(48)
    assert before[-1].known_at == moment
    assert before == other_before
    assert whole_day != other_day
    assert all(trade.known_at <= trade.start - HOUR for trade in whole_day)
