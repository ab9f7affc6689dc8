"""`rvpp bid`: a run without Airflow, and a copy of it in a folder of the user's."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from rvpp.errors import BadInput, FaultySource, NoValidBid
from rvpp.market.auctions import FIRST, Market
from rvpp.pipeline.run import Run
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.outbox import MANIFEST, Manifest, Outbox
from rvpp.store.runs import Store


@contextmanager
def bid(
    portfolio: Portfolio, day: date, market: Market, *, publish: bool, fallback: bool, approved_by: str | None
) -> Iterator[Run]:
    """Without `publish` the run lives in a passing store, and leaves the portfolio's own untouched."""
    with tempfile.TemporaryDirectory(prefix="rvpp-") as scratch:
        run = Run.start(portfolio, day, market, "live" if publish else "backfill", None if publish else Store(scratch))
        try:
            run.make_bid(strict=not fallback)
        except FaultySource as error:
            raise BadInput(f"{error}\nTo bid without it, as the DAG would, add --fallback.") from None
        if publish:
            if approved_by:
                run.decide(approved=True, by=approved_by)
            if run.record.state == "needs_approval":
                raise NoValidBid(
                    " ".join(["The bid needs approval.", *run.record.guards, "Run again with --approve to publish it."])
                )
            run.publish(approved_by=approved_by)
        yield run


def document(run: Run, name: str) -> bytes:
    return files.read(run.store.folder(run.reference) / "files" / name)


def published_folder(run: Run) -> str | None:
    record = run.record
    return (
        None
        if record.revision is None
        else Outbox(run.portfolio.address("outbox"), record.day, record.market).address(record.revision)
    )


def require_folder(out: Path) -> None:
    nearest = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise BadInput(f"--out {out} cannot be written: {nearest} is not a writable folder. Choose another.")


def export(run: Run, out: Path, page: str) -> list[Path]:
    """Write the bid's files and its page to `out`, the manifest last, and a copy of the run to `out/store`."""
    copy = Store(str(out.absolute() / "store"))
    if run.record.market is not FIRST:
        out /= run.record.market  # Beside the morning's files, not over them.
    folder, target = run.store.folder(run.reference), files.locate(str(out.absolute()))
    source = folder / "files"
    names = [*files.read_value(source / MANIFEST, Manifest).sha256, MANIFEST]
    stale: set[str] = set()
    with suppress(BadInput):
        stale = set(files.read_value(target / MANIFEST, Manifest).sha256) & set(files.names(target)) - set(names)
    for name in files.names(folder):
        if name != "files":
            files.write(copy.folder(run.reference) / name, files.read(folder / name))
    copy.save_record(run.record)
    files.write(target / "report.html", page.encode())
    # With no manifest while the files change, no reader takes a mix of two bids for one.
    for name in (MANIFEST, *stale):
        (target / name).unlink(missing_ok=True)
    for name in names:
        files.write(target / name, files.read(source / name))
    return [out.absolute() / name for name in (*names, "report.html")]
