"""The steps of a run pay for its start, in every auction that can start one."""

import pytest

from rvpp.bids.units.reservoirs import ReservoirBid
from rvpp.bids.units.unit import UnitBid
from tests.support import close
from tests.whole_days.site import DAY, EVE, NEXT, Site, file, series, total, wobble

MORNING, AFTERNOON = f"{EVE} 10:40", f"{EVE} 14:48"
EVENING = range(18, 23)
BOILER = {"name": "boiler", "bidding_unit": "BIO01", "discharge_mw": 10, "min_discharge_mw": 4, "wear_eur_mwh": 60}
BOILER |= {"discharge_efficiency": 1, "start_cost_eur": 3000, "max_mwh": 1000, "start_mwh": 500, "end_mwh": 0}


def boiler(at, usual=None, on_the_day=None, swing=0.3, **keys):
    """The prices are by hour, and 20 in any other. The usual evening is at 130."""
    usual = usual or dict.fromkeys(EVENING, 130)
    site = Site(at, reservoirs=[BOILER | keys], intraday={"auctions": [1]})

    def price(t):
        by_hour = on_the_day if on_the_day and str(t.date()) == DAY else usual
        return by_hour.get(t.hour, 20) + swing * wobble(t)

    series("prices.csv", price=price)
    return site


def asks(bid):
    return {int(row["period"]) - 1: float(row["price_eur_mwh"]) for row in bid["steps"] if row["side"] == "sell"}


def asked_eur(bid):
    return sum(float(row["price_eur_mwh"]) * float(row["mw"]) for row in bid["steps"])


@pytest.mark.parametrize(("evening", "net_eur"), [(85, 0), (125, 250)])
def test_a_run_clears_only_where_it_pays(at, evening, net_eur):
    site = boiler(at, on_the_day=dict.fromkeys(EVENING, evening))
    bid = site.bid(MORNING)
    assert asks(bid) == pytest.approx(dict.fromkeys(EVENING, 120), abs=0.5)
    assert 6000 <= asked_eur(bid) < 6001
    close(total(site.statement(), "net_eur"), net_eur, 10)


def test_each_run_pays_for_its_own_start_and_its_water(at):
    usual = {7: 200, 8: 200} | dict.fromkeys(EVENING, 150)
    site = boiler(at, usual, wear_eur_mwh=0, end_value_eur_mwh=70, start_cost_eur=1500)
    assert asks(site.bid(MORNING)) == pytest.approx({7: 145, 8: 145} | dict.fromkeys(EVENING, 100), abs=0.1)


def test_the_value_of_water_does_not_put_a_run_at_risk(at):
    bid = boiler(at, swing=25, wear_eur_mwh=0, end_value_eur_mwh=90, start_cost_eur=1500).bid(MORNING)
    assert list(asks(bid)) == list(EVENING)
    assert 1500 <= asked_eur(bid) <= 90 * 50


def test_a_cheap_hour_within_a_run_is_priced_to_clear_with_it(at):
    site = boiler(at, dict.fromkeys(EVENING, 200) | {20: 85})
    bid = site.bid(MORNING)
    by_hour = asks(bid)
    assert list(by_hour) == list(EVENING)
    assert by_hour[20] < 120 < by_hour[18] == by_hour[19] == by_hour[21] == by_hour[22]
    close(asked_eur(bid), 6000, 1)


def test_a_run_pays_though_the_low_bound_does_not(at):
    bid = boiler(at, swing=25).bid(MORNING)
    assert bid["fallback"] is None and list(asks(bid)) == list(EVENING)
    close(asked_eur(bid), 6000, 1)


def test_a_run_that_goes_on_from_the_night_has_no_start_to_pay(at):
    site = boiler(at, dict.fromkeys(range(5), 130), on_hours=3)
    assert max(asks(site.bid(MORNING)).values()) < 80


def test_an_intraday_auction_prices_a_new_run_with_its_start(at):
    site = boiler(at, {19: 25}, on_the_day=dict.fromkeys(EVENING, 130))
    assert site.bid(MORNING)["steps"] == []
    later = site.bid(AFTERNOON, "intraday_1")
    assert later["fallback"] is None and asks(later) == dict.fromkeys(EVENING, 120)


def test_an_intraday_run_with_minimum_times_is_priced_to_clear_whole(at):
    site = boiler(at, {19: 25}, on_the_day=dict.fromkeys(EVENING, 130), min_up_hours=4)
    site.bid(MORNING)
    later = site.bid(AFTERNOON, "intraday_1")
    assert later["fallback"] is None and list(asks(later)) == list(EVENING)
    assert max(asks(later).values()) < 60


def test_an_intraday_auction_fills_a_hole_in_a_run_without_a_second_start(at):
    site = boiler(at)
    site.bid(MORNING)
    series("award.csv", DAY, NEXT, BIO01=lambda t: 10 * (t.hour in EVENING and t.hour != 20))
    site.set(awards={"day_ahead": file("award.csv")})
    later = site.bid(AFTERNOON, "intraday_1")
    assert later["fallback"] is None and list(asks(later)) == [20] and asks(later)[20] < 60


@pytest.mark.parametrize(("now", "market"), [(MORNING, "day_ahead"), (AFTERNOON, "intraday_1")])
def test_the_validator_refuses_a_start_that_is_not_paid_for(at, monkeypatch, now, market):
    site = boiler(at, {19: 25} if market == "intraday_1" else None, on_the_day=dict.fromkeys(EVENING, 130))
    if market == "intraday_1":
        site.bid(MORNING)
    monkeypatch.setattr(ReservoirBid, "start_prices", UnitBid.start_prices)
    bid = site.bid(now, market, DAY, "--fallback")
    assert "start_cost_eur" in bid["fallback"] and bid["steps"] == []
