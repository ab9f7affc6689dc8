"""Noting in the store that a run's bid is in the outbox."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from rvpp.market.auctions import Market
from rvpp.store import files
from rvpp.store.outbox import MANIFEST, Manifest, Outbox
from rvpp.store.record import Record
from rvpp.store.runs import Store


def keep_files(store: Store, reference: str, documents: Mapping[str, bytes], manifest: Manifest) -> None:
    folder = store.folder(reference) / "files"
    for name, content in documents.items():
        files.write(folder / name, content)
    files.write_value(folder / MANIFEST, manifest)


def note(store: Store, record: Record, documents: Mapping[str, bytes], manifest: Manifest, now: datetime) -> Record:
    keep_files(store, record.reference, documents, manifest)
    withdrawn = manifest.withdrawn
    warnings = dict.fromkeys([*record.warnings, *([withdrawal_text(withdrawn, manifest.market)] if withdrawn else [])])
    record = record.replace(
        state="published",
        revision=manifest.revision,
        withdrawn=withdrawn,
        warnings=list(warnings),
        error=None,
        updated_at=now,
    )
    store.save_record(record)
    return record


def catch_up(store: Store, record: Record, outbox: Outbox, now: datetime) -> None:
    """Notes a revision that this run published and then could not save. Writes nothing to the outbox."""
    if record.revision and (manifest := outbox.intact(record.revision)):
        documents = files.read_many(outbox.folder(manifest.revision), list(manifest.sha256))
        note(store, record, documents, manifest, now)


def withdrawal_text(withdrawn: Sequence[str], market: Market) -> str:
    names = [name if market.auction.product.trades_energy else f"{name} {market.label}" for name in withdrawn]
    return (
        f"Withdrawn: {', '.join(names)}. An earlier revision offered this and the latest does not. "
        "If the earlier one was sent, it still stands at the market: cancel it there before the gate."
    )
