"""What the uploader reported of each revision. A receipt is never changed: a later one follows it."""

import uuid
from datetime import date, datetime
from typing import Literal, get_args

from rvpp.market.auctions import Market
from rvpp.store import files
from rvpp.store.runs import Damaged, Store

Delivery = Literal["sent", "accepted", "rejected"]
DELIVERIES: tuple[Delivery, ...] = get_args(Delivery)
_ADVICE = "A receipt cannot be read, and may be a rejection. Report it again, and remove the file."


class Receipt(files.Versioned):
    day: date
    market: Market
    revision: int
    status: Delivery
    unit: str | None = None
    """A bidding unit or a direction. None is the whole revision."""
    note: str = ""
    by: str
    at: datetime


class Receipts:
    def __init__(self, store: str, day: date) -> None:
        self._store = Store(store)
        self._day = day

    def add(self, receipt: Receipt) -> None:
        """Numbers it after the last one, which keeps the order of two that come within one second."""
        folder = self._store.root / "receipts" / str(self._day)
        last = max((int(name[:4]) for name in files.names(folder) if name[:4].isdecimal()), default=0)
        files.write_value(folder / f"{last + 1:04}-{uuid.uuid4().hex[:6]}.json", receipt)

    def read(self, now: datetime) -> list[Receipt]:
        """Returns those that can be read, oldest first."""
        return self.read_with_damage(now)[0]

    def read_with_damage(self, now: datetime) -> tuple[list[Receipt], list[Damaged]]:
        """Also returns those that cannot be read. Each of them may be about any of the day's revisions."""
        receipts, damaged = self._store.by_day("receipts", Receipt, self._day, self._day)
        return [receipt for receipt in receipts if receipt.at <= now], [file.with_advice(_ADVICE) for file in damaged]
