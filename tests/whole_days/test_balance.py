"""Balanced steps, and the imbalance that stands beside every profit."""

import math
from datetime import UTC, date, datetime

import numpy as np
import pytest

from rvpp import api
from rvpp.report import pages
from rvpp.report.views.desk import desk_view
from tests.whole_days.site import DAY, EVE, Site, bess, breeze, file, series, wind, wobble

MORNING = f"{EVE} 10:40"
SPAN = ("2025-06-14", "2025-06-19")


def price(t):
    return 80 + 45 * math.sin(t.hour / 24 * 2 * math.pi) + wobble(t)


def gusty(t):
    return breeze(t) + 5 * np.random.default_rng(int(t.timestamp())).normal()


def short_pays(at, first="2025-05-25", **settings):
    """A shortfall is always cheaper than a surplus, and the more so the higher the price."""
    names = ("imbalance_surplus", "imbalance_shortfall")
    site = Site(at, renewables=[wind()], prices={name: file("imbalance.csv", name) for name in names}, **settings)
    series("prices.csv", price=price)
    series("wind.csv", forecast=breeze, actual=gusty)
    series("imbalance.csv", first, **{names[0]: lambda t: 0.5 * price(t), names[1]: lambda t: 20 + 0.85 * price(t)})
    return site


@pytest.mark.parametrize("auctions", [[], [1, 2, 3]])
def test_a_balanced_curve_keeps_the_slope_and_drops_the_bias(at, auctions):
    short_pays(at, intraday={"auctions": auctions})
    found = api.backtest(".", *SPAN, "deterministic+plan,deterministic+curve,deterministic+balanced")
    median, curve, balanced = (found.iloc[row] for row in range(3))
    assert curve.net_imbalance_share < median.net_imbalance_share - 0.1
    assert balanced.net_imbalance_share == pytest.approx(median.net_imbalance_share, abs=0.015)
    assert median.net_eur < balanced.net_eur < curve.net_eur
    assert balanced.net_imbalance_mwh == pytest.approx(
        balanced.net_imbalance_share * found.attrs["result"]["produced_mwh"]
    )


def test_the_more_a_desk_dislikes_imbalance_the_less_it_leans(at):
    site, spreads = short_pays(at), []
    for aversion in (0, 10, 1e6):
        site.set(bidding={"steps": "balanced", "imbalance_aversion_eur_mwh": aversion})
        steps = api.bid(".", DAY).steps
        spreads.append(steps[steps["price_eur_mwh"].between(35, 125)]["mw"].sum())
    assert spreads[0] > spreads[1] > spreads[2] == 0


def test_without_a_week_of_imbalance_prices_it_bids_the_median_and_says_so(at):
    site = short_pays(at, first="2025-06-13")
    plain = site.bid(MORNING)
    site.set(bidding={"steps": "balanced"})
    balanced = site.bid(MORNING)
    assert balanced["steps"] == plain["steps"] and "so the bid is the median" in " ".join(balanced["assumptions"])


def test_tune_chooses_a_standing_position_only_if_asked(at):
    short_pays(at)
    arguments = ("2025-06-30 10:00", "tune", ".", "--from", SPAN[0], "--to", SPAN[1], "--budgets", "0", "--json")
    held = at(*arguments).json
    free, hopeless = (at(*arguments, "--max-net-imbalance", share).json for share in (1, 0))
    assert held["max_net_imbalance"] == 0.1
    assert free["chosen"]["earlier"]["net_imbalance_share"] < -0.1
    assert (free["chosen"]["steps"], held["chosen"]["steps"]) == ("curve", "balanced")
    assert [one["is_within_imbalance"] for one in (free, held, hopeless)] == [True, True, False]
    assert "net imbalance" in at(*arguments[:-1]).out


def test_a_statement_and_the_desk_show_a_lean(at):
    site = Site(at, renewables=[wind(), wind(name="other", bidding_unit="WIND02", actual=file("other.csv"))])
    series("other.csv", actual=lambda t: breeze(t) + wobble(t))
    site.bid(MORNING)
    sold = {row["start"][11:13]: float(row["mw"]) for row in site.table(f"{EVE} 13:00", "schedule")}

    def on_the_day(more_mw):
        return lambda t: sold[f"{t.hour:02}"] + more_mw(t.hour) if str(t.date()) == DAY else breeze(t) + wobble(t)

    series("wind.csv", forecast=breeze, actual=on_the_day(lambda hour: -12 if hour < 20 else 3))
    series("other.csv", actual=on_the_day(lambda hour: 2))
    rows = site.statement()
    assert [float(row["net_imbalance_mwh"]) for row in rows] == pytest.approx([-228, 48])
    assert [float(row["imbalance_mwh"]) for row in rows] == pytest.approx([212, 8])
    assert "-180.0 MWh net and 220.0 absolute" in at("2025-06-30 09:00", "settle", ".", "--day", DAY).out

    def desk(day):
        now = datetime.combine(day, datetime.min.time(), UTC)
        return pages.desk(pages.Site("/rvpp", now), [desk_view(api.load("."), now)], [], None)

    assert "lean short by 1" in desk(date(2025, 6, 30)) and "lean short" not in desk(date(2025, 7, 30))
    site.set(alerts={"max_net_imbalance": 0.3})
    assert "lean short" not in desk(date(2025, 6, 30))


def test_perfect_bids_each_auction_in_turn(at):
    """It cycles for the day-ahead spread, moves that sale in intraday 1, and in intraday 3 trades only from noon."""
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1, "wear_eur_mwh": 1, "max_mwh": 100}
    peaks = {"day_ahead": {1: 10, 8: 90}, "intraday_1": {1: 10, 20: 80}, "intraday_3": {9: 999, 21: 70}}
    site = Site(at, batteries=[bess(**lossless)], prices={name: file("prices.csv", name) for name in peaks})
    series("prices.csv", **{name: lambda t, own=own: own.get(t.hour, 50) for name, own in peaks.items()})
    earned = []
    for auctions in ([], [1], [1, 3]):
        site.set(intraday={"auctions": auctions})
        earned.append(api.backtest(".", DAY, DAY, "perfect")["net_eur"].item())
    assert earned == pytest.approx([7900, 7900 + 3000, 7900 + 3000 + 2000], abs=5)
