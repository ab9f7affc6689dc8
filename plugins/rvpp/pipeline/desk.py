"""Where the bids stand: tomorrow's at each gate, and every past day's."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime

from rvpp.errors import BadInput
from rvpp.evaluate.tuning import Tuning
from rvpp.market.calendar import ONE_DAY, Market, days_between, madrid_date
from rvpp.pipeline.gates import Status, Verdict, status_of, verdict
from rvpp.pipeline.settled import Settled
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.record import Brief
from rvpp.store.runs import Damaged, Store

__all__ = ["DeskView", "HistoryView", "Tuning", "desk_view", "history_view"]


@dataclass(frozen=True)
class DeskView:
    portfolio: str
    day: date
    gates: list[Verdict]
    errors: list[str]


@dataclass(frozen=True)
class HistoryView:
    portfolio: str
    days: dict[date, dict[Market, Status]] = field(default_factory=dict)
    settled: list[Settled] = field(default_factory=list)
    tuning: Tuning | None = None
    damaged: list[Damaged] = field(default_factory=list)
    coverage: float = 0.8
    unsettled: list[date] = field(default_factory=list)
    """Days that were bid live, are over, and have no settlement."""


def desk_view(portfolio: Portfolio, now: datetime, paused: Collection[Market] = ()) -> DeskView:
    day = madrid_date(now) + ONE_DAY
    gates = [verdict(portfolio, day, market, now, paused=market in paused) for market in portfolio.markets]
    return DeskView(portfolio.name, day, gates, list(dict.fromkeys(error for gate in gates for error in gate.errors)))


def history_view(portfolio: Portfolio, now: datetime) -> HistoryView:
    store = Store(portfolio.address("store"))
    briefs, damaged = store.briefs()
    runs: dict[tuple[date, Market], list[Brief]] = defaultdict(list)
    for brief in briefs:
        runs[brief.day, brief.market].append(brief)
    days: dict[date, dict[Market, Status]] = defaultdict(dict)
    for (day, market), own in runs.items():
        days[day][market] = status_of(own, now)[0]
    # Once bidding is live, a day with no run at all was missed.
    first_live = min((brief.day for brief in briefs if brief.mode == "live"), default=None)
    for day in days_between(min(first_live, madrid_date(now)), madrid_date(now) + ONE_DAY) if first_live else ():
        for market in portfolio.markets:
            if (
                day >= (first_live or day)
                and market not in days.get(day, ())
                and now >= portfolio.schedule.gate(day, market)
            ):
                days[day][market] = "missed"
    for one in damaged:
        with suppress(ValueError):
            days[date.fromisoformat(one.day)][Market.DAY_AHEAD] = "damaged"
    settlements, unreadable = store.by_day("settlements", Settled, date.min, date.max)
    tuning = None
    if names := files.names(store.root / "tunings"):
        try:
            tuning = files.read_value(store.root / "tunings" / names[-1], Tuning)
        except BadInput as error:
            unreadable.append(Damaged("tuning", str(error)))
    latest = {settled.day: settled for settled in settlements}
    bid_live = {brief.day for brief in briefs if brief.revision}
    unsettled = sorted(day for day in bid_live - set(latest) if day < madrid_date(now) - ONE_DAY)
    return HistoryView(
        portfolio.name,
        dict(days),
        list(latest.values()),
        tuning,
        damaged + unreadable,
        portfolio.bidding.coverage,
        unsettled,
    )
