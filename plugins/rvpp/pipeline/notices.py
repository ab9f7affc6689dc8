"""Entering and cancelling a notice, and what it means for the bids that are already out."""

import uuid
from collections.abc import Mapping
from datetime import date, datetime

from rvpp.errors import BadInput, NoBidDue
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, days_between, madrid_date, madrid_text
from rvpp.pipeline import clock
from rvpp.pipeline.gates import look, verdict
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, is_paused, require_sound
from rvpp.sources.notices import Noticeboard, read_notices
from rvpp.store import files, lock
from rvpp.store.notices import KeptNotices

__all__ = ["add", "cancel", "consequences", "listed", "require_bid_due"]


def add(portfolio: Portfolio, typed: Mapping[str, str], by: str) -> Notice:
    """`typed` has the columns of the desk's file, as text."""
    from rvpp.sources.notice_rows import read_notice

    now, store = clock.now(), portfolio.address("store")
    notice = read_notice(typed).replace(id=uuid.uuid4().hex[:6], issued=now, by=by)
    with lock.hold(files.locate(store) / "locks" / "notices"):
        try:
            require_sound(portfolio, notice, read_notices(portfolio, madrid_date(notice.start)).standing(now))
        except BadInput as error:
            raise BadInput(f"the notice: {error}") from None
        KeptNotices(store).save(notice)
    return notice


def cancel(portfolio: Portfolio, name: str, by: str, why: str = "") -> Notice:
    kept = KeptNotices(portfolio.address("store"))
    notice = next((notice for notice in kept.read()[0] if notice.id == name), None)
    if notice is None:
        raise BadInput(f"The store has no notice '{name}'. One that stands in the desk's own file is removed there.")
    if notice.cancelled_at:
        raise BadInput(f"Notice {name} was cancelled by {notice.cancelled_by} at {madrid_text(notice.cancelled_at)}.")
    kept.save(notice := notice.replace(cancelled_at=clock.now(), cancelled_by=by, cancelled_note=why))
    return notice


def listed(portfolio: Portfolio, since: date = date.min + 2 * ONE_DAY) -> Noticeboard:
    return read_notices(portfolio, since)


def require_bid_due(portfolio: Portfolio, day: date, market: Market, moment: datetime) -> None:
    try:
        notices, _ = read_notices(portfolio, day).on(day, moment)
    except OSError:  # The run meets the store's fault again at its first step, and reports it.
        return
    if is_paused(notices, day, market.auction.first_period(day)):
        raise NoBidDue(f"{portfolio.name} is paused on {day}, so no {market.label} bid is due.")


def consequences(portfolio: Portfolio, notice: Notice) -> tuple[list[tuple[date, Market]], dict[date, float]]:
    """The published bids that can still be made again, and by day the MWh that are oversold after the gate."""
    from rvpp.pipeline.oversold import oversold_mwh

    now, again, oversold = clock.now(), [], {}
    first, last = (
        max(madrid_date(notice.start), madrid_date(now)),
        min(madrid_date(notice.end), madrid_date(now) + 7 * ONE_DAY),
    )
    for day in days_between(first, last) if first <= last else ():
        if notice.periods(day):
            seen = look(portfolio, day, now)
            again += [
                (day, m) for m in portfolio.markets if verdict(portfolio, day, m, now, seen=seen).status == "outdated"
            ]
            oversold[day] = oversold_mwh(portfolio, day, seen.notices, now)
    return again, {day: mwh for day, mwh in oversold.items() if mwh}
