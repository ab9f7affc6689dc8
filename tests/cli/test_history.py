"""`forecast`, `backtest` and `tune`, through their commands."""

import csv

import pytest

from rvpp.market.calendar import ONE_DAY, instant
from rvpp.studies import what_if
from tests.support import DAY, edit_series, file_portfolio, write_portfolio


def test_forecast_gives_each_day_as_of_its_own_morning(rvpp, tmp_path):
    file = write_portfolio(tmp_path)
    both = rvpp("forecast", file, "--from", "2025-09-30", "--to", "2025-10-01")
    table = list(csv.reader(both.out.splitlines()))
    assert table[0] == ["time", "series", "low", "median", "high"] and len(table) == 1 + 7 * (24 + 96)
    assert "SIMULATED" in both.err
    assert both.out.endswith(
        rvpp("forecast", file, "--from", "2025-10-01", "--to", "2025-10-01").out.partition("\n")[2]
    )
    assert (
        rvpp("forecast", file, "--from", DAY, "--to", DAY, "--score", "--json").json["series"]["wind"]["periods"] == 24
    )


def test_backtest_leaves_out_unmeasured_days_and_resumes(rvpp, tmp_path, monkeypatch):
    settings = file_portfolio(tmp_path, prices={"reserve_up": None, "reserve_down": None})
    edit_series(tmp_path, "actual:pv", lambda values: values[values.index < instant(DAY + ONE_DAY)])
    arguments = (
        "backtest",
        settings.file,
        "--from",
        DAY - ONE_DAY,
        "--to",
        DAY + ONE_DAY,
        "--strategies",
        "profit,scenario,paper",
    )
    result = rvpp(*arguments, "--settlement", "penalty", "--json").json
    assert (result["days"], result["left_out"]) == (2, {"2025-06-19": "missing actual:pv (24 periods)"})
    found = result["strategies"]
    assert all(
        found[name]["regret_eur"] == pytest.approx(found["perfect"]["net_eur"] - found[name]["net_eur"])
        for name in found
    )
    assert 0 < found["scenario"]["regret_eur"] < found["paper"]["regret_eur"] and found["paper"]["budget"] in range(10)
    monkeypatch.setattr(what_if.PastDay, "earned", lambda *_: pytest.fail("a finished day was worked out again"))
    assert rvpp(*arguments, "--settlement", "penalty", "--json").json == result


def test_tune_reports_on_later_days(rvpp, tmp_path):
    file = write_portfolio(tmp_path, prices={"reserve_up": None, "reserve_down": None})
    result = rvpp(
        "tune", file, "--from", "2025-06-01", "--to", "2025-06-06", "--budgets", "0,3", "--target-eur", 1e9, "--json"
    ).json
    assert (result["earlier"], result["later"]) == (["2025-06-01", "2025-06-04"], ["2025-06-05", "2025-06-06"])
    assert (len(result["candidates"]), result["target_met"], result["simulated"]) == (12, False, True)
    mean = {
        (one["steps"], one["price_hours"], one["unit_hours"]): (
            2 * one["earlier"]["mean_eur"] + one["later"]["mean_eur"]
        )
        for one in result["candidates"]
    }
    (cost,) = (one for one in result["insurance"] if (one["steps"], one["budget"]) == ("curve", "units"))
    assert cost["costs_eur_day"] == pytest.approx((mean["curve", 0, 0] - mean["curve", 0, 3]) / 3 / 3)
    assert len(list((tmp_path / "store/test/tunings").iterdir())) == 1


def test_backtest_writes_each_bid_and_counts_imbalance(rvpp, tmp_path):
    file = write_portfolio(tmp_path)
    span = ("--from", DAY, "--to", DAY)
    result = rvpp("backtest", file, *span, "--strategies", "profit,profit:5:0+curve", "--bids", "bids", "--json").json
    rvpp("bid", file, "--day", DAY, "--out", "one")
    written = tmp_path / f"bids/profit/{DAY}/day_ahead.csv"
    assert written.read_bytes() == (tmp_path / "one/day_ahead.csv").read_bytes()
    assert written.read_bytes() != (tmp_path / f"bids/profit-5-0+curve/{DAY}/day_ahead.csv").read_bytes()
    found = result["strategies"]["profit"]
    assert found["imbalance_mwh"] > 0 == result["strategies"]["perfect"]["imbalance_mwh"]
    assert found["regret_eur_mwh"] == pytest.approx(found["regret_eur"] / result["produced_mwh"])
    assert "only profit, energy" in rvpp("backtest", file, *span, "--strategies", "scenario+curve").err
