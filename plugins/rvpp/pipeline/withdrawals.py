"""A unit's last valid bid stands at the market. Leaving it out of a revision does not take that bid back."""

from contextlib import suppress

from rvpp.bids.tables import offers_in
from rvpp.errors import BadInput
from rvpp.market.bid import Bid
from rvpp.store import files
from rvpp.store.outbox import Manifest, Outbox
from rvpp.store.record import Brief
from rvpp.store.runs import Store


def withdrawn_by(bid: Bid, store: Store, runs: list[Brief], outbox: Outbox, intact: list[Manifest]) -> list[str]:
    """Against every earlier revision, since the uploader may have sent any of them and skipped the rest.

    Either the outbox or the store may have lost one, so both are asked.
    """
    offered: set[tuple[str, str | None]] = set()
    for manifest in intact:
        offered |= offers_in(files.read(outbox.folder(manifest.revision) / bid.market.auction.table))
    for run in runs:
        if run.revision and run.revision not in (manifest.revision for manifest in intact):
            with suppress(BadInput):
                offered |= store.load(run.reference, "bid", Bid).offers
    # In an intraday auction a unit's sale and its purchase are two bids, and one can go while the other stays.
    gone = {f"{name}:{side}" if name in bid.offerers else name for name, side in offered - bid.offers}
    standing = bid.offerers | {f"{name}:{side}" for name, side in bid.offers}
    return sorted(gone | {name for manifest in intact for name in manifest.withdrawn} - standing)
