"""A page of a large fleet. Looking at every portfolio takes longer than a page may, so it goes on behind it."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Generic, Protocol, TypeVar

from rvpp.portfolio.model import Portfolio

log = logging.getLogger(__name__)

MOST_AT_ONCE = 20
"""Up to so many portfolios are looked at afresh for each request."""
_PATIENCE_S = 0.3


class _Seen(Protocol):
    @property
    def portfolio(self) -> str: ...

    @property
    def seen_at(self) -> datetime: ...


View = TypeVar("View", bound=_Seen)


class Sweep(Generic[View]):
    def __init__(self) -> None:
        self._views: dict[str, View] = {}
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()

    def views(self, portfolios: Sequence[Portfolio], look: Callable[[Portfolio], View]) -> list[View]:
        """The latest of each, with its own `seen_at`. One that has not been looked at yet is left out."""
        if len(portfolios) <= MOST_AT_ONCE:
            return [look(portfolio) for portfolio in portfolios]
        if not any(portfolio.name in self._views for portfolio in portfolios):
            self.start(portfolios, look).join(_PATIENCE_S)
        return [view for portfolio in portfolios if (view := self._views.get(portfolio.name))]

    def start(self, portfolios: Sequence[Portfolio], look: Callable[[Portfolio], View]) -> threading.Thread:
        """One round, with those that were seen longest ago first. A round that is under way is left to finish."""
        with self._lock:
            if self._thread is None or not self._thread.is_alive():
                due = sorted(portfolios, key=self._last_seen) if len(portfolios) > MOST_AT_ONCE else []
                self._thread = threading.Thread(target=self._go_round, args=(due, look), daemon=True)
                self._thread.start()
            return self._thread

    def keep(self, view: View) -> None:
        self._views[view.portfolio] = view

    def _last_seen(self, portfolio: Portfolio) -> float:
        return view.seen_at.timestamp() if (view := self._views.get(portfolio.name)) else 0.0

    def _go_round(self, portfolios: Sequence[Portfolio], look: Callable[[Portfolio], View]) -> None:
        for portfolio in portfolios:
            try:
                self.keep(look(portfolio))
            except Exception:  # One portfolio must not blind the Desk to the rest. It shows as not looked at.
                self._views.pop(portfolio.name, None)
                log.exception("The Desk could not look at %s.", portfolio.name)
