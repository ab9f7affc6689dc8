"""`format-1-trading-day` is a store and an outbox as the second release wrote them. Never edit it.

It is a simulated day of a wind farm and a battery: four auctions, a reserve award, two notices and the settlement.
"""

import shutil
from datetime import datetime
from pathlib import Path

import pytest

from rvpp.account.position import Position
from rvpp.bids.tables import csv_files
from rvpp.desk import notice_entry
from rvpp.desk.award_alerts import tell_once
from rvpp.desk.gates import verdict
from rvpp.desk.gather import Gatherer
from rvpp.desk.statement import statement
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.optimize.plan import Plan
from rvpp.pipeline import run_parts
from rvpp.pipeline.replay import replay
from rvpp.pipeline.run import Run
from rvpp.portfolio.loading import load_portfolio
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.history import history_view
from rvpp.store.outbox import Outbox
from rvpp.store.runs import Store
from tests.support import DAY, close, have_the_same_money, publish, steps_mw

SITE = pages.Site("/rvpp", datetime.fromisoformat("2025-06-21T08:00+02:00"))
MARKETS = [Market.DAY_AHEAD, Market.RESERVE, Market.BALANCING, Market.INTRADAY_2]


@pytest.fixture
def settings(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-1-trading-day"), tmp_path, dirs_exist_ok=True)
    return load_portfolio(tmp_path / "portfolio.toml")


def test_every_part_of_every_run_opens(settings):
    address = settings.address("store")
    records, damaged = Store(address).records()
    assert ([(r.market, r.state, r.revision) for r in records], damaged) == ([(m, "published", 1) for m in MARKETS], [])
    for record in records:
        run, outbox = Run.open(address, record.reference), Outbox(settings.address("outbox"), DAY, record.market)
        assert run.store.inputs(run.reference).frame["forecast:wind"].notna().all()
        assert run.store.load(run.reference, "plan", Plan).objective_eur == record.outcome.objective_eur
        assert [one.name for one in run_parts.task(run).problem.batteries] == ["bess"]
        table = record.market.auction.table
        assert csv_files(run.store.load(run.reference, "bid", Bid))[table] == (outbox.folder(1) / table).read_bytes()
        found = verdict(settings, DAY, record.market, SITE.now)
        assert (found.status, found.record, outbox.latest().run) == ("published", record, record.run)
        view = day_of_the_desk(settings, DAY, SITE.now, record.run)
        assert view.errors == [] and have_the_same_money(view.settlement.money, view.settled.money)
        assert "Why did the day earn that?" in pages.day(SITE, view)


def test_its_notices_keep_who_and_why_and_the_intraday_run_keeps_its_copy(settings):
    board = notice_entry.listed(settings)
    kept = {notice.kind: notice for notice in board.notices}
    assert (board.faults, kept["available"].note, kept["available"].by) == ([], "Gearbox", "night shift")
    assert (kept["limit"].cancelled_note, board.standing(SITE.now)) == ("Another plant", [kept["available"]])
    store = Store(settings.address("store"))
    record = store.records()[0][-1]
    assert record.notices == store.inputs(record.reference).notices == (kept["available"],)


def test_its_money_adds_up_and_its_award_is_not_told_again(settings):
    history, found = history_view(settings, SITE.now), statement(settings, DAY, DAY)
    (settled,) = history.settled
    assert (history.damaged, found.unsettled, list(settled.runs)) == ([], {}, MARKETS)
    assert settled.money.net_eur == pytest.approx(20_892.21, abs=0.005) == sum(found.total.eur.values())
    assert [(line.unit, line.battery_mw) for line in found.by_unit] == [("wind", None), ("bess", 10)]
    differences, told = Gatherer(settings, SITE.now).account(DAY).differences(), []
    tell_once(settings, DAY, differences, told.append)
    assert (len(differences), told) == (2, [])


def test_its_intraday_run_replays_from_the_stored_position(settings, no_child):
    store = Store(settings.address("store"))
    record = store.records()[0][-1]
    stored, again = run_parts.position(run := Run.open(store.address, record.reference)), run.prepare().position
    assert stored.bidding_units == again.bidding_units and set(stored.bidding_units) == {"WIND01", "BESSV01", "BESSC01"}
    close(
        [again.energy_mw(code) for code in stored.bidding_units],
        [stored.energy_mw(code) for code in stored.bidding_units],
    )
    assert replay(store.address, DAY, Market.INTRADAY_2, None).objective_eur[0] == record.outcome.objective_eur


def test_a_new_run_goes_on_from_its_position(settings, set_clock, no_child):
    """As after an upgrade in the middle of a trading day."""
    set_clock("2025-06-18T09:12+02:00")
    store = Store(settings.address("store"))
    morning, *_, evening = (store.load(record.reference, "bid", Bid) for record in store.records()[0])
    run = publish(settings.replace(intraday={"auctions": [2, 3]}), market=Market.INTRADAY_3)
    position = store.load(run.reference, "trades", Position)
    held_mw, sold_mw = position.energy_mw("WIND01"), steps_mw(morning, "WIND01")
    assert run.record.fallback is None and (held_mw[8:14] < sold_mw[8:14]).any()
    assert (held_mw >= sold_mw - steps_mw(evening, "WIND01", "buy") - 1e-6)[8:14].all()
    close([position.reserve_mw("up"), position.reserve_mw("down")], [[2] * 24, [1] * 24])
