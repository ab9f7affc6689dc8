"""Hourly series on a day of quarter-hours."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rvpp.desk import settle_day
from rvpp.desk.gather import outturn
from rvpp.portfolio.loading import load_portfolio
from tests.support import close
from tests.whole_days.site import Site, file, series, wobble

DAY, MORNING, LATER = "2025-10-15", "2025-10-14 10:40", "2025-10-17 08:00"
SPAN = {"first": "2025-09-25", "last": "2025-10-20"}
NINE = slice(36, 40)
RAMP_MW = np.array([17.25, 17.75, 18.25, 18.75])
"""From 09:00, on a line that rises by 2 MW an hour."""


def ramp(t):
    return 2 * min(t.hour, 24 - t.hour)


@pytest.fixture
def site(at):
    series("plant.csv", **SPAN, mw=ramp, contract=lambda t: t.hour / 2)
    plant = {"name": "wind", "max_mw": 50, "forecast": file("plant.csv", "mw"), "meter": file("plant.csv", "mw")}
    site = Site(at, renewables=[plant])
    series("prices.csv", **SPAN, price=lambda t: 70 + wobble(t))
    return site


def median_mw(site, name, day=DAY):
    rows = site.at(MORNING, "forecast", ".", "--from", day, "--to", day, "--json").json["rows"]
    return np.array([row["median"] for row in rows if row["series"] == name])


def settled(site):
    assert site.at(LATER, "settle", ".", "--day", DAY).status == 0
    return [json.loads(path.read_text()) for path in sorted(Path("store/site/settlements", DAY).iterdir())]


def test_a_forecast_and_its_meter_get_one_shape_so_a_true_forecast_leaves_no_imbalance(site):
    steps = site.bid(MORNING, day=DAY)["steps"]
    close([float(step["mw"]) for step in steps if 36 < int(step["period"]) <= 40], RAMP_MW - 0.05)
    (summary,) = settled(site)
    assert summary["balance"]["absolute_mwh"] < 0.1 * 24


def test_a_contract_and_a_profile_stay_flat_and_a_demands_meter_does_not(site):
    profile = {"name": "usual", "forecast": file("plant.csv", "mw")}
    plant = site.settings["renewables"][0] | {"bilateral": file("plant.csv", "contract")}
    site.set(renewables=[plant], demands=[{"name": "load", "max_mw": 50, "profiles": [profile]}])
    close(median_mw(site, "load/usual")[NINE], [18] * 4)
    site.set(demands=[site.settings["demands"][0] | {"meter": file("plant.csv", "mw")}])
    site.at(LATER, "check", ".")
    facts = outturn(load_portfolio(Path("portfolio.toml")), pd.Timestamp(DAY).date())
    close(facts.newest("contract", "wind")[NINE], [4.5] * 4)
    close(facts.newest("meter", "load")[NINE], RAMP_MW)


def test_quarter_hours_that_happen_to_be_equal_are_left_alone(site):
    table = pd.read_csv("plant.csv", index_col="time", parse_dates=True)
    table.resample("15min").ffill().to_csv("plant.csv")
    close(median_mw(site, "wind")[NINE], [18] * 4)


def test_a_forecast_stays_within_the_plants_size(site):
    site.set(renewables=[site.settings["renewables"][0] | {"max_mw": 24, "meter": None}])
    shaped_mw = median_mw(site, "wind")
    assert shaped_mw.max() == 24
    close(shaped_mw.reshape(24, 4).mean(axis=1), [2 * min(hour, 24 - hour) for hour in range(24)], 1e-3)


def test_the_next_days_readings_do_not_change_a_settled_day(site):
    site.bid(MORNING, day=DAY)
    series("plant.csv", first=SPAN["first"], last="2025-10-16", mw=ramp)
    assert len(settled(site)) == 1
    series("plant.csv", **SPAN, mw=ramp)
    assert len(settled(site)) == 1


def test_a_day_that_was_settled_flat_stays_so(site, monkeypatch):
    site.bid(MORNING, day=DAY)
    with monkeypatch.context() as as_before:
        as_before.setattr(settle_day.DayToSettle, "_splits_hours", False)
        (flat,) = settled(site)
    close(flat["balance"]["absolute_mwh"], 24 * 0.5, 1)
    del flat["splits_hours"]
    Path("store/site/settlements", DAY, "001.json").write_text(json.dumps(flat))
    assert settled(site) == [flat]

    series("plant.csv", **SPAN, mw=lambda t: ramp(t) + (t.hour == 9))
    _, corrected = settled(site)
    close(corrected["balance"]["absolute_mwh"], flat["balance"]["absolute_mwh"], 0.6)
