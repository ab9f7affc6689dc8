"""No list of orders, filled in any part, passes a limit, on any of the days that test_properties.py draws."""

from datetime import timedelta

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.bids.orders.outlook import Outlook
from rvpp.bids.orders.propose import propose_orders
from rvpp.bids.validate import validate_orders
from rvpp.portfolio.trades import BookedTrade
from tests.account.test_properties import DELIVERY, TINY, Day, no_unit_passes_a_limit, stored_energy_is_conserved

SEEDS = range(40)
TICK_MW = 0.1


def fills(orders, shares, now):
    return [
        BookedTrade(
            id=str(number),
            **order.model_dump(include={"unit", "side", "start", "price_eur_mwh"}),
            end=order.end,
            mw=order.mw * share,
            known_at=now,
            made_at=now,
        )
        for number, (order, share) in enumerate(zip(orders, shares, strict=True))
        if share
    ]


def undeliverable_mw(account):
    """By selling unit, what it has sold beyond all that its plants might give and its storage will."""
    beyond_mw = {name: account.position.energy_mw(name) for name in account.portfolio.selling_units}
    for member in account.dispatch.units.values():
        unit = member.unit
        if unit.is_weather_driven:
            most_mw = np.maximum(member.restrictions.applied_to(member.known("high")), member.most_mw) - member.up_mw
            beyond_mw[unit.bidding_unit] = beyond_mw[unit.bidding_unit] - most_mw
        elif unit.HAS_STORAGE:
            beyond_mw[unit.bidding_unit] = beyond_mw[unit.bidding_unit] - member.net_mw.clip(min=0)
    return {name: mw.clip(min=0) for name, mw in beyond_mw.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_fill_passes_a_limit(seed, tmp_path):
    day = Day(seed, tmp_path)
    now = DELIVERY.start + timedelta(minutes=int(day.rng.integers(10 * 60 + 25, 15 * 60)))
    facts = day.facts.without("activation").at(now)
    facts = facts.replace(series=[fact.replace(known_at=min(fact.known_at, now)) for fact in facts.series])
    before = Account.of(day.settings, facts)
    orders = propose_orders(before, Outlook.of(before, None)).orders
    assert orders or any(notice.kind == "pause" for notice in facts.standing_notices)
    checks = validate_orders(orders, day.settings, facts, before.position, before.schedule())
    assert [fault for check in checks for fault in check.faults] == []

    is_sale = np.array([order.side == "sell" for order in orders])
    some = day.rng.random(len(orders)) * (day.rng.random(len(orders)) < 0.6)
    for shares in (is_sale * 1.0, 1.0 - is_sale, np.ones(len(orders)), some):
        day.facts = facts.replace(trades=[*facts.trades, *fills(orders, shares, now)])
        after = day.account = Account.of(day.settings, day.facts)
        day.parts = after.dispatch.units
        no_unit_passes_a_limit(day)
        stored_energy_is_conserved(day)
        for name, side in day.settings.sides.items():
            sign = 1 if side == "sell" else -1
            was_mw, is_mw = (sign * account.position.energy_mw(name) for account in (before, after))
            assert (is_mw >= np.minimum(was_mw, 0) - TINY).all()
            ceiling_mw = np.fmin(before.position.ceilings_mw.get(name, np.inf), day.settings.most_traded_mw(name))
            assert (is_mw <= np.maximum(was_mw, ceiling_mw) + TINY).all()
        for name, mw in undeliverable_mw(after).items():
            assert (mw <= undeliverable_mw(before)[name] + TICK_MW).all()
        for direction in ("up", "down"):
            lost_mw = before.dispatch.reserve_mw(direction) - after.dispatch.reserve_mw(direction)
            assert lost_mw[[order.period - 1 for order in orders]].max(initial=0) <= 1
