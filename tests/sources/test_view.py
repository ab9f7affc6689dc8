import os
from datetime import date
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from rvpp.bids.tables import csv_files
from rvpp.desk.inputs import read_inputs
from rvpp.desk.series_warnings import series_warnings
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.series import quarters
from tests.support import DAY, bid_run, close, edit_series, file_portfolio, portfolio


@pytest.mark.parametrize("model", ["profit", "scenario"])
def test_nothing_unknown_at_the_gate_changes_the_bid(tmp_path, no_child, model):
    settings = file_portfolio(tmp_path, bidding={"model": model})
    first_unknown = {"day_ahead": DAY, "reserve_up": DAY, "reserve_down": DAY}
    first_unknown |= dict.fromkeys(("actual:wind", "actual:pv", "actual:load"), DAY - ONE_DAY)
    first_unknown |= dict.fromkeys(
        ("forecast:wind", "forecast:pv", "forecast:load/usual", "forecast:load/midday"), DAY + ONE_DAY
    )

    def files():
        run = bid_run(settings)
        return csv_files(run.store.load(run.reference, "bid", Bid)), run.record.outcome.objective_eur

    before = files()
    for series, day in first_unknown.items():
        edit_series(tmp_path, series, lambda values, day=day: values.where(values.index < instant(day), 9999.0))
    assert files() == before
    edit_series(tmp_path, "actual:wind", lambda values: values.where(values.index < instant(DAY - 2 * ONE_DAY), 1.0))
    assert files() != before


def test_the_newest_issue_before_each_gate_wins(tmp_path):
    (folder := tmp_path / "wind").mkdir()
    issues = {"20250616_0900": 1, "2025-06-17T0800": 2, "20250617_1130": 3, "20250617_1230": 4, "20250617_1700": 5}
    for name, mw in issues.items():
        pd.Series(mw, quarters(DAY - ONE_DAY, DAY), name="mw").to_csv(folder / f"wind_{name}.csv", index_label="time")
    (folder / "wind_20250617_1145.csv").write_text("torn")
    for path in ("wind", "wind/wind_*.csv"):
        settings = portfolio(tmp_path, wind={"forecast": {"source": "file", "path": path}})
        for market, expected in ((Market.DAY_AHEAD, 3), (Market.RESERVE, 4)):
            history, states = read_inputs(settings, DAY, market)
            assert set(history.on_day("forecast:wind", DAY)) == {expected}
            assert set(history.on_day("forecast:wind", DAY - ONE_DAY)) == {1}
            assert any("Skipped" in warning and "1145" in warning for warning in series_warnings(states))


def test_an_issue_that_is_moved_away_while_the_folder_is_read_spoils_no_other(tmp_path, monkeypatch):
    (folder := tmp_path / "wind").mkdir()
    for mw, name in enumerate(("wind_20250616.csv", "wind_20250617_0800.csv")):
        pd.Series(mw, quarters(DAY, DAY), name="mw").to_csv(folder / name, index_label="time")
    settings, is_file = portfolio(tmp_path, wind={"forecast": {"source": "file", "path": "wind"}}), Path.is_file

    def archived_once_seen(file):
        seen = is_file(file)
        if file.name == "wind_20250616.csv":
            file.unlink()
        return seen

    monkeypatch.setattr(Path, "is_file", archived_once_seen)
    assert set(read_inputs(settings, DAY, Market.DAY_AHEAD)[0].on_day("forecast:wind", DAY)) == {1}


def test_short_gaps_are_filled_and_reported_and_long_ones_are_not(tmp_path):
    settings = file_portfolio(tmp_path)

    def with_gaps(values):
        ramp = pd.Series(np.arange(96) / 4, quarters(DAY, DAY), name="value").rename_axis("time")
        return pd.concat([values[values.index < instant(DAY)], ramp.drop(ramp.index[[*range(8, 12), *range(40, 52)]])])

    edit_series(tmp_path, "forecast:wind", with_gaps)
    history, states = read_inputs(settings, DAY, Market.DAY_AHEAD)
    forecast = history.on_day("forecast:wind", DAY)
    assert forecast[2] == pytest.approx(2.375)
    assert np.flatnonzero(np.isnan(forecast)).tolist() == [10, 11, 12]
    assert "forecast:wind: Filled a gap of 60 minutes from 2025-06-18 02:00 CEST." in series_warnings(states)


def test_kilowatts_are_refused_until_scaled(tmp_path):
    settings = file_portfolio(tmp_path)
    expected = read_inputs(settings, DAY, Market.DAY_AHEAD)[0].on_day("forecast:wind", DAY)
    edit_series(tmp_path, "forecast:wind", lambda values: values * 1000)
    with pytest.raises(BadInput, match=r"max_mw of 'wind' is 50. If the values are kW, set scale = 0.001"):
        read_inputs(settings, DAY, Market.DAY_AHEAD)
    scaled = portfolio(tmp_path, wind={"forecast": {"source": "file", "path": "forecast-wind.csv", "scale": 0.001}})
    close(read_inputs(scaled, DAY, Market.DAY_AHEAD)[0].on_day("forecast:wind", DAY), expected)


def test_a_day_of_zeros_is_not_a_price(tmp_path):
    settings = file_portfolio(tmp_path)
    edit_series(tmp_path, "day_ahead", lambda values: values.where(values.index < instant(DAY), 0.0))
    history, states = read_inputs(settings, DAY, Market.RESERVE)
    assert np.isnan(history.on_day("day_ahead", DAY)).all()
    assert "a whole day of zeros" in states[0].notes[0]


def test_the_simulation_is_seeded_plausible_and_the_same_from_any_day(tmp_path):
    settings, day = portfolio(tmp_path, forecasting={"history_days": 60}), date(2031, 6, 20)
    history, _ = read_inputs(settings, day, Market.DAY_AHEAD)
    later, _ = read_inputs(settings, day + 5 * ONE_DAY, Market.DAY_AHEAD)
    close(history.on_day("day_ahead", day - ONE_DAY), later.on_day("day_ahead", day - ONE_DAY))
    price, pv = history.by_slot("day_ahead", 1)[:-1], history.by_slot("forecast:pv", 1)
    assert (price[:, 12:17] < 0).mean() > 0.2 > (price[:, 21:] < 0).mean()
    assert pv[:, :5].max() == 0 < pv[:, 14].min() <= pv.max() <= 60


@pytest.mark.parametrize(
    ("series", "wrong", "hours", "note"),
    [
        ("forecast:wind", 20_000, 24, "Ignored 96 quarter-hours"),
        ("actual:wind", -999, 1, "leave it empty"),
        ("day_ahead", 99_999, 1, "the market's limits are -500 to 4000"),
    ],
)
def test_an_impossible_value_in_old_history_costs_only_itself(tmp_path, series, wrong, hours, note):
    settings, start = file_portfolio(tmp_path), instant(DAY - 9 * ONE_DAY)
    edit_series(
        tmp_path,
        series,
        lambda values: values.mask(values.index.isin(quarters(DAY - 9 * ONE_DAY, DAY)[: 4 * hours]), wrong),
    )
    history, states = read_inputs(settings, DAY, Market.DAY_AHEAD)
    assert history.frame[series].abs().max() < 500 and history.frame[series][start] != wrong
    assert all(state.complete for state in states) and note in " ".join(series_warnings(states))


@pytest.mark.parametrize(
    "names", [("20250617_06", "20250617_18"), ("2025061706z", "2025061712z"), ("20250616", "20250617")]
)
def test_an_issue_after_the_gate_is_known_by_its_hour_or_its_files_time(tmp_path, names):
    for mw, name in enumerate(names):
        pd.Series(mw, quarters(DAY, DAY), name="mw").to_csv(file := tmp_path / f"w_{name}.csv", index_label="time")
        os.utime(file, (instant(DAY).timestamp() - 3600,) * 2)
    settings = portfolio(tmp_path, wind={"forecast": {"source": "file", "path": "w_*.csv"}})
    assert set(read_inputs(settings, DAY, Market.DAY_AHEAD)[0].on_day("forecast:wind", DAY)) == {0}


def test_a_folder_that_cannot_be_listed_gives_way_to_the_next_source(tmp_path, monkeypatch):
    settings = portfolio(tmp_path, wind={"forecast": [{"source": "file", "path": "."}, {"source": "simulated"}]})
    monkeypatch.setattr("pathlib.Path.iterdir", mock.Mock(side_effect=PermissionError(13, "Permission denied")))
    state = read_inputs(settings, DAY, Market.DAY_AHEAD)[1][3]
    assert (state.sources, state.failures) == (("simulated",), ("[Errno 13] Permission denied",))


def test_old_data_says_where_it_ends(tmp_path):
    _, states = read_inputs(file_portfolio(tmp_path), date(2026, 1, 1), Market.DAY_AHEAD)
    assert states[0].notes == ("The data ends on 2025-06-21, before the days that are needed. Bring it up to date.",)
