"""Worked rounds. The price is 60 EUR/MWh, so by the rule a shortfall costs 88 and a surplus earns 32."""

from datetime import timedelta

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.account.facts import FactProblem, Facts
from rvpp.bids.orders.outlook import Outlook
from rvpp.bids.orders.propose import propose_orders
from rvpp.bids.validate import validate_orders
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import DeliveryDay
from rvpp.market.collateral import order_collateral_eur
from rvpp.market.order import Order
from rvpp.portfolio.notices import Notice
from rvpp.portfolio.trades import BookedTrade
from tests.account.days import fact
from tests.support import DAY, battery, portfolio

EVE = DeliveryDay(DAY).start - timedelta(hours=9)
LAST_CALL = 16.75
"""The last round that trades 18:00."""


def at(hour):
    return DeliveryDay(DAY).start + timedelta(hours=hour)


def at_18(mw):
    return np.where(np.arange(24) == 18, mw, 0)


def notice(kind, unit, value=None):
    return Notice(kind=kind, unit=unit, start=at(18), end=at(19), value=value, id=kind, issued=at(5))


def account(folder, held, bands, *, hour=LAST_CALL, notices=(), more=(), **changes):
    settings = portfolio(folder, **changes)
    series = [fact("price", "day_ahead", np.full(24, 60), known_at=EVE), *more]
    series += [fact("award", code, at_18(held.get(code, 0)), market=FIRST, known_at=EVE) for code in settings.sides]
    for unit in settings.forecast_units:
        for topic, mw in zip(("low", "forecast", "high"), bands.get(unit.name, (0, 0, 0)), strict=True):
            series.append(fact(topic, unit.series(), at_18(mw), known_at=EVE, word="own"))
    return Account.of(settings, Facts(day=DAY, now=at(hour), series=series, notices=notices))


def proposal(day):
    return propose_orders(day, Outlook.of(day, None))


def orders(*arguments, **changes):
    listed = proposal(account(*arguments, **changes)).orders
    assert {order.period for order in listed} <= {19}
    return [(order.unit, order.side, order.mw, order.price_eur_mwh) for order in listed]


def test_an_outage_is_bought_back_at_up_to_its_imbalance_price(tmp_path):
    outage = [notice("limit", "wind", 20)]
    day = account(tmp_path, {"WIND01": 30}, {"wind": (25, 30, 35)}, notices=outage, hour=11.1)
    [order] = proposal(day).orders
    assert (order.side, order.mw, order.price_eur_mwh, order.is_repair) == ("buy", 10, 88, True)
    assert (order.start, order.valid_until) == (at(18), at(11.25))
    assert order_collateral_eur([order]) == 880


def test_a_shortfall_is_bought_in_steps_and_the_spread_leaves_a_little_open(tmp_path):
    """At 62.50 a MWh is worth buying above the 30.5 ÷ 56 quantile, which is 0.44 MW over the median."""
    assert orders(tmp_path, {"WIND01": 30}, {"wind": (15, 20, 25)}) == [
        ("WIND01", "buy", 5, 88),
        ("WIND01", "buy", 2, 75.25),
        ("WIND01", "buy", 2.5, 62.5),
    ]


def test_a_surplus_is_sold_but_never_below_the_cost_of_running(tmp_path):
    assert orders(tmp_path, {"WIND01": 10}, {"wind": (15, 20, 25)}, wind={"cost_eur_mwh": 50}) == [
        ("WIND01", "sell", 9.5, 57.5)
    ]


@pytest.mark.parametrize(
    ("held_mw", "hour", "half_spread", "trades"),
    [(20.8, LAST_CALL, 2.5, False), (21.5, LAST_CALL, 2.5, True), (21.5, 12, 2.5, False), (30, LAST_CALL, 40, False)],
)
def test_only_what_beats_the_spread_is_traded(tmp_path, held_mw, hour, half_spread, trades):
    spread = {"half_spread_eur_mwh": half_spread}
    assert bool(orders(tmp_path, {"WIND01": held_mw}, {"wind": (15, 20, 25)}, hour=hour, continuous=spread)) is trades


def test_the_lean_is_kept(tmp_path):
    """Where a surplus loses 45 and a shortfall 5, a position near the high bound is right."""
    day = account(tmp_path, {"WIND01": 24}, {"wind": (15, 20, 25)})
    dear_hour = Outlook(np.full(24, 15.0), np.full(24, 65.0), 10, 0, coverage=0.8, pooling=1)
    assert not propose_orders(day, dear_hour).orders
    assert sum(order.mw for order in proposal(day).orders) == pytest.approx(3.5)


def test_errors_that_cancel_are_not_traded(tmp_path):
    assert not orders(tmp_path, {"WIND01": 30, "SOLAR01": 10}, {"wind": (20, 20, 20), "pv": (20, 20, 20)})


def test_a_demand_buys_what_it_will_take(tmp_path):
    assert orders(tmp_path, {"LOAD01": -10}, {"load": (14, 14, 14)}) == [("LOAD01", "buy", 4, 88)]


def test_a_battery_buys_back_what_it_lacks_and_never_speculates(tmp_path):
    """It holds 4 MWh above its minimum, which give 3.8 MW."""
    assert orders(tmp_path, {"BESSV01": 8}, {}, batteries=[battery()]) == [("BESSV01", "buy", 4.2, 88)]
    assert not orders(tmp_path, {}, {}, batteries=[battery(start_mwh=21)])


def test_a_full_battery_sells_back_what_it_cannot_take(tmp_path):
    nearly_full = [battery(start_mwh=19.2)]
    assert orders(tmp_path, {"BESSC01": -8}, {}, batteries=nearly_full) == [("BESSC01", "sell", 6, 32)]


def test_awarded_reserve_is_left_free(tmp_path):
    up = [fact("award", "up", at_18(6), market=Market.RESERVE, known_at=EVE)]
    assert orders(tmp_path, {"WIND01": 10}, {"wind": (20, 20, 20)}, more=up) == [("WIND01", "sell", 4, 32)]


def test_what_ree_cut_is_not_sold_again(tmp_path):
    viable = [fact("viable", "WIND01", at_18(12), market=FIRST, known_at=EVE, word="operator")]
    assert not orders(tmp_path, {"WIND01": 20}, {"wind": (20, 20, 20)}, more=viable)


def test_collateral_cuts_the_list(tmp_path):
    guards = {"max_collateral_eur": 500}
    assert orders(tmp_path, {"WIND01": 30}, {"wind": (20, 20, 20)}, guards=guards) == [("WIND01", "buy", 5.6, 88)]


def test_the_markets_own_price_counts_where_it_is_known(tmp_path):
    price = [fact("price", "continuous", np.full(24, 70))]
    assert orders(tmp_path, {"WIND01": 30}, {"wind": (15, 20, 25)}, more=price)[-1][-1] == 72.5


def test_an_auction_ahead_leaves_only_repairs_and_its_run_stops_those(tmp_path):
    short = tmp_path, {"WIND01": 30}, {"wind": (20, 20, 20)}
    with_outage = {"intraday": {"auctions": [3]}, "notices": [notice("limit", "wind", 20)]}
    assert not orders(*short, hour=8, intraday={"auctions": [3]})
    [order] = proposal(account(*short, hour=9, **with_outage)).orders
    assert order.valid_until == at(9) + timedelta(minutes=10)
    during = proposal(account(*short, hour=9.5, **with_outage))
    assert (during.orders, [reason.cause for reason in during.withheld]) == ([], ["auction"])
    assert orders(*short, hour=10.5, **with_outage)


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        ("pause", lambda facts: facts.replace(notices=[notice("pause", "wind")])),
        ("unknown_position", lambda facts: facts.without("award")),
        ("unknown_position", lambda facts: facts.without("price")),
        ("no_forecast", lambda facts: facts.without("forecast")),
        ("unreadable", lambda facts: facts.replace(problems=[FactProblem(kind="trade", text="Line 2 is torn.")])),
        ("unreadable", lambda facts: facts.replace(problems=[FactProblem(kind="receipt", text="It is damaged.")])),
    ],
)
def test_no_order_is_better_than_a_wrong_one(tmp_path, cause, change):
    day = account(tmp_path, {"WIND01": 30}, {"wind": (15, 20, 25)})
    withheld = proposal(Account.of(day.portfolio, change(day.facts)))
    assert (withheld.orders, {reason.cause for reason in withheld.withheld}) == ([], {cause})


def test_what_ree_called_is_not_traded_back(tmp_path):
    day = account(tmp_path, {"WIND01": 20}, {"wind": (20, 20, 20)})
    terms = {"id": "1", "unit": "WIND01", "side": "buy", "start": at(18), "end": at(19), "mw": 8, "price_eur_mwh": 5}
    sold_mw = {}
    for market in ("continuous", "mfrr"):
        facts = day.facts.replace(trades=[BookedTrade(**terms, market=market, known_at=at(16))])
        sold_mw[market] = sum(order.mw for order in proposal(Account.of(day.portfolio, facts)).orders)
    assert sold_mw == {"continuous": 8, "mfrr": 0}


def test_the_reserve_under_what_ree_left_is_bought_back_only_once(tmp_path):
    reserve = [fact("award", "up", at_18(3), market=Market.RESERVE, known_at=EVE)]
    day = account(tmp_path, {"WIND01": 30}, {"wind": (40, 40, 40)}, more=reserve)
    terms = {"unit": "WIND01", "side": "buy", "start": at(18), "end": at(19), "price_eur_mwh": 5, "known_at": at(16)}
    trades = [BookedTrade(id="cut", mw=10, market="restriction", **terms)]
    (order,) = proposal(Account.of(day.portfolio, day.facts.replace(trades=trades))).orders
    assert (order.side, order.mw) == ("buy", 3)
    trades.append(BookedTrade(id="fill", mw=3, **terms))
    assert proposal(Account.of(day.portfolio, day.facts.replace(trades=trades))).orders == []


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({}, None),
        ({"mw": 1.25}, "market's rules"),
        ({"price_eur_mwh": 10_000}, "market's rules"),
        ({"unit": "OTHER"}, "market's rules"),
        ({"period": 18, "start": at(17)}, "market's rules"),
        ({"valid_until": at(17.1)}, "market's rules"),
        ({"mw": 11.1, "unit": "SOLAR01"}, "available power"),
        ({"mw": 0.1, "unit": "BESSV01"}, "available power"),
        ({"mw": 0.1, "unit": "BESSC01"}, "available power"),
        ({"mw": 8}, "connections"),
        ({"side": "buy", "mw": 9, "price_eur_mwh": 1}, "down reserve"),
        ({"side": "buy", "price_eur_mwh": 900}, "collateral"),
    ],
)
def test_the_validator_catches_each_fault(tmp_path, change, check):
    settings = {
        "connections": [{"name": "line", "units": ["wind"], "max_export_mw": 17}],
        "guards": {"max_collateral_eur": 500},
        "batteries": [battery(charge_mw=0.1, start_mwh=21)],
        "pv": {"max_reserve_mw": 0},
    }
    down = [fact("award", "down", at_18(4), market=Market.RESERVE, known_at=EVE)]
    day = account(tmp_path, {"WIND01": 10}, {"wind": (15, 20, 25), "pv": (9, 10, 11)}, more=down, **settings)
    sound = Order(
        unit="WIND01", side="sell", day=DAY, period=19, start=at(18), price_eur_mwh=50, mw=1, valid_until=at(17)
    )
    checks = validate_orders([sound.replace(**change)], day.portfolio, day.facts, day.position, day.schedule())
    failed = [result.name for result in checks if not result.passed]
    assert [check in name for name in failed] == ([True] if check else [])
