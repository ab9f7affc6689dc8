"""Names the folders that a page reads of a portfolio, so that on S3 each costs one request."""

from contextlib import suppress
from datetime import date

from upath import UPath

from rvpp.errors import RvppError
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.prefetch import Prefetch
from rvpp.store.runs import SHARED, Store

_DAYS_THAT_OPEN_TODAY = 5


def prefetch_open_days(portfolio: Portfolio, today: date, settled_since: date, run_since: date = date.max) -> Prefetch:
    since = str(today - _DAYS_THAT_OPEN_TODAY * ONE_DAY if portfolio.storing_units else today)
    folders: dict[UPath, str] = {}
    with suppress(RvppError):  # Whoever reads there meets the fault again, and says so.
        store = files.locate(portfolio.address("store"))
        folders |= {store / shelf: since for shelf in ("receipts", "trades")}
        folders |= {store / shelf: "" for shelf in ("notices", "untold", "closings", "fetched")}
        folders[store / "records"] = min(since, str(run_since))
        folders[store / "settlements"] = str(settled_since)
        folders[files.locate(portfolio.address("store", SHARED)) / "fetched"] = ""
    with suppress(RvppError):
        folders[files.locate(portfolio.address("outbox"))] = since
    return Prefetch(folders)


def prefetch_every_day(store: Store) -> Prefetch:
    shelves = ("records", "settlements", "notices", "tunings", "bills")
    return Prefetch({store.root / shelf: "" for shelf in shelves}, pack=store.root / "history.pack")
