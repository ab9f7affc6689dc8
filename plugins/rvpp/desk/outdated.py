"""Finds what has changed since a bid was made. A run keeps the notices, position and levels that it started from."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import Opening
from rvpp.account.position import Position
from rvpp.desk.gather import Gatherer
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Product
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.portfolio.units.reservoirs import Reservoir
from rvpp.store import upgrade
from rvpp.store.record import Record

_SAME_MW = 0.15
_SAME_SHARE = 0.05
"""Of `max_mwh`. A level drifts, and a bid is not made again for less."""
_UNTIL_THE_NEXT_UPDATE = timedelta(minutes=30)


def changed_facts(gatherer: Gatherer, record: Record, *, is_patient: bool = False) -> list[str]:
    """Returns what has changed apart from the notices. `is_patient` leaves out what the next update takes in anyway."""
    portfolio = gatherer.portfolio
    store = gatherer.reader.store
    if record.market is FIRST and not portfolio.storing_units:
        return []
    facts = gatherer.account(record.day).facts.without_nowcast()
    bounds = store.load(record.reference, "bounds", Bounds)
    first = portfolio.schedule.first_open_period(record.day, record.market, gatherer.as_of)
    if record.market.auction.product is Product.ACTIVATION:
        if is_patient:  # Its own forecast is there at any rate, if the newest is too young.
            facts = facts.also(bounds.as_facts(record.started_at)).at(_a_while_ago(gatherer.as_of, record))
        account = Account.of(portfolio, facts, at_gate_of=record.market)
        return _other_offer(account, store.load(record.reference, "bid", Bid), first)

    if record.market is FIRST:  # As a new bid would open, which does not fall back on the one that stands.
        opening, _ = gatherer.openings.of(record.day)
        facts = facts.replace(opening=opening)
    account = Account.of(portfolio, facts.also(bounds.as_facts(facts.now)), at_gate_of=record.market)
    changes = _other_levels(account, bounds, first)
    if record.market is not FIRST and (position := upgrade.run_position(store, portfolio, record)):
        changes += _other_position(account, position, first)
    return changes


def _a_while_ago(now: datetime, record: Record) -> datetime:
    return min(now, max(now - _UNTIL_THE_NEXT_UPDATE, record.started_at))


def _other_offer(account: Account, bid: Bid, first: int) -> list[str]:
    changes = []
    for direction in DIRECTIONS:
        offered_mw = np.zeros(account.position.periods)
        for step in bid.balancing:
            if step.direction == direction:
                offered_mw[step.period - 1] += step.mw
        more_mw = (account.balancing_mw(direction) - offered_mw)[first:]
        if len(periods := np.flatnonzero(np.abs(more_mw) > 0.5)):
            largest = more_mw[np.abs(more_mw).argmax()]
            changes.append(
                f"The {direction} energy to offer is up to {abs(largest):.0f} MW {'more' if largest > 0 else 'less'} "
                f"in {_when(account, periods + first)}."
            )
    return changes


def _other_levels(account: Account, bounds: Bounds, first: int) -> list[str]:
    units = [unit for unit in account.portfolio.storing_units if unit.name in bounds.opening]
    if not units:
        return []
    openings = account.dispatch.opening(first)
    hours = account.facts.delivery.period_hours
    changes = []
    for unit in units:
        then = bounds.opening[unit.name]
        now = openings[unit.name]
        if abs(now.mwh - then.mwh) > _SAME_SHARE * unit.max_mwh:
            changes.append(f"{unit.name} now opens at {now.mwh:,.1f} MWh, and the bid took it to hold {then.mwh:,.1f}.")
        then_state = _run_state(unit, then, hours)
        now_state = _run_state(unit, now, hours)
        if now_state != then_state:
            changes.append(f"{unit.name} now opens {now_state}, and the bid took it to be {then_state}.")
    return changes


def _run_state(unit: Reservoir, opening: Opening, period_hours: float) -> str:
    owed_h = unit.owed_periods(opening.on_hours, period_hours) * period_hours
    state = "on" if (opening.on_hours or 0) > 0 else "off"
    return f"{state} for {owed_h:g} h more" if owed_h else state


def _other_position(account: Account, then: Position, first: int) -> list[str]:
    now = account.position
    changes_mw = {name: now.energy_mw(name) - then.energy_mw(name) for name in account.portfolio.sides}
    for direction in DIRECTIONS:
        changes_mw[f"the {direction} reserve"] = now.reserve_mw(direction) - then.reserve_mw(direction)
    changes = []
    for name, change_mw in changes_mw.items():
        if len(periods := np.flatnonzero(np.abs(change_mw[first:]) > _SAME_MW)):
            changes.append(f"The position of {name} has changed in {_when(account, periods + first)}.")
    return changes


def _when(account: Account, periods: Sequence[int] | np.ndarray) -> str:
    return account.facts.delivery.some_spans([int(t) for t in periods])
