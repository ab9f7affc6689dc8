"""Puts a validated bid in the outbox: once, whole, and only while the gate is open."""

from collections.abc import Iterator
from contextlib import contextmanager

from rvpp import clock
from rvpp.desk.receipts import state_of
from rvpp.errors import GateClosed, NoValidBid
from rvpp.market.bid import Bid
from rvpp.market.calendar import madrid_text
from rvpp.pipeline.documents import render
from rvpp.pipeline.withdrawals import withdrawn_by
from rvpp.portfolio.model import Portfolio
from rvpp.store import lock
from rvpp.store.outbox import Manifest, Outbox, write_folder
from rvpp.store.receipts import Receipts
from rvpp.store.record import Record
from rvpp.store.runs import Store

Revision = tuple[dict[str, bytes], Manifest]


def require_open_gate(record: Record) -> None:
    if clock.now() >= record.gate:
        raise GateClosed(
            f"The {record.market.label} gate for {record.day} closed at {madrid_text(record.gate)}. "
            "Nothing was published."
        )


@contextmanager
def publishing(portfolio: Portfolio, store: Store, record: Record, bid: Bid) -> Iterator[Revision | None]:
    """Yields the revision that holds this bid, or None if a later run has already published.

    The lock is held until the caller has recorded the result. A run whose bid was already out writes no
    revision, so its record is all that tells an older run to stand back.
    """
    if record.mode != "live":
        raise NoValidBid(f"Run {record.reference} is a backfill, and a backfill never touches the outbox.")
    outbox = Outbox(portfolio.address("outbox"), record.day, record.market)
    with lock.hold(store.root / "locks" / f"{record.day}-{record.market}") as require_lock:
        revisions = outbox.revisions()
        intact = [manifest for revision in revisions if (manifest := outbox.intact(revision))]
        # The store remembers revisions too, in case someone has moved one out of the outbox.
        runs = [run for run in store.briefs(record.day, record.day)[0] if run.market is record.market and run.revision]
        latest = max([0, *revisions, *(run.revision or 0 for run in runs)])
        starts = [*(manifest.run_started_at for manifest in intact), *(run.started_at for run in runs)]
        # The uploader sends only what is new, so after a rejection even the same bid is a new revision.
        receipts, unreadable = Receipts(store.address, record.day).read_with_damage(clock.now())
        may_be_rejected = bool(unreadable) or state_of(receipts, record.market, latest, bid.offerers)[0] == "rejected"
        if already_out := _already_out(portfolio, record, bid, intact, None if may_be_rejected else latest):
            yield already_out
        elif any(start > record.started_at for start in starts):
            yield None
        else:
            record = record.replace(withdrawn=withdrawn_by(bid, store, runs, outbox, intact))
            documents, manifest = render(portfolio, record, bid, latest + 1, record.started_at)
            write_folder(
                outbox.folder(latest + 1), documents, manifest, require_lock, lambda: require_open_gate(record)
            )
            yield documents, manifest


def _already_out(
    portfolio: Portfolio, record: Record, bid: Bid, intact: list[Manifest], latest: int | None
) -> Revision | None:
    """The latest revision if it is this bid, or an earlier one that this very run wrote."""
    for manifest in reversed(intact):
        if manifest.revision == latest or manifest.run == record.run:
            documents, again = render(portfolio, record, bid, manifest.revision, manifest.run_started_at)
            if again.sha256 == manifest.sha256:
                return documents, manifest
    return None
