"""Where do we stand, why did the day earn that, how is the fleet doing, and what does a notice change?"""

from datetime import date, datetime
from pathlib import Path

import pytest

from rvpp import api
from rvpp.desk import notice_entry
from rvpp.desk.alerts import Alert, note_delivery
from rvpp.desk.gates import verdict
from rvpp.desk.preview import preview
from rvpp.desk.revisions import what_changed
from rvpp.market.auctions import Market
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from rvpp.store.runs import Store
from tests.support import bid_run
from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, file, series, total, wind

MORNING, LATER, THE_DAY = f"{EVE} 10:40", "2025-06-30 08:00", date.fromisoformat(DAY)
SHORT_EUR_MWH = 70 + 0.3 * 70 + 10


def moment(text):
    return datetime.fromisoformat(f"{text}+02:00")


def on_the_day(then, otherwise, hours=range(24)):
    return lambda t: then if str(t.date()) == DAY and t.hour in hours else otherwise


def steady(at, *, price=70, had=30, read="actual", **settings):
    """A farm that costs 10 EUR/MWh, and has always given its forecast of 30 MW at a price of 70."""
    unit = {key: value for key, value in wind(cost_eur_mwh=10).items() if key != "actual"}
    site = Site(at, renewables=[unit | {read: file("wind.csv", "actual")}], **settings)
    series("wind.csv", forecast=30, actual=had)
    series("prices.csv", price=price)
    return site


def causes(at):
    found = at(LATER, "explain", ".", "--day", DAY, "--json").json
    assert sum(found["causes_eur"].values()) == pytest.approx(found["net_eur"] - found["expected_eur"], abs=1e-6)
    assert api.explain(".", DAY)["causes_eur"] == found["causes_eur"]
    return {cause: eur for cause, eur in found["causes_eur"].items() if abs(eur) > 1}


def test_a_day_that_went_as_expected_has_no_cause(at):
    steady(at).bid(MORNING)
    assert causes(at) == {}


def test_a_lower_price_is_the_prices(at):
    steady(at, price=on_the_day(50, 70)).bid(MORNING)
    assert causes(at) == {"prices": pytest.approx(-20 * 30 * 24, abs=1)}


@pytest.mark.parametrize("read", ["actual", "meter"])
def test_less_wind_is_the_forecasts_and_an_outage_the_notices(at, read):
    had = on_the_day(0, None, range(8, 12)), on_the_day(20, 30, range(16, 18))
    site = steady(at, read=read, had=lambda t: had[1](t) if had[0](t) is None else 0)
    site.bid(MORNING)
    site.notice(f"{DAY} 07:00", "available", "wind", f"{DAY} 08:00", f"{DAY} 12:00", 0)
    lost_eur_mwh = SHORT_EUR_MWH - 10
    assert causes(at) == pytest.approx({"notices": -120 * lost_eur_mwh, "forecasts": -20 * lost_eur_mwh}, abs=1)


@pytest.mark.parametrize("is_known_to_the_bid", [True, False])
def test_a_demand_that_obeys_a_limit_is_no_forecast_error(at, is_known_to_the_bid):
    series("mill.csv", forecast=20, actual=on_the_day(5, 20, range(8, 12)))
    profiles = [{"name": "usual", "forecast": file("mill.csv", "forecast")}]
    site = Site(
        at, demands=[{"name": "mill", "max_mw": 30, "actual": file("mill.csv", "actual"), "profiles": profiles}]
    )
    series("prices.csv", price=70)
    entered = f"{EVE} 09:00" if is_known_to_the_bid else f"{DAY} 07:00"
    site.notice(entered, "limit", "mill", f"{DAY} 08:00", f"{DAY} 12:00", 5)
    site.bid(MORNING)
    unused_eur = 15 * 4 * (70 - 0.3 * 70 - 10)
    assert causes(at) == ({} if is_known_to_the_bid else {"notices": pytest.approx(unused_eur, abs=1)})


def test_a_buy_back_is_the_later_bids_and_a_lost_upload_the_operators(at):
    site = steady(at, intraday={"auctions": [1]})
    site.bid(MORNING)
    site.notice(f"{EVE} 14:00", "available", "wind", f"{DAY} 08:00", f"{DAY} 12:00", 0)
    site.bid(f"{EVE} 14:40", "intraday_1")
    saved_eur = 120 * (SHORT_EUR_MWH - 70)
    assert causes(at) == pytest.approx({"notices": -120 * (SHORT_EUR_MWH - 10), "later_bids": saved_eur}, abs=1)
    receipt = ("--day", DAY, "--market", "intraday_1", "--revision", 1, "--status", "rejected")
    at(f"{EVE} 15:05", "receipt", ".", *receipt)
    site.statement()
    assert causes(at)["operators"] == pytest.approx(-saved_eur, abs=1)


def test_a_day_that_cannot_be_settled_says_what_is_missing(at):
    steady(at).bid(MORNING)
    series("wind.csv", last=DAY, forecast=30, actual=30)
    refused = at(LATER, "explain", ".", "--day", DAY)
    assert refused.status == 2 and "missing actual:wind" in refused.err


def test_what_is_open_is_split_by_the_auction_that_can_still_trade_it(at):
    site = steady(at, intraday={"auctions": [3]})
    site.bid(MORNING)
    site.notice(f"{DAY} 07:00", "limit", "wind", f"{DAY} 10:00", f"{DAY} 15:00", 20)
    lost, tradable = at(f"{DAY} 08:30", "position", ".", "--day", DAY, "--json").json["open"]
    assert (lost["next_auction"], lost["short_mwh"], lost["value_eur"], lost["cost_eur"]) == (None, 20, -1400, 620)
    assert (tradable["next_auction"], tradable["short_mwh"], tradable["long_mwh"]) == ("intraday_3", 30, 0)
    assert "intraday 3" in at(f"{DAY} 08:30", "position", ".", "--day", DAY, "--summary").out
    now = moment(f"{DAY} 08:30")
    page = pages.day(pages.Site("/rvpp", now), day_of_the_desk(api.load("."), THE_DAY, now))
    assert "No auction can trade this" in page and "now, 08:30" in page


def test_the_day_page_counts_the_battery_and_goes_by_the_desks_verdict(at):
    site = Site(at, dear=range(18, 22), cheap=range(2, 6), batteries=[bess()])
    outbox, now = Path(site.bid(MORNING)["outbox"]), moment(f"{EVE} 13:00")
    view = day_of_the_desk(api.load("."), THE_DAY, now)
    assert view.status == "published" and view.whole.account.expected_mw()["BESSV01"].max() > 50
    (outbox / "day_ahead.csv").unlink()
    view = day_of_the_desk(api.load("."), THE_DAY, now)
    assert view.status == "damaged" and "has since been removed" in pages.day(pages.Site("/rvpp", now), view)


def test_days_that_were_never_sent_stay_out_of_every_total_unless_asked_for(at):
    site = steady(at)
    site.bid(MORNING)
    bid_run(api.load("."), day=date.fromisoformat(NEXT))
    a_day_eur, now = 60 * 30 * 24, moment(LATER)
    for asked, days in ((), 1), (("--backfilled",), 2):
        rows = site.statement(DAY, NEXT, *asked)
        assert [row["status"] for row in rows] == ["settled", "settled" if asked else "unsent"]
        month = history_view(api.load("."), now, backfilled=bool(asked))
        fleet = at(LATER, "fleet", ".", "--json", *asked).json
        totals = [total(rows, "net_eur"), sum(month.statement.total.eur.values()), fleet["total"]["net_eur"]]
        assert totals == pytest.approx([days * a_day_eur] * 3)
        assert len(month.days_of_the_month) >= 2 and fleet["unsent_days"] == 1


def test_the_fleet_puts_the_worst_plant_and_vendor_first(at):
    vendors = {"near": file("vendors.csv", "near"), "far": file("vendors.csv", "far")}
    blended = {key: value for key, value in wind(name="sierra").items() if key != "forecast"}
    site = Site(at, renewables=[wind(), blended | {"forecasts": vendors}])
    series("wind.csv", forecast=lambda t: 30 + t.day % 2, actual=lambda t: 30 + t.day % 2)
    series("vendors.csv", near=lambda t: 31 + t.day % 2, far=lambda t: 25 + t.day % 2)
    site.bid(MORNING)
    site.notice(f"{DAY} 07:00", "limit", "wind", f"{DAY} 10:00", f"{DAY} 15:00", 20)
    (Path("torn.toml")).write_text("[")
    running = at(f"{DAY} 10:30", "fleet", ".", "--json").json
    assert running["open_mw"] == pytest.approx(-10, abs=0.2) and running["portfolios"][0]["portfolio"] == "torn"
    site.statement()
    found = api.fleet(".", "2025-06")
    assert [(one["vendor"], one["error_share"], one["bias_share"]) for one in found["vendors"]] == [
        ("far", 0.1, -0.1),
        ("near", 0.02, 0.02),
    ]
    assert (found["plants"][0]["plant"], found["plants"][0]["vendor"]) == ("sierra", "far")
    assert found["total"]["net_imbalance_mwh"] == pytest.approx(-50, abs=3)
    page = pages.fleet(pages.Site("/rvpp", moment(LATER)), found)
    assert "sierra" in page and f"</small></td><td>{found['total']['imbalance_mwh']:.0f}</td>" in page


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        (("--kind", "limit", "--unit", "wind", "--value", 30000, "--to", DAY), "Is it in kW?"),
        (("--kind", "pause", "--unit", "wind", "--to", "2026-06-18"), "It lasts 366 days"),
        (("--kind", "pause", "--unit", "wind"), "It has no end"),
    ],
)
def test_an_implausible_notice_is_doubted(at, options, doubt):
    steady(at)
    assert doubt in at(MORNING, "notice", "add", ".", "--from", DAY, *options, "--dry-run").err


def test_a_preview_tells_the_mwh_and_the_bids_and_keeps_nothing(at):
    steady(at).bid(MORNING)
    outage = ("--kind", "available", "--unit", "wind", "--value", 25, "--from", f"{DAY} 08:00", "--to", f"{DAY} 12:00")
    found = at(f"{EVE} 11:00", "notice", "add", ".", *outage, "--dry-run", "--json").json
    assert (found["expected_mwh"], found["capacity_mwh"], found["doubts"]) == ({DAY: -60}, 100, [])
    assert [(one["market"], one["revision"], one["is_open"]) for one in found["bids"]] == [("day_ahead", 1, True)]
    assert at(f"{EVE} 11:00", "notice", "list", ".", "--json").json["notices"] == []


def test_a_preview_counts_a_notice_that_is_stamped_after_the_page_read_the_clock(at):
    steady(at).bid(MORNING)
    portfolio, now = api.load("."), moment(f"{EVE} 11:00")
    typed = {"kind": "available", "unit": "wind", "value": "25", "from": f"{DAY} 08:00", "to": f"{DAY} 12:00"}
    notice = notice_entry.checked(portfolio, typed, "desk").replace(issued=moment(f"{EVE} 11:00:01"))
    assert preview(portfolio, notice, now).expected_mwh == {THE_DAY: -60}


def test_whatever_needs_a_person_raises_the_alarm_before_the_watchs_time(at):
    site, now = steady(at), moment(f"{EVE} 11:00")

    def gate(**asked):
        found = verdict(api.load("."), THE_DAY, Market.DAY_AHEAD, now, **asked)
        assert found.overdue is None
        return found

    assert gate().alarm is None and "DAG is paused" in gate(paused=True).alarm
    site.bid(MORNING)
    assert gate().alarm is None
    site.notice(f"{EVE} 10:45", "limit", "wind", f"{DAY} 10:00", f"{DAY} 15:00", 20)
    assert "is outdated" in gate().alarm
    site.set(approval={"when": "always"})
    assert at(f"{EVE} 10:50", "bid", ".", "--day", DAY, "--publish").status == 3
    assert "waiting for approval" in gate().alarm
    changed = " ".join(what_changed(Store(api.load(".").address("store")), gate().record))
    assert "since revision 1" in changed and "New notice: limit 20 MW" in changed and "-50.0 MWh in all" in changed


def test_an_alert_that_reached_nobody_shows_until_it_is_told_or_a_day_old(at):
    steady(at).bid(MORNING)
    portfolio, alert = api.load("."), Alert("fallback", "site", "No forecast.", THE_DAY, Market.DAY_AHEAD)
    note_delivery(portfolio, alert, was_told=False)
    view = desk_view(portfolio, moment(f"{EVE} 11:00"))
    assert view.troubles == 1 and "nobody was told. No forecast." in view.gates[0].alarm
    assert "Nobody was told" in pages.desk(pages.Site("/rvpp", view.seen_at), [view], [], None)
    assert "Nobody was told" in at(f"{EVE} 11:00", "check", ".", "--gates").err
    assert not desk_view(portfolio, moment(f"{DAY} 11:00")).undelivered_alerts
    note_delivery(portfolio, alert, was_told=True)
    assert not desk_view(portfolio, view.seen_at).undelivered_alerts


def test_a_new_portfolio_has_missed_nothing_and_one_that_has_bid_before_has(at):
    site = steady(at)
    view = desk_view(api.load("."), moment(f"{EVE} 09:00"))
    assert (view.today[0].status, view.today[0].alarm, view.troubles) == ("not due", None, 0)
    site.bid(MORNING)
    view = desk_view(api.load("."), moment(f"{NEXT} 09:00"))
    assert (view.today[0].status, view.troubles) == ("missed", 1) and view.today[0].alarm


def test_a_window_may_be_named_after_its_market(at):
    site = steady(
        at, schedule={"day_ahead": {"gate": "11:50"}, "reserve": {"start": "15:00"}}, intraday={"auctions": [1]}
    )
    schedule = api.load(".").schedule
    assert (str(schedule.morning.gate), str(schedule.afternoon.start)) == ("11:50:00", "15:00:00")
    site.set(schedule={"day_ahead": {}, "morning": {}})
    assert "are the same window" in at(MORNING, "check", ".").err
