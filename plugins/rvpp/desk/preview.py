"""What a notice would do, before it is entered, and whether it looks like a slip."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from rvpp.account.day import Account
from rvpp.desk.gates import verdict
from rvpp.desk.snapshot import take_snapshot
from rvpp.desk.statuses import Status
from rvpp.errors import RvppError
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, is_paused, units_under

_LONG, _FAR_AHEAD, _LONG_AGO = timedelta(days=31), timedelta(days=90), timedelta(days=2)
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
    units = units_under(portfolio, notice)
    hours = (notice.end - notice.start) / timedelta(hours=1) if notice.has_an_end else None
    taken_mw = max(sum(unit.size_mw for unit in units) - (notice.value or 0), 0)
    expected_mwh, bids = {}, []
    for day in (day for day in (madrid_date(now), madrid_date(now) + ONE_DAY) if notice.periods(day)):
        snapshot = take_snapshot(portfolio, day, now)
        with suppress(RvppError, OSError):  # A source that is down must not keep an outage from being entered.
            expected_mwh[day] = _change_mwh(snapshot.gatherer.account(day), notice)
        markets = [one for one in portfolio.markets if notice.periods(day)[-1] >= one.auction.first_period(day)]
        for market in markets:
            gate = verdict(portfolio, day, market, now, snapshot=snapshot)
            will_be_paused = is_paused([*snapshot.notices, notice], day, market.auction.first_period(day))
            if gate.revision or gate.is_open:
                bids.append(TouchedBid(day, market, gate.status, gate.revision, gate.is_open, will_be_paused))
    capacity_mwh = None if hours is None or notice.kind == "price" else taken_mw * hours
    names = [unit.name for unit in units]
    return Preview(notice, names, hours, capacity_mwh, expected_mwh, bids, doubts(portfolio, notice, now))


def doubts(portfolio: Portfolio, notice: Notice, now: datetime) -> list[str]:
    """Each is legal, and more often a slip than meant."""
    units, value, found = units_under(portfolio, notice), notice.value or 0, []
    size_mw = sum(unit.size_mw for unit in units)
    if not notice.unit and len(portfolio.units) > 1:
        found.append(
            f"It names no unit, so it applies to {len(units)} of the portfolio's {len(portfolio.units)} units."
        )
    if not notice.has_an_end:
        found.append("It has no end, so it holds until someone cancels it.")
    elif notice.end - notice.start > _LONG:
        found.append(f"It lasts {(notice.end - notice.start).days:,} days. Check the years.")
    if notice.start > now + _FAR_AHEAD:
        found.append(f"It starts in {(notice.start - now).days:,} days. Check the year.")
    if notice.start < now - _LONG_AGO:
        found.append(f"It started {(now - notice.start).days:,} days ago, so it changes days that are over.")
    if notice.kind == "limit" and value > size_mw:
        found.append(f"{value:,g} MW is more than the {size_mw:,g} MW there are, so it limits nothing. Is it in kW?")
    if notice.kind == "price" and abs(value) > _USUAL_EUR_MWH:
        found.append(f"{value:,g} EUR/MWh is far from any usual price.")
    return found


def _change_mwh(account: Account, notice: Notice) -> float:
    known = notice.replace(issued=account.facts.now)  # Stamped a moment after now, it would not count yet.
    with_it = Account.of(account.portfolio, account.facts.replace(notices=[*account.facts.notices, known]))
    change_mw = with_it.dispatch.total_output_mw() - account.dispatch.total_output_mw()
    return round(float(np.sum(change_mw)) * account.facts.delivery.period_hours, 1) + 0.0
