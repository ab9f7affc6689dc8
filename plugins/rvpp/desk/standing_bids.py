"""Finds the bids that stand at a day's gates."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Self

from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.outbox import MANIFEST, Manifest, Outbox
from rvpp.store.record import Record
from rvpp.store.runs import Damaged, Store, standing

_LOST_RECORD = (
    "A run's record cannot be read, so its bid counts only if the outbox has it. Restore the file, or remove it."
)
_LOST_MANIFEST = "No record or manifest says whose bid a revision is, so it does not count. Restore the file."


@dataclass(frozen=True)
class DayRuns:
    """These are a day's runs. The outbox has the last word, since a run may publish and die, or lose its record."""

    day: date
    records: list[Record]
    """Oldest first. A revision that no record notes has one here all the same."""
    damaged: list[Damaged]
    unnoted: list[Record]
    """Those of `records` that the store has, but not as published."""

    @classmethod
    def of(cls, portfolio: Portfolio, day: date) -> Self:
        return cls.from_stored(portfolio, day, *Store(portfolio.address("store")).records(day, day))

    @classmethod
    def from_stored(cls, portfolio: Portfolio, day: date, stored: list[Record], damaged: list[Damaged]) -> Self:
        """Does as `of`, for a caller that has read the day's records already."""
        manifests, unreadable = _unnoted_revisions(portfolio.address("outbox"), day, stored)
        records = {record.run: record for record in stored}
        for manifest in manifests:
            record = records.get(manifest.run) or _record_from(portfolio, manifest)
            if manifest.revision > (record.revision or 0):
                records[manifest.run] = record.replace(state="published", revision=manifest.revision)
        return cls(
            day,
            records=sorted(records.values(), key=lambda record: record.started_at),
            damaged=[*(file.with_advice(_LOST_RECORD) for file in damaged), *unreadable],
            unnoted=[records[record.run] for record in stored if records[record.run] is not record],
        )

    def known_at(self, moment: datetime) -> Self:
        """Returns these without the live runs that started later. A backfill stands at its own gate."""
        return replace(self, records=[run for run in self.records if run.mode != "live" or run.started_at <= moment])

    def standing(self, markets: Iterable[Market], *, or_backfilled: bool) -> dict[Market, Record]:
        """Returns each market's last published run. Backfills count only on a day that was never bid live."""
        or_backfilled = or_backfilled and not any(record.revision for record in self.records)
        runs = {market: standing(self.records, market, or_backfilled=or_backfilled).get(self.day) for market in markets}
        return {market: run for market, run in runs.items() if run}


def _unnoted_revisions(address: str, day: date, records: list[Record]) -> tuple[list[Manifest], list[Damaged]]:
    in_outbox = files.names(files.locate(address) / str(day))
    manifests = []
    damaged = []
    for market in (market for market in Market if market in in_outbox):
        outbox = Outbox(address, day, market)
        for revision in outbox.revisions(besides={record.revision for record in records if record.market is market}):
            try:
                manifests.append(outbox.manifest(revision))
            except BadInput as error:
                damaged.append(Damaged(str(day), str(error), MANIFEST).with_advice(_LOST_MANIFEST))
    return manifests, damaged


def _record_from(portfolio: Portfolio, manifest: Manifest) -> Record:
    """Returns what a manifest tells of a run whose record is lost."""
    gate = portfolio.schedule.gate(manifest.day, manifest.market)
    if manifest.run_started_at >= gate:  # It was an update.
        gate = portfolio.schedule.closes(manifest.day, manifest.market)
    return Record(
        **manifest.model_dump(include={"portfolio", "day", "market", "run", "simulated", "withdrawn"}),
        mode="live",
        step="publish",
        gate=gate,
        started_at=manifest.run_started_at,
        updated_at=manifest.run_started_at,
        versions={},
    )


def standing_runs(
    portfolio: Portfolio, day: date, markets: Iterable[Market], *, or_backfilled: bool
) -> dict[Market, str]:
    """Returns the reference of each market's last published run."""
    runs = DayRuns.of(portfolio, day).standing(markets, or_backfilled=or_backfilled)
    return {market: run.reference for market, run in runs.items()}
