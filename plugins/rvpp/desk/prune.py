"""Removes the bulk of old runs that never went out, and old models. Records, bids and settlements stay."""

from datetime import date, timedelta

from rvpp import clock
from rvpp.market.calendar import madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.store import files, fits, upgrade
from rvpp.store.record import Record
from rvpp.store.runs import Store
from rvpp.values import Frozen

_FOR_A_SETTLEMENT = (
    "portfolio.json",
    "bid.json",
    "bounds.json",
    "trades.json",
    "ledger-",
    "lines-",
    *upgrade.OLDER_PARTS,
)
_MODEL_IN_USE_DAYS = 14


class Pruned(Frozen):
    dry_run: bool
    runs: tuple[str, ...]
    files: int
    bytes: int


def prune(portfolio: Portfolio, older_than_days: int, *, dry_run: bool) -> Pruned:
    """Prunes the runs that are so old. Age counts from a run's last change, not from its delivery day."""
    store = Store(portfolio.address("store"))
    now = clock.now()
    old = [record for record in store.records()[0] if record.updated_at <= now - timedelta(days=older_than_days)]
    bulk = [(record, sizes) for record in filter(_never_went_out, old) if (sizes := _bulk(store, record))]
    models = _old_models(store, madrid_date(now) - timedelta(days=max(older_than_days, _MODEL_IN_USE_DAYS)))
    if not dry_run:
        for record, sizes in bulk:
            store.save_record(record.replace(pruned_at=now))  # First, so that no reader takes the loss for damage.
            files.remove_many(store.folder(record.reference), list(sizes))
        files.remove_many(store.root / fits.FOLDER, list(models))
    return Pruned(
        dry_run=dry_run,
        runs=[record.reference for record, _ in bulk],
        files=sum(len(sizes) for _, sizes in bulk) + len(models),
        bytes=sum(sum(sizes.values()) for _, sizes in bulk) + sum(models.values()),
    )


def _old_models(store: Store, before: date) -> dict[str, int]:
    """Returns the sizes of the fitted models whose training ended before that day. A replay fits them again."""
    return {name: size for name, size in files.sizes(store.root / fits.FOLDER).items() if name < str(before)}


def _never_went_out(record: Record) -> bool:
    is_over = record.state == "superseded" or (record.mode == "backfill" and record.state != "running")
    return is_over and record.revision is None


def _bulk(store: Store, record: Record) -> dict[str, int]:
    sizes = files.sizes(store.folder(record.reference))
    return {name: size for name, size in sizes.items() if not name.startswith(_FOR_A_SETTLEMENT)}
