"""Defines what a person must be told. docs/operations.md says what to do about each kind."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal

from rvpp import clock
from rvpp.errors import RvppError
from rvpp.market.auctions import Market
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.record import Record
from rvpp.store.undelivered_alerts import UndeliveredAlert, UndeliveredAlerts

AlertKind = Literal[
    "failure", "fallback", "approval", "withdrawn", "rejected", "award", "no_bid", "unsettled", "broken_portfolio",
    "no_orders", "stale_readings", "silent_fills",
]  # fmt: skip


@dataclass(frozen=True)
class Alert:
    kind: AlertKind
    portfolio: str
    text: str
    day: date | None = None
    market: Market | None = None

    @property
    def subject(self) -> str:
        about = f", {self.market.label} bid for {self.day}" if self.market and self.day else ""
        return f"rvpp {self.kind}: {self.portfolio}{about}"


def about(record: Record, kind: AlertKind, text: str) -> Alert:
    """Returns an alert about a run."""
    text = f"SIMULATED. {text}" if record.simulated else text
    return Alert(kind, record.portfolio, text, record.day, record.market)


def send_once(
    portfolio: Portfolio,
    kind: AlertKind,
    day: date,
    texts: Iterable[str],
    send: Callable[[Alert], bool],
    advice: Sequence[str] = (),
) -> None:
    """Sends, as one alert, the texts that the store has no mark of on that day."""
    folder = files.locate(portfolio.address("store")) / "told" / str(day)
    marks = {text: folder / hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts}
    new = [text for text, mark in marks.items() if not files.exists(mark)]
    if new and send(Alert(kind, portfolio.name, "\n".join([*new, *advice]), day)):
        for text in new:
            files.write(marks[text], text.encode())


def note_delivery(portfolio: Portfolio, alert: Alert, *, was_told: bool) -> None:
    """Notes whether an alert reached anyone. One that reached nobody shows on the Desk instead."""
    entry = UndeliveredAlert(at=clock.now(), kind=alert.kind, text=alert.text, day=alert.day, market=alert.market)
    with suppress(OSError, RvppError):  # The alert may be about the store itself, which the Desk shows anyway.
        UndeliveredAlerts(portfolio.address("store")).note(entry, was_told=was_told)


def summary_lines(record: Record) -> list[str]:
    """Returns what someone needs in order to approve a bid."""
    outcome = record.outcome
    lines = [f"Settled profit: {outcome.profit_range}."] if outcome and outcome.profit_range else []
    lines += record.guards
    if record.fallback:
        lines.append(f"Fallback: {record.fallback}")
    if outcome:
        lines += [
            f"Expected profit {outcome.expected_eur:,.0f} EUR.",
            f"The worst case within the budgets is {outcome.worst_case_eur:,.0f} EUR.",
            f"OMIE asks {outcome.collateral_eur or 0:,.0f} EUR of collateral.",
            f"Plants run {outcome.sold_mwh:,.0f} MWh and demands take {outcome.bought_mwh:,.0f} MWh.",
            f"Model {outcome.model} on {outcome.solver}; {len(record.checks)} checks passed.",
        ]
    return [*lines, *record.warnings, f"The gate closes at {madrid_text(record.gate)}."]
