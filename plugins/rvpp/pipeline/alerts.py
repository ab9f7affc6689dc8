"""What a person must be told. docs/operations.md says what to do about each kind."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from rvpp.market.calendar import ONE_DAY, Market, madrid_date, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.store.outbox import Outbox
from rvpp.store.record import Record
from rvpp.store.runs import Store

Kind = Literal["failure", "fallback", "approval", "no_bid", "broken_portfolio"]


@dataclass(frozen=True)
class Alert:
    kind: Kind
    portfolio: str
    text: str
    day: date | None = None
    market: Market | None = None

    @property
    def subject(self) -> str:
        about = f", {self.market.label} bid for {self.day}" if self.market and self.day else ""
        return f"rvpp {self.kind}: {self.portfolio}{about}"


def about(record: Record, kind: Kind, text: str) -> Alert:
    return Alert(kind, record.portfolio, "SIMULATED. " * record.simulated + text, record.day, record.market)


def summary_lines(record: Record) -> list[str]:
    """What someone needs in order to approve a bid."""
    lines = [*record.guards, *([f"Fallback: {record.fallback}"] if record.fallback else [])]
    if outcome := record.outcome:
        lines += [
            f"Expected profit {outcome.expected_eur:,.0f} EUR; worst case {outcome.worst_case_eur:,.0f} EUR.",
            f"Plants run {outcome.sold_mwh:,.0f} MWh and demands take {outcome.bought_mwh:,.0f} MWh.",
            f"Model {outcome.model} on {outcome.solver}; {len(record.checks)} checks passed.",
        ]
    return [*lines, *record.warnings, f"The gate closes at {madrid_text(record.gate)}."]


def overdue(portfolio: Portfolio, now: datetime) -> list[Alert]:
    """Tomorrow's bids that should be out by now and are not."""
    day = madrid_date(now) + ONE_DAY
    due = [market for market in portfolio.markets if now >= portfolio.schedule.alert_at(day, market)]
    return [alert for market in due if (alert := missing_bid(portfolio, day, market))]


def missing_bid(portfolio: Portfolio, day: date, market: Market) -> Alert | None:
    """Looks in the outbox itself, and checks the hashes: a record's word is not enough."""
    try:
        if Outbox(portfolio.address("outbox"), day, market).latest():
            return None
        records = [
            r for r in Store(portfolio.address("store")).records(day, day)[0] if r.market is market and r.mode == "live"
        ]
        why = _why_not(records[-1]) if records else "No run has started. Is the DAG paused, or the scheduler down?"
    except Exception as error:  # Whatever stops the look, a person must still be told.
        why = f"The outbox or the store cannot be read: {error}"
    gate = madrid_text(portfolio.schedule.gate(day, market))
    return Alert(
        "no_bid",
        portfolio.name,
        f"No {market.label} bid for {day} is in the outbox, and the gate is {gate}. {why}",
        day,
        market,
    )


def _why_not(record: Record) -> str:
    if record.state == "published":
        return f"Revision {record.revision} was published, and has since been removed or changed."
    if record.state == "needs_approval":
        return "The bid is waiting for approval."
    return (
        record.error
        or (record.decision if record.state == "rejected" else None)
        or f"The last run is at the step '{record.step}'."
    )
