"""Takes one snapshot of a day in the store, and tells what has changed since a bid was made."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

from rvpp.market.auctions import FIRST
from rvpp.market.calendar import instant
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.sources.noticeboard import Noticeboard, read_notices
from rvpp.store import files
from rvpp.store.receipts import Receipt, Receipts
from rvpp.store.record import Record
from rvpp.store.runs import Damaged, Store
from rvpp.store.undelivered_alerts import UndeliveredAlert, UndeliveredAlerts

if TYPE_CHECKING:
    from rvpp.desk.gather import Gatherer


@dataclass(frozen=True)
class DaySnapshot:
    """A snapshot is what the store says of a day. All of the day's gates share one."""

    portfolio: Portfolio
    now: datetime
    records: list[Record]
    errors: tuple[str, ...]
    notices: list[Notice]
    notice_faults: list[str]
    day: date

    @cached_property
    def _receipts(self) -> tuple[list[Receipt], list[Damaged]]:
        with suppress(OSError):  # The store's fault is among the errors already.
            return Receipts(self.portfolio.address("store"), self.day).read_with_damage(self.now)
        return [], []

    @property
    def receipts(self) -> list[Receipt]:
        return self._receipts[0]

    @property
    def damaged_receipts(self) -> list[Damaged]:
        return self._receipts[1]

    @cached_property
    def undelivered_alerts(self) -> list[UndeliveredAlert]:
        with suppress(OSError):
            return UndeliveredAlerts(self.portfolio.address("store")).read(self.now)
        return []

    @cached_property
    def days_in_outbox(self) -> list[str]:
        return files.names(files.locate(self.portfolio.address("outbox")))

    @cached_property
    def gatherer(self) -> "Gatherer":
        """Returns the way to the day's facts, which only a later auction or storage needs. It asks no service."""
        from rvpp.desk.gather import Gatherer

        return Gatherer(self.portfolio, self.now, fetches=())


def take_snapshot(portfolio: Portfolio, day: date, now: datetime, board: Noticeboard | None = None) -> DaySnapshot:
    try:
        records, damaged = Store(portfolio.address("store")).records(day, day)
        board = board or read_notices(portfolio, day)
    except Exception as error:  # The outbox may still show that the bid is out.
        return DaySnapshot(portfolio, now, [], (f"The store cannot be read: {error}",), [], [], day)
    notices, faults = board.on(day, now)
    errors = tuple(file.error for file in damaged)
    return DaySnapshot(portfolio, now, records, errors, notices, [*board.faults, *faults], day)


def changed_notices(record: Record, snapshot: DaySnapshot) -> list[str]:
    """Returns the notices that came or went since a bid was made, for the periods that are still to come."""
    if snapshot.errors and not snapshot.records:  # The store cannot be read, so the notices are not known.
        return []
    auction = record.market.auction
    since = max(snapshot.now + (auction.last_call or timedelta()), instant(record.day, auction.covers_from))
    obeyed = {str(notice) for notice in record.notices if notice.end > since}
    in_force = {str(notice) for notice in snapshot.notices if notice.end > since}
    new = [f"New: {text}." for text in sorted(in_force - obeyed)]
    gone = [f"Gone: {text}." for text in sorted(obeyed - in_force)]
    return new + gone


def changes_since(record: Record, snapshot: DaySnapshot, *, is_patient: bool = False) -> list[str]:
    """Returns what a bid was not made from, as far as it can still be changed.

    Raises RvppError or OSError, with the file's name, if something that the comparison needs cannot be read.
    """
    if snapshot.errors and not snapshot.records:
        return []
    changes = changed_notices(record, snapshot)
    if changes or (record.market is FIRST and not snapshot.portfolio.storing_units):
        return changes
    from rvpp.desk.outdated import changed_facts

    return changed_facts(snapshot.gatherer, record, is_patient=is_patient)
