"""A gate has two states: what stands at the market, and what is under way. Neither hides the other."""

from datetime import datetime

import pytest

from rvpp.desk import notice_entry, receipts
from rvpp.desk.alerts import Alert, note_delivery
from rvpp.desk.gates import verdict
from rvpp.desk.watch import rejection_alert, with_what_stands
from rvpp.errors import NoValidBid, Outdated
from rvpp.market.auctions import FIRST, Market
from rvpp.pipeline.run import Run
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.desk import desk_view
from tests.support import DAY, portfolio, publish

pytestmark = pytest.mark.usefixtures("no_child")
ENERGY_ONLY = {"reserve_up": None, "reserve_down": None}
OUTAGE = {"kind": "available", "unit": "wind", "from": f"{DAY} 08:00", "to": f"{DAY} 14:00", "value": "0"}
PAUSE = {"kind": "pause", "unit": "", "from": str(DAY), "to": str(DAY), "value": ""}


def at(clock):
    return datetime.fromisoformat(f"2025-06-17T{clock}+02:00")


def careful(folder, default="approve", **changes):
    return portfolio(folder, prices=ENERGY_ONLY, approval={"when": "always", "default": default}, **changes)


def gate(settings, clock, market=FIRST):
    return verdict(settings, DAY, market, at(clock))


def states(verdict):
    return verdict.standing and verdict.standing.status, verdict.under_way and verdict.under_way.status


def site(clock):
    return pages.Site("/rvpp", at(clock), editable={"test"})


def desk(settings, clock, **options):
    return pages.desk(site(clock), [desk_view(settings, at(clock), **options)], [], None)


@pytest.fixture
def ask(set_clock):
    def ask(settings, clock, in_airflow=True):
        set_clock(at(clock))
        run = Run.start(settings, DAY, FIRST, "live", dag_run_id=f"manual__{clock}" if in_airflow else None)
        run.make_bid()
        return run

    return ask


def approve(run):
    run.decide(approved=True, by="admin")
    run.publish()
    return run


@pytest.mark.parametrize("default", ["approve", "reject"])
@pytest.mark.parametrize("approved", [True, False])
def test_a_newer_request_closes_the_older_whatever_its_answer(tmp_path, ask, set_clock, default, approved):
    settings = careful(tmp_path, default)
    first, second = ask(settings, "10:40"), ask(settings, "10:41")
    assert gate(settings, "10:42").under_way.record.run == second.record.run
    assert day_of_the_desk(settings, DAY, at("10:42"), first.record.run).status == "superseded"
    approve(second) if approved else second.decide(approved=False, by="admin")

    set_clock(at("11:50"))
    first.decide_by_default()
    first.publish()
    assert first.record.state == "superseded"
    assert states(gate(settings, "11:51")) == (("published", None) if approved else (None, "rejected"))
    assert (tmp_path / "outbox").exists() == approved


def test_a_closed_request_cannot_be_approved_and_its_rejection_still_counts(tmp_path, ask):
    settings = careful(tmp_path)
    first, second, third = (ask(settings, clock) for clock in ("10:40", "10:41", "10:42"))
    assert approve(first).record.state == "superseded" and third.default_answer() == "approve"
    second.decide(approved=False, by="admin")
    assert gate(settings, "10:43").under_way.default == "reject"
    third.decide_by_default()
    with pytest.raises(NoValidBid):
        third.publish()
    assert not (tmp_path / "outbox").exists()


def test_silence_approves_a_mended_bid_and_never_the_rejected_one(tmp_path, ask):
    settings = careful(tmp_path)
    ask(settings, "10:00").decide(approved=False, by="admin")
    assert ask(settings, "10:30").default_answer() == "reject"
    notice_entry.add(settings, OUTAGE, "desk")
    mended = ask(settings, "10:40")
    mended.decide_by_default()
    mended.publish()
    assert mended.record.revision == 1


def test_a_bid_that_is_made_again_at_the_cut_off_is_not_the_rejected_one(tmp_path, ask, set_clock):
    settings = careful(tmp_path)
    ask(settings, "10:00").decide(approved=False, by="admin")
    set_clock(at("10:10"))
    outage, _ = notice_entry.add(settings, OUTAGE, "desk")
    waiting = ask(settings, "10:30")
    set_clock(at("11:50"))
    notice_entry.cancel(settings, outage.id, "desk")
    waiting.decide_by_default()
    with pytest.raises(Outdated):
        waiting.publish()
    assert not (tmp_path / "outbox").exists()


@pytest.mark.parametrize("newer", ["failed", "a command"])
def test_a_run_that_cannot_lead_to_a_bid_leaves_the_request_open(tmp_path, ask, set_clock, newer):
    settings = careful(tmp_path)
    first = ask(settings, "10:40")
    if newer == "failed":
        set_clock(at("10:41"))
        Run.start(settings, DAY, FIRST, "live", dag_run_id="lost")._update(state="failed", error="Lost.")
    else:
        ask(settings, "10:41", in_airflow=False)
    assert gate(settings, "10:42").under_way.record.run == first.record.run
    assert approve(first).record.revision == 1


def test_a_lost_bid_does_not_hide_the_request_that_replaces_it(tmp_path, ask):
    settings = careful(tmp_path)
    approve(ask(settings, "10:40"))
    (tmp_path / f"outbox/test/{DAY}/day_ahead/001/day_ahead.csv").unlink()
    again = ask(settings, "10:50")
    assert states(gate(settings, "10:51")) == ("damaged", "needs approval") and gate(settings, "10:51").overdue
    assert f"/decide?run={again.record.run}" in desk(settings, "10:51")
    approve(again)
    assert states(gate(settings, "10:52")) == ("published", None) and gate(settings, "10:52").alarm is None


@pytest.mark.parametrize("ending", ["running", "failed", "rejected", "needs approval"])
def test_an_outdated_bid_does_not_hide_the_newer_run(tmp_path, ask, rvpp, ending):
    settings = careful(tmp_path)
    approve(ask(settings, "10:40"))
    notice_entry.add(settings, OUTAGE, "desk")
    newer = ask(settings, "10:50")
    if ending == "rejected":
        newer.decide(approved=False, by="admin")
    elif ending != "needs approval":
        newer._update(state=ending, step="solve")

    assert states(gate(settings, "10:51")) == ("outdated", ending)
    shown = desk(settings, "10:51")
    assert "At the market:" in shown and "Under way:" in shown
    told = rvpp("check", settings.file, "--gates", "--json").json["gates"]["day_ahead"]
    assert (told["standing"]["status"], told["under_way"]["run"]) == ("outdated", newer.record.run)
    alert = with_what_stands(Alert("failure", "test", "Rejected by admin.", DAY, FIRST), settings)
    assert "Revision 1 is out" in alert.text and "available 0 MW for wind" in alert.text


@pytest.mark.parametrize("clock", ["11:00", "12:30"])
def test_a_rejected_revision_names_the_outage_that_the_older_one_ignores(tmp_path, set_clock, clock):
    settings = portfolio(tmp_path, prices=ENERGY_ONLY)
    set_clock(at("10:40"))
    publish(settings)
    set_clock(at("10:45"))
    notice_entry.add(settings, OUTAGE, "desk")
    publish(settings)
    set_clock(at(clock))
    receipt = receipts.add(settings, DAY, FIRST, 2, "rejected", unit="", note="", by="uploader")
    for text in (gate(settings, clock).alarm, rejection_alert(settings, receipt).text):
        assert "Revision 1 stands" in text and "available 0 MW for wind" in text


def test_a_mended_rejection_is_no_longer_red_though_nobody_was_told_of_it(tmp_path, ask, set_clock):
    settings = careful(tmp_path)
    ask(settings, "10:40").decide(approved=False, by="admin")
    note_delivery(settings, Alert("failure", "test", "Rejected by admin.", DAY, FIRST), was_told=False)
    assert desk_view(settings, at("10:41")).troubles == 2
    approve(ask(settings, "10:50"))
    assert desk_view(settings, at("10:51")).troubles == 0 and gate(settings, "10:51").alarm is None
    assert "alert bad" not in desk(settings, "10:51").partition('class="card row"')[2]


@pytest.mark.parametrize("is_out", [True, False])
@pytest.mark.parametrize("typed", [OUTAGE, PAUSE])
def test_a_notice_says_truly_whether_a_bid_is_out_and_whether_another_can_follow(tmp_path, ask, is_out, typed):
    settings = careful(tmp_path)
    run = ask(settings, "10:40")
    if is_out:
        approve(run)
    notice, _ = notice_entry.add(settings, typed, "desk")
    shown = pages.done(site("10:40"), "test", "Added.", *notice_entry.consequences(settings, notice))
    assert ("is out" in shown) == is_out
    assert ("waits for approval" in shown) == (typed is OUTAGE and not is_out)
    for page in (shown, desk(settings, "10:41")):
        assert ("/actions/bid" in page) == (typed is OUTAGE)


def test_a_portfolio_that_comes_after_noon_is_switched_on_whole_and_misses_nothing(tmp_path, set_clock, monkeypatch):
    settings = portfolio(tmp_path, intraday={"auctions": [1, 2]})
    monkeypatch.setattr("rvpp.desk.gates.file_version", lambda file: (at("13:00").timestamp() * 1e9, 1))
    for clock in ("13:05", "23:00"):
        shown = desk(settings, clock, paused=[*settings.markets, "settle"])
        assert shown.count("/actions/switch") == 1 and "1 thing needs a look" in shown
        assert "/actions/bid" not in desk(settings, clock)

    set_clock(at("14:40"))
    with pytest.raises(NoValidBid):
        publish(settings, market=Market.INTRADAY_1)
    assert {gate(settings, "23:00", market).status for market in settings.markets} == {"not due"}


def test_after_a_missed_morning_no_button_offers_a_later_bid_and_the_watch_still_alerts(tmp_path):
    settings = portfolio(tmp_path)
    (tmp_path / "outbox/test/2025-06-17").mkdir(parents=True)
    assert gate(settings, "13:00").status == "missed"
    assert "/actions/bid" not in desk(settings, "13:00") and gate(settings, "15:45", Market.RESERVE).overdue


def test_a_paused_settle_dag_shows(tmp_path, set_clock):
    set_clock(at("10:40"))
    settings = publish(portfolio(tmp_path, prices=ENERGY_ONLY)).portfolio
    assert desk_view(settings, at("10:45")).troubles == 0
    assert desk_view(settings, at("10:45"), paused=["settle"]).troubles == 1
    assert "/actions/switch" in desk(settings, "10:45", paused=["settle"])


def test_a_receipt_that_is_reported_twice_is_kept_once_and_one_that_is_damaged_is_an_alarm(tmp_path, set_clock):
    set_clock(at("10:40"))
    settings = publish(portfolio(tmp_path, prices=ENERGY_ONLY)).portfolio
    for clock in ("10:41", "10:42"):
        set_clock(at(clock))
        receipts.add(settings, DAY, FIRST, 1, "rejected", unit="", note="No collateral", by="uploader")
    (kept,) = tmp_path.glob("store/test/receipts/*/*.json")
    kept.write_text("{")
    assert gate(settings, "10:43").status == "damaged" and kept.name in gate(settings, "10:43").overdue
