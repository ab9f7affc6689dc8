"""Awards, the three intraday auctions and balancing energy, through the stored pipeline."""

from datetime import date, datetime

import numpy as np
import pytest
from lxml import etree

from rvpp.account.position import Position
from rvpp.bids.validate import validate
from rvpp.desk import notice_entry
from rvpp.desk.award_alerts import tell_once
from rvpp.desk.gates import verdict
from rvpp.desk.gather import Gatherer
from rvpp.desk.settle import settle_days
from rvpp.desk.watch import needs_update
from rvpp.errors import NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.pipeline.replay import replay
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk, day_view
from tests.pipeline.trading import (
    ENERGY_ONLY,
    FIRST,
    ONE,
    THREE,
    TWO,
    offered,
    omie,
    omie_file,
    outage,
    part,
    trader,
    with_reserve,
)
from tests.support import DAY, SIMULATED, bid_of, bid_run, close, portfolio, publish, rows, steps_mw, with_notices

pytestmark = pytest.mark.usefixtures("no_child")
LATER = datetime.fromisoformat("2025-06-21T08:00+02:00")


def test_having_nothing_to_trade_is_a_good_outcome(tmp_path, bid_at):
    settings = trader(tmp_path, approval={"when": "guard"})
    bid_at(settings, FIRST)
    run = bid_at(settings.replace(approval={"when": "always"}), ONE)
    found = verdict(settings, DAY, ONE, run.record.gate)
    assert (bid_of(run).energy, found.status, found.alarm) == ((), "nothing to trade", None)
    assert "our own clearing of our steps counts for: day-ahead" in run.record.assumptions[-1]


@pytest.mark.parametrize("bidding", [{"model": "deterministic"}, {"model": "scenario"}])
def test_an_outage_is_bought_back_once_at_a_price_that_clears_and_is_no_limit(tmp_path, bid_at, bidding):
    settings = trader(tmp_path, bidding=bidding)
    bid_at(settings, FIRST)
    outage(settings)
    first, again = bid_at(settings, ONE), bid_at(settings, ONE, minutes_in=9)
    held, price = (
        part(first, "trades", Position).energy_mw("WIND01"),
        part(first, "bounds", Bounds).series["day_ahead"].median,
    )
    close(steps_mw(bid_of(first), "WIND01", "buy"), held)
    for step in (step for step in bid_of(first).energy if step.unit == "WIND01"):
        assert price[step.period - 1] + 49.9 <= step.price_eur_mwh < 400
    assert (held.sum() > 100, again.record.revision) == (True, 1)
    later = bid_at(settings, TWO)
    assert "WIND01" not in bid_of(later).offerers and "the day-ahead price stands in" in later.record.assumptions[-1]
    assert replay(later.store.address, DAY, TWO, None).same


def test_a_revision_keeps_its_offer_numbers_and_withdraws_a_side_that_it_drops(tmp_path, bid_at):
    settings = trader(tmp_path, notices=with_notices(tmp_path))
    bid_at(settings, FIRST)
    buys, sells = "available,wind,2025-06-18,2025-06-18 03:00,0", "offer,wind,2025-06-18 05:00,2025-06-18 06:00,50"
    with_notices(tmp_path, buys, sells)
    bid_at(settings, ONE)
    with_notices(tmp_path, buys.replace("03:00", "04:00"))
    assert bid_at(settings, ONE, minutes_in=9).record.withdrawn == ("WIND01:sell",)

    def said(revision, side):
        tree = etree.parse(tmp_path / f"outbox/test/{DAY}/intraday_1/{revision:03}/intraday_WIND01_{side}.xml")
        return [
            tree.find(f".//{{*}}{name}").get("v") for name in ("TipoMercado", "NumOferta", "TipoNecesidad", "IdOferta")
        ]

    assert said(1, "buy") == said(2, "buy") and (said(1, "buy")[:3], said(1, "sell")[:3]) == (
        ["MI", "2", "130"],
        ["MI", "1", "120"],
    )


@pytest.mark.parametrize(("day", "first", "last"), [(date(2026, 3, 29), 45, 92), (date(2025, 10, 26), 53, 100)])
def test_the_third_auction_starts_at_noon_on_both_clock_change_days(tmp_path, bid_at, day, first, last):
    settings = trader(tmp_path, intraday={"auctions": [3]})
    bid_at(settings, FIRST, day)
    outage(settings, day=day)
    bid_at(settings, THREE, day)
    table = rows(tmp_path / f"outbox/test/{day}/intraday_3/001/intraday.csv")
    assert [int(row["period"]) for row in table] == list(range(first, last + 1)) and "T12:00" in table[0]["start"]


@pytest.mark.parametrize(
    ("side", "mw", "fault"),
    [("buy", 60, "what it gives back"), ("sell", 40, "the programme with every step cleared")],
)
def test_the_validator_applies_omies_test_to_all_steps_together(tmp_path, bid_at, side, mw, fault):
    settings = trader(tmp_path)
    step = bid_of(bid_at(settings, FIRST)).energy[0].replace(side=side, mw=mw / 5)
    run, sign = bid_at(settings, ONE), 1 if side == "sell" else -1
    steps = [step.replace(step=n, price_eur_mwh=sign * n) for n in range(1, 7)]

    def faults(count):
        checks = validate(
            bid_of(run).replace(energy=steps[:count]),
            settings,
            part(run, "bounds", Bounds),
            part(run, "trades", Position),
        )
        return "\n".join(text for check in checks for text in check.faults)

    assert fault in faults(5) and "at most 5" in faults(6) and "at most 5" not in faults(5)


def test_the_operators_word_replaces_our_clearing_and_a_difference_is_told_once(tmp_path, bid_at):
    settings = trader(tmp_path, awards={"day_ahead": omie("pdbc"), "intraday_1": omie("pibca")})
    morning = bid_of(bid_at(settings, FIRST))
    # The wind farm's upload failed. The PV plant has two rows a period.
    lines = [
        f"2025;06;18;{s.period};{s.unit};{s.mw / 2 * (1 if s.side == 'sell' else -1)};0;1;9;"
        for s in morning.energy * 2
        if s.unit != "WIND01"
    ]
    omie_file(tmp_path, "pdbc_20250618.1", lines)
    run = bid_at(settings, ONE)
    assert bid_of(run).offerers == {"WIND01"} and run.record.fallback is None
    close(steps_mw(bid_of(run), "WIND01", "sell"), steps_mw(morning, "WIND01"))
    (difference,) = run.record.differences
    assert f"WIND01 is 0.0 MWh, and our steps clear to {steps_mw(morning, 'WIND01').sum():,.1f} MWh" in difference
    told = []
    for _ in range(2):
        tell_once(
            settings,
            DAY,
            Gatherer(settings, run.record.gate).account(DAY).differences(),
            lambda one: not told.append(one),
        )
    assert [alert.kind for alert in told] == ["award"]
    view = day_of_the_desk(settings, DAY, run.record.gate)
    assert difference in pages.day(pages.Site("/rvpp", run.record.gate), view)

    totals = [f"2025;06;18;{t};{auction};WIND01;{7 * auction};0;10;" for t in range(1, 97) for auction in (1, 2)]
    omie_file(tmp_path, "pibca_20250618.1", totals)
    position = part(bid_at(settings, TWO), "trades", Position)
    close(position.energy_mw("WIND01"), 7)
    close(position.energy_mw("SOLAR01"), steps_mw(morning, "SOLAR01"))  # A file that lacks a unit sells nothing back.


def test_without_a_bid_or_an_award_no_change_is_guessed(tmp_path, bid_at):
    with pytest.raises(NoValidBid, match="is not known"):
        bid_at(trader(tmp_path), ONE)


@pytest.mark.parametrize("fault", ["missing", "cut short", "garbled"])
def test_an_award_that_cannot_be_read_is_a_named_fallback(tmp_path, bid_at, fault):
    settings = trader(tmp_path, awards={"day_ahead": omie("pdbc")})
    bid_at(settings, FIRST)
    omie_file(tmp_path, "pdbc_20250617.1", ["2025;06;17;1;WIND01;5;0;1;9;"])
    if fault != "missing":
        (tmp_path / "omie/pdbc_20250618.1").write_bytes(
            b"PDBC;\n2025;06;18;1;WIND01;5;0;1;9;\n" if fault == "cut short" else b"\0\1\2"
        )
    run = bid_at(settings, ONE)
    assert "award has no whole day for WIND01" in run.record.fallback and bid_of(run).energy == ()


def test_a_cancelled_auction_leaves_the_position_and_each_market_is_paid_its_own_price(tmp_path, bid_at, set_clock):
    prices = ENERGY_ONLY | {f"intraday_{number}": omie("marginalpibc") for number in (1, 2)}
    settings = trader(
        tmp_path, prices=prices, intraday={"auctions": [1, 2]}, pv={}, demands=[], wind={"cost_eur_mwh": -100}
    )
    settings = settings.replace(renewables=settings.renewables[:1])
    sold = steps_mw(bid_of(bid_at(settings, FIRST)), "WIND01")
    outage(settings)
    bid_at(settings, ONE)
    omie_file(tmp_path, "marginalpibc_2025061801.1", [])
    omie_file(tmp_path, "marginalpibc_2025061802.1", [f"2025;06;18;{t};99.00;-.81;" for t in range(1, 97)])
    run = bid_at(settings, TWO)
    close(steps_mw(bid_of(run), "WIND01", "buy"), sold)
    assert "The intraday 1 auction was cancelled." in run.record.assumptions
    set_clock(LATER)
    settle_days(settings, DAY, DAY)
    money = day_view(settings.address("store"), "test", DAY, LATER).settled.money
    assert (money.by_market_eur[ONE], money.by_market_eur[TWO]) == pytest.approx((0, 0.81 * sold.sum()))
    assert money.energy_eur == pytest.approx(sum(money.by_market_eur.values()))


def test_later_auctions_leave_the_awarded_band_free(tmp_path, bid_at):
    settings = with_reserve(tmp_path)
    bid_at(settings, FIRST)
    notice_entry.add(settings, {"kind": "limit", "unit": "wind", "from": str(DAY), "to": str(DAY), "value": "6"}, "")
    run = bid_at(settings, TWO)
    held = part(run, "trades", Position).energy_mw("WIND01")
    close(held - steps_mw(bid_of(run), "WIND01", "buy") + steps_mw(bid_of(run), "WIND01", "sell"), 3)


def test_balancing_energy_covers_the_award_is_updated_and_a_shortfall_pays_both_penalties(tmp_path, bid_at, set_clock):
    settings, market = with_reserve(tmp_path, intraday={"auctions": []}), Market.BALANCING
    bid_at(settings, FIRST)
    notice_entry.add(settings, {"kind": "offer", "unit": "", "from": str(DAY), "to": f"{DAY} 01:00", "value": "5"}, "")
    first = bid_at(settings, market)
    close([offered(first, "up"), offered(first, "down")], [[0] + [3] * 23, [0] + [2] * 23])
    assert {step.price_eur_mwh for step in bid_of(first).balancing} == {
        -100
    } and "REE penalises" in first.record.warnings[-1]

    set_clock(now := datetime.fromisoformat("2025-06-18T15:40+02:00"))
    assert not needs_update(settings, DAY, market, now)
    notice_entry.add(
        settings, {"kind": "available", "unit": "", "from": f"{DAY} 15:00", "to": str(DAY), "value": "0"}, ""
    )
    assert needs_update(settings, DAY, market, now)
    update = publish(settings, market=market)
    # 16:00 is less than 25 minutes away, so its steps stand.
    close(offered(update, "up"), [0] + [3] * 16 + [0] * 7)
    assert update.record.revision == 2 and replay(update.store.address, DAY, market, None).same

    set_clock(LATER)
    settle_days(settings, DAY, DAY)
    settlement = day_view(settings.address("store"), "test", DAY, LATER).settlement
    paid_eur = 3 * settlement.facts.newest("price", "reserve_up") + 2 * settlement.facts.newest("price", "reserve_down")
    close(settlement.ledger.eur("reserve"), paid_eur)
    # From 15:00 the reserve was not there, though its steps stood for two more hours.
    close(settlement.ledger.eur("undelivered"), -paid_eur * np.r_[1.65, [0] * 14, [1.5] * 9])


def test_a_backtest_plays_each_auction_as_a_backfill_does(tmp_path, rvpp):
    settings = portfolio(
        tmp_path, intraday={"auctions": [1, 3]}, prices={"intraday_1": SIMULATED}, reserve={"energy_bids": True}
    )
    result = rvpp(
        "backtest", settings.file, "--from", DAY, "--to", DAY, "--strategies", "profit", "--bids", "b", "--json"
    ).json
    assert list(result["strategies"]["profit"]["by_market_eur"]) == ["day_ahead", "intraday_1", "reserve", "intraday_3"]
    assert result["stand_in_intraday_days"] == 1
    store = bid_run(settings, market=THREE).store
    for market in (FIRST, ONE, Market.RESERVE, THREE):
        (file,) = store.root.glob(f"runs/{DAY}/{market}-*/files/{market.auction.table}")
        assert file.read_bytes() == (tmp_path / f"b/profit/{DAY}/{market}.csv").read_bytes()


def test_a_later_reserve_gate_keeps_the_start_after_the_first_intraday_result(tmp_path):
    window = trader(tmp_path, schedule={"afternoon": {"gate": "17:00"}}).schedule.afternoon
    assert [f"{at:%H:%M}" for at in (window.start, window.wait_until, window.gate)] == ["15:22", "15:30", "17:00"]


def test_the_last_auction_is_due_only_on_a_day_that_was_bid(tmp_path, bid_at):
    settings, noon = trader(tmp_path), datetime.fromisoformat(f"{DAY}T12:00+02:00")
    assert (found := verdict(settings, DAY, THREE, noon)).status == "not due" and not found.alarm
    bid_at(settings, FIRST)
    assert (found := verdict(settings, DAY, THREE, noon)).status == "missed" and found.alarm


def test_a_balancing_bid_that_missed_its_hour_is_tried_again_if_reserve_was_bid(tmp_path, bid_at):
    settings, night = with_reserve(tmp_path), datetime.fromisoformat(f"{DAY}T01:25+02:00")
    bid_at(settings, FIRST)
    assert not needs_update(settings, DAY, Market.BALANCING, night)
    bid_at(settings, Market.RESERVE)
    assert needs_update(settings, DAY, Market.BALANCING, night)
