"""Reads what a run knows at its gate: the series, and what earlier bids chose."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from rvpp import clock
from rvpp.arrays import Array
from rvpp.desk.recall import with_lost_series
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.series import History
from rvpp.sources.horizon import Horizon
from rvpp.sources.outage_mask import read_with_outage_masks
from rvpp.sources.quality import seem_swapped
from rvpp.sources.request import Tokens, environment_token, series_specs
from rvpp.sources.view import View
from rvpp.store.record import Record, SeriesState
from rvpp.store.runs import Store, standing

__all__ = ["Tokens", "environment_token", "is_simulated", "read_inputs", "still_awaited"]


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
    last = horizon.day - 2 * ONE_DAY if horizon.market else horizon.day
    records, _ = Store(horizon.portfolio.address("store")).records(history.first, last)
    mornings = standing(records, FIRST)
    held = _held_to_mw(history, mornings | standing(records, Market.RESERVE), obeying)
    frame = pd.concat([history.frame, pd.DataFrame(held, history.frame.index)], axis=1) if held else history.frame
    return replace(history, frame=frame, profiles_run=_profiles_run(mornings, obeying))


def _profiles_run(mornings: dict[date, Record], demands: set[str]) -> dict[str, dict[date, str]]:
    profiles_run: dict[str, dict[date, str]] = defaultdict(dict)
    for day, record in mornings.items():
        for demand, profile in record.outcome.profiles.items() if record.outcome else ():
            if demand in demands:
                profiles_run[demand][day] = profile
    return dict(profiles_run)


def _held_to_mw(history: History, last_bids: dict[date, Record], plants: set[str]) -> dict[str, Array]:
    """Returns the series `held:PLANT`, which is the output that a published bid held a plant to."""
    held_mw: dict[str, Array] = defaultdict(lambda: np.full(len(history.frame), np.nan))
    for day, record in last_bids.items():
        for plant, by_period in record.outcome.held_to_mw.items() if record.outcome else ():
            if plant in plants:
                delivery = DeliveryDay(day)
                mw = [by_period.get(t, np.nan) for t in range(delivery.periods)]
                held_mw[f"held:{plant}"][history.rows_of(day)] = np.repeat(mw, 4 // delivery.periods_per_hour)
    return dict(held_mw)


def implausible_inputs(portfolio: Portfolio, last: date, tokens: Tokens) -> tuple[dict[str, str], list[str]]:
    """Returns by unit why its measurements up to `last` cannot be true, and any warning on the imbalance prices.

    One day alone would show neither.
    """
    kinds = (Kind.FORECAST, Kind.WEATHER, Kind.ACTUAL, Kind.IMBALANCE_PRICE)
    view = View(Horizon(portfolio, last + 2 * ONE_DAY, FIRST, clock.now()), tokens, strict=False, kinds=kinds)
    history, states = read_with_outage_masks(view)
    units = {spec.name: spec.unit.name for spec in series_specs(portfolio, to_calibrate=True) if spec.unit}
    causes = {units[state.name]: state.doubt for state in states if state.doubt and not state.sources}
    swapped = seem_swapped(history.frame)
    return causes, [swapped] if swapped else []


def is_simulated(states: list[SeriesState]) -> bool:
    return any("simulated" in state.sources for state in states)


def still_awaited(portfolio: Portfolio, day: date, market: Market, tokens: Tokens) -> list[str]:
    """Returns the inputs for the delivery day itself that have not come yet."""
    kinds = set(Kind) - {Kind.STORED}
    horizon = Horizon(portfolio, day, market, clock.now(), is_live=True)
    _, states = View(horizon, tokens, strict=False, with_history=False, kinds=kinds).read()
    due = max(state.due_until for state in states)
    return [state.name for state in states if state.due_until == due and not state.complete]
