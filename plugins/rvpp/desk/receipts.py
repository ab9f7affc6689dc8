"""Tells what became of each revision at the operator, and which bid therefore stands. Published is not accepted."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from rvpp import clock
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.portfolio.model import Portfolio
from rvpp.store.outbox import Outbox
from rvpp.store.receipts import DELIVERIES, Delivery, Receipt, Receipts
from rvpp.store.record import Brief
from rvpp.store.runs import Damaged, Store
from rvpp.values import nearest

_LONGEST_NOTE = 500


def add(
    portfolio: Portfolio, day: date, market: Market, revision: int, status: str, *, unit: str, note: str, by: str
) -> Receipt:
    if status not in DELIVERIES:
        raise BadInput(f"'{status}' is not the status of a receipt. {nearest(status, DELIVERIES)}")
    store = Store(portfolio.address("store"))
    published = {brief.revision for brief in store.briefs(day, day)[0] if brief.market is market and brief.revision}
    published |= set(Outbox(portfolio.address("outbox"), day, market).revisions())
    if revision not in published:
        known = f"The last one is {max(published)}." if published else "None is."
        raise BadInput(f"Revision {revision} of the {market.label} bid for {day} was not published. {known}")
    offerers = list(portfolio.sides) if market.auction.product.trades_energy else list(DIRECTIONS)
    if unit and unit not in offerers:
        raise BadInput(f"'{unit}' makes no {market.label} bid. {nearest(unit, offerers)}")
    receipt = Receipt(
        day=day,
        market=market,
        revision=revision,
        status=status,
        unit=unit or None,
        note=" ".join(note.split())[:_LONGEST_NOTE],
        by=by,
        at=clock.now(),
    )
    kept = Receipts(store.address, day)
    same_revision = [other for other in kept.read(receipt.at) if (other.market, other.revision) == (market, revision)]
    if same_revision and same_revision[-1].replace(at=receipt.at, by=by) == receipt:
        return same_revision[-1]  # An uploader that heard no reply reports again.
    kept.add(receipt)
    return receipt


def told(receipt: Receipt) -> str:
    """Returns a receipt in words."""
    for_unit = f" for {receipt.unit}" if receipt.unit else ""
    outcome = f"Revision {receipt.revision} was {receipt.status}{for_unit}."
    return f"{outcome} {receipt.note}" if receipt.note else outcome


def last_word(receipts: Iterable[Receipt], market: Market, revision: int, unit: str | None) -> Receipt | None:
    """Returns the receipt that counts for a unit's bid in a revision. A late `sent` undoes no operator's answer."""
    of_revision = [receipt for receipt in receipts if (receipt.market, receipt.revision) == (market, revision)]
    of_unit = [receipt for receipt in of_revision if receipt.unit in (None, unit)]
    answers = [receipt for receipt in of_unit if receipt.status != "sent"]
    return next(reversed(answers or of_unit), None)


def state_of(
    receipts: Sequence[Receipt], market: Market, revision: int, offerers: Collection[str]
) -> tuple[Delivery | None, list[Receipt]]:
    """Returns a revision's status and its rejections. It is accepted only once each of its units is."""
    units: list[str | None] = [*sorted(offerers)] or [None]
    latest = [last_word(receipts, market, revision, unit) for unit in units]
    rejections = list({id(receipt): receipt for receipt in latest if receipt and receipt.status == "rejected"}.values())
    if rejections:
        return "rejected", rejections
    if all(receipt and receipt.status == "accepted" for receipt in latest):
        return "accepted", []
    return "sent" if any(latest) else None, []


@dataclass(frozen=True)
class Rejections:
    """Rejections are what the operator refused of a day's bids. They decide which steps stand."""

    store: Store
    receipts: list[Receipt]
    """Empty unless one of them is a rejection."""
    runs: Sequence[Brief]
    damaged: list[Damaged]
    """The receipts that cannot be read."""

    @classmethod
    def of(cls, store: Store, day: date, now: datetime, runs: Sequence[Brief] | None = None) -> Self:
        """Reads a day's rejections.

        Pass `DayRuns.records` as `runs`: the store lacks a run that died as it published.
        """
        receipts, damaged = Receipts(store.address, day).read_with_damage(now)
        if not any(receipt.status == "rejected" for receipt in receipts):
            return cls(store, [], [], damaged)
        return cls(store, receipts, store.briefs(day, day)[0] if runs is None else runs, damaged)

    def holds(self, market: Market, revision: int, unit: str | None) -> bool:
        receipt = last_word(self.receipts, market, revision, unit)
        return receipt is not None and receipt.status == "rejected"

    def bid_of(self, reference: str) -> Bid:
        return self.without(self.store.load(reference, "bid", Bid), reference)

    def without(self, bid: Bid, reference: str) -> Bid:
        """Returns each unit's steps from the last revision, up to that run's, that was not rejected for it."""
        if not any(receipt.market is bid.market for receipt in self.receipts):
            return bid
        published = [run for run in self.runs if run.market is bid.market]
        runs = {run.revision: run.reference for run in published if run.revision}
        revision = next((run.revision for run in published if run.reference == reference), None)
        if revision is None:  # A backfill was never sent.
            return bid
        names = {*bid.offerers, *DIRECTIONS, *(row.bidding_unit for row in bid.schedule)}
        earlier = max((number for number in runs if number < revision), default=None)
        before = None
        if earlier and any(self.holds(bid.market, revision, name) for name in names):
            before = self.bid_of(runs[earlier])
            names |= before.offerers
        return _with_earlier_steps(bid, before, {name for name in names if self.holds(bid.market, revision, name)})


def _with_earlier_steps(bid: Bid, before: Bid | None, rejected: set[str]) -> Bid:
    """Replaces the rejected units' steps with those of the bid before. With none before, they have no steps."""
    if not rejected:
        return bid
    if before and rejected >= {*bid.offerers, *before.offerers}:
        return before
    steps = {}
    for kind, owner in (("energy", "unit"), ("reserve", "direction"), ("balancing", "direction")):
        steps[kind] = [step for step in getattr(bid, kind) if getattr(step, owner) not in rejected]
        steps[kind] += [step for step in getattr(before, kind, ()) if getattr(step, owner) in rejected]
    rows = {row.name: row for row in before.schedule if row.bidding_unit in rejected} if before else {}
    return bid.replace(**steps, schedule=[rows.get(row.name, row) for row in bid.schedule])
