"""One holder at a time, across processes and machines. A holder that dies blocks nobody for long."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from upath import UPath

from rvpp.errors import NoValidBid
from rvpp.store import files

LEASE_S = 45.0
_PATIENCE_S = 2 * LEASE_S


@contextmanager
def hold(folder: UPath) -> Iterator[Callable[[], None]]:
    """Yields a check to call before a step that cannot be undone. It raises if the lock has lapsed."""
    busy = NoValidBid(f"Another run has held {folder} for over {_PATIENCE_S:g} s. Run again when it has ended.")
    files.require_exclusive_create(folder.parent)
    if files.can_rename(folder):
        files.make_folder(folder)
    if files.is_local(folder):
        from filelock import FileLock, Timeout  # A command that only reads need not load it.

        try:
            with FileLock(f"{folder.path}/lock", timeout=_PATIENCE_S):
                yield lambda: None
        except Timeout:
            raise busy from None
        return
    give_up_at = time.time() + _PATIENCE_S
    while not (lease := _take_lease(folder, ends_at := time.time() + LEASE_S)):
        if time.time() > give_up_at:
            raise busy
        time.sleep(0.25)

    def check() -> None:
        if time.time() > ends_at - LEASE_S / 5:
            raise NoValidBid(f"Writing took longer than the lock on {folder} lasts ({LEASE_S:g} s). Run again.")

    try:
        yield check
    finally:
        with suppress(OSError):  # An unreleased lease lapses by itself.
            files.write(lease, b"0")


def _take_lease(folder: UPath, ends_at: float) -> UPath | None:
    """Leases are numbered files that hold their end and their holder. Only one writer can create the next number."""
    last = max(files.numbers(folder), default=-1)
    if last >= 0 and _is_held(folder / f"{last:06}"):
        return None
    lease = folder / f"{last + 1:06}"
    return lease if files.create(lease, f"{ends_at} {uuid.uuid4().hex}".encode()) else None


def _is_held(lease: UPath) -> bool:
    try:
        if content := files.read(lease):
            return float(content.partition(b" ")[0]) > time.time()
        return files.age_s(lease) < LEASE_S  # On SFTP a lease is created first, and filled a moment later.
    except (ValueError, FileNotFoundError):
        return False
