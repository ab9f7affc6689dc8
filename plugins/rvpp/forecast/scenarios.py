"""Whole-day scenarios that keep the correlation of errors between hours, units and prices."""

import numpy as np

from rvpp.arrays import Array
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
    known = {name: ~np.isnan(past).all(axis=1) for name, past in errors.items() if past is not None}
    counts = np.sum(list(known.values()), axis=0) if known else np.zeros(0)
    days = np.flatnonzero(counts == len(known))[-_MOST_DAYS:]
    count = max(len(days), _LEAST_SCENARIOS)
    scenarios = {}
    for index, (name, band) in enumerate(bands.items()):
        past = errors[name]
        if past is not None and len(days) < _LEAST_SCENARIOS:
            # The series share too few days, as when measurements have stopped: each replays its own.
            past = past[np.resize(np.flatnonzero(known[name])[-count:], count)]
        elif past is not None:
            past = past[days]
        if past is None:
            # No history: whole days at even steps between the default bounds, in an order of their own.
            steps = np.random.default_rng(index).permutation(np.linspace(-1.25, 1.25, count))
            past = np.outer(steps, (band.high - band.low) / 2)
        past = np.nan_to_num(past)
        scenarios[name] = list(np.clip(band.median + np.vstack([past, -past]), *limits[name]).round(3))
    return scenarios


def pooling(deviations_mw: list[Array]) -> float:
    """The netted error's size over the sum of the units' own. Each unit's array runs by scenario and period."""
    apart = sum(float(one.std(axis=0).sum()) for one in deviations_mw)
    return round(float(np.sum(deviations_mw, axis=0).std(axis=0).sum()) / apart, 3) if apart else 1.0
