"""The one verdict on a gate: this module looks at the store and the outbox, and `judge` decides."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

from rvpp.bids.tables import offers_in
from rvpp.desk.approvals import open_request
from rvpp.desk.earlier import DayRuns
from rvpp.desk.gate_states import Verdict
from rvpp.desk.judge import Evidence, LastRevision, judge
from rvpp.desk.receipts import last_word, state_of
from rvpp.desk.seen import Seen, changed_notices, changes_since, look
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
    seen: Seen | None = None,
    is_patient: bool = False,
) -> Verdict:
    """Returns what stands at a gate, and what is under way.

    `paused` is Airflow's word on the gate's DAG, where the caller can ask. With `is_patient`, a reading that the next
    update will take in raises no alarm.
    """
    seen = seen or look(portfolio, day, now)
    schedule = portfolio.schedule
    earlier = [other for other in schedule.held_before(day, market, now) if other is not market]
    evidence = Evidence(
        schedule,
        day,
        market,
        now,
        runs=[run for run in seen.records if run.market is market and run.mode == "live"],
        errors=seen.errors,
        is_patient=is_patient,
        is_paused=is_paused(seen.notices, day, market.auction.first_period(day)),
        follows_an_open_gate=any(now < schedule.gate(day, other) for other in earlier if other in portfolio.markets),
        is_switched_off=paused,
        untold=[alert for alert in seen.untold if (alert.day, alert.market) == (day, market)],
    )
    try:
        evidence = _with_the_outbox(evidence, seen)
    except Exception as error:  # Whatever stops the look, a person must still be told.
        return judge(replace(evidence, outbox_fault=str(error)))
    return judge(_with_changes(evidence, seen))


def _with_the_outbox(evidence: Evidence, seen: Seen) -> Evidence:
    outbox = Outbox(seen.portfolio.address("outbox"), evidence.day, evidence.market)
    revision = max([0, *outbox.revisions(), *(run.revision or 0 for run in evidence.runs)])
    if not revision:
        return _without_a_bid(evidence, seen)
    if (manifest := outbox.intact(revision)) is None:
        return replace(evidence, lost_revision=revision)
    receipt_fault = next((file.error for file in seen.damaged_receipts), None)
    return replace(evidence, last=_last_revision(outbox, manifest, evidence.runs, seen), receipt_fault=receipt_fault)


def _last_revision(outbox: Outbox, manifest: Manifest, runs: Sequence[Record], seen: Seen) -> LastRevision:
    market, revision = manifest.market, manifest.revision
    own_runs = [run for run in runs if run.revision == revision or run.run == manifest.run]
    last = LastRevision(manifest, own_runs[-1] if own_runs else None)
    receipts = [receipt for receipt in seen.receipts if (receipt.market, receipt.revision) == (market, revision)]
    is_required = seen.portfolio.receipts.required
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
        falls_back_on=_revision_before(rejections[0], seen) if rejections else None,
    )


def _revision_before(rejection: Receipt, seen: Seen) -> Record | None:
    """Returns the run of the last earlier revision that the operator did not reject too."""
    runs = DayRuns.from_stored(seen.portfolio, seen.day, seen.records, []).records
    for run in reversed(runs):
        if run.market is rejection.market and run.revision and run.revision < rejection.revision:
            answer = last_word(seen.receipts, rejection.market, run.revision, rejection.unit)
            if answer is None or answer.status != "rejected":
                return run
    return None


def _with_changes(evidence: Evidence, seen: Seen) -> Evidence:
    """Adds what has changed since each bid that stands or waits. After the gate, only a missed notice matters."""
    published = evidence.last.record if evidence.last else None
    earlier = evidence.last.falls_back_on if evidence.last else None
    if not evidence.is_open:
        return replace(evidence, changes={earlier.run: changed_notices(earlier, seen)} if earlier else {})
    runs = (published, earlier, open_request(evidence.runs))
    evidence = replace(evidence, changes={run.run: changes_since(run, seen) for run in runs if run})
    if evidence.is_patient and published and evidence.changes_since(published):
        return replace(evidence, changes_can_wait=not changes_since(published, seen, is_patient=True))
    return evidence


def _without_a_bid(evidence: Evidence, seen: Seen) -> Evidence:
    """Adds why no bid is due, or why none can be made."""
    portfolio, day, market = seen.portfolio, evidence.day, evidence.market
    if _closed_before_the_first_bid(evidence.gate, seen):
        return replace(evidence, excuse="This gate closed before the portfolio's first bid.")
    if market is FIRST or evidence.is_paused or not _lacks_a_position(market, seen):
        return evidence
    may_get_an_award = bool(portfolio.awards_of(FIRST)) and seen.now < portfolio.schedule.wait_until(day, market)
    is_new = _closed_before_the_first_bid(portfolio.schedule.gate(day, FIRST), seen)
    is_left_alone = not (market.auction.days_ahead or portfolio.awards_of(FIRST) or _has_a_live_run(seen))
    if is_left_alone or (is_new and not may_get_an_award):
        return replace(evidence, excuse="This day was never bid, so there is no position.")
    return replace(evidence, lacks_a_position=True)


def _closed_before_the_first_bid(gate: datetime, seen: Seen) -> bool:
    """Says whether the portfolio was not yet bidding. It does miss a gate that closed after its file was saved."""
    if seen.now < gate or seen.errors:
        return False
    if madrid_date(seen.now) != seen.day:
        saved = file_version(seen.portfolio.file)
        if not saved or not gate.timestamp() < saved[0] / 1e9 <= seen.now.timestamp():
            return False
    live_runs = [run for run in seen.records if run.mode == "live"]
    if any(run.started_at < gate and (run.market is FIRST or run.revision) for run in live_runs):
        return False
    is_explained = any(run.revision for run in live_runs)  # Its first bid was for a later gate of this day.
    return not any(day < str(seen.day) or (day == str(seen.day) and not is_explained) for day in seen.days_in_outbox)


def _has_a_live_run(seen: Seen) -> bool:
    return any(run.mode == "live" and run.market is FIRST for run in seen.records)


def _lacks_a_position(market: Market, seen: Seen) -> bool:
    """Says whether the day-ahead gate has closed, and neither a bid nor an award tells what it traded."""
    portfolio, day = seen.portfolio, seen.day
    if seen.errors or seen.now < portfolio.schedule.gate(day, FIRST):
        return False
    if any(run.market is FIRST and run.revision for run in seen.records):
        return False
    if Outbox(portfolio.address("outbox"), day, FIRST).revisions():
        return False
    if not portfolio.awards_of(FIRST) and not portfolio.awards.viable:
        return bool(portfolio.starts_from(market))
    with suppress(RvppError, OSError):  # The run meets the same fault, and names it.
        return not set(seen.books.of(day).account.unknown_codes()).isdisjoint(portfolio.starts_from(market))
    return False
