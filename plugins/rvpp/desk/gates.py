"""The one verdict on a gate. The Desk, the watch and `rvpp check --gates` all show what `verdict` says."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import get_args

from rvpp.bids.tables import offers_in
from rvpp.desk.receipts import state_of, told
from rvpp.desk.seen import Seen, changes_since, look
from rvpp.desk.statuses import Status, status_of, status_when_out
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import madrid_date, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.store import files
from rvpp.store.outbox import Manifest, Outbox
from rvpp.store.publication import withdrawal_text
from rvpp.store.receipts import Delivery
from rvpp.store.record import Record
from rvpp.values import file_version

_NEEDS_A_PERSON: dict[Status, str] = {
    "failed": "has failed",
    "damaged": "cannot be checked",
    "needs approval": "is waiting for approval",
    "rejected": "was rejected",
    "paused": "will not be made",
    "outdated": "is outdated",
    "withdrawn": "leaves out an earlier offer",
}
_SENDING_AN_UPDATE = timedelta(minutes=10)


@dataclass(frozen=True)
class Verdict:
    day: date
    market: Market
    starts_at: datetime
    gate: datetime
    status: Status = "waiting"
    record: Record | None = None
    """The run that the status is about."""
    revision: int | None = None
    """The revision that is whole in the outbox, and that no later one has replaced."""
    note: str | None = None
    """What the record does not say itself."""
    overdue: str | None = None
    """Why the watch must alert: no sound bid is out by its time, or one was out and is no longer whole."""
    errors: tuple[str, ...] = ()
    """What cannot be read in the store."""
    is_open: bool = False
    """A bid, or an update of it, can still go out."""
    is_ripe: bool = False
    """Its gate is open, and those of the auctions that it starts from have closed."""
    is_switched_off: bool = False
    receipt: Delivery | None = None
    """What the uploader has reported of that revision."""
    untold: tuple[str, ...] = ()
    """The alerts about this gate that reached nobody."""

    @property
    def alarm(self) -> str | None:
        """Why a person must act. Unlike `overdue`, it does not wait for the watch's time."""
        if self.overdue or not self.is_open:
            return self.overdue
        about = f"The {self.market.label} bid for {self.day}"
        if self.status in _NEEDS_A_PERSON:
            record = self.record
            causes = [record.error, record.decision, *record.guards] if record and not self.note else [self.note]
            return " ".join(filter(None, [f"{about} {_NEEDS_A_PERSON[self.status]}.", *causes, *self.errors[:1]]))
        return f"{about} raised an alert, and nobody was told. {self.untold[0]}" if self.untold else None


def verdict(
    portfolio: Portfolio,
    day: date,
    market: Market,
    now: datetime,
    *,
    paused: bool = False,
    seen: Seen | None = None,
    is_patient: bool = False,
) -> Verdict:
    """The outbox says whether a bid is out, hash by hash. The store only says why not.

    `paused` is Airflow's word on the gate's DAG, where the caller can ask. With `is_patient`, a reading that the next
    update will take in raises no alarm.
    """
    schedule = portfolio.schedule
    found = Verdict(day, market, schedule.start(day, market), schedule.gate(day, market))
    seen = seen or look(portfolio, day, now)
    runs, errors = [run for run in seen.records if run.market is market and run.mode == "live"], seen.errors
    untold = tuple(one.text for one in seen.untold if (one.day, one.market) == (day, market))
    found = replace(found, errors=errors, is_open=now < schedule.closes(day, market), untold=untold)
    before = [one for one in schedule.held_before(day, market, now) if one in portfolio.markets and one is not market]
    is_ripe = found.is_open and all(schedule.gate(day, one) <= now for one in before)
    found = replace(found, is_ripe=is_ripe, is_switched_off=paused)
    is_due = now >= schedule.alert_at(day, market)
    try:
        manifest, loss = _in_outbox(Outbox(portfolio.address("outbox"), day, market), runs)
    except Exception as error:  # Whatever stops the look, a person must still be told.
        cause = f"The outbox cannot be read: {error}"
        return replace(found, status="damaged", note=cause, overdue=_no_bid(found, cause) if is_due else None)
    if manifest:
        found = _against_the_facts(_out(found, manifest, runs), seen, runs, is_due=is_due, is_patient=is_patient)
        return _with_its_receipt(found, manifest, seen, is_patient=is_patient)
    if not loss and seen.notices and is_paused(seen.notices, day, market.auction.first_period(day)):
        return replace(found, status="not due", is_open=False, is_ripe=False)
    if not loss and now >= found.gate and _was_not_yet_bidding(portfolio, found, seen):
        return replace(
            found,
            status="not due",
            note="This gate closed before the portfolio's first bid.",
            is_open=False,
            is_ripe=False,
        )
    if not loss and _was_never_bid(portfolio, day, market, now, seen):
        return replace(
            found,
            status="not due",
            note="This day was never bid, so there is no position.",
            is_open=False,
            is_ripe=False,
        )
    status, index = status_of(runs, now)
    found = replace(found, status=status, record=None if index is None else runs[index])
    if loss:
        return replace(found, status="damaged", note=loss, overdue=_no_bid(found, loss))
    if status == "waiting" and errors:
        found = replace(found, status="damaged")
    elif status in ("waiting", "running") and is_due:
        found = replace(found, status="missed" if now >= found.gate else "late")
    elif status in ("waiting", "running") and paused:
        found = replace(found, status="paused")
    if paused and now < found.gate:
        found = replace(found, note="Its DAG is paused, or not yet known to Airflow. No bid is made until it is on.")
    if status == "needs approval":
        found = _against_the_facts(found, seen, runs, is_due=False, is_patient=False)
    return replace(found, overdue=_no_bid(found, found.note or _why_not(found))) if is_due else found


def _was_not_yet_bidding(portfolio: Portfolio, found: Verdict, seen: Seen) -> bool:
    """Of tomorrow's gates, a new portfolio misses those that closed after its file was saved."""
    if madrid_date(seen.now) != found.day:
        saved = file_version(portfolio.file)
        if not saved or not found.gate.timestamp() < saved[0] / 1e9 <= seen.now.timestamp():
            return False
    return seen.is_before_any_bid


def _was_never_bid(portfolio: Portfolio, day: date, market: Market, now: datetime, seen: Seen) -> bool:
    """Of an auction on the delivery day itself, as on a desk's first morning."""
    if market.auction.days_ahead or now < portfolio.schedule.gate(day, FIRST) or portfolio.awards_of(FIRST):
        return False
    if seen.errors or any(run.mode == "live" for run in seen.records):
        return False
    return not Outbox(portfolio.address("outbox"), day, FIRST).revisions()


def _against_the_facts(found: Verdict, seen: Seen, runs: list[Record], *, is_due: bool, is_patient: bool) -> Verdict:
    """While its gate is open, a bid should have been made from the facts that stand now. So should one that waits."""
    if not found.is_open:
        return found
    out = next((run for run in reversed(runs) if found.revision and run.revision == found.revision), None)
    changes = changes_since(out, seen) if out else []
    said = [f"The facts have changed since revision {found.revision}.", *changes] if changes else []
    if found.status == "needs approval" and found.record:
        if not (unseen := changes_since(found.record, seen)):
            return replace(found, note=" ".join(filter(None, [found.note, *said])) or None)
        said = ["The facts have changed since the bid that waits for approval was made, so it cannot go out.", *unseen]
        said += [f"Revision {found.revision} stands, and is outdated too."] * bool(changes)
    if not said:
        return found
    remedy = "Bid again."
    if found.revision and is_paused(seen.notices, found.day, found.market.auction.first_period(found.day)):
        remedy = "No bid is due, but this one stands: cancel it at the operator."
    note = " ".join([*said, remedy])
    is_due = is_due and not (is_patient and out and changes and not changes_since(out, seen, is_patient=True))
    overdue = f"The {found.market.label} bid for {found.day} is outdated. {note}" if is_due else None
    return replace(found, status="outdated", note=note, overdue=overdue)


def _with_its_receipt(found: Verdict, manifest: Manifest, seen: Seen, *, is_patient: bool) -> Verdict:
    """A bid with nothing in it needs none. With `is_patient`, an update gets a few minutes to be sent."""
    portfolio, market = seen.portfolio, found.market
    own = [one for one in seen.receipts if (one.market, one.revision) == (market, manifest.revision)]
    if not own and not portfolio.receipts.required:
        return found
    table = Outbox(portfolio.address("outbox"), found.day, market).folder(manifest.revision) / market.auction.table
    offerers = {name for name, _ in offers_in(files.read(table))}
    state, rejections = state_of(own, market, manifest.revision, offerers | {one.unit for one in own if one.unit})
    found, about = replace(found, receipt=state), f"The {market.label} bid for {found.day}"
    if rejections:
        note = " ".join(
            [*map(told, rejections), "Any earlier revision stands in its place.", *["Bid again."] * found.is_open]
        )
        status: Status = found.status if found.status == "needs approval" else "rejected"
        return replace(found, status=status, note=note, overdue=f"{about} was rejected by the operator. {note}")
    due = portfolio.schedule.receipt_due(found.day, market)
    if is_patient and market.auction.last_call:
        due = max(due, manifest.run_started_at + _SENDING_AN_UPDATE)
    if state == "accepted" or not portfolio.receipts.required or not offerers or seen.now < due:
        return found
    note = f"Revision {manifest.revision} is {'sent' if state else 'published'}, and not reported as accepted."
    return replace(
        found,
        status=min(found.status, "unconfirmed", key=get_args(Status).index),
        note=" ".join(filter(None, [note, found.note])),
        overdue=" ".join(filter(None, [found.overdue, f"{about} has no receipt. {note} Check the uploader."])),
    )


def _in_outbox(outbox: Outbox, runs: list[Record]) -> tuple[Manifest | None, str | None]:
    """The last revision that was published if it is whole, or else what became of it."""
    last = max([0, *outbox.revisions(), *(run.revision or 0 for run in runs)])
    manifest = outbox.intact(last) if last else None
    if last and not manifest:
        return None, f"Revision {last} was published, and has since been removed or changed. Bid again."
    return manifest, None


def _out(found: Verdict, manifest: Manifest, runs: list[Record]) -> Verdict:
    own = [run for run in runs if run.revision == manifest.revision or run.run == manifest.run]
    record, last, is_open = own[-1] if own else None, runs[-1] if runs else None, found.is_open
    fell_back = record.fallback if record else manifest.fallback
    status = status_when_out(record, bool(fell_back))
    notes = []
    if manifest.withdrawn and is_open:
        status = "withdrawn"
        notes.append(withdrawal_text(manifest.withdrawn, found.market))
    if last and last.state == "needs_approval" and is_open:
        status, record = "needs approval", last
        notes.append(f"Revision {manifest.revision} stands until this one is approved.")
    elif last and last is not record:
        notes.append(f"A later run is {last.state.replace('_', ' ')}. {last.error or ''}".strip())
    return replace(found, status=status, record=record, revision=manifest.revision, note=" ".join(notes) or None)


def _no_bid(found: Verdict, why: str) -> str:
    gate = madrid_text(found.gate)
    return f"No {found.market.label} bid for {found.day} is in the outbox, and the gate is {gate}. {why}"


def _why_not(found: Verdict) -> str:
    if (record := found.record) is None:
        return found.errors[0] if found.errors else "No run has started. Is the DAG paused, or the scheduler down?"
    if record.state == "needs_approval":
        return "The bid is waiting for approval."
    if record.state == "rejected" and record.decision:
        return record.decision
    return record.error or f"The last run is at the step '{record.step}'."
