"""Numbered revisions of a day's bid files. A revision exists from the moment its manifest does."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import date, datetime

from upath import UPath

from rvpp.errors import BadInput, NoValidBid
from rvpp.market.auctions import Market
from rvpp.store import files

MANIFEST = "manifest.json"


class Manifest(files.Versioned):
    portfolio: str
    day: date
    market: Market
    revision: int
    run: str
    run_started_at: datetime
    simulated: bool
    fallback: str | None
    indicative: tuple[str, ...]
    """Files that are for information, and not to be sent."""
    withdrawn: tuple[str, ...] = ()
    """Bidding units, or reserve directions, that an earlier revision offered and this one does not."""
    sha256: dict[str, str]


def hashes(documents: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in documents.items()}


def write_folder(
    folder: UPath,
    documents: Mapping[str, bytes],
    manifest: Manifest,
    require_lock: Callable[[], None],
    require_open_gate: Callable[[], None],
) -> None:
    """Write a whole revision or nothing. Once the lock has lapsed, the folder is the next holder's to touch."""
    staging = folder.with_name(f".{folder.name}.partial") if files.can_rename(folder) else folder

    def require_both() -> None:
        require_lock()
        require_open_gate()

    require_both()
    files.remove_folder(staging)
    try:
        for name, content in documents.items():
            require_both()
            files.write(staging / name, content)
        require_both()
        files.write_value(staging / MANIFEST, manifest)
        if staging is not folder:
            require_both()
            files.rename(staging, folder)
    except BaseException:
        with suppress(OSError, NoValidBid):
            # On an object store, a write that failed in the reply may have landed, and then it stands.
            if staging is not folder or not files.exists(folder / MANIFEST):
                require_lock()
                files.remove_folder(staging)
        raise


class Outbox:
    """One market's revisions for one day."""

    def __init__(self, address: str, day: date, market: Market) -> None:
        self._address = f"{address}/{day}/{market}"
        self._root = files.locate(self._address)

    def address(self, revision: int) -> str:
        """To show. A path on SFTP prints without its host."""
        return f"{self._address}/{revision:03}"

    def folder(self, revision: int) -> UPath:
        return self._root / f"{revision:03}"

    def revisions(self, *, besides: Collection[int | None] = ()) -> list[int]:
        numbers = [n for n in files.numbers(self._root) if n not in besides]
        return [n for n in numbers if files.can_rename(self._root) or files.exists(self.folder(n) / MANIFEST)]

    def manifest(self, revision: int) -> Manifest:
        return files.read_value(self.folder(revision) / MANIFEST, Manifest)

    def intact(self, revision: int) -> Manifest | None:
        """The revision's manifest, if every file is there and matches its hash."""
        try:
            manifest = self.manifest(revision)
        except BadInput:
            return None
        found = hashes(files.read_many(self.folder(revision), list(manifest.sha256)))
        return manifest if found == manifest.sha256 else None

    def latest(self) -> Manifest | None:
        revisions = self.revisions()
        return self.intact(revisions[-1]) if revisions else None
