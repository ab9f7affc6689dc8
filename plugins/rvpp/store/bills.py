"""The bills that are closed. Each is written once, whole, and never again."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date

from rvpp.account.bill import Bill
from rvpp.errors import BadInput
from rvpp.store import files, lock
from rvpp.store.runs import Store


class _StoredBill(files.Versioned):
    bill: Bill


class ClosedBills:
    """A bill is `bills/MONTH/HASH.json`, since an owner's name must not become a path."""

    def __init__(self, store: Store) -> None:
        self._root = store.root
        self._folder = store.root / "bills"

    def months(self) -> set[str]:
        """Returns those in which any bill is closed, as in 2026-03."""
        return {month for month in files.names(self._folder) if files.names(self._folder / month)}

    def of(self, month: date, owner: str | None = None) -> dict[str, Bill]:
        """Returns a month's bills by owner, or just that one's. Raises BadInput if one cannot be read."""
        folder = self._folder / f"{month:%Y-%m}"
        names = [name for name in files.names(folder) if name.endswith(".json")]
        wanted = [name for name in names if owner is None or name == _file_name(owner)]
        try:
            stored = [
                files.parse_value(raw, _StoredBill, folder / name)
                for name, raw in files.read_many(folder, wanted).items()
            ]
        except BadInput as error:
            raise BadInput(f"A closed bill cannot be read. Restore it from a backup. {error}") from None
        return {entry.bill.owner: entry.bill for entry in stored}

    @contextmanager
    def closing(self) -> Iterator[Callable[[Bill], None]]:
        """Yields the way to keep a bill. Make the bill within it too, so that no correction lands on two."""
        with lock.hold(self._root / "locks" / "bills") as require_the_lock:

            def keep(bill: Bill) -> None:
                require_the_lock()
                path = self._folder / f"{bill.month:%Y-%m}" / _file_name(bill.owner)
                files.write_value(path, _StoredBill(bill=bill))

            yield keep


def _file_name(owner: str) -> str:
    return f"{hashlib.sha256(owner.encode()).hexdigest()[:20]}.json"
