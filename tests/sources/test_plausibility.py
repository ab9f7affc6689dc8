"""A meter that cannot be true is not calibrated on, and following the advice mends it."""

import re
import shutil
import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rvpp.desk.inputs import read_inputs
from rvpp.desk.series_warnings import series_warnings
from rvpp.desk.settle import settle_days
from rvpp.market.auctions import Market
from rvpp.market.calendar import MADRID, ONE_DAY, instant
from rvpp.pipeline import compute
from rvpp.store.runs import Store
from tests.support import DAY, MORNING, close, edit_series, file_portfolio, publish

DAYS_AGO_8 = instant(DAY - 8 * ONE_DAY)


def seen(settings):
    history, states = read_inputs(settings, DAY, Market.DAY_AHEAD)
    bounds = compute.forecast(settings, history)
    return history, bounds, " ".join([*series_warnings(states), *bounds.warnings])


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The files as they should be, and what a run sees in them."""
    settings = file_portfolio(tmp_path_factory.mktemp("sound"))
    history, bounds, said = seen(settings)
    assert said == ""
    return SimpleNamespace(settings=settings, history=history, pv_mw=bounds.series["pv"].median)


@pytest.fixture
def settings(sound, tmp_path):
    """With a copy of those files in `tmp_path`. The reserve prices have no bearing on a meter."""
    shutil.copytree(sound.settings.file.parent, tmp_path, dirs_exist_ok=True)
    return sound.settings.replace(
        file=tmp_path / "portfolio.toml", prices={"day_ahead": sound.settings.prices.day_ahead}
    )


def with_meter(settings, **keys):
    wind, pv = settings.renewables
    return settings.replace(renewables=[wind, pv.replace(actual=pv.actual[0].replace(**keys))])


def hourly(values):
    return values[values.index.minute == 0]


FAULTS = {
    "kW": lambda mw: mw * 1000,
    "kWh a quarter": lambda mw: mw * 250,
    "MWh a quarter": lambda mw: mw / 4,
    "four times": lambda mw: mw * 4,
    "the sign": lambda mw: -mw,
    "the sign and W": lambda mw: hourly(mw) * -1e6,
    "end stamps": lambda mw: hourly(mw).shift(freq="h"),
    "UTC": lambda mw: mw.tz_localize(None),
    "an hour early": lambda mw: mw.shift(-1, freq="h"),
    "a counter in kWh": lambda mw: 7e6 + 1000 * hourly(mw).cumsum().shift(freq="h"),
    "a counter by quarter": lambda mw: (mw / 4).cumsum().shift(freq="15min"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_given_forecast_is_bid_and_the_advice_mends_the_meter(tmp_path, sound, settings, fault):
    edit_series(tmp_path, "actual:pv", FAULTS[fault])
    history, bounds, said = seen(settings)
    close([bounds.series["pv"].median, bounds.series["pv"].low / 0.7], [history.on_day("forecast:pv", DAY)] * 2, 0.01)
    advice = re.search(r"not used\. Set (.*) in its `actual`", said)[1]
    mended, _, said = seen(with_meter(settings, **tomllib.loads(advice.replace(" and ", "\n"))))
    assert said == ""
    close(*(one.on_day("actual:pv", DAY - 3 * ONE_DAY) for one in (mended, sound.history)), 1e-4)


def test_no_scale_is_advised_where_none_would_mend_it_and_a_wrong_forecast_is_named(tmp_path, settings):
    edit_series(tmp_path, "actual:pv", lambda mw: mw / 20)
    edit_series(tmp_path, "forecast:wind", lambda mw: mw / 4)
    said = seen(settings)[2]
    assert "No change of unit explains that" in said and re.findall(r"Set (.*?)\. ", said) == [
        "scale = 4 in its `forecast`"
    ]


def test_a_doubted_meter_settles_nothing(tmp_path, set_clock, no_child):
    set_clock(MORNING)
    settings = publish(file_portfolio(tmp_path)).portfolio
    edit_series(tmp_path, "actual:pv", lambda mw: -mw)
    set_clock("2025-06-20T08:00+02:00")
    (report,) = settle_days(settings, DAY, DAY)
    assert report.needs_a_person and "scale = -1" in report.outcome


@pytest.mark.parametrize("fault", ["sentinel", "dead", "flat", "stopped at noon"])
def test_the_bias_correction_survives_bad_days(tmp_path, sound, settings, fault):
    def spoil(mw):
        noon = mw.index.tz_convert(MADRID).hour.isin(range(11, 17))
        bad = (mw.index >= DAYS_AGO_8) & (noon if fault == "stopped at noon" else True)
        return mw.mask(bad, {"sentinel": -9999, "flat": 12.5}.get(fault, 0))

    edit_series(tmp_path, "actual:pv", spoil)
    assert seen(settings)[1].series["pv"].median.sum() == pytest.approx(sound.pv_mw.sum(), rel=0.06)


def test_what_our_own_bid_held_back_is_no_forecast_error(tmp_path, set_clock, no_child):
    settings, held_mw = file_portfolio(tmp_path), 28.0 + np.arange(24) % 3
    sound = seen(settings)[1].series["pv"].median

    def held(mw):
        return mw.where(mw.index < DAYS_AGO_8, mw.clip(upper=held_mw[mw.index.tz_convert(MADRID).hour]))

    edit_series(tmp_path, "actual:pv", held)
    assert seen(settings)[1].series["pv"].median.max() < 0.9 * sound.max()
    set_clock(MORNING)
    record = publish(settings).record
    outcome = record.outcome.replace(held_to_mw={"pv": dict(enumerate(held_mw))})
    for back in range(2, 9):
        Store(settings.address("store")).save_record(record.replace(day=DAY - back * ONE_DAY, outcome=outcome))
    assert seen(settings)[1].series["pv"].median.max() == pytest.approx(sound.max(), rel=0.06)
    capped = publish(file_portfolio(tmp_path, grid={"max_export_mw": 5})).record.outcome
    assert 13 in capped.held_to_mw["pv"]


@pytest.mark.parametrize(
    ("series", "change", "warning"),
    [
        ("actual:wind", lambda mw: mw / 2, "is far from the given forecast"),
        ("forecast:wind", lambda mw: mw.where(mw.index < instant(DAY), mw.shift(96)), "repeats the day before"),
        ("forecast:pv", lambda mw: mw / 1000, "Is max_mw in kW?"),
        ("day_ahead", lambda eur: eur / 1000, "says EUR/kWh. If so, set scale = 1000"),
        (
            "day_ahead",
            lambda eur: eur.mask(eur.index.floor("h") == DAYS_AGO_8 + pd.Timedelta(hours=21), 0),
            "Ignored 4 zeros",
        ),
    ],
)
def test_what_looks_wrong_is_a_warning(tmp_path, settings, series, change, warning):
    edit_series(tmp_path, series, change)
    assert warning in seen(settings)[2]


def test_check_shows_a_row_as_typed_and_as_read_and_causes_first(tmp_path, rvpp):
    settings = file_portfolio(tmp_path, wind={"forecast": {"source": "file", "path": "gone.csv"}})
    (tmp_path / "actual-pv.csv").write_text(
        "Period end (UTC);Energy (kWh)\n2025-06-16 12:15;1500\n2025-06-16 12:30;9\n"
    )
    result = rvpp("check", settings.file, "--day", DAY)
    assert (
        "'Period end (UTC)', UTC, 15 minutes, stamped at the end" in result.out
        and "unit kWh, scale 0.004" in result.out
    )
    assert "line 2: 2025-06-16 12:15 | 1500  is read as  6 from 2025-06-16 14:00 CEST" in result.out
    assert (
        result.err.startswith("error: forecast:wind: ")
        and np.diff([result.err.index(w) for w in ("gone", "stands in")]) > 0
    )
