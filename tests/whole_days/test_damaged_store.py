"""A stored file that is damaged changes no money, position or verdict without being named."""

import shutil
from datetime import date, datetime
from pathlib import Path

import pytest

from rvpp import api
from rvpp.desk.gates import verdict
from rvpp.desk.revisions import what_changed
from rvpp.market.auctions import Market
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from rvpp.store.runs import Store
from tests.support import rows
from tests.whole_days.site import DAY, EVE, Site, bess, series, total, wind

LATER = "2025-06-30 09:00"


def stored(pattern):
    return sorted(Path("store/site").glob(pattern))[-1]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:40])
    return path.name


def receipt(site, revision, status):
    arguments = ("--day", DAY, "--market", "day_ahead", "--revision", revision, "--status", status)
    assert site.at(f"{EVE} 11:30", "receipt", ".", *arguments).status == 0


def held_mwh(site):
    return total(site.table(f"{EVE} 16:00", "position"), "held_mw")


def settle(site, day=DAY):
    return site.at(LATER, "settle", ".", "--day", day)


def state(site):
    result = site.at(LATER, "statement", ".", "--from", DAY, "--to", DAY, "--out", "statement.csv")
    return total(rows("statement.csv"), "net_eur"), result.err


@pytest.fixture
def site(at, monkeypatch):
    monkeypatch.setattr("rvpp.airflow.outside.send", lambda alert, portfolio: True)
    site = Site(at, renewables=[wind()], intraday={"auctions": [1]})
    series("wind.csv", forecast=30, actual=30)
    return site


@pytest.fixture
def traded(site):
    """720 MWh are sold, a revision is rejected, and an outage of 360 MWh is bought back."""
    site.bid(f"{EVE} 10:40")
    series("wind.csv", forecast=20, actual=30)
    site.bid(f"{EVE} 10:50")
    receipt(site, 2, "rejected")
    series("wind.csv", forecast=30, actual=30)
    site.notice(f"{EVE} 13:00", "available", "wind", f"{DAY} 08:00", f"{DAY} 20:00", 0)
    site.bid(f"{EVE} 14:50", "intraday_1")
    return site


def answers(site):
    """By command or page: its figures, and all that it said."""
    position = site.at(f"{EVE} 16:00", "position", ".", "--day", DAY)
    stated_eur, warnings = state(site)
    now = datetime.fromisoformat(f"{EVE}T16:00+02:00")
    day = day_of_the_desk(api.load("."), date.fromisoformat(DAY), now)
    history = history_view(api.load("."), now)
    settled = settle(site)
    return {
        "position": (position.out, position.err),
        "statement": (stated_eur, warnings),
        "day": ((day.settled and day.settled.money, day.status), pages.day(pages.Site("/rvpp", now), day)),
        "history": (history.statement.total, pages.history(pages.Site("/rvpp", now), history)),
        "settle": ((settled.status, state(site)[0]), settled.err),
    }


def test_no_stored_file_changes_an_answer_without_being_named(traded):
    traded.statement()
    series("wind.csv", forecast=30, actual=28)
    traded.statement()
    whole = answers(traded)
    shutil.copytree("store", "whole")
    parts = ("bid", "bounds", "portfolio", "lines-002", "ledger-002")
    paths = [path for path in Path("store").rglob("*.json") if "runs" not in path.parts or path.stem in parts]
    assert {"records", "receipts", "settlements", "notices", "runs"} <= {path.parts[2] for path in paths}
    for path in paths:
        cut_short(path)
        for asked, (figures, said) in answers(traded).items():
            assert figures == whole[asked][0] or str(path) in said, (path, asked)
        shutil.rmtree("store")
        shutil.copytree("whole", "store")


@pytest.mark.parametrize("killed", [[1], [2], [1, 2], [1, 2, 3]])
def test_the_revision_before_a_rejected_one_stands_though_runs_died_as_they_published(site, killed):
    for revision, mw in enumerate((30, 20, 10), 1):
        series("wind.csv", forecast=mw, actual=mw)
        site.bid(f"{EVE} 10:4{revision}")
        if revision in killed:
            store = Store("store/site")
            store.save_record(store.records()[0][-1].replace(state="running", revision=None))
    receipt(site, 3, "rejected")
    assert held_mwh(site) == 480
    receipt(site, 2, "rejected")
    assert held_mwh(site) == 720
    steps = site.bid(f"{EVE} 14:50", "intraday_1")["steps"]
    assert (total(steps, "mw", side="sell"), total(steps, "mw", side="buy")) == (0, 480)
    assert total(site.statement(), "sold_mwh") == 240
    assert [record.revision for record in Store("store/site").records()[0]] == [1, 2, 3, 1]


def test_whoever_approves_is_told_of_a_revision_that_no_record_notes(site):
    site.bid(f"{EVE} 10:40")
    store = Store("store/site")
    (record,) = store.records()[0]
    store.save_record(record.replace(state="running", revision=None))
    assert "revision 1" in what_changed(store, record)[0]


def test_a_damaged_record_holds_up_its_day_until_it_is_removed_and_the_outbox_stands_in(traded):
    record = stored(f"records/{DAY}/intraday_1-*")
    cut_short(record)
    assert held_mwh(traded) == 360
    assert record.name in state(traded)[1]
    refused = settle(traded)
    assert refused.status == 2 and record.name in refused.err
    for path in record.parent.iterdir():
        path.unlink()
    assert total(traded.statement(), "sold_mwh") == 360


def test_a_settled_auction_is_not_dropped_when_both_its_record_and_its_revision_are_gone(traded):
    net_eur = total(traded.statement(), "net_eur")
    record = stored(f"records/{DAY}/intraday_1-*")
    record.unlink()
    shutil.rmtree(f"outbox/site/{DAY}/intraday_1")
    assert record.name in settle(traded).err
    assert state(traded)[0] == net_eur


def test_a_bid_that_starts_from_a_damaged_receipt_is_a_fallback_and_a_new_receipt_mends_it(site):
    site.bid(f"{EVE} 10:40")
    receipt(site, 1, "sent")
    receipt(site, 1, "rejected")
    receipt(site, 1, "accepted")
    damaged = sorted(Path("store").rglob("receipts/*/*.json"))[:2]
    names = [cut_short(path) for path in damaged]
    fallback = site.bid(f"{EVE} 14:50", "intraday_1")["fallback"]
    assert all(name in fallback for name in names)
    for path in damaged:
        path.unlink()
    receipt(site, 1, "rejected")
    assert site.bid(f"{EVE} 14:52", "intraday_1")["fallback"] is None
    assert total(site.table(f"{EVE} 14:55", "position"), "held_mw") == 0


def test_bidding_again_makes_a_revision_while_a_receipt_may_be_a_rejection(site):
    site.bid(f"{EVE} 10:40")
    receipt(site, 1, "rejected")
    cut_short(stored(f"receipts/{DAY}/*"))
    assert site.bid(f"{EVE} 11:35")["revision"] == 2


def test_a_damaged_settlement_leaves_its_day_out_until_it_is_settled_again(traded):
    traded.statement()
    series("wind.csv", forecast=30, actual=28)
    revised_eur = total(traded.statement(), "net_eur")
    name = cut_short(stored(f"settlements/{DAY}/002.json"))
    assert state(traded)[0] == 0 and name in rows("statement.csv")[0]["note"]
    assert name in settle(traded).err
    assert state(traded) == (revised_eur, "")
    assert traded.at(LATER, "explain", ".", "--day", DAY, "--json").json["net_eur"] == pytest.approx(revised_eur)


def test_a_damaged_closing_is_named_by_the_day_that_opens_without_it(at):
    site = Site(at, dear=(20,), cheap=(3,), renewables=[wind()], batteries=[bess(end_mwh=50)])
    site.bid(f"{EVE} 10:40")
    site.statement()
    name = cut_short(stored(f"closings/{DAY}.json"))
    day = "2025-06-22"
    assert any(name in warning for warning in site.bid("2025-06-21 10:40", day=day)["warnings"])
    assert name in at("2025-06-21 13:00", "position", ".", "--day", day).err
    assert name in site.statement(day)[0]["note"]


@pytest.mark.parametrize("file", ["intraday_1*/bounds.json", "day_ahead*/bid.json"])
def test_a_gate_says_that_it_cannot_be_checked_while_a_file_hides_what_has_changed(site, file):
    site.bid(f"{EVE} 10:40")
    site.notice(f"{EVE} 13:00", "available", "wind", f"{DAY} 08:00", f"{DAY} 20:00", 0)
    site.bid(f"{EVE} 14:50", "intraday_1")
    now = datetime.fromisoformat(f"{EVE}T14:55+02:00")

    def gate():
        return verdict(api.load("."), date.fromisoformat(DAY), Market.INTRADAY_1, now)

    assert gate().status == "published"
    path = stored(f"runs/{DAY}/{file}")
    cut_short(path)
    assert gate().status == "damaged" and gate().revision == 1
    assert str(path) in gate().alarm


def test_the_desk_names_the_bid_that_hides_what_is_oversold(site):
    site.bid(f"{EVE} 10:40")
    site.notice(f"{EVE} 13:00", "available", "wind", f"{DAY} 08:00", f"{DAY} 20:00", 0)
    now = datetime.fromisoformat(f"{EVE}T13:30+02:00")
    sound = desk_view(api.load("."), now)
    assert sound.oversold_mwh == {date.fromisoformat(DAY): 360} and not sound.errors
    path = stored(f"runs/{DAY}/day_ahead*/bid.json")
    cut_short(path)
    assert any(str(path) in error for error in desk_view(api.load("."), now).errors)
