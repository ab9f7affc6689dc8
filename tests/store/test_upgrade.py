"""`format-1-whole-day` is a desk's folder as the third release left it. Never edit it.

All its data is made up. Two plants, a demand, a battery and a reservoir trade two hourly days. The first has all six
auctions, a rejected revision, a cut by REE, activation, and a meter that was revised after it was settled. Both have
a contract, notices, receipts and awards. `expected` holds what that release printed for them.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import rows

RELEASED = Path(__file__).with_name("format-1-whole-day")
EXPECTED = RELEASED / "expected"
FIRST, SECOND = DAYS = ("2025-06-18", "2025-06-19")
RUNS = sorted((path.parent.name, path.stem) for path in RELEASED.glob("store/*/records/*/*.json"))


@pytest.fixture
def command(at, tmp_path):
    """Runs a command on a copy of the folder, the morning after its last settlement."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)

    def run(name, *arguments):
        result = at("2025-06-22 08:00", *name.split(), ".", *arguments)
        assert result.status == 0, result.err
        return result

    return run


def statement(command, *options):
    command("statement", "--from", FIRST, "--to", SECOND, "--out", "statement.csv", *options)
    return figures("statement.csv")


def figures(path):
    """Returns a statement's cells as text, in the release's columns. A note's wording may change."""
    columns = rows(EXPECTED / "statement.csv")[0].keys() - {"note"}
    return [{column: cell for column, cell in row.items() if column in columns} for row in rows(path)]


def settlements():
    return {path: path.read_bytes() for path in Path("store/made-up/settlements").rglob("*.json")}


def change(path, column, time, by):
    table = pd.read_csv(path, index_col="time")
    table.loc[f"{time}+0200", column] += by
    table.to_csv(path)


@pytest.mark.parametrize("owner", [None, "North", "South"])
def test_its_statements_are_the_same_to_the_cent(command, owner):
    options, name = (["--owner", owner], f"statement-{owner}.csv") if owner else ([], "statement.csv")
    assert statement(command, *options) == figures(EXPECTED / name)


@pytest.mark.parametrize("day", DAYS)
def test_its_days_are_explained_as_they_were(command, day):
    expected = json.loads((EXPECTED / f"explain-{day}.json").read_text())
    explained = command("explain", "--day", day, "--json").json
    for key in expected.keys() - {"notes"}:
        assert explained[key] == expected[key], key


@pytest.mark.parametrize("day", DAYS)
def test_its_positions_are_the_same(command, day):
    Path("position.csv").write_text(command("position", "--day", day).out)
    assert rows("position.csv") == rows(EXPECTED / f"position-{day}.csv")


def test_it_holds_all_six_auctions():
    assert len({run.split("-")[0] for day, run in RUNS if day == FIRST}) == 6


@pytest.mark.parametrize(("day", "run"), RUNS)
def test_each_run_replays(command, day, run):
    replayed = command("replay", "--day", day, "--run", run, "--json").json
    then_eur, now_eur = replayed["objective_eur"]
    assert replayed["same"], replayed["differences"]
    assert now_eur == pytest.approx(then_eur, abs=0.005)


def test_the_revision_after_the_rejected_one_counts(command):
    _, second_revision = (run for day, run in RUNS if day == FIRST and run.startswith("day_ahead"))
    assert command("replay", "--day", FIRST, "--json").json["run"] == f"{FIRST}/{second_revision}"


def test_the_upgrade_settles_no_day_again(command):
    before = settlements()
    for _ in range(2):
        days = command("settle", "--json").json["days"]
        assert [(day["day"], day["failed"]) for day in days] == [(FIRST, False), (SECOND, False)]
    assert settlements() == before
    assert statement(command) == figures(EXPECTED / "statement.csv")


@pytest.mark.parametrize(
    ("path", "column", "by", "figure"),
    [
        ("meters.csv", "wind", -1, "produced_mwh"),
        ("prices.csv", "imbalance_shortfall", 10, "imbalance_eur"),
        ("award_intraday_2.csv", "WIND01", -1, "intraday_2_eur"),
    ],
)
def test_a_revised_fact_settles_its_day_again_once(command, path, column, by, figure):
    before = settlements()
    change(path, column, f"{SECOND}T05:00", by)
    for _ in range(2):
        command("settle")
    assert settlements().keys() - before.keys() == {Path(f"store/made-up/settlements/{SECOND}/002.json")}
    assert before.items() <= settlements().items()

    was, now = (
        pd.DataFrame(table).set_index(["day", "unit"])
        for table in (figures(EXPECTED / "statement.csv"), statement(command))
    )
    assert now.loc[FIRST].equals(was.loc[FIRST])
    assert float(now.loc[(SECOND, "wind"), figure]) < float(was.loc[(SECOND, "wind"), figure])
    assert command("explain", "--day", SECOND, "--json").json["net_eur"] == pytest.approx(
        now.loc[SECOND, "net_eur"].astype(float).sum(), abs=0.005
    )


def test_a_late_reading_of_a_level_settles_its_day_again_though_no_money_moves(command):
    Path("level.csv").write_text(f"time,mwh\n{SECOND}T21:00+0200,200\n{SECOND}T22:00+0200,200\n")
    with Path("portfolio.toml").open("a") as portfolio:  # Its last table is the dam's.
        portfolio.write('actual = { source = "file", path = "level.csv" }\n')
    command("settle")
    was, now = figures(EXPECTED / "statement.csv")[-1], statement(command)[-1]
    assert (now["unit"], now["net_eur"]) == ("dam", was["net_eur"])
    assert float(now["stored_mwh"]) < float(was["stored_mwh"]) - 10
