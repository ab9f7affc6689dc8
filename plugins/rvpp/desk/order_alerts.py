"""Notices when orders rest on old readings, or on a position that may lack their own fills.

A text stays the same for as long as its cause lasts, so that it is sent once.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import QUARTER_HOUR
from rvpp.account.units.unit import UnitDispatch
from rvpp.grouped_warnings import some_names
from rvpp.market.calendar import madrid_date, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.store.order_lists import OrdersManifest
from rvpp.values import Frozen


class OrderWarning(Frozen):
    kind: Literal["no_orders", "stale_readings", "silent_fills"]
    day: date
    text: str


def stale_readings(account: Account) -> list[OrderWarning]:
    """Returns a warning for the units whose readings have stopped. A unit that has no such source is never stale."""
    facts = account.facts
    oldest = facts.now - timedelta(minutes=account.portfolio.continuous.stale_minutes)
    names_by_time = defaultdict(list)
    for name, member in account.dispatch.units.items():
        if (member.unit.meter or member.unit.actual) and (read_until := _read_until(member)) < oldest:
            names_by_time[read_until].append(name)
    return [
        OrderWarning(
            kind="stale_readings",
            day=facts.day,
            text=f"No reading of {some_names(names)} has come for the time after {madrid_text(read_until)}, so the "
            "orders follow the forecast alone. Look at the feed of `meter` or `actual`.",
        )
        for read_until, names in sorted(names_by_time.items())
    ]


def _read_until(member: UnitDispatch) -> datetime:
    """Returns the end of its last reading of the day, or else the day's start."""
    facts = member.context.facts
    is_read = member.is_metered | ~np.isnan(member.known("actual"))
    periods = int(np.flatnonzero(is_read).max(initial=-1)) + 1
    quarters = int(np.flatnonzero(~np.isnan(facts.newest("level", member.name))).max(initial=0))
    return facts.delivery.start + max(timedelta(hours=periods * facts.delivery.period_hours), quarters * QUARTER_HOUR)


def unanswered_since(
    last: OrdersManifest | None, trades_by_day: Mapping[date, int], ordered_at: datetime | None
) -> datetime | None:
    """Returns when orders first went out after the last fill. `ordered_at` is now, if this list has any."""
    if last is None or last.trades_by_day.keys().isdisjoint(trades_by_day):  # Fills of a closed day are not counted.
        return ordered_at
    if any(count > last.trades_by_day.get(day, 0) for day, count in trades_by_day.items()):
        return ordered_at
    return last.unanswered_since or ordered_at


def silent_fills(portfolio: Portfolio, since: datetime, now: datetime) -> list[OrderWarning]:
    if now - since < timedelta(minutes=portfolio.continuous.silent_minutes):
        return []
    text = (
        f"Orders have gone out since {madrid_text(since)}, and no fill has been reported. If any filled, each round "
        "trades the same energy again: book the fills, or stop sending the orders."
    )
    return [OrderWarning(kind="silent_fills", day=madrid_date(since), text=text)]
