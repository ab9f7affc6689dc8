"""The one verdict on a gate. The Desk, the watch and `rvpp check --gates` all show what `verdict` says."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

from rvpp.bids.tables import offers_in
from rvpp.desk.receipts import state_of, told
from rvpp.errors import RvppError
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import ONE_DAY, instant, madrid_date, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, is_paused
from rvpp.sources.notices import Noticeboard, read_notices
from rvpp.store import files
from rvpp.store.outbox import Manifest, Outbox
from rvpp.store.publication import withdrawal_text
from rvpp.store.receipts import Delivery, Receipt, Receipts
from rvpp.store.record import Brief, Record
from rvpp.store.runs import Store, standing
from rvpp.store.untold import Untold, UntoldAlerts
from rvpp.values import file_version

if TYPE_CHECKING:
    from rvpp.desk.books import Books

Status = Literal[
    "missed",
    "failed",
    "damaged",
    "needs approval",
    "rejected",
    "late",
    "unconfirmed",
    "paused",
    "outdated",
    "withdrawn",
    "fallback",
    "running",
    "waiting",
    "published",
    "nothing to trade",
    "not due",
    "backfilled",
    "superseded",
]
"""In order of trouble."""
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


@dataclass(frozen=True)
class Seen:
    """What the store says of a day. All of its gates share one look."""

    portfolio: Portfolio
    now: datetime
    records: list[Record]
    errors: tuple[str, ...]
    notices: list[Notice]
    notice_faults: list[str]
    day: date | None = None

    @cached_property
    def receipts(self) -> list[Receipt]:
        with suppress(OSError):  # The store's fault is among the errors already.
            return Receipts(self.portfolio.address("store"), self.day).read(self.now) if self.day else []
        return []

    @cached_property
    def untold(self) -> list[Untold]:
        with suppress(OSError):
            return UntoldAlerts(self.portfolio.address("store")).read(self.now)
        return []

    @cached_property
    def is_before_any_bid(self) -> bool:
        """No live run has been made for this day, and no bid has gone out for it or an earlier one."""
        if self.errors or any(run.mode == "live" for run in self.records):
            return False
        return not any(name <= str(self.day) for name in files.names(files.locate(self.portfolio.address("outbox"))))

    @cached_property
    def books(self) -> "Books":
        """Only a later auction, or stored energy, needs them. No service is asked."""
        from rvpp.desk.books import Books

        return Books(self.portfolio, self.now, fetches=())


def look(portfolio: Portfolio, day: date, now: datetime, board: Noticeboard | None = None) -> Seen:
    try:
        records, damaged = Store(portfolio.address("store")).records(day, day)
        board = board or read_notices(portfolio, day)
    except Exception as error:  # The outbox may still show that the bid is out.
        return Seen(portfolio, now, [], (f"The store cannot be read: {error}",), [], [])
    notices, faults = board.on(day, now)
    return Seen(portfolio, now, records, tuple(one.error for one in damaged), notices, [*board.faults, *faults], day)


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


def watched(portfolio: Portfolio, now: datetime, *, is_patient: bool = False) -> list[Verdict]:
    """The gates of the auctions that are held today, and then today's bids that are still being updated."""
    today = madrid_date(now)
    seen = {day: look(portfolio, day, now) for day in (today, today + ONE_DAY)}

    def of(day: date, market: Market) -> Verdict:
        return verdict(portfolio, day, market, now, seen=seen[day], is_patient=is_patient)

    found = [of(today + ONE_DAY * market.auction.days_ahead, market) for market in portfolio.markets]
    updates = [of(today, market) for market in portfolio.markets if market.auction.last_call]
    return found + [one for one in updates if one.is_open and _is_owed(portfolio, one, now)]


def _is_owed(portfolio: Portfolio, found: Verdict, now: datetime) -> bool:
    """After it was due, balancing energy is owed only where it or the reserve was bid."""
    return bool(now < found.gate or found.revision or verdict(portfolio, found.day, Market.RESERVE, now).revision)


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


def status_of(runs: Sequence[Brief], now: datetime) -> tuple[Status, int | None]:
    """What the records alone say of one market on one day, and which of `runs` that is about."""
    live = [run for run in runs if run.mode == "live"]
    if not runs:
        return "waiting", None
    counted = next(iter(standing(list(runs), runs[0].market, or_backfilled=not live).values()), None)
    last = (live or runs)[-1]
    if live and last.state == "needs_approval" and now < last.gate:
        return "needs approval", runs.index(last)
    if counted:
        return "backfilled" if not live else _when_out(counted, bool(counted.fallbacks)), runs.index(counted)
    if last.state == "superseded":
        return "superseded", runs.index(last)
    if live and now >= last.gate:
        return "missed", runs.index(last)
    return (
        "failed" if last.state == "failed" else "rejected" if last.state == "rejected" else "running",
        runs.index(last),
    )


def needs_update(portfolio: Portfolio, day: date, market: Market, now: datetime, *, is_first_run: bool = True) -> bool:
    """Of a bid that may be updated: whether it is due, or any new fact has come since it was made."""
    found = verdict(portfolio, day, market, now)
    if found.record is None or found.revision is None:
        if not market.auction.last_call:  # A bid that is on its way is checked against the facts as it is published.
            return found.is_open and found.record is not None and found.status in ("failed", "outdated")
        # Until `wait_until`, the run that waits for the award is left to make the first bid.
        starts_at = found.starts_at if is_first_run else portfolio.schedule.wait_until(day, market)
        return (starts_at <= now and found.is_open and _is_owed(portfolio, found, now)) or found.status == "damaged"
    if not market.auction.last_call:
        return found.status == "outdated"
    results = (portfolio.schedule.result_at(day, other) for other in portfolio.markets if other is not market)
    return found.is_open and (found.status == "outdated" or any(found.record.started_at < at <= now for at in results))


def _when_out(run: Brief | None, fell_back: bool) -> Status:
    is_idle = run is not None and run.is_empty and run.market is not FIRST
    return "fallback" if fell_back else "nothing to trade" if is_idle else "published"


def changes_since(record: Record, seen: Seen, *, is_patient: bool = False) -> list[str]:
    """What a bid was not made from, as far as it can still be changed."""
    auction = record.market.auction
    since = max(seen.now + (auction.last_call or timedelta()), instant(record.day, auction.covers_from))
    before, after = ({str(one) for one in some if one.end > since} for some in (record.notices, seen.notices))
    if seen.errors and not seen.records:  # The store cannot be read, so the notices are not known.
        return []
    changes = [f"New: {text}." for text in sorted(after - before)] + [
        f"Gone: {text}." for text in sorted(before - after)
    ]
    if changes or (record.market is FIRST and not seen.portfolio.storing_units):
        return changes
    from rvpp.desk.outdated import changed_facts

    with suppress(RvppError, OSError):  # Whatever is damaged is named where it is read for its own sake.
        return changed_facts(seen.books, record, is_patient=is_patient)
    return []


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
    status = _when_out(record, bool(fell_back))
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
