"""Finds the older days whose inputs have changed. It reads each source once for all of them, and settles nothing."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from pydantic import ValidationError

from rvpp import clock
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, instant
from rvpp.portfolio.model import Portfolio
from rvpp.series import unix_seconds
from rvpp.sources.horizon import Horizon
from rvpp.sources.noticeboard import read_notices
from rvpp.sources.request import Tokens
from rvpp.sources.trade_book import days_that_may_have_trades, read_trades
from rvpp.sources.view import View
from rvpp.store import files
from rvpp.store.digests import keep_digests, read_digests
from rvpp.store.runs import Store
from rvpp.store.settlements import last_revisions

_SETTLED_ON = tuple(set(Kind) - {Kind.FORECAST, Kind.WEATHER, Kind.DRIVER})


@dataclass(frozen=True)
class LookBack:
    store: Store
    inputs: dict[date, str]
    """By day, a digest of all that its settlement reads."""

    @classmethod
    def of(cls, portfolio: Portfolio, first: date, last: date, tokens: Tokens) -> Self:
        store = Store(portfolio.address("store"))
        days = days_between(first, last)
        hashes = {day: hashlib.sha256(portfolio.market.model_dump_json().encode()) for day in days}
        for day, content in _series(_with_units_gone(portfolio, store, days), days, tokens):
            hashes[day].update(content)
        for day, text in _beside_the_series(portfolio, store, days):
            hashes[day].update(text.encode())
        return cls(store, {day: own.hexdigest()[:24] for day, own in hashes.items()})

    def changed_days(self) -> list[date]:
        kept = read_digests(self.store)
        return [day for day, digest in self._digests(self.inputs).items() if kept.get(day) != digest]

    def note_as_seen(self, days: Iterable[date]) -> None:
        if seen := self._digests([day for day in days if day in self.inputs]):
            keep_digests(self.store, seen)

    def _digests(self, days: Collection[date]) -> dict[date, str]:
        """Each has the day's revision, so that a settlement which is lost is made again."""
        revisions = last_revisions(self.store, days)
        return {day: f"{self.inputs[day]}-{revisions.get(day, 0)}" for day in days}


def first_stored_day(portfolio: Portfolio) -> date | None:
    """Returns the first day that has a run, a settlement or a trade."""
    root = files.locate(portfolio.address("store"))
    for name in sorted(name for shelf in ("records", "settlements", "trades") for name in files.names(root / shelf)):
        with suppress(ValueError):
            return date.fromisoformat(name)
    return None


def _with_units_gone(portfolio: Portfolio, store: Store, days: list[date]) -> Portfolio:
    """Adds the units that a run of each month had, since the meter of a plant that has left may be revised too."""
    with_runs = set(files.names(store.root / "runs"))
    one_a_month = {(day.year, day.month): day for day in reversed(days) if str(day) in with_runs}
    known = {name for unit in portfolio.units for name in (unit.name, *unit.former_names)}
    for day in one_a_month.values():
        for run in files.names(store.root / "runs" / str(day))[:1]:
            with suppress(BadInput, ValidationError):
                then = store.load(f"{day}/{run}", "portfolio", Portfolio)
                if not known.issuperset(unit.name for unit in then.units):
                    portfolio = portfolio.with_units_of(then)
    return portfolio


def _series(portfolio: Portfolio, days: list[date], tokens: Tokens) -> Iterator[tuple[date, bytes]]:
    horizon = Horizon(portfolio, days[-1], None, clock.now(), since=days[0], asks_again=True)
    view = View(horizon, tokens, strict=False, kinds=_SETTLED_ON)
    midnights_s = [instant(day).timestamp() for day in (*days, days[-1] + ONE_DAY)]
    for read in view.read_each():
        edges = np.searchsorted(unix_seconds(read.frame.index), midnights_s).tolist()
        for column in sorted(read.frame.columns):
            name = f"{read.spec.name} {column}".encode()
            values = np.asarray(read.frame[column], float).round(6) + 0.0
            known_before = np.r_[0, np.cumsum(~np.isnan(values))].tolist()
            values[np.isnan(values)] = np.inf  # Two NaNs need not have the same bytes.
            for day, start, end in zip(days, edges, edges[1:], strict=False):
                if known_before[end] > known_before[start]:
                    yield day, name + values[start:end].tobytes()


def _beside_the_series(portfolio: Portfolio, store: Store, days: list[date]) -> Iterator[tuple[date, str]]:
    """Yields each day's contracts, notices and trades, and the names of its runs and receipts."""
    now = clock.now()
    contracts = [(contract, contract.model_dump_json(exclude={"first", "last"})) for contract in portfolio.contracts]
    notices = read_notices(portfolio, days[0]).standing(now)
    with_trades = days_that_may_have_trades(portfolio, days[0], days[-1])
    for day in days:
        start, end = DeliveryDay(day).start, DeliveryDay(day).end
        yield from ((day, text) for contract, text in contracts if contract.holds_on(day))
        yield from ((day, str(notice)) for notice in notices if notice.overlaps(start, end))
        for trade in read_trades(portfolio, day, now).trades if day in with_trades else ():
            yield day, trade.model_dump_json(exclude={"known_at", "origin"})
    by_name = {str(day): day for day in days}
    for shelf in ("records", "receipts"):
        folder = store.root / shelf
        for path in files.names_in_each(folder, [name for name in files.names(folder) if name in by_name]):
            yield by_name[path.partition("/")[0]], f"{shelf}/{path}"
