"""The one list of orders in the outbox, and the store's record of all that went out.

The outbox holds a single `orders.csv`, which each round replaces whole, so it never holds a list that was replaced.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime

from rvpp.errors import BadInput, NoValidBid
from rvpp.market.calendar import madrid_date, madrid_text
from rvpp.market.continuous import CONTINUOUS
from rvpp.store import files, lock
from rvpp.store.outbox import MANIFEST

TABLE = "orders.csv"
_LATEST = "latest.json"


class OrdersManifest(files.Versioned):
    portfolio: str
    as_of: datetime
    valid_until: datetime
    simulated: bool
    orders: int
    sha256: dict[str, str]
    trades_by_day: dict[date, int]
    """How many of this market's trades the list took into account."""
    unanswered_since: datetime | None
    """When orders first went out after the last fill that was reported."""


class OrderLists:
    """One portfolio's lists of orders."""

    def __init__(self, store: str, outbox: str) -> None:
        self.address = f"{outbox}/{CONTINUOUS}"
        self._store = store
        self._kept = files.locate(store) / "orders"

    def latest(self) -> OrdersManifest | None:
        """Returns the manifest that went out last. A damaged one counts as none, since it must not stop the next."""
        try:
            return files.read_value(self._kept / _LATEST, OrdersManifest)
        except BadInput:
            return None

    def publish(self, table: bytes, manifest: OrdersManifest, now: Callable[[], datetime]) -> None:
        """Replaces the list in the outbox. Raises NoValidBid if this one has expired, or a newer one is out."""
        outbox = files.locate(self.address)
        made = f"The orders of {madrid_text(manifest.as_of)}"
        with lock.hold(files.locate(self._store) / "locks" / CONTINUOUS) as require_lock:
            if (latest := self.latest()) and latest.as_of > manifest.as_of:
                raise NoValidBid(f"{made} are not published, since those of {madrid_text(latest.as_of)} are out.")
            if now() >= manifest.valid_until:
                raise NoValidBid(f"{made} expired before they could be published. Run again.")
            stem = f"{madrid_date(manifest.as_of)}/{manifest.as_of.astimezone(UTC):%Y%m%dT%H%M%SZ}"
            require_lock()
            files.write(outbox / TABLE, table)
            files.write_value(outbox / MANIFEST, manifest)
            files.write_value(self._kept / _LATEST, manifest)
            files.write(self._kept / f"{stem}.csv", table)

    def prune(self, before: date) -> None:
        """Removes the lists that were made before that day."""
        for name in files.names(self._kept):
            with suppress(ValueError, OSError):  # What stays is tried again after the next round.
                if date.fromisoformat(name) < before:
                    files.remove_folder(self._kept / name)
