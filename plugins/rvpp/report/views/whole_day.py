"""The Day's first two questions, which are about the whole day and not about one run: where it stands, and why."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime

from rvpp.account.day import Account
from rvpp.account.open_energy import OpenEnergy, open_energy
from rvpp.desk.explain import Explanation, explanation_of
from rvpp.desk.gaps import was_bidding_before
from rvpp.desk.gates import Verdict, verdict
from rvpp.desk.gather import Gatherer
from rvpp.desk.orders import DayOrders, day_orders, order_lists
from rvpp.desk.snapshot import take_snapshot
from rvpp.errors import RvppError
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.market.continuous import open_days
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.report.views.desk import switched_off
from rvpp.store.order_lists import OrdersManifest
from rvpp.store.runs import Store
from rvpp.store.settlements import last_settlements


@dataclass
class WholeDay:
    gates: list[Verdict]
    """Empty for a day that was backfilled before the portfolio went live."""
    notices: list[Notice]
    switched_off: list[str] = field(default_factory=list)
    account: Account | None = None
    open: list[OpenEnergy] = field(default_factory=list)
    orders: DayOrders | None = None
    """Only while the continuous market trades the day."""
    published_orders: OrdersManifest | None = None
    """The list in the outbox, unless it has expired."""
    explanation: Explanation | None = None
    errors: list[str] = field(default_factory=list)


def whole_day(portfolio: Portfolio, day: date, now: datetime, paused: Collection[str] = ()) -> WholeDay:
    snapshot, store = take_snapshot(portfolio, day, now), Store(portfolio.address("store"))
    is_live = any(run.mode == "live" for run in snapshot.records)
    is_near = day in (madrid_date(now), madrid_date(now) + ONE_DAY)
    was_due = is_near or is_live or not snapshot.records or was_bidding_before(store, day)
    markets = portfolio.markets if was_due else ()
    found = WholeDay(
        [verdict(portfolio, day, m, now, paused=m in paused, snapshot=snapshot) for m in markets], snapshot.notices
    )
    found.switched_off = switched_off(portfolio, paused) if is_near else []
    try:
        gatherer = snapshot.gatherer if is_live or is_near else Gatherer(portfolio, now, fetches=(), or_backfilled=True)
        if is_near or (gatherer.may_have_a_position(day) and gatherer.account(day).has_traded):
            found.account = gatherer.account(day)
            found.open = open_energy(found.account)
            if portfolio.continuous.enabled and day in open_days(now):
                found.orders = day_orders(gatherer, found.account)
                latest = order_lists(portfolio).latest()
                found.published_orders = latest if latest and now < latest.valid_until else None
        if (settled := last_settlements(store, day, day)[0].get(day)) and FIRST in settled.runs:
            found.explanation = explanation_of(store, settled)
    except (RvppError, OSError) as error:
        found.errors.append(str(error))
    return found
