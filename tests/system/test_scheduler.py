"""A real scheduler on loopback: a backfill, a live bid, approval in all three ways, and requests that overlap."""

import json
import re
import subprocess
from datetime import timedelta
from urllib.parse import quote

import pytest

from rvpp import clock
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.runs import Store
from scripts.local_airflow import LocalAirflow
from scripts.processes import wait_for
from tests.support import Service, write_portfolio

pytestmark = pytest.mark.system
NAMES = ("plain", "careful", "hurried", "twice-approve", "twice-reject")
# With this gate, a scheduled run is always too late, and so keeps out of the tests' way.
MIDNIGHT = {"morning": dict.fromkeys(("start", "wait_until", "gate"), "00:00")}


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    with Service() as webhook:
        connection = json.dumps({"conn_type": "rvpp", "password": webhook.url})
        with LocalAirflow(tmp_path_factory.mktemp("airflow"), AIRFLOW_CONN_RVPP_WEBHOOK=connection) as running:
            for name in NAMES:
                write(running, name, approval={"when": "guard" if name == "plain" else "always"})
            running.start()
            running.wait_for_dags(*(f"rvpp_{name}_morning" for name in NAMES))
            running.alerts = lambda: [json.loads(asked.body) for asked in webhook.asked]
            yield running


def write(airflow, name, **changes):
    return write_portfolio(airflow.portfolios, file=f"{name}.toml", name=name, schedule=MIDNIGHT, **changes)


def ahead(days):
    return madrid_date(clock.now()) + (2 + days) * ONE_DAY


def record(airflow, name, day):
    return Store(str(airflow.portfolios / "store" / name)).records(day, day)[0][-1]


def published(airflow, name):
    return sorted(path.parts[-4] for path in airflow.portfolios.glob(f"outbox/{name}/*/*/*/manifest.json"))


def has_paused(airflow, run_id):
    """A worker reports the pause up to 5 s late. If the task has resumed by then, Airflow retries it."""
    event = rf"executor event with state success .*task_id='approve', run_id='{re.escape(run_id)}'"
    return re.search(event, (airflow.processes.logs / "scheduler.log").read_text(errors="replace"))


def cut_off_soon(airflow, name, day, default, seconds):
    cutoff = clock.now() + timedelta(seconds=seconds)
    gate = load_portfolio(airflow.portfolios / f"{name}.toml").schedule.gate(day, Market.DAY_AHEAD)
    minutes = (gate - cutoff).total_seconds() / 60
    write(airflow, name, approval={"when": "always", "default": default, "cutoff_minutes": minutes})
    return cutoff


def question(airflow, run):
    (asked,) = wait_for("the question", lambda: airflow.api("GET", f"{run}/hitlDetails")["hitl_details"], every_s=2)
    wait_for("the scheduler to see the task pause", lambda: has_paused(airflow, asked["task_instance"]["dag_run_id"]))
    return asked


def answer_with(airflow, run, answer):
    airflow.api("PATCH", f"{run}/taskInstances/approve/-1/hitlDetails", {"chosen_options": [answer]})


def alert_kinds(airflow, name, day):
    return [alert["kind"] for alert in airflow.alerts() if (alert["portfolio"], alert["day"]) == (name, str(day))]


def test_a_backfill_over_the_clock_change_and_a_live_bid_beside_it(airflow):
    command = [
        "rvpp",
        "backfill",
        airflow.portfolios / "plain.toml",
        "--from",
        "2025-10-24",
        "--to",
        "2025-10-27",
        "--at-once",
        "4",
    ]
    subprocess.run(command, env=airflow.env, check=True)
    live = airflow.trigger("rvpp_plain_morning", ahead(1))
    assert airflow.finished(live)["state"] == "success"
    assert airflow.api("GET", f"{live}/taskInstances/solve/links")["extra_links"] == {
        "Bid": f"/{live.replace('dagRuns', 'runs')}/plugin/rvpp-day"
    }

    def runs(run_type):
        return airflow.api("GET", f"dags/rvpp_plain_morning/dagRuns?run_type={run_type}")["dag_runs"]

    def backfill():
        return [run["state"] for run in runs("backfill")]

    assert backfill() != ["success"] * 4, "the live bid waited for the whole backfill"
    wait_for("the backfill", lambda: backfill() == ["success"] * 4, 400, 2)
    records, _ = Store(str(airflow.portfolios / "store/plain")).records()
    assert [(str(r.day), r.state) for r in records if r.mode == "backfill"] == [
        (f"2025-10-{day}", "validated") for day in range(24, 28)
    ]
    assert published(airflow, "plain") == [str(ahead(1))]
    assert airflow.api("GET", "pools/rvpp_backfill")["slots"] == 2
    # A DAG that has been backfilled runs its last tick once Airflow reads its file again, which it does every 30 s.
    (tick,) = wait_for("the last tick", lambda: runs("scheduled"), every_s=2)
    # That tick's gate closed before the portfolio existed, so it missed nothing.
    assert airflow.finished(f"dags/rvpp_plain_morning/dagRuns/{quote(tick['dag_run_id'])}")["state"] == "success"
    assert [alert for alert in airflow.alerts() if "closed at" in alert["text"]] == []


@pytest.mark.parametrize(("answer", "days", "state"), [("Approve", 1, "success"), ("Reject", 2, "failed")])
def test_a_person_decides(airflow, answer, days, state):
    day = ahead(days)
    run = airflow.trigger("rvpp_careful_morning", day)
    asked = question(airflow, run)
    assert "Expected profit" in asked["body"] and str(day) not in published(airflow, "careful")
    assert re.match(rf"\[Open the bid\]\(.*/rvpp/portfolios/careful/{day}\b", asked["body"])
    answer_with(airflow, run, answer)
    assert airflow.finished(run)["state"] == state
    assert record(airflow, "careful", day).decision == f"{answer.removesuffix('e')}ed by admin."
    assert (str(day) in published(airflow, "careful")) == (answer == "Approve")
    assert alert_kinds(airflow, "careful", day) == ["approval"] + ["failure"] * (answer == "Reject")


def test_with_no_answer_the_default_applies_at_the_cut_off(airflow):
    day = ahead(1)
    cutoff = cut_off_soon(airflow, "hurried", day, "approve", seconds=70)
    assert airflow.finished(airflow.trigger("rvpp_hurried_morning", day))["state"] == "success"
    done = record(airflow, "hurried", day)
    assert (done.decision, done.state) == (
        "Approved by default, at the cut-off.",
        "published",
    ) and done.updated_at >= cutoff


@pytest.mark.parametrize(("default", "answer"), [("approve", "Reject"), ("reject", "Approve")])
def test_of_two_overlapping_requests_the_older_does_nothing_at_its_cut_off(airflow, default, answer):
    """The older run keeps the settings that it started with, so only its cut-off is near."""
    name, day = f"twice-{default}", ahead(1)
    cut_off_soon(airflow, name, day, default, seconds=150)
    older = airflow.trigger(f"rvpp_{name}_morning", day)
    question(airflow, older)
    write(airflow, name, approval={"when": "always", "default": default})
    newer = airflow.trigger(f"rvpp_{name}_morning", day)
    question(airflow, newer)
    answer_with(airflow, newer, answer)

    assert airflow.finished(newer)["state"] == ("success" if answer == "Approve" else "failed")
    assert airflow.finished(older)["state"] == "success"
    records, _ = Store(str(airflow.portfolios / "store" / name)).records(day, day)
    assert [record.state for record in records] == ["superseded", "published" if answer == "Approve" else "rejected"]
    assert (str(day) in published(airflow, name)) == (answer == "Approve")
    assert alert_kinds(airflow, name, day) == ["approval", "approval"] + ["failure"] * (answer == "Reject")
