"""Several vendors for one plant."""

from pathlib import Path

import numpy as np
import pytest

from rvpp import api
from tests.whole_days.site import DAY, EVE, Site, breeze, file, series, total, wind

MORNING = f"{EVE} 10:40"


def truth(t):
    return breeze(t) - 5


def vendor(seed, error_mw, today=None):
    """`today` turns its forecast of the delivery day into another."""

    def said(t):
        mw = truth(t) + error_mw * np.random.default_rng([seed, int(t.timestamp())]).normal()
        return today(t, said) if today and str(t.date()) == DAY else min(max(mw, 0), 50)

    return said


def site_of(at, **vendors):
    plant = wind(forecast=None, forecasts={name: file(f"{name}.csv") for name in vendors})
    series("wind.csv", actual=truth)
    for name, said in vendors.items():
        series(f"{name}.csv", mw=said)
    return Site(at, renewables=[plant])


def error_mw(bid):
    hours = np.array([np.datetime64(f"{EVE}T22:00") + np.timedelta64(hour, "h") for hour in range(24)])
    true_mw = 25 + 5 * np.sin(hours.astype("datetime64[s]").astype(float) / 40000)
    return np.abs([float(step["mw"]) for step in bid["steps"]] - true_mw).mean()


def test_the_blend_beats_the_best_vendor_and_the_score_ranks_them(at):
    site_of(at, poor=vendor(1, 6), good=vendor(2, 2), alike=vendor(3, 2.2))
    arguments = ("forecast", ".", "--from", "2025-06-10", "--to", DAY, "--score")
    score = at("2025-06-25 10:00", *arguments, "--json").json
    ranking = {one["name"]: one for one in score["vendors"]["wind"]}
    assert list(ranking) == ["blend", "good", "alike", "poor"]
    assert ranking["blend"]["mean_absolute_error"] < 0.8 * ranking["good"]["mean_absolute_error"]
    assert ranking["poor"]["weight"] < 0.12
    assert "forecasts of wind" in at("2025-06-25 10:00", *arguments).out
    band = api.forecast(".", DAY, DAY).query("series == 'wind'")
    assert 2.5 < (band["high"] - band["low"]).mean() < 5.5  # 80% of the blend's error is 3.7 MW wide.


def test_a_copy_of_a_vendor_adds_no_weight_to_its_errors(at):
    site_of(at, one=vendor(1, 2), copy=vendor(1, 2), other=vendor(2, 2))
    ranking = api.score(".", DAY, DAY).attrs["vendors"]["wind"]
    assert next(one["weight"] for one in ranking if one["name"] == "other") > 0.42


def test_what_came_after_the_gate_moves_no_weight(at):
    site_of(at, one=vendor(1, 2), other=vendor(2, 2))
    before = api.forecast(".", DAY, DAY)
    series("wind.csv", actual=lambda t: vendor(1, 2)(t) if str(t.date()) >= EVE else truth(t))
    assert api.forecast(".", DAY, DAY).equals(before)


@pytest.mark.parametrize(
    ("today", "why"),
    [
        (lambda t, said: said(t.replace(day=17)), "repeats the day before"),
        (lambda t, said: 0, "stands still"),
        (lambda t, said: truth(t) / 1000, "stands still"),
        (lambda t, said: 90 + t.hour, "far outside"),
        (lambda t, said: 1000 * truth(t), "has not come"),
        (lambda t, said: 48 - t.hour % 2, "far from all the others"),
        ("late", "has not come"),
        ("gone", "does not exist"),
    ],
)
def test_a_faulty_vendor_drops_out_and_costs_no_bid(at, today, why):
    site = site_of(at, best=vendor(1, 0.5, today if callable(today) else None), one=vendor(2, 1), other=vendor(3, 1))
    if today == "late":
        series("best.csv", last=DAY, mw=vendor(1, 0.5))
    if today == "gone":
        Path("best.csv").unlink()
    bid = site.bid(MORNING)
    assert bid["fallback"] is None and error_mw(bid) < 1
    assert any("best" in text and why in text for text in bid["warnings"])
    assert abs(total(site.table(f"{EVE} 13:00", "position"), "open_mw")) < 2.5


def test_without_any_vendor_it_is_a_missing_forecast(at):
    site = site_of(at, one=vendor(1, 1), other=vendor(2, 1))
    for name in ("one", "other"):
        Path(f"{name}.csv").unlink()
    refused = at(MORNING, "bid", ".", "--day", DAY)
    assert refused.status == 2 and "one.csv" in refused.err and "other.csv" in refused.err
    assert "a cautious one from recent days" in site.bid(MORNING, "day_ahead", DAY, "--fallback")["fallback"]


def test_a_blended_bid_replays_and_settles(at):
    site = site_of(at, one=vendor(1, 1), other=vendor(2, 1))
    site.bid(MORNING)
    assert "the same" in at(f"{EVE} 13:00", "replay", ".", "--day", DAY).out
    assert site.statement()[0]["status"] == "settled"


@pytest.mark.parametrize(
    ("keys", "why"), [({"forecast": None}, "is missing"), ({"forecasts": {"a": file("a")}}, "both")]
)
def test_a_plant_has_one_of_the_two_keys(at, keys, why):
    Site(at, renewables=[wind(**keys)])
    assert why in at(MORNING, "check", ".").err
