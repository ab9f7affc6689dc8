"""History: how every past day's bids went, and what they earned."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

from rvpp.account.postings import Balance
from rvpp.desk.bills import DeskMonth, desk_month
from rvpp.desk.gaps import Gap, gaps
from rvpp.desk.prefetch import prefetch_every_day
from rvpp.desk.statement import Statement, statement_of
from rvpp.desk.statuses import Status, status_of
from rvpp.errors import BadInput
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.calendar import ONE_DAY, days_between, end_of_month, madrid_date
from rvpp.market.profit_range import RangeScore
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.sources.noticeboard import read_notices
from rvpp.store import files
from rvpp.store.record import Brief
from rvpp.store.runs import Damaged, Store
from rvpp.store.settled import Earnings, Settled
from rvpp.store.settlements import last_settlements
from rvpp.store.upgrade import with_balance
from rvpp.studies.tuning import Tuning


@dataclass(frozen=True)
class HistoryView:
    portfolio: str
    days: dict[date, dict[Market, Status]]
    settled: list[Settled]
    """Those that count: the live ones, unless backfilled ones were asked for."""
    tuning: Tuning | None
    damaged: list[Damaged]
    coverage: float
    gaps: dict[date, Gap]
    month: date
    """The first day of the month that the page opens with."""
    statement: Statement
    every_settled: dict[date, Settled]
    backfilled: bool
    settings: Portfolio
    is_over: bool = False
    """The month has ended."""
    bills: DeskMonth | None = None
    bills_fault: str | None = None

    @property
    def gaps_of_the_month(self) -> dict[date, Gap]:
        return {day: gap for day, gap in self.gaps.items() if day.replace(day=1) == self.month}

    @property
    def days_of_the_month(self) -> list[date]:
        first, last = self.statement.first, self.statement.last
        return sorted(
            (day for day in {*self.days, *self.every_settled, *self.gaps} if first <= day <= last), reverse=True
        )

    @cached_property
    def compared_days(self) -> list[Settled]:
        """Those on which every baseline has both its profit and its imbalance, so that the sums compare."""
        names = {name for one in self.settled for name in one.yardsticks_eur}
        return [one for one in self.settled if names and names == one.yardsticks_balance.keys()]

    @cached_property
    def range_score(self) -> RangeScore | None:
        return RangeScore.of((day.profit_range, day.money.net_eur) for day in self.settled)

    @property
    def comparison(self) -> dict[str, Earnings]:
        net_eur: dict[str, float] = defaultdict(float)
        balances: dict[str, Balance] = defaultdict(Balance)
        for day in self.compared_days:
            for name, one in {"ours": Earnings(day.money.net_eur, day.balance), **day.baselines}.items():
                net_eur[name] += one.net_eur
                balances[name] += one.balance or Balance()
        return {name: Earnings(eur, balances[name]) for name, eur in net_eur.items()}


def history_view(
    portfolio: Portfolio, now: datetime, month: date | None = None, *, backfilled: bool = False
) -> HistoryView:
    """By default it opens with the month of the last settled day."""
    store = Store(portfolio.address("store"))
    with prefetch_every_day(store):
        view = _history_view(portfolio, store, now, month, backfilled)
        if not portfolio.bills and not any(line.owner for line in view.statement.by_owner):
            return view
        try:
            return replace(view, bills=desk_month(portfolio, view.month, backfilled=backfilled))
        except BadInput as error:
            return replace(view, bills_fault=str(error))


def _history_view(
    portfolio: Portfolio, store: Store, now: datetime, month: date | None, backfilled: bool
) -> HistoryView:
    briefs, damaged = store.briefs()
    days = _statuses(portfolio, briefs, now)
    for one in damaged:
        with suppress(ValueError):
            days[date.fromisoformat(one.day)][FIRST] = "damaged"
    (latest, unreadable), tuning = last_settlements(store, date.min, date.max), None
    if names := files.names(store.root / "tunings"):
        try:
            tuning = files.read_value(store.root / "tunings" / names[-1], Tuning)
        except BadInput as error:
            unreadable.append(Damaged("tuning", str(error)))
    month = month or max(latest or days, default=madrid_date(now)).replace(day=1)
    of_the_month = {day: with_balance(store, one) for day, one in latest.items() if day.replace(day=1) == month}
    statement = statement_of(portfolio, month, end_of_month(month), of_the_month.values(), backfilled=backfilled)
    return HistoryView(
        month=month,
        statement=statement,
        every_settled=latest | of_the_month,
        backfilled=backfilled,
        settings=portfolio,
        portfolio=portfolio.name,
        days=dict(days),
        settled=[one for one in latest.values() if one.live or backfilled],
        tuning=tuning,
        damaged=damaged + unreadable,
        coverage=portfolio.bidding.coverage,
        gaps=gaps(portfolio, briefs, latest, [*damaged, *unreadable], now),
        is_over=end_of_month(month) < madrid_date(now),
    )


def _statuses(portfolio: Portfolio, briefs: list[Brief], now: datetime) -> dict[date, dict[Market, Status]]:
    runs: dict[tuple[date, Market], list[Brief]] = defaultdict(list)
    for brief in briefs:
        runs[brief.day, brief.market].append(brief)
    days: dict[date, dict[Market, Status]] = defaultdict(dict)
    for (day, market), own in runs.items():
        days[day][market] = status_of(own, now)[0]
    # Once bidding is live, a day with no live run was missed. An auction that was switched on later counts from then.
    tomorrow, live = madrid_date(now) + ONE_DAY, [brief for brief in briefs if brief.mode == "live"]
    notices = read_notices(portfolio, live[0].day).standing(now) if live else []
    pauses = [notice for notice in notices if notice.kind == "pause"]
    for market in portfolio.markets:
        is_optional = market.auction.product in (Product.CHANGE, Product.ACTIVATION)
        first = min((brief.day for brief in live if brief.market is market or not is_optional), default=date.max)
        for day in days_between(first, tomorrow) if first <= tomorrow else ():
            has_run = any(run.mode == "live" for run in runs.get((day, market), ()))
            if not has_run and now >= portfolio.schedule.gate(day, market):
                days[day][market] = "missed"
            if days.get(day, {}).get(market) == "missed" and is_paused(pauses, day, market.auction.first_period(day)):
                days[day][market] = "not due"
    return days
