"""Tells the desk, once, that an award is not what our steps clear to."""

from collections.abc import Callable, Iterable
from datetime import date, datetime

from rvpp.desk.alerts import Alert, send_once
from rvpp.desk.gather import Gatherer
from rvpp.errors import BadInput
from rvpp.portfolio.model import Portfolio
from rvpp.sources.request import Tokens, environment_token
from rvpp.store.record import Record
from rvpp.store.runs import Store

_ADVICE = "Did an upload fail, or has REE cut a unit? Later bids and the settlement go by the operators' word."


def award_differences(portfolio: Portfolio, day: date, now: datetime, tokens: Tokens = environment_token) -> list[str]:
    """Returns the differences for the watch. A damaged bid is told once like one, and is no failure of the watch."""
    try:
        account = Gatherer(portfolio, now, tokens).account(day)
    except BadInput as error:
        return [f"The awards cannot be compared with our steps: {error}"]
    if not account.has_cleared:
        return []
    is_due = all(now >= portfolio.schedule.result_at(day, market) for market in account.closed if market.auction.number)
    return [*account.differences(), *account.unpriced()] if is_due else account.differences()


def new_differences(portfolio: Portfolio, record: Record, differences: list[str]) -> list[str]:
    """Returns the differences that no published bid of that run's day has warned of."""
    if not differences:
        return []
    earlier, _ = Store(portfolio.address("store")).records(record.day, record.day)
    warned_of = {text for run in earlier if run.revision for text in run.differences}
    return [text for text in differences if text not in warned_of]


def tell_once(portfolio: Portfolio, day: date, differences: Iterable[str], send: Callable[[Alert], bool]) -> None:
    """Sends the differences that have not been told, since each later run and the watch meet the same ones."""
    send_once(portfolio, "award", day, differences, send, advice=[_ADVICE])
