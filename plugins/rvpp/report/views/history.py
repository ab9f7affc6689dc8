"""History: how every past day's bids went, and what they earned."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

from rvpp.errors import BadInput
from rvpp.evaluate.tuning import Tuning
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import ONE_DAY, days_between, madrid_date
from rvpp.pipeline.gates import Status, status_of
from rvpp.pipeline.settlement.stored import Settled
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.record import Brief
from rvpp.store.runs import Damaged, Store


@dataclass(frozen=True)
class HistoryView:
    portfolio: str
    days: dict[date, dict[Market, Status]]
    settled: list[Settled]
    tuning: Tuning | None
    damaged: list[Damaged]
    coverage: float
    unsettled: list[date]
    """Days that were bid live, are over, and have no settlement."""


def history_view(portfolio: Portfolio, now: datetime) -> HistoryView:
    store = Store(portfolio.address("store"))
    briefs, damaged = store.briefs()
    days = _statuses(portfolio, briefs, now)
    for one in damaged:
        with suppress(ValueError):
            days[date.fromisoformat(one.day)][FIRST] = "damaged"
    settlements, unreadable = store.by_day("settlements", Settled, date.min, date.max)
    latest, tuning = {settled.day: settled for settled in settlements}, None
    if names := files.names(store.root / "tunings"):
        try:
            tuning = files.read_value(store.root / "tunings" / names[-1], Tuning)
        except BadInput as error:
            unreadable.append(Damaged("tuning", str(error)))
    bid_live = {brief.day for brief in briefs if brief.revision}
    return HistoryView(
        portfolio=portfolio.name,
        days=dict(days),
        settled=list(latest.values()),
        tuning=tuning,
        damaged=damaged + unreadable,
        coverage=portfolio.bidding.coverage,
        unsettled=sorted(day for day in bid_live - set(latest) if day < madrid_date(now) - ONE_DAY),
    )


def _statuses(portfolio: Portfolio, briefs: list[Brief], now: datetime) -> dict[date, dict[Market, Status]]:
    runs: dict[tuple[date, Market], list[Brief]] = defaultdict(list)
    for brief in briefs:
        runs[brief.day, brief.market].append(brief)
    days: dict[date, dict[Market, Status]] = defaultdict(dict)
    for (day, market), own in runs.items():
        days[day][market] = status_of(own, now)[0]
    # Once bidding is live, a day with no run at all was missed.
    tomorrow = madrid_date(now) + ONE_DAY
    first_live = min((brief.day for brief in briefs if brief.mode == "live"), default=date.max)
    for day in days_between(first_live, tomorrow) if first_live <= tomorrow else ():
        for market in portfolio.markets:
            if (day, market) not in runs and now >= portfolio.schedule.gate(day, market):
                days[day][market] = "missed"
    return days
