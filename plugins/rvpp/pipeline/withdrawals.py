"""A unit's last valid bid stands at the market. Leaving it out of a revision does not take that bid back."""

from collections.abc import Sequence
from contextlib import suppress

from rvpp.bids.bid import Bid
from rvpp.bids.tables import offerers_in
from rvpp.errors import BadInput
from rvpp.market.auctions import Market, Product
from rvpp.store import files
from rvpp.store.outbox import Manifest, Outbox
from rvpp.store.record import Brief
from rvpp.store.runs import Store


def withdrawn_by(bid: Bid, store: Store, runs: list[Brief], outbox: Outbox, intact: list[Manifest]) -> list[str]:
    """Against every earlier revision, since the uploader may have sent any of them and skipped the rest.

    Either the outbox or the store may have lost one, so both are asked.
    """
    offered: set[str] = set()
    for manifest in intact:
        offered |= {
            *manifest.withdrawn,
            *offerers_in(files.read(outbox.folder(manifest.revision) / bid.market.auction.table)),
        }
    for run in runs:
        if run.revision and run.revision not in (manifest.revision for manifest in intact):
            with suppress(BadInput):
                offered |= store.load(run.reference, "bid", Bid).offerers
    return sorted(offered - bid.offerers)


def withdrawal_text(withdrawn: Sequence[str], market: Market) -> str:
    names = [f"{name} reserve" if market.auction.product is Product.CAPACITY else name for name in withdrawn]
    return (
        f"Withdrawn: {', '.join(names)}. An earlier revision offered this and the latest does not. "
        "If the earlier one was sent, it still stands at the market: cancel it there before the gate."
    )
