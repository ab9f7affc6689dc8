"""Tells what a notice would do, before it is entered, and whether it looks like a slip."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from rvpp.account.day import Account
from rvpp.desk.gates import verdict
from rvpp.desk.snapshot import DaySnapshot, take_snapshot
from rvpp.desk.statuses import Status
from rvpp.errors import RvppError
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, is_paused, units_under

_LONG = timedelta(days=31)
_FAR_AHEAD = timedelta(days=90)
_LONG_AGO = timedelta(days=2)
_USUAL_EUR_MWH = 500


@dataclass(frozen=True)
class TouchedBid:
    day: date
    market: Market
    status: Status
    revision: int | None
    is_open: bool
    will_be_paused: bool


@dataclass(frozen=True)
class Preview:
    notice: Notice
    units: list[str]
    hours: float | None
    """None if it has no end yet."""
    capacity_mwh: float | None
    """What it takes out over its whole span, if the units would otherwise run in full."""
    expected_mwh: dict[date, float]
    """For today and tomorrow, by how much it changes what the units are expected to give."""
    bids: list[TouchedBid]
    """Those of today and tomorrow that are out or still to come."""
    doubts: list[str]


def preview(portfolio: Portfolio, notice: Notice, now: datetime) -> Preview:
    expected_mwh = {}
    bids = []
    for day in (madrid_date(now), madrid_date(now) + ONE_DAY):
        if notice.periods(day):
            snapshot = take_snapshot(portfolio, day, now)
            bids += _touched_bids(snapshot, notice)
            with suppress(RvppError, OSError):  # A source that is down must not keep an outage from being entered.
                expected_mwh[day] = _change_mwh(snapshot.gatherer.account(day), notice)
    units = units_under(portfolio, notice)
    hours = (notice.end - notice.start) / timedelta(hours=1) if notice.has_an_end else None
    taken_mw = max(sum(unit.size_mw for unit in units) - (notice.value or 0), 0)
    capacity_mwh = None if hours is None or notice.kind == "price" else taken_mw * hours
    names = [unit.name for unit in units]
    return Preview(notice, names, hours, capacity_mwh, expected_mwh, bids, likely_slips(portfolio, notice, now))


def _touched_bids(snapshot: DaySnapshot, notice: Notice) -> list[TouchedBid]:
    """Returns the day's bids, out or still to come, that cover a period of the notice."""
    day = snapshot.day
    bids = []
    for market in snapshot.portfolio.markets:
        first_period = market.auction.first_period(day)
        if notice.periods(day)[-1] < first_period:
            continue
        gate = verdict(snapshot.portfolio, day, market, snapshot.now, snapshot=snapshot)
        if gate.revision or gate.is_open:
            will_be_paused = is_paused([*snapshot.notices, notice], day, first_period)
            bids.append(TouchedBid(day, market, gate.status, gate.revision, gate.is_open, will_be_paused))
    return bids


def likely_slips(portfolio: Portfolio, notice: Notice, now: datetime) -> list[str]:
    """Returns what is legal in a notice, but more often a slip than meant."""
    slips = []
    value = notice.value or 0
    units = units_under(portfolio, notice)
    size_mw = sum(unit.size_mw for unit in units)
    if not notice.unit and len(portfolio.units) > 1:
        slips.append(
            f"It names no unit, so it applies to {len(units)} of the portfolio's {len(portfolio.units)} units."
        )
    if not notice.has_an_end:
        slips.append("It has no end, so it holds until someone cancels it.")
    elif notice.end - notice.start > _LONG:
        slips.append(f"It lasts {(notice.end - notice.start).days:,} days. Check the years.")
    if notice.start > now + _FAR_AHEAD:
        slips.append(f"It starts in {(notice.start - now).days:,} days. Check the year.")
    if notice.start < now - _LONG_AGO:
        slips.append(f"It started {(now - notice.start).days:,} days ago, so it changes days that are over.")
    if notice.kind == "limit" and value > size_mw:
        slips.append(f"{value:,g} MW is more than the {size_mw:,g} MW there are, so it limits nothing. Is it in kW?")
    if notice.kind == "price" and abs(value) > _USUAL_EUR_MWH:
        slips.append(f"{value:,g} EUR/MWh is far from any usual price.")
    return slips


def _change_mwh(account: Account, notice: Notice) -> float:
    known = notice.replace(issued=account.facts.now)  # Stamped a moment after now, it would not count yet.
    with_it = Account.of(account.portfolio, account.facts.replace(notices=[*account.facts.notices, known]))
    change_mw = with_it.dispatch.total_output_mw() - account.dispatch.total_output_mw()
    return round(float(np.sum(change_mw)) * account.facts.delivery.period_hours, 1) + 0.0
