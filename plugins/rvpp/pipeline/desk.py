"""Where the bids stand: tomorrow's at each gate, and every past day's."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from rvpp.errors import BadInput
from rvpp.evaluate.tuning import Tuning
from rvpp.market.calendar import ONE_DAY, Market, days_between, instant, madrid_date
from rvpp.pipeline.settled import Settled
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.record import Brief, Record
from rvpp.store.runs import Damaged, Store, standing

__all__ = ["DeskView", "GateView", "HistoryView", "Status", "Tuning", "desk_view", "history_view", "status_of"]

Status = Literal[
    "missed",
    "failed",
    "damaged",
    "needs approval",
    "rejected",
    "late",
    "fallback",
    "running",
    "waiting",
    "published",
    "backfilled",
    "superseded",
]
"""In order of trouble."""


@dataclass(frozen=True)
class GateView:
    market: Market
    gate: datetime
    starts_at: datetime
    status: Status
    record: Record | None
    """The run that the status is about."""
    note: str | None


@dataclass(frozen=True)
class DeskView:
    portfolio: str
    day: date
    gates: list[GateView]
    errors: list[str]


@dataclass(frozen=True)
class HistoryView:
    portfolio: str
    days: dict[date, dict[Market, Status]] = field(default_factory=dict)
    settled: list[Settled] = field(default_factory=list)
    tuning: Tuning | None = None
    damaged: list[Damaged] = field(default_factory=list)
    coverage: float = 0.8


def status_of(runs: Sequence[Brief], now: datetime) -> tuple[Status, int | None]:
    """One market on one day, from its runs in order. Also which run the status is about."""
    live = [run for run in runs if run.mode == "live"]
    if not runs:
        return "waiting", None
    counted = next(iter(standing(list(runs), runs[0].market, or_backfilled=not live).values()), None)
    last = (live or runs)[-1]
    if live and last.state == "needs_approval" and now < last.gate:
        return "needs approval", runs.index(last)
    if counted:
        return "backfilled" if not live else "fallback" if counted.fallbacks else "published", runs.index(counted)
    if last.state == "superseded":
        return "superseded", runs.index(last)
    if live and now >= last.gate:
        return "missed", runs.index(last)
    return (
        "failed" if last.state == "failed" else "rejected" if last.state == "rejected" else "running",
        runs.index(last),
    )


def desk_view(portfolio: Portfolio, now: datetime) -> DeskView:
    day, schedule = madrid_date(now) + ONE_DAY, portfolio.schedule
    try:
        records, damaged = Store(portfolio.address("store")).records(day, day)
    except (BadInput, OSError) as error:
        records, damaged = [], [Damaged(str(day), f"The store cannot be read: {error}")]
    gates = []
    for market in portfolio.markets:
        runs = [record for record in records if record.market is market and record.mode == "live"]
        status, index = status_of(runs, now)
        record, gate, note = None if index is None else runs[index], schedule.gate(day, market), None
        if status == "waiting" and damaged:
            status = "damaged"
        elif status in ("waiting", "running") and now >= schedule.alert_at(day, market):
            status = "missed" if now >= gate else "late"
        if record is not None and record is not runs[-1]:
            note = f"A later run is {runs[-1].state.replace('_', ' ')}. {runs[-1].error or ''}".strip()
        elif earlier := [run.revision for run in runs if run.revision and status == "needs approval"]:
            note = f"Revision {max(earlier)} stands until this one is approved."
        gates.append(
            GateView(market, gate, instant(day - ONE_DAY, schedule.window(market).start), status, record, note)
        )
    return DeskView(portfolio.name, day, gates, [one.error for one in damaged])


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
    return HistoryView(
        portfolio.name, dict(days), list(latest.values()), tuning, damaged + unreadable, portfolio.bidding.coverage
    )
