"""The pure function from what was seen of a gate to the verdict on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from rvpp.desk.approvals import default_answer, open_request
from rvpp.desk.gate_states import Standing, UnderWay, Verdict, sentences
from rvpp.desk.receipts import told
from rvpp.desk.statuses import Status, status_when_out, worst
from rvpp.market.auctions import Market
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.schedule import Schedule
from rvpp.store.outbox import Manifest
from rvpp.store.publication import withdrawal_text
from rvpp.store.receipts import Delivery, Receipt
from rvpp.store.record import Record
from rvpp.store.undelivered_alerts import UndeliveredAlert

_SENDING_AN_UPDATE = timedelta(minutes=10)
_MENDED_BY_PUBLISHING = ("failure", "approval", "rejected", "no_bid")
_SWITCHED_OFF = "Its DAG is paused, or not yet known to Airflow. No bid is made until it is on."
_NO_POSITION = "What the day-ahead auction traded is not known, so this bid cannot be made. Supply its award."


@dataclass(frozen=True)
class LastRevision:
    """The newest revision in the outbox, which is whole."""

    manifest: Manifest
    record: Record | None
    receipt: Delivery | None = None
    rejections: Sequence[Receipt] = ()
    needs_a_receipt: bool = False
    falls_back_on: Record | None = None
    """The earlier revision that stands at the operator, if this one was rejected there."""


@dataclass(frozen=True)
class Evidence:
    """What the store, the outbox and Airflow say of one gate at one moment."""

    schedule: Schedule
    day: date
    market: Market
    now: datetime
    runs: Sequence[Record] = ()
    """The gate's live runs, oldest first."""
    last: LastRevision | None = None
    lost_revision: int | None = None
    outbox_fault: str | None = None
    receipt_fault: str | None = None
    """A receipt of that day cannot be read, and it may be a rejection of any revision."""
    errors: tuple[str, ...] = ()
    changes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By run, the facts that it was not made from."""
    check_faults: Mapping[str, str] = field(default_factory=dict)
    """By run, the file that keeps its bid from being compared with the facts."""
    changes_can_wait: bool = False
    """They are readings that the next update takes in anyway."""
    is_patient: bool = False
    """An update gets a few minutes to be sent."""
    is_paused: bool = False
    """A notice pauses all that the auction trades."""
    excuse: str | None = None
    """Any other reason for which no bid is due."""
    follows_an_open_gate: bool = False
    lacks_a_position: bool = False
    is_switched_off: bool = False
    undelivered_alerts: Sequence[UndeliveredAlert] = ()

    @property
    def gate(self) -> datetime:
        return self.schedule.gate(self.day, self.market)

    @property
    def is_open(self) -> bool:
        return self.now < self.schedule.closes(self.day, self.market)

    @property
    def is_due(self) -> bool:
        """Says whether the watch's time has come."""
        return self.now >= self.schedule.alert_at(self.day, self.market)

    def changes_since(self, record: Record | None) -> Sequence[str]:
        return self.changes.get(record.run, ()) if record else ()

    def why_unchecked(self, record: Record | None) -> str | None:
        fault = self.check_faults.get(record.run) if record else None
        return fault and f"Whether the facts have changed since it was made cannot be checked: {fault}"


def judge(evidence: Evidence) -> Verdict:
    """Returns the verdict on a gate. The outbox says whether a bid is out, and the store only says why not."""
    starts_at = evidence.schedule.start(evidence.day, evidence.market)
    verdict = Verdict(evidence.day, evidence.market, starts_at, evidence.gate, "not due", errors=evidence.errors)
    verdict = replace(verdict, is_paused=evidence.is_paused, is_switched_off=evidence.is_switched_off)
    standing = _standing(evidence)
    if standing is None and (evidence.is_paused or evidence.excuse):
        return replace(verdict, obstacle=evidence.excuse)

    under_way = _under_way(evidence, standing)
    status, record = _headline(evidence, standing, under_way)
    is_early = evidence.follows_an_open_gate and not (standing or evidence.runs)
    verdict = replace(
        verdict,
        status=status,
        standing=standing,
        under_way=under_way,
        record=record,
        obstacle=None if standing else _obstacle(evidence),
        is_open=evidence.is_open,
        can_bid=evidence.is_open and not (evidence.is_paused or evidence.lacks_a_position or is_early),
        undelivered_alerts=tuple(alert for alert in evidence.undelivered_alerts if not _is_mended(alert, standing)),
    )
    return replace(verdict, overdue=_overdue(evidence, verdict))


def _standing(evidence: Evidence) -> Standing | None:
    if evidence.outbox_fault:
        return Standing("damaged", note=f"The outbox cannot be read: {evidence.outbox_fault}")
    if evidence.lost_revision:
        loss = f"Revision {evidence.lost_revision} was published, and has since been removed or changed."
        return Standing("damaged", note=f"{loss} Bid again.")
    if (last := evidence.last) is None:
        return None
    if last.rejections:
        return Standing("rejected", last.manifest.revision, last.record, "rejected", _rejection_note(evidence, last))

    manifest = last.manifest
    fallback = last.record.fallback if last.record else manifest.fallback
    statuses = [status_when_out(last.record, bool(fallback))]
    notes = []
    if evidence.receipt_fault:
        statuses.append("damaged")
        notes.append(evidence.receipt_fault)
    if unchecked := evidence.why_unchecked(last.record):
        statuses.append("damaged")
        notes.append(unchecked)
    if _lacks_its_receipt(evidence):
        statuses.append("unconfirmed")
        notes.append(f"Revision {manifest.revision} is {last.receipt or 'published'}, and not reported as accepted.")
    changes = evidence.changes_since(last.record) if evidence.is_open else ()
    if changes:
        statuses.append("outdated")
        notes += [f"The facts have changed since revision {manifest.revision}.", *changes, _remedy(evidence)]
    if manifest.withdrawn and evidence.is_open:
        statuses.append("withdrawn")
        notes.append(withdrawal_text(manifest.withdrawn, evidence.market))
    note = sentences(*notes) or None
    return Standing(worst(statuses), manifest.revision, last.record, last.receipt, note, is_outdated=bool(changes))


def _rejection_note(evidence: Evidence, last: LastRevision) -> str:
    notes = [told(receipt) for receipt in last.rejections]
    if (earlier := last.falls_back_on) is None:
        notes.append("No earlier revision stands in its place.")
    elif changes := evidence.changes_since(earlier):
        notes += [f"Revision {earlier.revision} stands in its place, and the facts have changed since.", *changes]
    else:
        notes.append(sentences(f"Revision {earlier.revision} stands in its place.", evidence.why_unchecked(earlier)))
    return sentences(*notes, _remedy(evidence) if evidence.is_open else "Its gate has closed.")


def _remedy(evidence: Evidence) -> str:
    if evidence.is_paused:
        return "No bid is due, but this one stands: cancel it at the operator."
    request = open_request(evidence.runs)
    if request and request.dag_run_id and not evidence.changes_since(request):
        return ""  # The bid that mends it is only waiting for a person.
    return "Bid again."


def _lacks_its_receipt(evidence: Evidence) -> bool:
    last = evidence.last
    if last is None or not last.needs_a_receipt or last.receipt == "accepted":
        return False
    due = evidence.schedule.receipt_due(evidence.day, evidence.market)
    if evidence.is_patient and evidence.market.auction.last_call:
        due = max(due, last.manifest.run_started_at + _SENDING_AN_UPDATE)
    return evidence.now >= due


def _under_way(evidence: Evidence, standing: Standing | None) -> UnderWay | None:
    newer = _runs_since_the_last_revision(evidence)
    if not newer:
        return None
    newest = newer[-1]
    request = open_request(evidence.runs)
    if request in newer and request and evidence.now < request.gate:
        return _request(evidence, request, newest, standing)
    bid = "A newer bid" if standing else "The bid"
    if newest.state == "rejected":
        return UnderWay("rejected", newest, sentences(f"{bid} was not published.", newest.decision))
    if newest.state == "failed":
        return UnderWay("failed", newest, sentences(f"{bid} could not be made.", newest.error))
    if evidence.is_open and newest.state != "needs_approval":
        return UnderWay("running", newest, f"{bid} is being made, and is at the step '{newest.step}'.")
    return None


def _runs_since_the_last_revision(evidence: Evidence) -> list[Record]:
    starts = [run.started_at for run in evidence.runs if run.state == "published"]
    published_run = None
    if evidence.last:
        starts.append(evidence.last.manifest.run_started_at)
        published_run = evidence.last.manifest.run  # It may have been killed before it could note that.
    unpublished = [run for run in evidence.runs if run.state not in ("published", "superseded")]
    return [run for run in unpublished if run.run != published_run and all(run.started_at >= at for at in starts)]


def _request(evidence: Evidence, request: Record, newest: Record, standing: Standing | None) -> UnderWay:
    default = default_answer(request, evidence.runs)
    if changes := evidence.changes_since(request):
        cause = "The facts have changed since the bid that waits for approval was made, so it cannot go out."
        remedy = "No bid is due." if evidence.is_paused else "Bid again."
        return UnderWay("outdated", request, sentences(cause, *changes, remedy), default)
    notes = ["A newer bid is waiting for approval." if standing else "The bid is waiting for approval."]
    if unchecked := evidence.why_unchecked(request):
        notes.append(unchecked)
    if standing and standing.revision and standing.status != "rejected":
        notes.append(f"Revision {standing.revision} stands until this one is approved.")
    if newest.state == "failed":
        notes.append(f"A later run has failed. {newest.error}")
    return UnderWay("needs approval", request, sentences(*notes), default)


def _headline(
    evidence: Evidence, standing: Standing | None, under_way: UnderWay | None
) -> tuple[Status, Record | None]:
    """Returns one word for both states, and the run that it is about. A request comes first, since it can mend all."""
    if under_way and under_way.status == "needs approval":
        return under_way.status, under_way.record
    if under_way and under_way.status == "outdated":
        return worst(["outdated", standing.status if standing else "outdated"]), under_way.record
    last_run = evidence.runs[-1] if evidence.runs else None
    if standing:
        return standing.status, standing.record if standing.revision else last_run
    if last_run and evidence.now >= last_run.gate:
        return "missed", last_run
    if under_way and under_way.status != "running":
        return under_way.status, under_way.record
    if evidence.errors and not under_way:
        return "damaged", last_run
    if evidence.is_due:
        return "missed" if evidence.now >= evidence.gate else "late", last_run
    if evidence.is_switched_off:
        return "paused", last_run
    return "running" if under_way else "waiting", last_run


def _obstacle(evidence: Evidence) -> str | None:
    if evidence.now >= evidence.gate:
        return None
    if evidence.is_switched_off:
        return _SWITCHED_OFF
    return _NO_POSITION if evidence.lacks_a_position and not evidence.runs else None


def _overdue(evidence: Evidence, verdict: Verdict) -> str | None:
    bid = f"The {evidence.market.label} bid for {evidence.day}"
    if verdict.standing is None or verdict.revision is None:
        return _no_bid(verdict) if evidence.is_due or evidence.lost_revision else None
    if verdict.standing.status == "rejected":
        return f"{bid} was rejected by the operator. {verdict.note}"
    if verdict.standing.status == "damaged":
        return f"{bid} cannot be checked. {verdict.note}"
    if _lacks_its_receipt(evidence):
        return f"{bid} has no receipt. {verdict.note} Check the uploader."
    if verdict.status == "outdated" and evidence.is_due and not evidence.changes_can_wait:
        return f"{bid} is outdated. {verdict.note}"
    return None


def _no_bid(verdict: Verdict) -> str:
    if verdict.note or verdict.errors:
        cause = verdict.note or verdict.errors[0]
    elif verdict.record is None:
        cause = "No run has started. Is the DAG paused, or the scheduler down?"
    elif verdict.record.state == "needs_approval":
        cause = "The bid was still waiting for approval."
    else:
        cause = f"The last run is at the step '{verdict.record.step}'."
    gate = madrid_text(verdict.gate)
    return f"No {verdict.market.label} bid for {verdict.day} is in the outbox, and the gate is {gate}. {cause}"


def _is_mended(alert: UndeliveredAlert, standing: Standing | None) -> bool:
    if standing is None or standing.record is None or standing.status == "rejected":
        return False
    if alert.kind in _MENDED_BY_PUBLISHING:
        return alert.at <= standing.record.updated_at
    return alert.kind == "fallback" and alert.at < standing.record.started_at
