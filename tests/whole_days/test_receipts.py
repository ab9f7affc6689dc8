"""Published is not accepted."""

import json
import os
import sys
from datetime import datetime
from pathlib import Path

import pytest

from rvpp import api
from rvpp.report import pages
from rvpp.report.views.desk import desk_view
from tests.support import Service, run_program
from tests.whole_days.site import DAY, EVE, Site, series, total, wind


@pytest.fixture
def site(at, monkeypatch):
    monkeypatch.setattr("rvpp.airflow.outside.send", lambda alert, portfolio: not site.alerts.append(alert))
    other = wind(name="other", bidding_unit="WIND02")
    site = Site(at, renewables=[wind(), other], intraday={"auctions": [1]})
    series("wind.csv", forecast=30, actual=30)
    site.alerts = []
    site.bid(f"{EVE} 10:40")
    return site


def receipt(site, revision, status, *more, now="11:00"):
    arguments = ("--day", DAY, "--market", "day_ahead", "--revision", revision, "--status", status, *more)
    return site.at(f"{EVE} {now}", "receipt", ".", *arguments)


def gate(site, now):
    result = site.at(f"{EVE} {now}", "check", ".", "--gates", "--json")
    found = json.loads(result.out)["gates"]["day_ahead"]
    return result.status, found["status"], found["receipt"]


def held_mwh(site):
    table = site.table(f"{EVE} 13:00", "position")
    return [total(table, "held_mw", unit=code) for code in ("WIND01", "WIND02")]


def test_a_required_receipt_is_due_ten_minutes_before_the_gate_and_belongs_to_one_revision(site):
    assert gate(site, "11:55") == (0, "published", None)
    site.set(receipts={"required": True})
    receipt(site, 1, "sent")
    assert [gate(site, now) for now in ("11:49", "11:50")] == [(0, "published", "sent"), (3, "unconfirmed", "sent")]
    receipt(site, 1, "accepted", "--unit", "WIND01")
    assert gate(site, "11:50") == (3, "unconfirmed", "sent")
    receipt(site, 1, "accepted", "--unit", "WIND02")
    receipt(site, 1, "sent")
    assert gate(site, "11:50") == (0, "published", "accepted") and not site.alerts

    series("wind.csv", forecast=20, actual=20)
    site.bid(f"{EVE} 11:51")
    assert gate(site, "11:52") == (3, "unconfirmed", None)


def test_the_last_revision_that_was_not_rejected_stands_unit_by_unit(site):
    series("wind.csv", forecast=20, actual=20)
    site.bid(f"{EVE} 10:50")
    assert held_mwh(site) == [480, 480]
    assert receipt(site, 2, "rejected", "--unit", "WIND02", "--note", "<b>No collateral</b>").status == 0
    assert gate(site, "11:01") == (3, "rejected", "rejected") and held_mwh(site) == [480, 720]
    assert [(alert.kind, "No collateral" in alert.text) for alert in site.alerts] == [("rejected", True)]
    now = datetime.fromisoformat(f"{EVE}T11:01+02:00")
    assert "&lt;b&gt;No collateral" in pages.desk(pages.Site("/rvpp", now), [desk_view(api.load("."), now)], [], None)

    receipt(site, 1, "rejected")
    assert held_mwh(site) == [480, 0]
    later = site.bid(f"{EVE} 14:50", "intraday_1")
    assert (total(later["steps"], "mw", unit="WIND02", side="sell"), len({s["unit"] for s in later["steps"]})) == (
        480,
        1,
    )
    assert [float(row["day_ahead_eur"]) > 0 for row in site.statement()] == [True, False]


def test_bidding_again_after_a_rejection_makes_a_revision_even_of_the_same_bid(site):
    receipt(site, 1, "rejected")
    assert held_mwh(site) == [0, 0]
    assert site.bid(f"{EVE} 11:10")["revision"] == 2
    assert gate(site, "11:11") == (0, "published", None) and held_mwh(site) == [720, 720]


@pytest.mark.parametrize(("answer", "was_told"), [(200, True), (404, False)])
def test_the_command_tells_the_webhook_of_a_rejection_or_says_that_it_could_not(site, tmp_path, answer, was_told):
    arguments = f"receipt . --day {DAY} --market day_ahead --revision 1 --status rejected --note Unfunded".split()
    with Service() as webhook:
        webhook.answer = lambda asked: (answer, b"")
        connection = json.dumps({"conn_type": "rvpp", "password": f"{webhook.url}/hook-s3cr3t"})
        env = os.environ | {"AIRFLOW_HOME": str(tmp_path / "airflow"), "AIRFLOW_CONN_RVPP_WEBHOOK": connection}
        command = [Path(sys.executable).with_name("rvpp"), *arguments, "--json"]
        done = run_program(*command, env=env)
    alert = json.loads(webhook.asked[0].body)
    assert alert["kind"] == "rejected" and "Unfunded" in alert["text"]
    assert ("No alert could be sent" not in done.stderr) == was_told
    assert json.loads(done.stdout)["status"] == "rejected"
    assert "s3cr3t" not in done.stdout + done.stderr


def test_a_rejection_that_is_told_late_settles_the_day_again(site):
    assert total(site.statement(), "sold_mwh") == 1440
    site.at(
        "2025-06-30 07:00",
        "receipt",
        ".",
        "--day",
        DAY,
        "--market",
        "day_ahead",
        "--revision",
        1,
        "--status",
        "rejected",
    )
    assert total(site.statement(), "sold_mwh") == 0


@pytest.mark.parametrize(
    ("arguments", "why"),
    [((2, "sent"), "The last one is 1"), ((1, "acepted"), "'accepted'"), ((1, "sent", "--unit", "WIND03"), "WIND03")],
)
def test_a_receipt_for_nothing_that_was_published_is_refused(site, arguments, why):
    result = receipt(site, *arguments)
    assert result.status == 2 and why in result.err
