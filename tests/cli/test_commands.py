import json
import sys
from pathlib import Path

import pytest

from rvpp.market.calendar import ONE_DAY
from tests.support import DAY, MORNING, plant, problem_data, rows, run_program, write_portfolio

pytestmark = pytest.mark.usefixtures("no_child")


def test_init_check_and_bid(rvpp, tmp_path):
    assert rvpp("init", "desk").status == 0
    assert rvpp("init", "desk").status == 2
    assert rvpp("check", "desk", "--json").json["errors"] == []
    result = rvpp("bid", "desk/portfolio.toml", "--day", "2026-03-29", "--out", "out", "--json").json
    assert {
        "day": "2026-03-29",
        "periods": 92,
        "model": "profit",
        "solver": "cplex",
        "fallback": None,
    }.items() <= result.items()
    assert result["warnings"][0].startswith("SIMULATED") and all(Path(file).is_file() for file in result["files"])
    assert {row["period"] for row in rows(tmp_path / "out/day_ahead.csv") if row["side"] == "buy"} == {
        str(t) for t in range(1, 93)
    }
    assert sorted(file.name for file in (tmp_path / "desk").iterdir()) == ["portfolio.toml"]
    page = (tmp_path / "out/report.html").read_text()
    assert "SIMULATED" in page and "<script src" not in page.split("<script>")[0]
    assert rvpp("replay", "desk", "--day", "2026-03-29", "--store", "out/store", "--json").json["same"]


def test_a_second_bid_into_one_folder_leaves_no_stale_file(rvpp, tmp_path):
    assert rvpp("bid", write_portfolio(tmp_path), "--day", DAY, "--out", "out").status == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    result = rvpp(
        "bid", write_portfolio(tmp_path, demands=[], wind={"bidding_unit": "[bold]W"}), "--day", DAY, "--out", "out"
    )
    assert "[bold]W sell" in result.out
    assert not (tmp_path / "out/day_ahead_LOAD01.xml").exists() and (tmp_path / "out/notes.txt").exists()


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"wind": {"forecast": {"source": "file", "path": "gone.csv"}}}, 2, "gone.csv does not exist"),
        ({"budgets": {"day_ahead": 25}}, 2, "budgets.day_ahead"),
        ({"load": {"min_energy_mwh": 5000}}, 3, "load: min_energy_mwh is missed by"),
    ],
)
def test_a_fault_gets_its_status_and_leaves_nothing(rvpp, tmp_path, changes, status, message):
    file = write_portfolio(tmp_path, **changes)
    result = rvpp("bid", file, "--day", DAY, "--out", "out", "--json")
    assert (result.status, result.out, message in result.err) == (status, "", True)
    checked = rvpp("check", file, "--day", DAY)
    assert checked.status == 2 and message in checked.err
    assert [path.name for path in tmp_path.iterdir()] == ["portfolio.toml"]


@pytest.mark.parametrize(
    "arguments",
    [
        "bid absent.toml",
        "bid . --day 18/06/2025",
        "bid . --model best",
        "bid . --out portfolio.toml/x",
        "solve portfolio.toml",
        "solve absent.json --gap nan",
        "forecast . --from 2025-06-18 --to 2025-06-17",
        "backtest . --from 2025-06-18 --to 2025-06-18 --strategies proft",
        "backtest . --from 2025-06-18 --to 2025-06-18 --strategies profit:25",
        "tune . --from 2025-06-18 --to 2025-06-18 --budgets 1.5",
        "replay . --day 2025-06-18",
        "replay . --day 2025-06-18 --run ../../x",
    ],
)
def test_bad_arguments(rvpp, tmp_path, arguments):
    write_portfolio(tmp_path)
    result = rvpp(*arguments.split())
    assert (result.status, result.out) == (2, "") and "rror" in result.err


def test_publishing_approval_the_gate_and_the_monitor(rvpp, tmp_path, set_clock):
    file = write_portfolio(tmp_path, guards={"max_value_at_risk_eur": 1})
    set_clock(MORNING)
    assert rvpp("check", file, "--gates").status == 0
    assert "--approve" in rvpp("bid", file, "--publish").err
    set_clock("2025-06-17T11:41+02:00")
    late = rvpp("check", file, "--gates")
    assert late.status == 3 and "waiting for approval" in late.err
    assert rvpp("bid", file, "--publish", "--approve", "--json").json["outbox"].endswith("2025-06-18/day_ahead/001")
    assert rvpp("check", file, "--gates", "--json").json["overdue"] == []
    set_clock("2025-06-17T12:00+02:00")
    assert rvpp("bid", file, "--day", DAY, "--publish", "--approve").status == 4


def test_a_missing_forecast_names_the_flag_that_falls_back(rvpp, tmp_path):
    file = write_portfolio(tmp_path, wind={"forecast": {"source": "file", "path": "gone.csv"}})
    assert "add --fallback" in rvpp("bid", file, "--day", DAY).err
    assert "wind has no forecast" in rvpp("bid", file, "--day", DAY, "--fallback", "--json").json["fallback"]


@pytest.mark.parametrize("content", [None, "", "time,mw\n", "\0\0\0", "time,mw\n2025-06-10T12:00Z,9e9\n"])
def test_measurements_never_stop_a_bid(rvpp, tmp_path, content):
    file = write_portfolio(tmp_path, wind={"actual": {"source": "file", "path": "meter.csv"}})
    if content is not None:
        (tmp_path / "meter.csv").write_text(content)
    result = rvpp("bid", file, "--day", DAY, "--json").json
    assert result["fallback"] is None and any("meter.csv" in warning for warning in result["warnings"])
    checked = rvpp("check", file, "--day", DAY)
    assert checked.status == 2 and "actual:wind: " in checked.err


def test_the_monitor_looks_at_the_day_that_it_is_given(rvpp, tmp_path, set_clock):
    file = write_portfolio(tmp_path, prices={"reserve_up": None, "reserve_down": None})
    set_clock(MORNING)
    rvpp("bid", file, "--publish")
    set_clock("2025-06-20T09:00+02:00")
    assert rvpp("check", file, "--gates", "--day", DAY, "--json").json["gates"]["day_ahead"]["status"] == "published"
    assert rvpp("check", file, "--gates", "--day", DAY + ONE_DAY).status == 3


def test_solve_prints_one_object_and_nothing_else(tmp_path):
    (file := tmp_path / "day.json").write_bytes(
        json.dumps(problem_data(), indent=1).replace("\n", "\r\n").encode("utf-8-sig")
    )
    command = [Path(sys.executable).with_name("rvpp"), "solve", file, "--json"]
    result = json.loads(run_program(*command).stdout)
    expected = {
        "status": "optimal",
        "objective_eur": 280,
        "gap": 0,
        "solver": "cplex",
        "net_mw": [5, 3, 1],
        "reserve_up_mw": [0, 0, 0],
    }
    assert expected.items() <= result.items() and result["seconds"] > 0


def test_solve_explains_and_assess_compares(rvpp, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(problem_data(renewables=[plant(min_mw=9)])))
    assert rvpp("solve", "bad.json").status == 3
    (tmp_path / "day.json").write_text(json.dumps(problem_data()))
    assert "worst case within the budgets" in rvpp("solve", "day.json", "--model", "literal").out
    result = rvpp("assess", "day.json", "--max-budget", 1, "--json").json
    scores = {(one["model"], one["budget"]): one for one in result["results"]}
    assert len(scores) == 6 and scores["profit", 0]["net_eur"] == scores["energy", 0]["net_eur"]
    assert scores["profit", 1]["penalty_eur"] < scores["profit", 0]["penalty_eur"]
    assert "Net profit" in Path(result["report"]).read_text()


@pytest.mark.parametrize(
    ("name", "day", "periods"),
    [
        ("spain-2025", "2025-08-15", 24),
        ("spain-2025", "2025-10-15", 96),
        ("spain-2025", "2025-10-26", 100),
        ("spain-2015", "2015-10-25", 25),
    ],
)
def test_real_days_are_solved_by_the_community_edition(rvpp, shared, name, day, periods):
    result = rvpp("bid", shared / "data" / name / "portfolio.toml", "--day", day, "--out", "out", "--json").json
    assert (result["periods"], result["solver"], result["status"], result["fallback"]) == (
        periods,
        "cplex",
        "optimal",
        None,
    )
    assert any("Filled a gap" in warning for warning in result["warnings"]) == (periods == 100)


@pytest.mark.parametrize("steps", [None, "plan", "balanced"])
def test_check_says_what_the_papers_bid_costs_unless_steps_are_chosen(rvpp, tmp_path, steps):
    write_portfolio(tmp_path, bidding={"steps": steps})
    assumptions = rvpp("check", ".", "--day", DAY, "--json").json["assumptions"]
    assert any("paper's bid" in text and "EUR/MWh less" in text for text in assumptions) == (steps is None)
