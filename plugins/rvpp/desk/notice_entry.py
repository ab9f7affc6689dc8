"""Enters and cancels notices, and tells what they mean for the bids that are already out."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime

from rvpp import clock
from rvpp.desk.gates import Verdict, verdict
from rvpp.desk.snapshot import DaySnapshot, take_snapshot
from rvpp.errors import BadInput, NoBidDue, RvppError
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import ONE_DAY, days_between, madrid_date, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, is_paused, require_sound, units_under
from rvpp.portfolio.trades import BookedTrade
from rvpp.sources.noticeboard import Noticeboard, read_notices
from rvpp.store import files, lock
from rvpp.store.kept_notices import KeptNotices

_MOST_NAMED = 5


def checked(portfolio: Portfolio, typed: Mapping[str, str], by: str) -> Notice:
    """Returns the notice that `add` would keep. `typed` has the columns of the desk's file, as text."""
    from rvpp.sources.formats.notices import read_notice

    now = clock.now()
    notice = read_notice(typed).replace(id=uuid.uuid4().hex[:6], issued=now, by=by)
    try:
        require_sound(portfolio, notice, read_notices(portfolio, madrid_date(notice.start)).standing(now))
    except BadInput as error:
        raise BadInput(f"the notice: {error}") from None
    return notice


def add(portfolio: Portfolio, typed: Mapping[str, str], by: str) -> tuple[Notice, bool]:
    """Keeps a notice, and says whether it is new. Where the same one is in force already, it returns that one."""
    store = portfolio.address("store")
    with lock.hold(files.locate(store) / "locks" / "notices"):
        notice = checked(portfolio, typed, by)
        if twins := _twins_in_force(portfolio, notice):
            return twins[0], False
        KeptNotices(store).save(notice)
    return notice, True


def cancel(portfolio: Portfolio, name: str, by: str, why: str = "", *, void: bool = False) -> Notice:
    """Ends a notice now, with any copy of it. With `void`, it never applied."""
    now = clock.now()
    store = portfolio.address("store")
    with lock.hold(files.locate(store) / "locks" / "notices"):
        notice = next((notice for notice in KeptNotices(store).read()[0] if notice.id == name), None)
        if notice is None:
            raise BadInput(
                f"The store has no notice '{name}'. One that stands in the desk's own file is changed there."
            )
        if notice.cancelled_at and (notice.void_from or not void):
            remedy = "" if notice.void_from else " If it never applied, add --void."
            raise BadInput(
                f"Notice {name} was cancelled by {notice.cancelled_by} at {madrid_text(notice.cancelled_at)}.{remedy}"
            )
        ending = {"cancelled_at": now, "cancelled_by": by, "cancelled_note": why}
        if notice.cancelled_at:  # Who ended it, and why, stays on record.
            ending = {"voided_by": by, "voided_note": why}
        ending["voided_at" if void else "ended_at"] = now
        copies = [twin for twin in _twins_in_force(portfolio, notice) if twin.id != name]
        for kept in (*copies, notice):  # The one that was named comes last, so that a retry finds work to do.
            KeptNotices(store).save(kept.replace(**ending))
    return notice.replace(**ending)


def added_text(notice: Notice, *, is_new: bool) -> str:
    if is_new:
        return f"Added notice {notice.id}: {notice}."
    return f"Notice {notice.id} says this already, so nothing was added: {notice}."


def cancelled_text(portfolio: Portfolio, notice: Notice) -> str:
    """Returns what a cancelling did, and which other notices of that kind still hold the same units."""
    now = clock.now()
    units = {unit.name for unit in units_under(portfolio, notice)}
    others = [
        f"Notice {other.id} is still in force: {other}."
        for other in read_notices(portfolio, madrid_date(now)).not_over(now)
        if other.kind == notice.kind and other.overlaps(notice.start, notice.end)
        if any(unit.name in units for unit in units_under(portfolio, other))
    ]
    lines = [f"Cancelled notice {notice.id}: {notice}.", notice.ending(), *others[:_MOST_NAMED]]
    return "\n".join(filter(None, lines))


def _twins_in_force(portfolio: Portfolio, notice: Notice) -> list[Notice]:
    kept, _ = KeptNotices(portfolio.address("store")).read(since=madrid_date(notice.end))
    return [other for other in kept if not other.cancelled_at and other.says_the_same_as(notice)]


def listed(portfolio: Portfolio, since: date = date.min + 2 * ONE_DAY) -> Noticeboard:
    return read_notices(portfolio, since)


def require_bid_due(portfolio: Portfolio, day: date, market: Market, moment: datetime) -> None:
    try:
        notices, _ = read_notices(portfolio, day).on(day, moment)
    except OSError:  # The run meets the store's fault again at its first step, and reports it.
        return
    if is_paused(notices, day, market.auction.first_period(day)):
        raise NoBidDue(f"{portfolio.name} is paused on {day}, so no {market.label} bid is due.")


def consequences(portfolio: Portfolio, change: Notice | BookedTrade) -> tuple[list[Verdict], dict[date, float]]:
    """Returns the open gates whose bid is now outdated, and by day the MWh that are oversold after the gate."""
    now = clock.now()
    today = madrid_date(now)
    first = max(madrid_date(change.start), today)
    last = madrid_date(change.end)
    if portfolio.storing_units:  # A level is carried on, so a change reaches past its own days.
        last += ONE_DAY
    last = min(last, today + 7 * ONE_DAY)
    outdated = []
    oversold = {}
    for day in days_between(first, last) if first <= last else ():
        snapshot = take_snapshot(portfolio, day, now)
        gates = [verdict(portfolio, day, market, now, snapshot=snapshot) for market in portfolio.markets]
        outdated += [gate for gate in gates if gate.status == "outdated"]
        if mwh := oversold_mwh(day, snapshot):
            oversold[day] = mwh
    return outdated, oversold


def warnings_on(portfolio: Portfolio, notice: Notice) -> list[str]:
    """Returns the warnings that a `limit` raises on a day that has been sold."""
    if notice.kind != "limit" or notice.cancelled_at:
        return []
    now = clock.now()
    warnings = []
    for day in (madrid_date(now), madrid_date(now) + ONE_DAY):
        if notice.periods(day):
            with suppress(RvppError, OSError):  # They are only advice, and the notice is kept already.
                warnings += take_snapshot(portfolio, day, now).gatherer.account(day).limits_without_a_viable_schedule()
    return list(dict.fromkeys(warnings))


def oversold_mwh(day: date, snapshot: DaySnapshot) -> float:
    """Returns what was sold and cannot be delivered, because of a notice or an empty reservoir."""
    portfolio = snapshot.portfolio
    if snapshot.now < portfolio.schedule.gate(day, FIRST) or not (snapshot.notices or portfolio.storing_units):
        return 0.0
    return snapshot.gatherer.account(day).oversold_mwh()
