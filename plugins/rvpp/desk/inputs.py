"""What a run knows at its gate: the series, and what earlier bids chose."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from rvpp import clock
from rvpp.arrays import Array
from rvpp.desk.recall import with_lost_series
from rvpp.grouped_warnings import some_names
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.series import QUARTER, History
from rvpp.sources.horizon import Horizon
from rvpp.sources.outage_mask import read_with_outage_masks
from rvpp.sources.quality import seem_swapped
from rvpp.sources.request import Tokens, environment_token
from rvpp.sources.view import View
from rvpp.store.record import Record, SeriesState
from rvpp.store.runs import Store, standing

__all__ = ["Tokens", "environment_token", "is_simulated", "read_inputs", "series_warnings", "still_awaited"]


def read_inputs(
    portfolio: Portfolio,
    day: date,
    market: Market | None,
    tokens: Tokens = environment_token,
    *,
    strict: bool = True,
    is_live: bool = False,
) -> tuple[History, list[SeriesState]]:
    return read_view(View(Horizon(portfolio, day, market, clock.now(), is_live), tokens, strict))


def read_view(view: View) -> tuple[History, list[SeriesState]]:
    history, states = read_with_outage_masks(view)
    if view.market and not view.strict:
        history, states = with_lost_series(view.horizon, history, states)
    return _with_earlier_choices(view.horizon, history), states


def _with_earlier_choices(horizon: Horizon, history: History) -> History:
    # A simulated unit does as it pleases, whatever was bid.
    measured = {unit.name: unit.actual or unit.meter for unit in horizon.portfolio.forecast_units}
    obeying = {name for name, sources in measured.items() if sources and sources[0].source != "simulated"}
    if not obeying:
        return history
    last = horizon.day - ONE_DAY * 2 * bool(horizon.market)
    records, _ = Store(horizon.portfolio.address("store")).records(history.first, last)
    mornings = standing(records, FIRST)
    held = _held_to_mw(history, mornings | standing(records, Market.RESERVE), obeying)
    frame = pd.concat([history.frame, pd.DataFrame(held, history.frame.index)], axis=1) if held else history.frame
    return replace(history, frame=frame, profiles_run=_profiles_run(mornings, obeying))


def _profiles_run(mornings: dict[date, Record], demands: set[str]) -> dict[str, dict[date, str]]:
    found: dict[str, dict[date, str]] = defaultdict(dict)
    for day, record in mornings.items():
        for demand, profile in record.outcome.profiles.items() if record.outcome else ():
            if demand in demands:
                found[demand][day] = profile
    return dict(found)


def _held_to_mw(history: History, last_bids: dict[date, Record], plants: set[str]) -> dict[str, Array]:
    """As series `held:PLANT`: the output that a published bid held a plant to."""
    found: dict[str, Array] = defaultdict(lambda: np.full(len(history.frame), np.nan))
    for day, record in last_bids.items():
        for plant, by_period in record.outcome.held_to_mw.items() if record.outcome else ():
            if plant in plants:
                delivery = DeliveryDay(day)
                mw = [by_period.get(t, np.nan) for t in range(delivery.periods)]
                found[f"held:{plant}"][history.rows_of(day)] = np.repeat(mw, 4 // delivery.periods_per_hour)
    return dict(found)


def doubts(portfolio: Portfolio, last: date, tokens: Tokens) -> tuple[dict[str, str], list[str]]:
    """By unit, why its measurements up to `last` cannot be true, and any doubt of the imbalance prices.

    One day alone would show neither.
    """
    kinds = (Kind.FORECAST, Kind.ACTUAL, Kind.IMBALANCE_PRICE)
    view = View(Horizon(portfolio, last + 2 * ONE_DAY, FIRST, clock.now()), tokens, strict=False, kinds=kinds)
    history, states = read_with_outage_masks(view)
    swapped = seem_swapped(history.frame)
    doubted = {state.name.partition(":")[2]: state.doubt for state in states if state.doubt and not state.sources}
    return doubted, [swapped] if swapped else []


def is_simulated(states: list[SeriesState]) -> bool:
    return any("simulated" in state.sources for state in states)


def series_warnings(states: list[SeriesState]) -> list[str]:
    """One line for each thing that was wrong, with all the series that it touched. Causes come first."""
    causes: dict[str, list[str]] = defaultdict(list)
    consequences: dict[str, list[str]] = defaultdict(list)
    for state in states:
        for cause in (*state.failures, *([state.doubt] if state.doubt else []), *state.notes):
            causes[cause].append(state.name)
        if consequence := _consequence(state):
            consequences[consequence].append(state.name)
    label = ["SIMULATED: made from simulated data. Send nothing of it to a market."] if is_simulated(states) else []
    return label + [f"{some_names(names)}: {remark}" for remark, names in (causes | consequences).items()]


def input_warnings(states: list[SeriesState], faults: list[str]) -> list[str]:
    """Returns the warnings on a run's series, and those of the account's `faults` that they do not already give."""
    said = [failure for state in states for failure in (*state.failures, *state.notes, *state.assumptions)]
    unsaid = [fault for fault in faults if not any(failure in fault for failure in said)]
    return [*series_warnings(states), *dict.fromkeys(unsaid)]


def series_assumptions(states: list[SeriesState]) -> list[str]:
    """Returns one line for each thing that was taken as given, with all the series that it touched."""
    names: dict[str, list[str]] = defaultdict(list)
    for state in states:
        for assumption in state.assumptions:
            names[assumption].append(state.name)
    return [f"{some_names(touched)}: {assumption}" for assumption, touched in names.items()]


def files_gone_without(states: list[SeriesState], said: Sequence[str] = ()) -> list[str]:
    """Returns each source that failed, and what was wrong with an award or a level, unless `said` has that cause."""
    causes: dict[str, list[str]] = defaultdict(list)
    for state in states:
        is_telling = state.name.startswith(("programme:", "award:", "viable:", "stored:"))
        for cause in (*state.failures, *(note for note in state.notes if is_telling or note.startswith("Skipped"))):
            causes[cause].append(state.name)
    unsaid = [cause for cause in causes if not any(text.endswith(cause) for text in said)]
    return [f"{some_names(causes[cause])}: {cause}" for cause in unsaid]


def _consequence(state: SeriesState) -> str | None:
    """Returns what a series lacks, unless it is not due or the cause says as much."""
    if not state.is_due:
        return None
    if state.known_until is None or state.recalled_at:
        is_explained = state.doubt or state.failures or state.notes
        return None if is_explained else "No values are known. Check its source."
    if state.known_until >= state.due_until:
        return None if state.complete else "The newest day has a gap that is not filled. Supply those periods."
    if state.name.startswith("stored:"):
        return f"Stale: last read at {madrid_text(state.known_until - QUARTER)}. Supply a newer reading."
    return f"Stale: known only until {madrid_text(state.known_until)}. Bring its source up to date."


def still_awaited(portfolio: Portfolio, day: date, market: Market, tokens: Tokens) -> list[str]:
    """The inputs for the delivery day itself that have not come yet."""
    kinds = set(Kind) - {Kind.STORED}
    view = View(Horizon(portfolio, day, market, clock.now(), True), tokens, False, with_history=False, kinds=kinds)
    _, states = view.read()
    due = max(state.due_until for state in states)
    return [state.name for state in states if state.due_until == due and not state.complete]
