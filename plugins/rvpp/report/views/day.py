"""The Day: all that is stored about one of its runs. A part that cannot be read is named and left out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise
from typing import TYPE_CHECKING

from rvpp.account.position import Position
from rvpp.account.settlement import Settlement
from rvpp.desk.approvals import closed_by
from rvpp.desk.revisions import changes
from rvpp.desk.statuses import Status, status_of
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid
from rvpp.optimize.exposure import Exposure
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.store import files, upgrade
from rvpp.store.files import Value
from rvpp.store.record import Record
from rvpp.store.runs import Store
from rvpp.store.settled import Settled
from rvpp.store.settlements import last_settlements, settlement_of

if TYPE_CHECKING:
    from rvpp.report.views.whole_day import WholeDay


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
    settlement: Settlement | None = None
    settings: Portfolio | None = None
    revisions: list[Revision] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    position: Position | None = None
    """As settled, or as it stands now, or else as this run found it."""
    whole: "WholeDay | None" = None
    differences: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    """Those in force. Where only the run is known, those that it obeyed."""

    @property
    def notices_missed(self) -> list[Notice]:
        return _not_among(self.notices, self.record.notices) if self.record else []

    @property
    def notices_ended(self) -> list[Notice]:
        return _not_among(self.record.notices, self.notices) if self.record else []

    def is_closed(self, run: Record) -> bool:
        """Says whether a run asked for approval, and a newer one has closed that request."""
        return run.state == "needs_approval" and closed_by(run, self.runs) is not None


def _not_among(notices: Sequence[Notice], others: Sequence[Notice]) -> list[Notice]:
    known = {str(other) for other in others}
    return [notice for notice in notices if str(notice) not in known]


def day_view(address: str, portfolio: str, day: date, now: datetime, run: str | None = None) -> DayView:
    """Of the run named, or else of the day-ahead run that counts."""
    store = Store(address)
    runs, damaged = store.records(day, day)
    view = DayView(portfolio, day, runs, [one.error for one in damaged])
    firsts = [record for record in runs if record.market is FIRST] or runs
    usual = status_of(firsts, now)[1]
    record = view.record = next((r for r in runs if r.run == run), None if usual is None or run else firsts[usual])
    _add_settlement(view, store)
    if record is None:
        return view
    view.status = "superseded" if view.is_closed(record) else status_of([record], now)[0]
    view.notices = record.notices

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
    if view.position is None and view.settings:
        try:
            view.position = upgrade.run_position(store, view.settings, record)
            view.differences = record.differences
        except BadInput as error:
            view.errors.append(str(error))
    published = {r.revision: r for r in reversed(runs) if r.market is record.market and r.revision}
    bids = [(r, load(r.reference, "bid", Bid)) for _, r in sorted(published.items())]
    view.revisions = [Revision(first, ["The first."]) for first, _ in bids[:1]]
    view.revisions += [
        Revision(r, changes(before, after) if before and after else []) for (_, before), (r, after) in pairwise(bids)
    ]
    return view


def day_of_the_desk(
    portfolio: Portfolio, day: date, now: datetime, run: str | None = None, paused: Collection[str] = ()
) -> DayView:
    """With today's file, the page also knows the gates' verdicts and whatever came after that run."""
    from rvpp.report.views.whole_day import whole_day

    view = day_view(portfolio.address("store"), portfolio.name, day, now, run)
    whole = view.whole = whole_day(portfolio, day, now, paused)
    view.settings, view.errors = view.settings or portfolio, list(dict.fromkeys([*view.errors, *whole.errors]))
    view.notices = whole.notices
    if whole.account and whole.account.has_cleared and whole.account.has_traded and not view.settlement:
        view.position = whole.account.position
        view.differences = whole.account.differences()
    for gate in whole.gates:
        if view.record and gate.market is view.record.market and (gate.record == view.record or not run):
            view.status = gate.status
    return view


def _add_settlement(view: DayView, store: Store) -> None:
    revisions, unreadable = store.by_day("settlements", Settled, view.day, view.day)
    view.errors += [file.error for file in unreadable]
    if (settled := last_settlements(store, view.day, view.day)[0].get(view.day)) is None:
        return
    view.settled = upgrade.with_balance(store, settled)
    view.settled_before = revisions[:-1]
    try:
        view.settlement = settlement_of(store, settled)
    except BadInput as error:
        view.errors.append(str(error))
    else:
        view.position = view.settlement.position
        view.differences = settled.differences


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
