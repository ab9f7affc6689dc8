"""The one verdict on a gate. The Desk, the watch and `rvpp check --gates` all show what `verdict` says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Literal

from rvpp.market.auctions import Market
from rvpp.market.calendar import madrid_text
from rvpp.pipeline.withdrawals import withdrawal_text
from rvpp.portfolio.model import Portfolio
from rvpp.store.outbox import Manifest, Outbox
from rvpp.store.record import Brief, Record
from rvpp.store.runs import Store, standing

Status = Literal[
    "missed",
    "failed",
    "damaged",
    "needs approval",
    "rejected",
    "late",
    "paused",
    "withdrawn",
    "fallback",
    "running",
    "waiting",
    "published",
    "backfilled",
    "superseded",
]
"""In order of trouble."""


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
    alarm: str | None = None
    """Why a person must act now: the bid is overdue, or it was out and is no longer whole."""
    errors: tuple[str, ...] = ()
    """What cannot be read in the store."""


def verdict(portfolio: Portfolio, day: date, market: Market, now: datetime, *, paused: bool = False) -> Verdict:
    """The outbox says whether a bid is out, hash by hash. The store only says why not.

    `paused` is Airflow's word on the gate's DAG, where the caller can ask.
    """
    schedule = portfolio.schedule
    found = Verdict(day, market, schedule.start(day, market), schedule.gate(day, market))
    runs, errors = _live_runs(portfolio, day, market)
    found, is_due = replace(found, errors=errors), now >= schedule.alert_at(day, market)
    try:
        manifest, loss = _in_outbox(Outbox(portfolio.address("outbox"), day, market), runs)
    except Exception as error:  # Whatever stops the look, a person must still be told.
        cause = f"The outbox cannot be read: {error}"
        return replace(found, status="damaged", note=cause, alarm=_no_bid(found, cause) if is_due else None)
    if manifest:
        return _out(found, manifest, runs, now)
    status, index = status_of(runs, now)
    found = replace(found, status=status, record=None if index is None else runs[index])
    if loss:
        return replace(found, status="damaged", note=loss, alarm=_no_bid(found, loss))
    if status == "waiting" and errors:
        found = replace(found, status="damaged")
    elif status in ("waiting", "running") and is_due:
        found = replace(found, status="missed" if now >= found.gate else "late")
    elif status in ("waiting", "running") and paused:
        found = replace(found, status="paused")
    if paused and now < found.gate:
        found = replace(found, note="Its DAG is paused, or not yet known to Airflow. No bid is made until it is on.")
    return replace(found, alarm=_no_bid(found, found.note or _why_not(found))) if is_due else found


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
        return "backfilled" if not live else "fallback" if counted.fallbacks else "published", runs.index(counted)
    if last.state == "superseded":
        return "superseded", runs.index(last)
    if live and now >= last.gate:
        return "missed", runs.index(last)
    return (
        "failed" if last.state == "failed" else "rejected" if last.state == "rejected" else "running",
        runs.index(last),
    )


def _live_runs(portfolio: Portfolio, day: date, market: Market) -> tuple[list[Record], tuple[str, ...]]:
    try:
        records, damaged = Store(portfolio.address("store")).records(day, day)
    except Exception as error:  # The outbox may still show that the bid is out.
        return [], (f"The store cannot be read: {error}",)
    return [run for run in records if run.market is market and run.mode == "live"], tuple(one.error for one in damaged)


def _in_outbox(outbox: Outbox, runs: list[Record]) -> tuple[Manifest | None, str | None]:
    """The last revision that was published if it is whole, or else what became of it."""
    last = max([0, *outbox.revisions(), *(run.revision or 0 for run in runs)])
    manifest = outbox.intact(last) if last else None
    if last and not manifest:
        return None, f"Revision {last} was published, and has since been removed or changed. Bid again."
    return manifest, None


def _out(found: Verdict, manifest: Manifest, runs: list[Record], now: datetime) -> Verdict:
    own = [run for run in runs if run.revision == manifest.revision or run.run == manifest.run]
    record, last, is_open = own[-1] if own else None, runs[-1] if runs else None, now < found.gate
    fell_back = record.fallback if record else manifest.fallback
    status: Status = "fallback" if fell_back else "published"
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
