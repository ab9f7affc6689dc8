"""Outages, limits, overrides and pauses, from the desk's file to the bid and back to the Desk."""

import json
from datetime import datetime

import numpy as np
import pytest

from rvpp.bids.validate import validate
from rvpp.desk import notice_entry
from rvpp.desk.gates import verdict
from rvpp.desk.inputs import read_inputs
from rvpp.errors import BadInput, NoBidDue
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.pipeline import compute, worker
from rvpp.pipeline.replay import replay
from rvpp.report import pages
from rvpp.report.day_charts import notice_marks
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from rvpp.store.kept_notices import KeptNotices
from tests.support import (
    DAY,
    MORNING,
    alarm,
    bid_of,
    bid_run,
    close,
    edit_series,
    file_portfolio,
    portfolio,
    publish,
    steps_mw,
    with_notices,
)  # fmt: skip

pytestmark = pytest.mark.usefixtures("no_child")
ENERGY_ONLY = {"reserve_up": None, "reserve_down": None}
NOON = "2025-06-18 12:00,2025-06-18 15:00"
OUTAGE = {"kind": "available", "unit": "wind", "from": "2025-06-18", "to": "2025-06-18", "value": "0", "note": "<b>"}


@pytest.fixture(autouse=True)
def _morning(set_clock):
    set_clock(MORNING)


def at(clock):
    return datetime.fromisoformat(f"2025-06-17T{clock}+02:00")


def under(folder, *rows, **changes):
    return bid_run(portfolio(folder, notices=with_notices(folder, *rows), **{"prices": ENERGY_ONLY} | changes))


def bounds_of(run):
    return run.store.load(run.reference, "bounds", Bounds)


def test_an_outage_scales_the_bounds_in_its_periods_alone(tmp_path):
    plain, half = (bounds_of(under(tmp_path, *rows)).series["wind"] for rows in ([], [f"available,wind,{NOON},25"]))
    share = np.r_[np.ones(12), [0.5] * 3, np.ones(9)]
    for key, mw in half:
        close(mw, getattr(plain, key) * share)


@pytest.mark.parametrize("bidding", [{"model": "profit"}, {"steps": "curve"}, {"model": "scenario"}, None])
def test_every_model_and_the_last_fallback_obey_every_kind(tmp_path, monkeypatch, bidding):
    if bidding is None:
        monkeypatch.setattr("rvpp.pipeline.run.run_in_child", lambda job: worker.Attempt(failure="It broke."))
    rows = [
        f"limit,,{NOON},20",
        "offer,WIND01,2025-06-18 02:00,2025-06-18 04:00,33.3",
        "price,wind,2025-06-18 20:00,2025-06-18 22:00,500",
        "available,load,2025-06-18 08:00,2025-06-18 09:00,0",
        "pause,,2025-06-18 23:00,2025-06-18,",
    ]
    run = under(tmp_path, *rows, bidding=bidding or {}, prices={})
    bid = bid_of(run)
    assert bool(run.record.fallback) == (bidding is None)
    up_mw = sum(row.up_mw for row in bid.schedule[:2])
    capped_mw = (steps_mw(bid, "WIND01") + steps_mw(bid, "SOLAR01") + up_mw)[12:15]
    assert 15 < capped_mw.min() <= capped_mw.max() <= 20 + 1e-6
    assert [(s.price_eur_mwh, s.mw) for s in bid.energy if (s.unit, s.period) == ("WIND01", 3)] == [(10, 33.3)]
    assert min(s.price_eur_mwh for s in bid.energy if s.unit == "WIND01" and s.period in (21, 22)) >= 500
    assert steps_mw(bid, "LOAD01")[7:10].astype(bool).tolist() == [True, False, True]
    assert max(step.period for step in (*bid.energy, *bid.reserve)) == 23


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (f"available,pv,{NOON},5", "pv, period 13 (12:00): output with up reserve"),
        (f"limit,,{NOON},5", "the portfolio, period 13 (12:00): output with up reserve"),
        (f"limit,load,{NOON},5", "load, period 13 (12:00): consumption"),
        (f"offer,wind,{NOON},1", "the miss of its notice 'offer'"),
        (f"price,pv,{NOON},90", "SOLAR01, period 13 (12:00): the sale at 5"),
        (f"price,load,{NOON},90", "passes its notice of 90"),
        (f"pause,,{NOON},", "what a pause leaves"),
    ],
)
def test_the_validator_checks_a_notice_though_the_forecast_ignored_it(tmp_path, row, fault):
    plain, noticed = under(tmp_path), under(tmp_path, row)
    checks = validate(bid_of(plain), plain.portfolio, bounds_of(plain).replace(notices=noticed.record.notices))
    assert fault in "\n".join(text for check in checks for text in check.faults)


def test_a_connection_limits_its_own_units_and_is_not_net_of_others(tmp_path):
    hill = [{"name": "hill", "units": ["wind", "SOLAR01"], "max_export_mw": 40}]
    run, free = under(tmp_path, f"limit,hill,{NOON},30", connections=hill), under(tmp_path)
    offered = steps_mw(bid_of(run), "WIND01") + steps_mw(bid_of(run), "SOLAR01")
    assert 39.8 <= offered.max() <= 40 and 29.8 <= offered[12:15].max() <= 30
    assert "max_export_mw (40.000 MW)" in validate(bid_of(free), run.portfolio, bounds_of(free))[-1].faults[0]
    with pytest.raises(BadInput, match=r"no unit is named 'wnid'\. Did you mean 'wind'"):
        portfolio(tmp_path, connections=[hill[0] | {"units": ["wnid"]}])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"available,wnid,{NOON},0", "there is no unit 'wnid'. Did you mean 'wind'"),
        ("limit,wind,2025-06-18 15:00,2025-06-18 12:00,5", "before its start"),
        (f"offer,pv,{NOON},20", "contradicts notice line 3"),
        (f"outage,wind,{NOON},0", "is not a kind of notice"),
        ("limit,wind,soon,2025-06-18,5", "column 'from', line 2: 'soon'"),
        (f"available,wind,{NOON},51", "more than the 50 MW"),
        (f"limit,wind,{NOON},", "needs a value"),
    ],
)
def test_one_bad_row_is_named_and_costs_neither_the_bid_nor_the_other_rows(tmp_path, rvpp, row, cause):
    run = under(tmp_path, row, f"available,pv,{NOON},0")
    assert cause in run.record.fallback and not steps_mw(bid_of(run), "SOLAR01")[12:15].any()
    checked = rvpp("check", run.portfolio.file, "--day", DAY)
    assert checked.status == 2 and cause in checked.err


def test_a_run_sees_what_was_known_at_its_gate_and_replays_with_its_copy(tmp_path, set_clock):
    set_clock("2025-06-20T09:00+02:00")
    run = under(tmp_path, f"available,wind,{NOON},0,2025-06-17 11:59", f"available,pv,{NOON},0,2025-06-17 12:01")
    assert [notice.unit for notice in run.record.notices] == ["wind"] and "came after the gate" in run.record.warnings[
        1
    ]
    (tmp_path / "notices.csv").unlink()
    assert replay(run.store.address, DAY, Market.DAY_AHEAD, None).same


def test_periods_under_a_notice_are_no_forecast_errors(tmp_path):
    def median(settings):
        return compute.forecast(settings, read_inputs(settings, DAY, Market.DAY_AHEAD)[0]).series["wind"].median.sum()

    settings = file_portfolio(tmp_path, prices=ENERGY_ONLY)
    usual, since = median(settings), instant(DAY - 6 * ONE_DAY)
    edit_series(tmp_path, "actual:wind", lambda mw: mw.where(mw.index < since, mw * 0.6))
    noticed = settings.replace(notices=with_notices(tmp_path, "available,wind,2025-06-12,2025-06-17,30"))
    assert median(settings) < 0.85 * usual and median(noticed) == pytest.approx(usual, rel=0.07)


def test_the_command_keeps_who_when_and_why_and_a_cancelled_notice_stays(tmp_path, rvpp, set_clock):
    settings = publish(portfolio(tmp_path, prices=ENERGY_ONLY)).portfolio
    add = ("notice", "add", settings.file, "--unit", "wind", "--from", "18/06/2025", "--to", "18/06/2025", "--value")
    added = rvpp(*add, "0", "--kind", "available", "--note", "gearbox", "--by", "night shift", "--json").json
    assert added["bid_again"] == [{"day": str(DAY), "market": "day_ahead"}]
    assert f"contradicts notice {added['id']}" in rvpp(*add, "5,5", "--kind", "offer").err
    set_clock(at("10:50"))
    assert publish(settings).record.withdrawn == ("WIND01",)
    assert "--market day_ahead --publish" in rvpp("notice", "cancel", settings.file, added["id"]).out
    (kept,) = rvpp("notice", "list", settings.file, "--json").json["notices"]
    assert (kept["by"], kept["note"], kept["issued"][11:16], kept["cancelled_at"][11:16]) == (
        "night shift", "gearbox", "10:40", "10:50",
    )  # fmt: skip
    assert "gearbox" in rvpp("notice", "list", settings.file).out and "WIND01" in bid_of(publish(settings)).offerers


def test_a_notice_outdates_an_open_bid_and_after_the_gate_says_what_is_oversold(tmp_path, set_clock):
    run = publish(portfolio(tmp_path, prices=ENERGY_ONLY, wind={"cost_eur_mwh": -100}))
    settings, sold_mwh = run.portfolio, steps_mw(bid_of(run), "WIND01").sum()
    notice, _ = notice_entry.add(settings, OUTAGE, "desk")
    assert verdict(settings, DAY, Market.DAY_AHEAD, at("11:00")).status == "outdated" and "Bid again" in alarm(settings)
    set_clock(at("13:30"))
    assert notice_entry.consequences(settings, notice) == ([], {DAY: pytest.approx(sold_mwh)})
    site = pages.Site("/rvpp", at("13:30"))
    desk = pages.desk(site, [desk_view(settings, site.now)], [], None)
    assert f"{sold_mwh:,.1f} MWh are now oversold" in desk and "<b>" not in desk and "<form" not in desk
    day = pages.day(site, day_of_the_desk(settings, DAY, site.now))
    assert "The bid below was made without: available 0 MW" in day and json.dumps("wind: 0 MW in service") in day


def test_on_a_paused_day_no_bid_is_due_and_none_is_missed(tmp_path, rvpp, set_clock):
    set_clock("2025-06-16T10:40+02:00")
    settings = portfolio(tmp_path, notices=with_notices(tmp_path, "pause,,2025-06-18,2025-06-18,"))
    publish(settings, day=DAY - ONE_DAY)
    set_clock(at("17:00"))
    with pytest.raises(NoBidDue):
        bid_run(settings)
    assert alarm(settings) is None and rvpp("check", settings.file, "--gates").status == 0
    assert set(history_view(settings, at("17:00")).days[DAY].values()) == {"not due"}
    assert rvpp("bid", settings.file, "--day", DAY, "--json").json["paused"]


def test_a_notice_that_is_entered_twice_is_kept_once(tmp_path, rvpp, set_clock):
    set_clock(MORNING)
    settings = portfolio(tmp_path)
    add = ("notice", "add", settings.file, *(word for key, text in OUTAGE.items() for word in (f"--{key}", text)))
    first, second = (rvpp(*add, "--note", note, "--json").json for note in ("Fault", "Fault, again"))
    assert first["id"] == second["id"] and len(notice_entry.listed(settings).notices) == 1
    notice_entry.cancel(settings, first["id"], "desk")
    assert rvpp(*add, "--json").json["id"] != first["id"]


def test_cancelling_ends_a_stored_copy_too_and_names_what_still_holds(tmp_path, set_clock):
    set_clock(MORNING)
    settings = portfolio(tmp_path)
    notice, _ = notice_entry.add(settings, OUTAGE, "desk")
    KeptNotices(settings.address("store")).save(notice.replace(id="copy"))
    other, _ = notice_entry.add(settings, OUTAGE | {"value": "7"}, "desk")
    text = notice_entry.cancelled_text(settings, notice_entry.cancel(settings, notice.id, "desk"))
    assert [one.id for one in notice_entry.listed(settings).not_over(at("11:00"))] == [other.id] and other.id in text


def test_the_day_page_does_not_shade_an_outage_that_was_cancelled(tmp_path, set_clock):
    set_clock(MORNING)
    settings = portfolio(tmp_path)
    notice, _ = notice_entry.add(settings, OUTAGE, "desk")
    publish(settings)
    assert notice_marks(day_of_the_desk(settings, DAY, at("11:00")))
    notice_entry.cancel(settings, notice.id, "desk")
    view = day_of_the_desk(settings, DAY, at("11:00"))
    assert notice_marks(view) == {} and view.notices_ended == [notice]
