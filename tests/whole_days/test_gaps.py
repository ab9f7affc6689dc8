"""Fleet and History never look whole when they are not."""

from datetime import date, datetime
from pathlib import Path

import pytest

from rvpp import api
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.desk import desk_view
from rvpp.report.views.fleet import fleet_in
from rvpp.report.views.history import history_view
from tests.support import bid_run
from tests.whole_days.site import DAY, EVE, NEXT, Site, series, wind

NOW = datetime.fromisoformat("2025-06-22T09:00+02:00")
PAGES = pages.Site("/rvpp", NOW)


@pytest.fixture
def site(at):
    """The 18th is settled. The 19th was missed and backfilled, the 20th is not settled, and the next two are paused."""
    site = Site(at, renewables=[wind()])
    site.bid(f"{EVE} 10:40")
    site.bid(f"{NEXT} 10:40", day="2025-06-20")
    pause = ("--kind", "pause", "--from", "2025-06-21 00:00", "--to", "2025-06-23 00:00")
    assert at(f"{NEXT} 11:00", "notice", "add", ".", *pause).status == 0
    bid_run(api.load("."), day=date(2025, 6, 19))
    at(NOW, "settle", ".", "--from", DAY, "--to", NEXT)
    return site


def test_missed_and_unsettled_days_stand_beside_the_totals_and_in_the_charts(site):
    expected = {date(2025, 6, 19): "missed", date(2025, 6, 20): "unsettled"}
    view = history_view(api.load("."), NOW)
    assert view.gaps == expected and view.statement.unsent == (date(2025, 6, 19),)
    page = pages.history(PAGES, view)
    assert "1 day missed: 19 Jun" in page and "1 day not settled: 20 Jun" in page and "never sent" not in page
    assert '"name": "not whole"' in page
    assert day_of_the_desk(api.load("."), date(2025, 6, 19), NOW).whole.gates[0].status == "missed"

    fleet = fleet_in(Path(), NOW)
    assert (fleet["whole"], fleet["portfolios"][0]["gaps"]) == (False, expected)
    page = pages.fleet(PAGES, fleet)
    assert "1 day missed. " in page and '"x": ["19 Jun", "20 Jun"]' in page
    assert "2025-06-19 missed" in site.at(NOW, "fleet", ".").err

    counting = pages.Site("/rvpp", NOW, backfilled=True)
    assert "/rvpp/portfolios/site?backfilled=1&amp;month=2025-06" in pages.fleet(counting, fleet)
    page = pages.history(counting, history_view(api.load("."), NOW, backfilled=True))
    assert all(link in page for link in ('"/rvpp/fleet?backfilled=1"', f"/site/{DAY}?backfilled=1"))


def test_a_broken_file_and_an_empty_month_are_said(site):
    Path("typo.toml").write_text('name = "typo"\nrenewbles = 1')
    fleet = fleet_in(Path(), NOW)
    assert fleet["not_counted"] == ["typo"] and "typo cannot be read, and is left out" in pages.fleet(PAGES, fleet)
    march = date(2025, 3, 1)
    assert "No day of March 2025 is settled" in pages.fleet(PAGES, fleet_in(Path(), NOW, march))
    assert "March 2025 has no day" in pages.history(PAGES, history_view(api.load("."), NOW, march))


def test_the_desk_tells_of_a_buy_back_in_place_of_oversold(at):
    site = Site(at, renewables=[wind()], intraday={"auctions": [3]})
    series("wind.csv", forecast=30, actual=30)
    site.bid(f"{EVE} 10:40")
    site.notice(f"{DAY} 09:00", "available", "wind", f"{DAY} 11:00", f"{DAY} 15:00", 0)

    def desk():
        now = datetime.fromisoformat(f"{DAY}T09:45+02:00")
        return pages.desk(pages.Site("/rvpp", now), [desk_view(api.load("."), now)], [], None)

    assert "120.0 MWh are now oversold" in desk()
    site.bid(f"{DAY} 09:30", "intraday_3")
    assert "30.0 MWh are now oversold" in desk() and "A buy-back of 90.0 MWh" in desk()


def test_a_bid_from_before_the_outage_is_no_buy_back(at):
    site = Site(at, renewables=[wind(cost_eur_mwh=10)], bidding={"steps": "curve"}, intraday={"auctions": [3]})
    series("wind.csv", forecast=30, actual=30)
    site.bid(f"{EVE} 10:40")
    site.bid(f"{DAY} 09:20", "intraday_3")  # Its curve buys, but only at low prices.
    site.notice(f"{DAY} 09:30", "available", "wind", f"{DAY} 12:00", f"{DAY} 16:00", 0)

    view = desk_view(api.load("."), datetime.fromisoformat(f"{DAY}T09:45+02:00"))
    assert (view.oversold_mwh, view.buy_backs_mwh) == ({date.fromisoformat(DAY): 120}, {})


def test_voiding_an_ended_notice_keeps_who_ended_it(site):
    notice = site.notice(f"{DAY} 09:00", "limit", "wind", f"{DAY} 09:00", f"{DAY} 15:00", 5)
    site.at(f"{DAY} 10:00", "notice", "cancel", ".", notice["id"], "--by", "eva", "--note", "lifted")
    voided = site.at(
        NOW, "notice", "cancel", ".", notice["id"], "--void", "--by", "ana", "--note", "a slip", "--json"
    ).json
    assert [voided[key] for key in ("cancelled_by", "cancelled_note", "voided_by", "voided_note")] == [
        "eva",
        "lifted",
        "ana",
        "a slip",
    ]
