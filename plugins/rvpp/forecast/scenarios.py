"""Whole-day scenarios that keep the correlation of errors between hours, units and prices."""

from collections.abc import Mapping

import numpy as np

from rvpp.arrays import Array, Indices
from rvpp.forecast.bounds import Band

_MOST_DAYS = 56
_LEAST_SCENARIOS = 20


def draw_scenarios(
    bands: dict[str, Band], errors: dict[str, Array | None], limits: dict[str, tuple[float, float]]
) -> dict[str, list[Array]]:
    """Replay recent days' errors on today's medians, each day once as it was and once mirrored.

    Mirroring doubles the sample and takes out the chance bias of a short one. It flips all series
    together, so their correlation stays.
    """
    days = shared_days(errors)
    count = max(len(days), _LEAST_SCENARIOS)
    scenarios = {}
    for index, (name, band) in enumerate(bands.items()):
        past = errors[name]
        if past is not None:
            past = replayed_days(past, days)
        else:
            # No history: whole days at even steps between the default bounds, in an order of their own.
            steps = np.random.default_rng(index).permutation(np.linspace(-1.25, 1.25, count))
            past = np.outer(steps, (band.high - band.low) / 2)
        past = np.nan_to_num(past)
        scenarios[name] = list(np.clip(band.median + np.vstack([past, -past]), *limits[name]).round(3))
    return scenarios


def shared_days(errors: Mapping[str, Array | None]) -> Indices:
    """Returns the last days on which every series that has errors has some."""
    known = [~np.isnan(past).all(axis=1) for past in errors.values() if past is not None]
    return np.flatnonzero(np.all(known, axis=0) if known else [])[-_MOST_DAYS:]


def replayed_days(past: Array, days: Indices) -> Array:
    """Returns a series' errors on the shared `days`."""
    if len(days) >= _LEAST_SCENARIOS:
        return past[days]
    # The series share too few days, as when measurements have stopped: each replays its own.
    own_days = np.flatnonzero(~np.isnan(past).all(axis=1))
    return past[np.resize(own_days[-_LEAST_SCENARIOS:], _LEAST_SCENARIOS)]


def pooling(deviations_mw: list[Array]) -> float:
    """The netted error's size over the sum of the units' own. Each unit's array runs by scenario and period."""
    apart = sum(float(one.std(axis=0).sum()) for one in deviations_mw)
    return round(float(np.sum(deviations_mw, axis=0).std(axis=0).sum()) / apart, 3) if apart else 1.0
