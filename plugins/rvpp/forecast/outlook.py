"""The scenarios that a bid's range of profit is played through. Tables run by scenario and period.

They differ from those that a bid is chosen on in what they keep. Bounds leave out spikes and standstills, which say
nothing about tomorrow. A day's money has them all.
"""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.analogues import Analogues, potential_of
from rvpp.forecast.measurements import unrestricted_measurements
from rvpp.forecast.quantiles import LEVELS, at_own_levels, levels_reached
from rvpp.forecast.scenarios import replayed_days, shared_days
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.units.plants import Plant
from rvpp.series import History

_DAYS = 35
"""Five weeks. Older errors are those of another season."""
_LEAST_DAYS = 14
_NIGHT_HOURS = 4
_DARK_SHARE = 1e-3
_TIMING_HOURS = 2
_WHOLE_DAY_SHARE = 0.3
_BIAS_HALF_LIFE_DAYS = 10
_OUT_OF_SAMPLE = 1.15
"""A past day is among its own analogues, so it lies nearer to their middle than tomorrow will."""
_SCORES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


class Outlook:
    """Starts as the last weeks of the bid's own scenarios. Row k of every series replays the same past day."""

    def __init__(self, scenarios: Mapping[str, list[Array]], errors: Mapping[str, Array | None]) -> None:
        self._days = shared_days(errors)
        self.tables: dict[str, np.ndarray] = {}
        for name, rows in scenarios.items():
            as_it_was, mirrored = rows[: len(rows) // 2], rows[len(rows) // 2 :]
            self.tables[name] = np.array([*as_it_was[-_DAYS:], *mirrored[-_DAYS:]], np.float32)

    def replay(self, name: str, centre: Array | float, errors: Array, limits: tuple[float, float]) -> None:
        """Sets a series to `centre` with past errors, which run by day and period."""
        self.tables[name] = (centre + self._drawn(errors)).clip(*limits).astype(np.float32)

    def replay_plant(self, history: History, plant: Plant, expected: Array) -> None:
        """Has a plant reach the levels among its quantiles that it reached on past days.

        An error in MW cannot move from a windy day to a calm one, and a level can. `expected` is the plant's
        forecast by day and clock slot, as a share of its size. With too few measurements, nothing changes.
        """
        delivery = DeliveryDay(history.last)
        per_hour = delivery.periods_per_hour
        is_solar = not (expected[-_DAYS:, : _NIGHT_HOURS * per_hour] > _DARK_SHARE).any()
        measured = unrestricted_measurements(history, plant, expected, per_hour, is_solar=is_solar).clip(0, 1)
        expected = expected.clip(0, 1)[:, delivery.slots]
        is_lit = (expected > _DARK_SHARE) | (not is_solar)
        measured = np.where(is_lit, measured[:, delivery.slots], np.nan)
        known_days = np.flatnonzero(~np.isnan(expected + measured).all(axis=1))[-_DAYS:]
        if len(known_days) < _LEAST_DAYS:
            return
        has_a_forecast = ~np.isnan(expected[-1])
        first = min([known_days[0], *self._days[-_DAYS:]])
        potential = potential_of(expected, is_solar=is_solar)
        if not is_solar:
            expected[first:] = _whenever_it_comes(expected[first:], per_hour)
        analogues = Analogues.of(expected[known_days], potential[known_days], measured[known_days])
        quantiles = analogues.quantiles(expected[first:], potential[first:], LEVELS)
        scores = np.full(expected.shape, np.nan)
        scores[first:] = np.interp(levels_reached(quantiles, measured[first:]), LEVELS, _SCORES)
        drawn = _recent_mean(scores[known_days]) + _OUT_OF_SAMPLE * self._drawn(scores)
        share = at_own_levels(quantiles[:, -1], np.interp(drawn, _SCORES, LEVELS)).clip(0, 1) * is_lit[-1]
        self.tables[plant.name][:, has_a_forecast] = share[:, has_a_forecast] * plant.max_mw

    def _drawn(self, errors: Array) -> Array:
        past = np.nan_to_num(replayed_days(errors, self._days)[-_DAYS:])
        return np.vstack([past, -past])


def _whenever_it_comes(expected: Array, per_hour: int) -> Array:
    """Returns the wind's forecast, smoothed. A front comes early or late, so a lull on a windy day is no calm day."""
    is_known = ~np.isnan(expected)
    of_the_day = np.nansum(expected, axis=1, keepdims=True) / np.maximum(is_known.sum(axis=1, keepdims=True), 1)
    reach = _TIMING_HOURS * per_hour
    padded = np.pad(np.where(is_known, expected, of_the_day), ((0, 0), (reach, reach)), mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1).mean(axis=2)
    return np.where(is_known, around + _WHOLE_DAY_SHARE * (of_the_day - around), np.nan)


def _recent_mean(scores: Array) -> float:
    """Returns where the last days lay among their quantiles. Mirroring would hide a bias that has just set in."""
    weights = 0.5 ** (np.arange(len(scores))[::-1] / _BIAS_HALF_LIFE_DAYS)
    return float(weights @ np.nanmean(scores, axis=1) / (weights.sum() + 1))
