"""A run's record: how it starts, how each step is written into it, and how a lost one is closed."""

import platform
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from rvpp import clock
from rvpp.errors import BadInput, NoValidBid, RvppError
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Mode, Outcome, Record
from rvpp.store.runs import Store

_PACKAGES = ("rvpp", "pyomo", "cplex", "highspy", "numpy", "scipy", "lightgbm", "pandas", "apache-airflow")


@dataclass
class RunState:
    """What the steps of a `Run` share. Every change to the record is saved at once."""

    portfolio: Portfolio
    store: Store
    record: Record

    @property
    def reference(self) -> str:
        return self.record.reference

    @property
    def outcome(self) -> Outcome:
        if self.record.outcome is None:
            raise BadInput(f"Run {self.reference} made no bid.")
        return self.record.outcome

    def _warnings(self, more: Iterable[str]) -> list[str]:
        return list(dict.fromkeys([*self.record.warnings, *self.portfolio.grouped_warnings(more)]))

    def _assumptions(self, more: Iterable[str]) -> list[str]:
        return list(dict.fromkeys([*self.record.assumptions, *self.portfolio.grouped_warnings(more)]))

    def _fallbacks(self, step: str, cause: str | None) -> dict[str, str]:
        return {name: text for name, text in (self.record.fallbacks | {step: cause}).items() if text}

    def _update(self, **changes: Any) -> None:
        self.record = self.record.replace(**changes, updated_at=clock.now())
        self.store.save_record(self.record)

    @contextmanager
    def _step(self, name: str) -> Iterator[None]:
        # A run that reached the publishing step may be in the outbox, so its stored bid must not change.
        if self.record.step == "publish" and name != "publish":
            raise NoValidBid(
                f"Run {self.reference} has been to the outbox and cannot change. Start a new run from 'fetch'."
            )
        try:
            self._update(state="running", step=name, error=None)
            yield
        except BaseException as error:  # Airflow's time-out is no Exception, and nor is Ctrl-C.
            message = (
                str(error)
                if isinstance(error, RvppError)
                else f"The step '{name}' failed: {type(error).__name__}: {error}"
            )
            with suppress(Exception):  # The store may be what failed.
                self._update(state="failed", error=message)
            if isinstance(error, OSError):
                raise NoValidBid(message) from error
            raise


def new_record(portfolio: Portfolio, day: date, market: Market, mode: Mode, dag_run_id: str | None) -> Record:
    now, gate = clock.now(), portfolio.schedule.gate(day, market)
    if mode == "live" and now >= gate:  # Only a bid that may be updated has any time left.
        gate = portfolio.schedule.closes(day, market)
    return Record(
        portfolio=portfolio.name,
        day=day,
        market=market,
        run=f"{market}-{now:%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}",
        mode=mode,
        gate=gate,
        started_at=now,
        updated_at=now,
        versions=versions(),
        dag_run_id=dag_run_id,
    )


def give_up(portfolio: Portfolio, day: date, market: Market, dag_run_id: str, cause: str) -> None:
    """Close the records that a DAG run left open, as when its process was killed and could not say so itself."""
    store = Store(portfolio.address("store"))
    for record in store.records(day, day)[0]:
        if (record.dag_run_id, record.market, record.state) == (dag_run_id, market, "running"):
            store.save_record(record.replace(state="failed", error=cause, updated_at=clock.now()))


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
