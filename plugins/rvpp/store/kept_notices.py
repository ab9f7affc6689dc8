"""The notices that were entered by command or form. One that is cancelled stays, with who cancelled it and when."""

import hashlib
from datetime import date

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_date
from rvpp.portfolio.notices import Notice
from rvpp.store import files


class _StoredNotice(files.Versioned):
    notice: Notice


class KeptNotices:
    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / "notices"

    def save(self, notice: Notice) -> None:
        """Under its last day, so that a reader can pass over old ones unopened."""
        files.write_value(self._folder / f"{madrid_date(notice.end)}_{notice.id}.json", _StoredNotice(notice=notice))

    def read(self, since: date = date.min) -> tuple[list[Notice], list[str]]:
        """Oldest first, and what is wrong with those that cannot be read."""
        names = [name for name in files.names(self._folder) if name.endswith(".json") and name >= str(since)]
        notices, faults = [], []
        for name, raw in files.read_many(self._folder, names).items():
            try:
                notices.append(files.parse_value(raw, _StoredNotice, f"{self._folder}/{name}").notice)
            except BadInput as error:
                faults.append(str(error))
        return sorted(notices, key=lambda notice: notice.issued or notice.start), faults


class CopyOfTheFile:
    """The desk's own file, as it was when a live run last read it."""

    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / "notices.copy"

    def keep(self, raw: bytes) -> None:
        kept, digest = files.names(self._folder), hashlib.sha256(raw).hexdigest()[:16]
        if not kept or not kept[-1].endswith(digest):
            number = int(kept[-1].partition("-")[0]) + 1 if kept and kept[-1][:8].isdecimal() else 1
            files.write(self._folder / f"{number:08}-{digest}", raw)
            files.remove_many(self._folder, kept)

    def read(self) -> bytes | None:
        kept = files.names(self._folder)
        return files.read(self._folder / kept[-1]) if kept else None
