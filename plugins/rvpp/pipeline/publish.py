"""Puts a validated bid in the outbox: once, whole, and only while the gate is open."""

from rvpp.bids.bid import Bid
from rvpp.errors import GateClosed, NoValidBid
from rvpp.market.calendar import madrid_text
from rvpp.pipeline import clock
from rvpp.pipeline.documents import render
from rvpp.portfolio.model import Portfolio
from rvpp.store import lock
from rvpp.store.outbox import Manifest, Outbox, write_folder
from rvpp.store.record import Record
from rvpp.store.runs import Store


def require_open_gate(record: Record) -> None:
    if clock.now() >= record.gate:
        raise GateClosed(
            f"The {record.market.label} gate for {record.day} closed at {madrid_text(record.gate)}. "
            "Nothing was published."
        )


def publish_bid(
    portfolio: Portfolio, store: Store, record: Record, bid: Bid
) -> tuple[dict[str, bytes], Manifest] | None:
    """The revision that holds this bid, or None if a later run has already published another."""
    if record.mode != "live":
        raise NoValidBid(f"Run {record.reference} is a backfill, and a backfill never touches the outbox.")
    outbox = Outbox(portfolio.address("outbox"), record.day, record.market)
    with lock.hold(store.root / "locks" / f"{record.day}-{record.market}") as require_lock:
        revisions = outbox.revisions()
        intact = [manifest for revision in revisions if (manifest := outbox.intact(revision))]
        for manifest in reversed(intact):
            is_own_and_replaced = manifest.run == record.run and manifest is not intact[-1]
            if manifest.revision == revisions[-1] or is_own_and_replaced:
                documents, again = render(portfolio, record, bid, manifest.revision, manifest.run_started_at)
                if again.sha256 == manifest.sha256:
                    return documents, manifest
        if intact and intact[-1].run_started_at > record.started_at:
            return None
        # The store remembers numbers too, in case someone has moved a revision out of the outbox.
        used = [r.revision or 0 for r in store.briefs(record.day, record.day)[0] if r.market is record.market]
        revision = max([0, *revisions, *used]) + 1
        documents, manifest = render(portfolio, record, bid, revision, record.started_at)
        write_folder(outbox.folder(revision), documents, manifest, require_lock, lambda: require_open_gate(record))
    return documents, manifest
