"""Rounds of the continuous market, through the commands. The farm has sold about 30 MW at 70 EUR/MWh."""

import csv
import hashlib
import json
from datetime import datetime
from pathlib import Path

import pytest

from rvpp import api, clock
from rvpp.desk import orders as desk_orders
from rvpp.desk.orders import order_list
from rvpp.errors import NoValidBid
from rvpp.pipeline.rounds import publish_orders
from rvpp.report import pages
from rvpp.report.views.day import day_of_the_desk
from tests.support import rows
from tests.whole_days.site import DAY, EVE, Site, breeze, series, total, wind

FOLDER = Path("outbox/site/continuous")


@pytest.fixture
def site(at):
    site = Site(at, renewables=[wind()], continuous={"enabled": True})
    site.sold = site.bid(f"{EVE} 10:40")["steps"]
    site.notice(f"{DAY} 11:00", "available", "wind", f"{DAY} 18:00", f"{DAY} 20:00", 0)
    return site


def publish(site, time):
    return site.at(f"{DAY} {time}", "orders", ".", "--day", DAY, "--publish", "--json")


def repairs(listed):
    return [(order["period"], order["mw"]) for order in listed["orders"] if order["is_repair"]]


def book(site, time, order):
    end = datetime.fromisoformat(order["start"]).replace(hour=order["period"]).isoformat()
    terms = ("--unit", order["unit"], "--side", order["side"], "--mw", order["mw"], "--price", 75)
    assert site.at(f"{DAY} {time}", "trade", "add", ".", *terms, "--from", order["start"], "--to", end).status == 0


def test_an_outage_is_bought_back_once_and_each_list_replaces_the_last(site):
    sold = [(period, pytest.approx(total(site.sold, "mw", period=period))) for period in (19, 20)]
    printed = site.at(f"{DAY} 11:01", "orders", ".").out
    assert printed.startswith("unit,side,period,start,price_eur_mwh,mw,valid_until\n") and not FOLDER.exists()
    assert {row["valid_until"] for row in csv.DictReader(printed.splitlines())} == {f"{DAY}T11:15:00+02:00"}
    assert api.orders(".")["mw"].tolist() == [float(row["mw"]) for row in csv.DictReader(printed.splitlines())]

    first = publish(site, "11:01").json
    assert repairs(first) == sold and (FOLDER / "orders.csv").read_text() == printed
    assert repairs(publish(site, "11:02").json) == sold  # An order is no trade.
    book(site, "11:05", next(order for order in first["orders"] if order["is_repair"]))
    assert repairs(publish(site, "11:16").json) == sold[1:]

    site.at(f"{DAY} 11:20", "notice", "add", ".", "--kind", "pause", "--from", f"{DAY} 12:00", "--to", DAY)
    assert [omission["cause"] for omission in publish(site, "11:31").json["withheld"]] == ["pause"]
    manifest = json.loads((FOLDER / "manifest.json").read_text())
    assert sorted(file.name for file in FOLDER.iterdir()) == ["manifest.json", "orders.csv"]
    assert (rows(FOLDER / "orders.csv"), manifest["orders"]) == ([], 0)
    assert manifest["sha256"]["orders.csv"] == hashlib.sha256((FOLDER / "orders.csv").read_bytes()).hexdigest()

    kept = Path(f"store/site/orders/{DAY}")
    assert len(list(kept.iterdir())) == 4
    site.at("2025-08-01 12:00", "orders", ".", "--publish")
    assert not kept.exists()


def test_a_slow_round_neither_overwrites_a_newer_one_nor_goes_out_expired(site, set_clock):
    portfolio = api.load(".")
    slow = order_list(portfolio, datetime.fromisoformat(f"{DAY}T11:01+02:00"))
    set_clock(f"{DAY}T11:15+02:00")
    with pytest.raises(NoValidBid, match="expired"):
        publish_orders(portfolio, slow)
    publish(site, "11:05")
    newer = (FOLDER / "manifest.json").read_text()
    with pytest.raises(NoValidBid, match="11:05"):
        publish_orders(portfolio, slow)
    assert (FOLDER / "manifest.json").read_text() == newer


def test_unreadable_trades_or_a_faulty_order_empty_the_list(site, monkeypatch):
    assert repairs(publish(site, "11:01").json)
    Path("trades.csv").write_text("what,ever\n1,2\n")
    site.set(trades={"path": "trades.csv"})
    refused = publish(site, "11:02")
    assert (refused.status, rows(FOLDER / "orders.csv")) == (3, []) and "trades.csv" in refused.err

    site.set(trades={})
    assert repairs(publish(site, "11:03").json)
    propose = desk_orders.propose_orders

    def twice(*arguments):
        proposal = propose(*arguments)
        proposal.orders.extend(list(proposal.orders))
        return proposal

    monkeypatch.setattr(desk_orders, "propose_orders", twice)
    refused = publish(site, "11:04")
    assert (refused.status, rows(FOLDER / "orders.csv")) == (3, []) and "validator" in refused.err

    site.set(continuous={})
    assert publish(site, "11:05").status == 2


def test_stale_readings_and_a_silent_feed_of_fills_are_warned_of(site):
    def kinds(time):
        assert publish(site, time).status == 0
        return {warning.kind: warning.text for warning in order_list(api.load("."), clock.now()).warnings}

    series("meter.csv", last=f"{DAY} 10:00", mw=breeze)
    site.set(renewables=[wind(actual={"source": "file", "path": "meter.csv"})])
    assert kinds("11:01") == {}
    stale = kinds("12:01")
    assert list(stale) == ["stale_readings"] and "10:00" in stale["stale_readings"]
    both = kinds("13:01")
    assert "11:01" in both["silent_fills"] and both == kinds("13:16")
    book(site, "13:20", publish(site, "13:17").json["orders"][0])
    assert kinds("13:31") == stale


def test_the_day_page_shows_the_orders_and_only_an_editor_can_book(site):
    publish(site, "11:01")
    view = day_of_the_desk(api.load("."), clock.now().date(), clock.now())
    viewer, editor = (pages.day(pages.Site("/rvpp", clock.now(), editable), view) for editable in ((), ("site",)))
    assert "18:00 Buy" in viewer and "is in the outbox until 11:15" in viewer and "/trades?" not in viewer
    assert "/trades?unit=WIND01&amp;side=buy&amp;from=2025-06-18T18%3A00&amp;to=2025-06-18T19%3A00" in editor
