"""The Day: all that is stored about one run. A part that cannot be read is named and left out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise

from rvpp.account.position import Position
from rvpp.account.remarks import assumptions
from rvpp.desk.books import Books
from rvpp.desk.gates import Status, status_of
from rvpp.desk.settled import Settled, SettledDetail, with_balance
from rvpp.errors import BadInput, RvppError
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.exposure import Exposure
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.sources.notices import read_notices
from rvpp.store import files
from rvpp.store.files import Value
from rvpp.store.record import Record
from rvpp.store.runs import Store


@dataclass(frozen=True)
class Revision:
    record: Record
    changes: list[str]


@dataclass
class DayView:
    portfolio: str
    day: date
    runs: list[Record]
    errors: list[str]
    record: Record | None = None
    status: Status = "waiting"
    bounds: Bounds | None = None
    problem: Problem | None = None
    exposure: Exposure | None = None
    bid: Bid | None = None
    settled: Settled | None = None
    settled_before: list[Settled] = field(default_factory=list)
    """Figures that a revision of the measurements or prices has replaced."""
    detail: SettledDetail | None = None
    settings: Portfolio | None = None
    revisions: list[Revision] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    position: Position | None = None
    """As settled, or as it stands now, or else as this run found it."""
    newest_bounds: Bounds | None = None
    assumed: Sequence[str] = ()
    differences: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    """Those that the run obeyed, and any that came later."""


def day_view(
    address: str, portfolio: str, day: date, now: datetime, run: str | None = None, current: Portfolio | None = None
) -> DayView:
    """Of the run named, or else of the day-ahead run that counts. With the `current` file, it knows later awards."""
    store = Store(address)
    runs, damaged = store.records(day, day)
    view = DayView(portfolio, day, runs, [one.error for one in damaged])
    mornings = [record for record in runs if record.market is FIRST] or runs
    usual = status_of(mornings, now)[1]
    record = view.record = next((r for r in runs if r.run == run), None if usual is None or run else mornings[usual])
    if record is None:
        return view
    view.status = status_of([record], now)[0]

    def load(reference: str, name: str, kind: type[Value]) -> Value | None:
        try:
            return store.load(reference, name, kind)
        except BadInput as error:
            # A run that stopped early has not lost what it never made.
            if (record.outcome and not record.pruned_at) or store.has(reference, name):
                view.errors.append(str(error))
            return None

    view.bounds, view.problem = (load(record.reference, "bounds", Bounds), load(record.reference, "problem", Problem))
    view.exposure, view.bid = load(record.reference, "exposure", Exposure), load(record.reference, "bid", Bid)
    view.settings = load(record.reference, "portfolio", Portfolio)
    view.files = files.names(store.folder(record.reference) / "files")
    settlements, unreadable = store.by_day("settlements", Settled, day, day)
    view.errors += [one.error for one in unreadable]
    if settlements and record.run in settlements[-1].runs.values():
        *view.settled_before, settled = settlements
        view.settled = with_balance(store, settled)
        view.detail = load(f"{day}/{settled.run}", f"settlement-{settled.revision:03}", SettledDetail)
    _add_position(view, store, record, now, current)
    later = read_notices(current, day).on(day, now)[0] if current else []
    view.notices = list({str(notice): notice for notice in (*later, *record.notices)}.values())
    published = {r.revision: r for r in reversed(runs) if r.market is record.market and r.revision}
    bids = [(r, load(r.reference, "bid", Bid)) for _, r in sorted(published.items())]
    view.revisions = [Revision(first, ["The first."]) for first, _ in bids[:1]]
    view.revisions += [
        Revision(r, changes(before, after) if before and after else []) for (_, before), (r, after) in pairwise(bids)
    ]
    return view


def _add_position(view: DayView, store: Store, record: Record, now: datetime, current: Portfolio | None) -> None:
    view.newest_bounds, view.differences = view.bounds, record.differences
    with suppress(RvppError, OSError):  # A part that is damaged has been named already.
        if store.has(record.reference, "position"):
            view.position = store.load(record.reference, "position", Position)
        if current:
            book = Books(current, now, fetches=(), or_backfilled=True).of(view.day)
            view.newest_bounds = book.traded.newest or view.bounds
            if book.account.has_cleared and book.account.has_traded:
                view.position, view.differences = book.account.position, book.account.differences()
    if view.settled and view.detail and view.detail.settlement.position:
        view.position, view.differences = view.detail.settlement.position, view.settled.differences
    view.assumed = assumptions(view.position) if view.position else ()


def changes(before: Bid, after: Bid) -> list[str]:
    hours = DeliveryDay(after.day).period_hours
    found = [
        f"{name} follows the profile {profile}, not {before.profiles.get(name)}."
        for name, profile in after.profiles.items()
        if before.profiles.get(name) != profile
    ]
    old, new = _steps(before), _steps(after)
    for name in {**old, **new}:
        was, now = old.get(name, set()), new.get(name, set())
        if periods := {step[0] for step in was ^ now}:
            more = (sum(step[-1] for step in now) - sum(step[-1] for step in was)) * hours
            found.append(f"{name}: {len(periods)} periods changed, {more:+,.1f} MWh in all.")
    return found or ["The steps are the same; the schedule or the documents changed."]


def _steps(bid: Bid) -> dict[str, set[tuple[int, float, float]]]:
    steps: dict[str, set[tuple[int, float, float]]] = {}
    for energy in bid.energy:
        name = f"{energy.unit} {energy.side}s" if bid.market.auction.number else energy.unit
        steps.setdefault(name, set()).add((energy.period, energy.price_eur_mwh, energy.mw))
    for reserve in bid.reserve:
        steps.setdefault(f"{reserve.direction.title()} reserve", set()).add(
            (reserve.period, reserve.price_eur_mw, reserve.mw)
        )
    for one in bid.balancing:
        steps.setdefault(f"{one.direction.title()} energy", set()).add((one.period, one.price_eur_mwh, one.mw))
    return steps


def stored_file(address: str, day: date, run: str, name: str) -> bytes | None:
    """Only a name that the run's own folder lists is opened, so no address leads anywhere else."""
    try:
        folder = Store(address).folder(f"{day}/{run}") / "files"
    except BadInput:
        return None
    return files.read(folder / name) if name in files.names(folder) else None


def run_of_dag_run(address: str, day: date, market: Market, dag_run_id: str) -> str | None:
    runs, _ = Store(address).records(day, day)
    return next((r.run for r in reversed(runs) if r.dag_run_id == dag_run_id and r.market is market), None)
