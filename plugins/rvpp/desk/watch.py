"""Tells which gates the watch looks at, which bids it makes again, and what an alert says of its gate."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

from rvpp import clock
from rvpp.desk.alerts import Alert
from rvpp.desk.gates import Verdict, verdict
from rvpp.desk.receipts import told
from rvpp.desk.snapshot import take_snapshot
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.store.receipts import Receipt


def watched(portfolio: Portfolio, now: datetime, *, is_patient: bool = False) -> list[Verdict]:
    """Returns the gates of the auctions that are held today, and then today's bids that are still being updated."""
    today = madrid_date(now)
    snapshots = {day: take_snapshot(portfolio, day, now) for day in (today, today + ONE_DAY)}

    def verdict_on(day: date, market: Market) -> Verdict:
        return verdict(portfolio, day, market, now, snapshot=snapshots[day], is_patient=is_patient)

    held_today = [verdict_on(today + ONE_DAY * market.auction.days_ahead, market) for market in portfolio.markets]
    updates = [verdict_on(today, market) for market in portfolio.markets if market.auction.last_call]
    return held_today + [update for update in updates if update.is_open and _is_owed(portfolio, update, now)]


def _is_owed(portfolio: Portfolio, gate: Verdict, now: datetime) -> bool:
    """Tells whether balancing energy is owed. After it was due, it is only where it or the reserve was bid."""
    return bool(now < gate.gate or gate.revision or verdict(portfolio, gate.day, Market.RESERVE, now).revision)


def needs_update(portfolio: Portfolio, day: date, market: Market, now: datetime, *, is_first_run: bool = True) -> bool:
    """Tells whether a bid must be made again: it is due, or a new fact has come since it was made."""
    gate = verdict(portfolio, day, market, now)
    if gate.record is None or gate.revision is None:
        if not market.auction.last_call:  # A bid that is on its way is checked against the facts as it is published.
            return gate.is_open and gate.record is not None and gate.status in ("failed", "outdated")
        # Until `wait_until`, the run that waits for the award is left to make the first bid.
        starts_at = gate.starts_at if is_first_run else portfolio.schedule.wait_until(day, market)
        return (starts_at <= now and gate.is_open and _is_owed(portfolio, gate, now)) or gate.status == "damaged"
    if not market.auction.last_call:
        return gate.status == "outdated"
    results_at = [portfolio.schedule.result_at(day, other) for other in portfolio.markets if other is not market]
    has_a_new_result = any(gate.record.started_at < result_at <= now for result_at in results_at)
    return gate.is_open and (gate.status == "outdated" or has_a_new_result)


def with_what_stands(alert: Alert, portfolio: Portfolio) -> Alert:
    """Adds what is out at the alert's gate, since one run's bad end says nothing of that."""
    if alert.day and alert.market:
        with suppress(Exception):  # The alert must go out, whatever is wrong with the store.
            gate = verdict(portfolio, alert.day, alert.market, clock.now())
            return replace(alert, text=f"{alert.text}\n{gate.what_stands}")
    return alert


def rejection_alert(portfolio: Portfolio, receipt: Receipt) -> Alert:
    """Returns the alert for a revision that the operator refused, with what stands in its place."""
    gate = verdict(portfolio, receipt.day, receipt.market, clock.now())
    text = gate.what_stands
    if gate.revision != receipt.revision or gate.receipt != "rejected":
        text = f"{told(receipt)} {text}"
    return Alert("rejected", portfolio.name, text, receipt.day, receipt.market)
