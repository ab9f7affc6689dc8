"""Two dozen plants from a table, each with a file of its own, and a battery."""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from rvpp.grouped_warnings import group_warnings
from rvpp.portfolio.loading import load_portfolio
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.history import history_view
from tests.support import DAY, battery, rows, write_portfolio

PLANTS, LATER = 24, "2025-06-20T09:00"


def write_plant(folder, index, actual_share=1.0):
    rng, times = np.random.default_rng(index), pd.date_range("2025-05-28", "2025-06-21", freq="h", tz="UTC")
    forecast = 5 + 3 * np.sin(np.arange(len(times)) / 5 + index) + rng.uniform(-1, 1, len(times))
    actual = np.clip(forecast + rng.normal(0, 0.7, len(times)), 0, 10) * actual_share
    pd.DataFrame({"time": times, "expected": forecast.round(3), "made": actual.round(3)}).to_csv(
        folder / f"p{index}.csv", index=False
    )


def write_fleet(folder, **changes):
    lines = [f"p{index},UP{index % 2},{index % 7 + 0.5}" for index in range(PLANTS)]
    (folder / "plants.csv").write_text("\n".join(["name,bidding_unit,cost_eur_mwh", *lines]))
    for index in range(PLANTS):
        write_plant(folder, index)
    series = {
        key: {"source": "file", "path": "{name}.csv", "column": column}
        for key, column in (("forecast", "expected"), ("actual", "made"))
    }
    table = {"path": "plants.csv", "defaults": {"max_mw": 10, "budget": 2, **series}}
    return load_portfolio(write_portfolio(folder, renewables=None, plant_tables=[table], **changes))


@pytest.mark.parametrize("steps", ["plan", "balanced"])
def test_a_whole_day_is_searched_without_a_fallback_and_replays(tmp_path, at, steps):
    keys = {"intraday": {"auctions": [1]}, "reserve": {"energy_bids": True}, "bidding": {"steps": steps}}
    write_fleet(tmp_path, batteries=[battery()], **keys)
    morning = at("2025-06-17T10:40", "bid", ".", "--day", DAY, "--publish", "--json").json
    assert (morning["status"], morning["gap"], morning["fallback"]) == ("not_proven", None, None)
    assert morning["worst_case_eur"] < morning["expected_eur"]
    for time, market in (("14:30", "intraday_1"), ("15:30", "reserve"), ("20:30", "balancing")):
        later = at(f"2025-06-17T{time}", "bid", ".", "--day", DAY, "--market", market, "--publish", "--json").json
        assert later["fallback"] is None
    assert "settled at" in at(LATER, "settle", ".", "--day", DAY).out
    assert at(LATER, "replay", ".", "--day", DAY).status == 0


def test_one_bad_file_costs_only_its_plant_and_comes_first(tmp_path, at):
    settings = write_fleet(tmp_path)
    (tmp_path / "p7.csv").write_text("<html>Service unavailable</html>")
    done = at("2025-06-17T10:40", "bid", ".", "--day", DAY, "--publish", "--out", "out")
    assert done.status == 0 and "p7.csv is not a table" in done.err and "not proven" in done.out
    runs = {row["unit"] for row in rows(tmp_path / "out/schedule.csv") if float(row["mw"]) > 0}
    assert runs == {"load", *(f"p{index}" for index in range(PLANTS) if index != 7)}

    checked = at("2025-06-17T10:40", "check", ".", "--day", DAY)
    assert "12 × forecast in UP0" in checked.out and "and 22 read alike" in checked.out and "forecast:p7" in checked.out

    early = at(LATER, "settle", ".", "--day", DAY)
    assert "settled at" in early.out and "p7 is not measured in 24 periods, so its forecast stands in" in early.err
    write_plant(tmp_path, 7)
    again = at(LATER, "settle", ".", "--day", DAY)
    assert "settled again" in again.out and "stands in" not in again.err

    site = pages.Site("/rvpp", datetime.fromisoformat(f"{LATER}+02:00"))
    day = pages.day(site, day_of_the_desk(settings, DAY, site.now))
    assert re.search(r"Plants that need a look.*?1 of 24.*?<th>p7</th>", day, re.S)
    assert "UP0: the sum of 12 plants" in day and "<th>p8</th>" not in day and "not proven" in day
    assert "UP1 · 12 units" in pages.history(site, history_view(settings, site.now))


def test_a_doubted_meter_is_stood_in_for_but_many_silent_ones_hold_the_day_up(tmp_path, at):
    write_fleet(tmp_path)
    assert at("2025-06-17T10:40", "bid", ".", "--day", DAY, "--publish").status == 0
    write_plant(tmp_path, 3, actual_share=0.25)
    settled = at(LATER, "settle", ".", "--day", DAY)
    assert "settled at" in settled.out and "p3: The measurements are 1/" in settled.err and "stands in" in settled.err
    for index in range(3, 14):
        (tmp_path / f"p{index}.csv").unlink()
    held_up = at(LATER, "settle", ".", "--day", DAY)
    assert "not settled: missing actual:p3" in held_up.out and held_up.err.count("does not exist") == 1


def test_alike_warnings_become_one_and_the_odd_one_stays():
    names = [f"farm {index}" for index in range(300)]
    alike = [f"{name}: /data/{index}.csv, line {index}: 'x{index}' is no number." for index, name in enumerate(names)]
    odd = ["farm 7: the meter is stuck.", "The prices are stale.", "farm 8: the meter is stuck."]
    assert group_warnings([*alike, *odd], names) == [
        f"{alike[0]} The like holds for 299 more: farm 1, farm 2, farm 3, farm 4, farm 5, farm 6 and 293 others.",
        odd[0],
        odd[2],
        odd[1],
    ]
