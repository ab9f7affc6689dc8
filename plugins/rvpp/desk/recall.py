"""Falls back on a series as an earlier run saw it, when its source gives nothing at all."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from rvpp.errors import BadInput
from rvpp.grouped_warnings import some_names
from rvpp.market.auctions import Kind
from rvpp.market.calendar import madrid_text
from rvpp.series import QUARTER, History
from rvpp.sources.horizon import Horizon
from rvpp.sources.request import SeriesSpec, series_specs
from rvpp.store.record import Record, SeriesState
from rvpp.store.runs import Store

_RECALLED_KINDS = (
    Kind.ENERGY_PRICE,
    Kind.RESERVE_PRICE,
    Kind.IMBALANCE_PRICE,
    Kind.FORECAST,
    Kind.WEATHER,
    Kind.ACTUAL,
)
"""Awards, contracts and levels are facts of the account, which says what stands in for them."""


def with_lost_series(
    horizon: Horizon, history: History, states: list[SeriesState]
) -> tuple[History, list[SeriesState]]:
    """Returns the inputs with each lost series taken from the last live run that had it."""
    wanted = series_specs(horizon.portfolio, to_calibrate=True)
    recallable = {spec.name: spec for spec in wanted if spec.kind in _RECALLED_KINDS and not spec.vendor}
    lost = {state.name: state for state in states if state.name in recallable and not (state.sources or state.doubt)}
    if not lost:
        return history, states

    store = Store(horizon.portfolio.address("store"))
    frame = history.frame.copy()
    recalled = {}
    for record in _earlier_runs(store, horizon):
        seen_at = {
            state.name: state.recalled_at or record.started_at
            for state in record.series
            if state.name in lost and state.name not in recalled and _had_real_values(state)
        }
        if not seen_at:
            continue
        try:
            snapshot = store.inputs(record.reference).frame.reindex(frame.index)
        except BadInput:  # Pruned or damaged, so an older run may serve.
            continue
        for name, moment in seen_at.items():
            state = lost[name]
            columns = snapshot.filter(_columns_of(recallable[name]))[snapshot.index < pd.Timestamp(state.due_until)]
            if name in columns and len(known := columns[name].dropna()):
                frame[columns.columns] = columns
                known_until = (known.index[-1] + QUARTER).to_pydatetime()
                recalled[name] = state.replace(recalled_at=moment, known_until=known_until)
    return replace(history, frame=frame), [recalled.get(state.name, state) for state in states]


def recall_fallback(states: list[SeriesState]) -> str | None:
    """Returns what the desk must be told of recalled series. Measurements are left out: a bid needs none."""
    recalled = [state for state in states if state.kind not in (Kind.ACTUAL, Kind.IMBALANCE_PRICE)]
    moments = {state.name: state.recalled_at for state in recalled if state.recalled_at}
    if not moments:
        return None
    when = madrid_text(min(moments.values()))
    return f"{some_names(list(moments))} could not be read, so what rvpp last saw, at {when}, stands in."


def _earlier_runs(store: Store, horizon: Horizon) -> Iterator[Record]:
    """Yields the live runs that started before this bid's as-of time, newest first."""
    records, _ = store.records(horizon.first, horizon.day)
    for record in sorted(records, key=lambda record: record.started_at, reverse=True):
        if record.mode == "live" and record.started_at <= horizon.as_of:
            yield record


def _had_real_values(state: SeriesState) -> bool:
    return state.known_until is not None and "simulated" not in state.sources


def _columns_of(spec: SeriesSpec) -> list[str]:
    """Returns the series' name, and for a forecast also those of its vendor's quantiles."""
    return [spec.name, f"low:{spec.subject}", f"high:{spec.subject}"] if spec.kind is Kind.FORECAST else [spec.name]
