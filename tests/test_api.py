from datetime import date

import pytest

from rvpp import api
from tests.support import DAY, battery, problem_data, rows, write_portfolio

pytestmark = pytest.mark.usefixtures("no_child")


@pytest.mark.parametrize(("market", "file"), [("day_ahead", "day_ahead.csv"), ("reserve", "reserve/reserve.csv")])
def test_a_bid_has_the_rows_of_the_commands_files(rvpp, tmp_path, market, file):
    portfolio = api.load(write_portfolio(tmp_path, wind={"name": "=1+1"}, pv={"name": "NA"}))
    bid = api.bid(portfolio, "2025-06-18", market)
    rvpp("bid", portfolio.file, "--day", DAY, "--market", market, "--out", "out")
    written = rows(tmp_path / "out" / file)
    assert list(bid.steps) == list(written[0]) and bid.steps["mw"].tolist() == [float(row["mw"]) for row in written]
    assert bid.schedule["unit"].unique().tolist() == ["=1+1", "NA", "load"] and bid.simulated
    assert not (tmp_path / "store").exists() and not (tmp_path / "outbox").exists()


def test_stored_energy_is_a_number_beside_units_that_store_none(tmp_path):
    schedule = api.bid(write_portfolio(tmp_path, batteries=[battery()]), DAY).schedule
    assert schedule["stored_mwh"].dtype == float and schedule["stored_mwh"].count() == 24


def test_solve_takes_a_dict_and_backtest_gives_days(tmp_path):
    solution = api.solve(problem_data(), model="deterministic")
    assert (solution.objective_eur, solution.plan["net_mw"].tolist()) == (280, [5, 3, 1])
    daily = api.backtest(write_portfolio(tmp_path), DAY, "2025-06-18", "deterministic", daily=True)
    assert (list(daily.index), list(daily)) == ([date(2025, 6, 18)], ["deterministic", "perfect"])


@pytest.mark.parametrize(
    "mistake",
    [
        lambda file: api.load("absent.toml"),
        lambda file: api.bid(file, "18/06/2025"),
        lambda file: api.bid(file, DAY, "futures"),
        lambda file: api.forecast(file, DAY, 7),
        lambda file: api.solve({"format": 1}),
        lambda file: api.solve(problem_data(), model="best"),
        lambda file: api.backtest(file, DAY, DAY, settlement="fair"),
    ],
)
def test_a_mistake_is_an_rvpp_error(tmp_path, mistake):
    with pytest.raises(api.RvppError):
        mistake(write_portfolio(tmp_path))
