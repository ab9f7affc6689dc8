"""What the uploader reported of each revision. A receipt is never changed: a later one follows it."""

import uuid
from contextlib import suppress
from datetime import date, datetime
from typing import Literal, get_args

from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.store import files

Delivery = Literal["sent", "accepted", "rejected"]
DELIVERIES: tuple[Delivery, ...] = get_args(Delivery)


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
        self._folder = files.locate(store) / "receipts" / str(day)

    def add(self, receipt: Receipt) -> None:
        number = len(files.names(self._folder)) + 1  # It keeps the order of two that come within one second.
        files.write_value(self._folder / f"{number:04}-{uuid.uuid4().hex[:6]}.json", receipt)

    def read(self, now: datetime) -> list[Receipt]:
        """Oldest first. One that is damaged counts as not yet come."""
        found = []
        for name, raw in files.read_many(self._folder, files.names(self._folder)).items():
            with suppress(BadInput):
                found.append(files.parse_value(raw, Receipt, name))
        return [receipt for receipt in found if receipt.at <= now]
