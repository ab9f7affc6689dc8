"""Which folders a look at a portfolio needs. On S3, each then costs one request."""

from contextlib import suppress
from datetime import date

from upath import UPath

from rvpp.errors import RvppError
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.runs import SHARED, Store
from rvpp.store.snapshot import Snapshot

_DAYS_THAT_OPEN_TODAY = 5


def at_the_open_days(portfolio: Portfolio, today: date, settled_since: date) -> Snapshot:
    since = str(today - _DAYS_THAT_OPEN_TODAY * ONE_DAY if portfolio.storing_units else today)
    folders: dict[UPath, str] = {}
    with suppress(RvppError):  # Whoever reads there meets the fault again, and says so.
        store = files.locate(portfolio.address("store"))
        folders |= {store / shelf: since for shelf in ("records", "receipts")}
        folders |= {store / shelf: "" for shelf in ("notices", "untold", "closings", "fetched")}
        folders[store / "settlements"] = str(settled_since)
        folders[files.locate(portfolio.address("store", SHARED)) / "fetched"] = ""
    with suppress(RvppError):
        folders[files.locate(portfolio.address("outbox"))] = since
    return Snapshot(folders)


def at_every_day(store: Store) -> Snapshot:
    shelves = ("records", "settlements", "notices", "tunings")
    return Snapshot({store.root / shelf: "" for shelf in shelves}, pack=store.root / "history.pack")
