"""Which file a portfolio's name belongs to. The one that has been bidding keeps it, and a copy of it is refused."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from rvpp.errors import RvppError
from rvpp.portfolio.folder import Broken, name_is_taken, names_near, scan
from rvpp.portfolio.loading import file_name, load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.values import load_json

_MOST_DAYS_SEARCHED = 14
"""Of those that have any run. A store of backfills alone has no bidder, and may hold years."""


def installed_in(folder: Path, is_wanted: Callable[[str], bool] | None = None) -> tuple[list[Portfolio], list[Broken]]:
    """Returns a folder's portfolios, and its files that cannot be read or have another's name."""
    return scan(folder, _has_bid, is_wanted)


def _has_bid(portfolio: Portfolio, file: Path) -> bool:
    """Says whether that file made the last live bid in the portfolio's store."""
    return _last_bidder(portfolio) == _label(file)


def require_own_name(portfolio: Portfolio) -> None:
    """Raises BadInput if a neighbouring file has been bidding under this name. A file that was only renamed passes."""
    bidder = _last_bidder(portfolio)
    if bidder in (None, _label(portfolio.file)):
        return
    for other in names_near(portfolio.file).get(portfolio.name, ()):
        if _label(other) == bidder and _shares_a_place(portfolio, other):
            raise name_is_taken(portfolio, other)


def load_own(file: Path) -> Portfolio:
    """Reads a portfolio for a command that writes to its store."""
    portfolio = load_portfolio(file)
    require_own_name(portfolio)
    return portfolio


def _shares_a_place(portfolio: Portfolio, other: Path) -> bool:
    """Says whether both write to one store or outbox. A copy of a whole folder, with its own, harms nobody."""
    try:
        neighbour = load_portfolio(other)
    except RvppError:
        neighbour = portfolio.replace(file=other)
    return any(portfolio.address(place) == neighbour.address(place) for place in ("store", "outbox"))


def _label(file: Path) -> str:
    """Returns the end of a file's path, since each machine may mount the folder elsewhere."""
    return f"{file_name(file)}/{file.name}"


def _last_bidder(portfolio: Portfolio) -> str | None:
    """Returns the label of the file behind the last live run."""
    # DAG files import this module, and need the store only where two files state one name.
    from rvpp.store import files
    from rvpp.store.runs import Store

    with suppress(RvppError, OSError):  # Whoever uses the store next meets its fault, and names it.
        store = Store(portfolio.address("store"))
        for day in _days_newest_first(files.names(store.root / "records")):
            runs = [run for run in store.briefs(day, day)[0] if run.mode == "live"]
            for run in reversed(runs):
                with suppress(RvppError, KeyError, TypeError):
                    path = store.folder(run.reference) / "portfolio.json"
                    return _label(Path(load_json(files.read_stored(path), path)["file"]))
    return None


def _days_newest_first(names: list[str]) -> list[date]:
    days = []
    for name in reversed(names[-_MOST_DAYS_SEARCHED:]):
        with suppress(ValueError):
            days.append(date.fromisoformat(name))
    return days
