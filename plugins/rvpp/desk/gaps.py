"""The days that a sum of settled days lacks, although the portfolio was bidding by then."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Literal

from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, days_between, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.sources.noticeboard import read_notices
from rvpp.store.record import Brief
from rvpp.store.runs import Damaged, Store
from rvpp.store.settled import Settled

Gap = Literal["missed", "unsettled", "damaged"]
_MOST_IDLE_DAYS = 45


def gaps(
    portfolio: Portfolio,
    briefs: Sequence[Brief],
    settlements: Mapping[date, Settled],
    damaged: Collection[Damaged],
    now: datetime,
) -> dict[date, Gap]:
    """Returns each day without a live settlement, from the first live day among those. A backfill mends none."""
    settled = {day for day, summary in settlements.items() if summary.live}
    first = min(settled | {brief.day for brief in briefs if brief.mode == "live"}, default=date.max)
    today = madrid_date(now)
    if first > today + ONE_DAY:
        return {}
    bid = {brief.day for brief in briefs if brief.revision}
    lost = {file.day for file in damaged}
    by_day: dict[date, Gap] = {}
    for day in days_between(first, today + ONE_DAY):
        if day in settled:
            continue
        if str(day) in lost:
            by_day[day] = "damaged"
        elif day in bid and day < today:
            by_day[day] = "unsettled"
        elif day not in bid and portfolio.schedule.gate(day, FIRST) <= now:
            by_day[day] = "missed"
    missed = [day for day, gap in by_day.items() if gap == "missed"]
    notices = read_notices(portfolio, missed[0]).standing(now) if missed else []
    pauses = [notice for notice in notices if notice.kind == "pause"]
    return {day: gap for day, gap in by_day.items() if gap != "missed" or not is_paused(pauses, day)}


def was_bidding_before(store: Store, day: date) -> bool:
    """Says whether a live run was made in the weeks before a day, so that a bid was due on it."""
    briefs, _ = store.briefs(day - _MOST_IDLE_DAYS * ONE_DAY, day - ONE_DAY)
    return any(brief.mode == "live" for brief in briefs)
