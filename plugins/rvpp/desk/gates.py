"""The one verdict on a gate: this module looks at the store and the outbox, and `judge` decides."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

from rvpp.bids.tables import offers_in
from rvpp.desk.approvals import open_request
from rvpp.desk.gate_states import Verdict
from rvpp.desk.judge import Evidence, LastRevision, judge
from rvpp.desk.receipts import last_word, state_of
from rvpp.desk.snapshot import DaySnapshot, changed_notices, changes_since, take_snapshot
from rvpp.desk.standing_bids import DayRuns
from rvpp.errors import RvppError
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.store import files
from rvpp.store.outbox import Manifest, Outbox
from rvpp.store.receipts import Receipt
from rvpp.store.record import Record
from rvpp.values import file_version

__all__ = ["Verdict", "verdict"]


def verdict(
    portfolio: Portfolio,
    day: date,
    market: Market,
    now: datetime,
    *,
    paused: bool = False,
    snapshot: DaySnapshot | None = None,
    is_patient: bool = False,
) -> Verdict:
    """Returns what stands at a gate, and what is under way.

    `paused` is Airflow's word on the gate's DAG, where the caller can ask. With `is_patient`, a reading that the next
    update will take in raises no alarm.
    """
    snapshot = snapshot or take_snapshot(portfolio, day, now)
    schedule = portfolio.schedule
    earlier = [other for other in schedule.held_before(day, market, now) if other is not market]
    evidence = Evidence(
        schedule,
        day,
        market,
        now,
        runs=[run for run in snapshot.records if run.market is market and run.mode == "live"],
        errors=snapshot.errors,
        is_patient=is_patient,
        is_paused=is_paused(snapshot.notices, day, market.auction.first_period(day)),
        follows_an_open_gate=any(now < schedule.gate(day, other) for other in earlier if other in portfolio.markets),
        is_switched_off=paused,
        undelivered_alerts=[
            alert for alert in snapshot.undelivered_alerts if (alert.day, alert.market) == (day, market)
        ],
    )
    try:
        evidence = _with_the_outbox(evidence, snapshot)
    except Exception as error:  # Whatever stops the look, a person must still be told.
        return judge(replace(evidence, outbox_fault=str(error)))
    return judge(_with_changes(evidence, snapshot))


def _with_the_outbox(evidence: Evidence, snapshot: DaySnapshot) -> Evidence:
    outbox = Outbox(snapshot.portfolio.address("outbox"), evidence.day, evidence.market)
    revision = max([0, *outbox.revisions(), *(run.revision or 0 for run in evidence.runs)])
    if not revision:
        return _without_a_bid(evidence, snapshot)
    if (manifest := outbox.intact(revision)) is None:
        return replace(evidence, lost_revision=revision)
    receipt_fault = next((file.error for file in snapshot.damaged_receipts), None)
    return replace(
        evidence, last=_last_revision(outbox, manifest, evidence.runs, snapshot), receipt_fault=receipt_fault
    )


def _last_revision(outbox: Outbox, manifest: Manifest, runs: Sequence[Record], snapshot: DaySnapshot) -> LastRevision:
    market, revision = manifest.market, manifest.revision
    own_runs = [run for run in runs if run.revision == revision or run.run == manifest.run]
    last = LastRevision(manifest, own_runs[-1] if own_runs else None)
    receipts = [receipt for receipt in snapshot.receipts if (receipt.market, receipt.revision) == (market, revision)]
    is_required = snapshot.portfolio.receipts.required
    if not receipts and not is_required:
        return last
    offerers = {name for name, _ in offers_in(files.read(outbox.folder(revision) / market.auction.table))}
    reported = {receipt.unit for receipt in receipts if receipt.unit}
    receipt, rejections = state_of(receipts, market, revision, offerers | reported)
    return replace(
        last,
        receipt=receipt,
        rejections=rejections,
        needs_a_receipt=is_required and bool(offerers),
        falls_back_on=_revision_before(rejections[0], snapshot) if rejections else None,
    )


def _revision_before(rejection: Receipt, snapshot: DaySnapshot) -> Record | None:
    """Returns the run of the last earlier revision that the operator did not reject too."""
    runs = DayRuns.from_stored(snapshot.portfolio, snapshot.day, snapshot.records, []).records
    for run in reversed(runs):
        if run.market is rejection.market and run.revision and run.revision < rejection.revision:
            answer = last_word(snapshot.receipts, rejection.market, run.revision, rejection.unit)
            if answer is None or answer.status != "rejected":
                return run
    return None


def _with_changes(evidence: Evidence, snapshot: DaySnapshot) -> Evidence:
    """Adds what has changed since each bid that stands or waits. After the gate, only a missed notice matters."""
    published = evidence.last.record if evidence.last else None
    earlier = evidence.last.falls_back_on if evidence.last else None
    if not evidence.is_open:
        return replace(evidence, changes={earlier.run: changed_notices(earlier, snapshot)} if earlier else {})
    changes = {}
    check_faults = {}
    can_wait = False
    for run in filter(None, (published, earlier, open_request(evidence.runs))):
        try:
            changes[run.run] = changes_since(run, snapshot)
            if evidence.is_patient and run is published and changes[run.run]:
                can_wait = not changes_since(run, snapshot, is_patient=True)
        except (RvppError, OSError) as error:
            check_faults[run.run] = str(error)
    return replace(evidence, changes=changes, check_faults=check_faults, changes_can_wait=can_wait)


def _without_a_bid(evidence: Evidence, snapshot: DaySnapshot) -> Evidence:
    """Adds why no bid is due, or why none can be made."""
    portfolio, day, market = snapshot.portfolio, evidence.day, evidence.market
    if _closed_before_the_first_bid(evidence.gate, snapshot):
        return replace(evidence, excuse="This gate closed before the portfolio's first bid.")
    if market is FIRST or evidence.is_paused or not _lacks_a_position(market, snapshot):
        return evidence
    may_get_an_award = bool(portfolio.awards_of(FIRST)) and snapshot.now < portfolio.schedule.wait_until(day, market)
    is_new = _closed_before_the_first_bid(portfolio.schedule.gate(day, FIRST), snapshot)
    is_left_alone = not (market.auction.days_ahead or portfolio.awards_of(FIRST) or _has_a_live_run(snapshot))
    if is_left_alone or (is_new and not may_get_an_award):
        return replace(evidence, excuse="This day was never bid, so there is no position.")
    return replace(evidence, lacks_a_position=True)


def _closed_before_the_first_bid(gate: datetime, snapshot: DaySnapshot) -> bool:
    """Says whether the portfolio was not yet bidding. It does miss a gate that closed after its file was saved."""
    if snapshot.now < gate or snapshot.errors:
        return False
    if madrid_date(snapshot.now) != snapshot.day:
        saved = file_version(snapshot.portfolio.file)
        if not saved or not gate.timestamp() < saved[0] / 1e9 <= snapshot.now.timestamp():
            return False
    live_runs = [run for run in snapshot.records if run.mode == "live"]
    if any(run.started_at < gate and (run.market is FIRST or run.revision) for run in live_runs):
        return False
    is_explained = any(run.revision for run in live_runs)  # Its first bid was for a later gate of this day.
    return not any(
        day < str(snapshot.day) or (day == str(snapshot.day) and not is_explained) for day in snapshot.days_in_outbox
    )


def _has_a_live_run(snapshot: DaySnapshot) -> bool:
    return any(run.mode == "live" and run.market is FIRST for run in snapshot.records)


def _lacks_a_position(market: Market, snapshot: DaySnapshot) -> bool:
    """Says whether the day-ahead gate has closed, and neither a bid nor an award tells what it traded."""
    portfolio, day = snapshot.portfolio, snapshot.day
    if snapshot.errors or snapshot.now < portfolio.schedule.gate(day, FIRST):
        return False
    if any(run.market is FIRST and run.revision for run in snapshot.records):
        return False
    if Outbox(portfolio.address("outbox"), day, FIRST).revisions():
        return False
    if not portfolio.awards_of(FIRST) and not portfolio.awards.viable:
        return bool(portfolio.starts_from(market))
    with suppress(RvppError, OSError):  # The run meets the same fault, and names it.
        return not set(snapshot.gatherer.account(day).unknown_bidding_units()).isdisjoint(portfolio.starts_from(market))
    return False
