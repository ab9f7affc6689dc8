"""What a run knows at its gate: the series, and what earlier bids chose."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from rvpp.market.calendar import ONE_DAY, Market, madrid_text
from rvpp.pipeline import clock
from rvpp.portfolio.model import Portfolio
from rvpp.series import History
from rvpp.sources.request import Tokens, environment_token
from rvpp.sources.view import View
from rvpp.store.record import SeriesState
from rvpp.store.runs import Store, standing

__all__ = ["Tokens", "environment_token", "is_simulated", "read_inputs", "series_warnings", "still_awaited"]


def read_inputs(
    portfolio: Portfolio, day: date, market: Market | None, tokens: Tokens = environment_token, *, strict: bool = True
) -> tuple[History, list[SeriesState]]:
    history, states = View(portfolio, day, market, clock.now(), tokens, strict).read()
    profiles_run: dict[str, dict[date, str]] = defaultdict(dict)
    # A simulated demand keeps to its first profile, whatever was bid.
    obeying = {
        d.name for d in portfolio.demands if len(d.profiles) > 1 and d.actual and d.actual[0].source != "simulated"
    }
    if obeying:
        records, _ = Store(portfolio.address("store")).records(history.first, day - ONE_DAY * 2 * bool(market))
        for record in standing(records, Market.DAY_AHEAD).values():
            for demand, profile in record.outcome.profiles.items() if record.outcome else ():
                if demand in obeying:
                    profiles_run[demand][record.day] = profile
    return replace(history, profiles_run=dict(profiles_run)), states


def is_simulated(states: list[SeriesState]) -> bool:
    return any("simulated" in state.sources for state in states)


def series_warnings(states: list[SeriesState]) -> list[str]:
    """One line for each thing that was wrong, with all the series that it touched."""
    touched: dict[str, list[str]] = defaultdict(list)
    for state in states:
        remarks = [*state.failures, *state.notes]
        if state.known_until is None:
            remarks.append("No values are known.")
        elif state.known_until < state.due_until:
            remarks.append(f"Stale: known only until {madrid_text(state.known_until)}.")
        elif not state.complete:
            remarks.append("The newest day has a gap that is not filled.")
        for remark in remarks:
            touched[remark].append(state.name)
    label = ["SIMULATED: made from simulated data. Send nothing of it to a market."] if is_simulated(states) else []
    return label + [f"{', '.join(names)}: {remark}" for remark, names in touched.items()]


def still_awaited(portfolio: Portfolio, day: date, market: Market, tokens: Tokens) -> list[str]:
    """The inputs for the delivery day itself that have not come yet."""
    _, states = View(portfolio, day, market, clock.now(), tokens, strict=False, with_history=False).read()
    due = max(state.due_until for state in states)
    return [state.name for state in states if state.due_until == due and not state.complete]
