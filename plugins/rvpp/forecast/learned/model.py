"""A plant's quantiles for the delivery day. Values are shares of its `max_mw`, unless their name says MW.

Trees turn the weather into one expected output for each hour. The quantiles are those of what the plant gave in the
past periods whose expected output was nearest, as predicted by trees that had not seen those periods. They then shift
a little towards the levels that the last weeks really reached. Tables run by day and clock slot.
"""

from collections.abc import Sequence

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.analogues import Analogues, potential_of
from rvpp.forecast.conformal import Estimate
from rvpp.forecast.learned.inputs import LOOK_BACK_DAYS, HourlyInputs
from rvpp.forecast.learned.training import KeptFits, Training, size_ratio
from rvpp.forecast.measurements import telling_measurements
from rvpp.forecast.quantiles import LEVELS, at_levels, at_own_levels, band_levels, levels_reached, through_band
from rvpp.forecast.recent import from_recent_errors
from rvpp.forecast.shape import split_hours
from rvpp.forecast.smoothing import across_slots, past_sum
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.units.plants import IRRADIANCE, Plant
from rvpp.series import History

_TREES_TAKE_OVER_DAYS = (7, 35)
"""Over these days of training, the expected output moves from the first guess to the trees."""
_QUANTILES_TAKE_OVER_DAYS = (2, 12)
"""And over these days of measurements, the quantiles move from the default width to the plant's own."""
_RECENT_DAYS = 60
_LEVELS_HALF_LIFE_DAYS = _LEVELS_PRIOR_DAYS = 14
_DRIFT_HALF_LIFE_DAYS, _DRIFT_PRIOR_DAYS = 5, 4
_LAG_DAYS = 2


class LearnedModel:
    """What a plant's weather and its past say about the delivery day."""

    def __init__(
        self,
        history: History,
        plant: Plant,
        names: Sequence[str],
        *,
        with_given: bool,
        coverage: float,
        default_error: float,
        kept: KeptFits | None,
    ) -> None:
        """`names` are the weather's inputs to go by, and `with_given` adds the vendors' forecast to them."""
        delivery = DeliveryDay(history.last)
        per_hour = delivery.periods_per_hour
        is_solar = plant.main_weather == IRRADIANCE
        self._plant = plant
        self._coverage = coverage
        self._default_error = default_error
        self._slots = np.array(delivery.slots)

        given_mw = history.values(f"forecast:{plant.name}") if with_given else None
        inputs = HourlyInputs.of(history, plant, names, given_mw)
        hourly = _expected(history, inputs, Training.of(history, plant, names, with_given=with_given), kept)
        by_quarter = split_hours(hourly, 0, 1) if per_hour > 1 else hourly.repeat(4)
        expected = history.as_slots(by_quarter, per_hour)
        self._is_lit = history.as_slots(inputs.is_dark.repeat(4).astype(float), per_hour) < 1
        measured = np.where(self._is_lit, telling_measurements(history, plant, expected, per_hour).clip(0, 1), np.nan)

        correction = _drift(expected, measured) if is_solar else np.zeros(expected.shape)
        correction += from_recent_errors(history, measured - expected - correction)
        self.expected = (expected + correction).clip(0, 1)
        self._potential = potential_of(self.expected, is_solar=is_solar)
        # By period and not by clock slot, since autumn has one hour twice.
        today = by_quarter[history.rows_of(history.last)].reshape(delivery.periods, -1).mean(axis=1)
        today = (today + correction[-1, self._slots]).clip(0, 1)

        known_slots = (~np.isnan(self.expected + measured)).sum(axis=1)
        measured_days = (known_slots / np.maximum(self._is_lit.sum(axis=1), 1)).sum()
        self._trust = float(np.interp(measured_days, _QUANTILES_TAKE_OVER_DAYS, (0, 1)))
        days = self._recent_days = np.flatnonzero(known_slots)[-_RECENT_DAYS:]
        self._reached = np.full(expected[days].shape, np.nan)
        if self._trust:
            self._analogues = Analogues.of(self.expected, self._potential, measured)
            then = self._analogues.quantiles(self.expected[days], self._potential[days], LEVELS)
            reached = levels_reached(then, measured[days])
            self._levels = _calibrated_levels(reached, days[-1] - days)
            self._reached = np.interp(reached, self._levels, LEVELS)
        quantiles = self._quantiles(today, self._potential[-1, self._slots], LEVELS)
        self.quantiles_mw: Array = quantiles * self._is_lit[-1, self._slots] * plant.max_mw
        """By level and period. They are NaN where the weather is missing."""

    def estimate(self) -> Estimate:
        low_mw, median_mw, high_mw = at_levels(self.quantiles_mw, band_levels(self._coverage))
        errors_mw = np.full((len(self.expected), len(self._slots)), np.nan)
        errors_mw[self._recent_days] = at_own_levels(self.quantiles_mw, self._reached[:, self._slots]) - median_mw
        assumption = None
        if self._trust < 1:
            assumption = (
                f"{self._plant.name}: too few measurements to learn from, so its forecast still leans on its given "
                f"one or on the physical curve, and on the default ±{self._default_error:.0%}."
            )
        return Estimate(low_mw, median_mw, high_mw, None if np.isnan(errors_mw).all() else errors_mw, assumption)

    def past_bands_mw(self, days: np.ndarray) -> Array:
        """Returns low, median and high, by day and clock hour. Today's weather stands in for any gap."""
        expected = np.nan_to_num(np.where(np.isnan(self.expected[days]), self.expected[-1], self.expected[days]))
        bands = self._quantiles(expected, self._potential[days], band_levels(self._coverage)) * self._is_lit[days]
        return np.asarray(bands.reshape(3, len(days), 24, -1).mean(axis=-1) * self._plant.max_mw)

    def _quantiles(self, expected: Array, potential: Array, levels: Sequence[float] | Array) -> Array:
        """Returns the quantiles for a table of expected outputs, with the level as a new first axis."""
        flat = expected.ravel()
        width = self._default_error * flat
        quantiles = through_band(flat - width, flat, flat + width, self._coverage, levels).reshape(-1, *expected.shape)
        if self._trust:
            own = self._analogues.quantiles(expected, potential, np.interp(levels, LEVELS, self._levels))
            quantiles += self._trust * (own - quantiles)
        return quantiles.clip(0, 1)


def _expected(history: History, inputs: HourlyInputs, training: Training | None, kept: KeptFits | None) -> Array:
    """Returns the expected output of every hour of the history, none of it by trees that were taught that hour."""
    guess = inputs.first_guess_share()
    if training is None:
        return np.where(np.isnan(inputs.main), np.nan, guess)
    fit = training.fit(kept)
    start = history.rows_of(training.first).start // 4
    end = history.rows_of(training.last).stop // 4
    look_back = min(24 * LOOK_BACK_DAYS, end)
    by_trees = np.full(len(guess), np.nan)
    by_trees[start:end] = fit.held_out_share
    by_trees[end:] = fit.predict(inputs.since(end - look_back).features()[look_back:])

    scaled_guess = guess * size_ratio(training.measured_share, guess[start:end])
    weight = np.interp(training.days, _TREES_TAKE_OVER_DAYS, (0, 1))
    expected = np.where(np.isnan(guess), by_trees, weight * by_trees + (1 - weight) * scaled_guess).clip(0, 1)
    return np.where(np.isnan(inputs.main), np.nan, np.where(inputs.is_dark, 0, expected))


def _drift(expected: Array, measured: Array) -> Array:
    """Returns what the days before say is wrong with a PV plant's expected output, as the sun's path moves on.

    A wind farm gets no such correction, since its recent errors are mostly chance.
    """
    errors = measured - expected
    missed, due, days = (
        across_slots(past_sum(values + 0 * errors, _DRIFT_HALF_LIFE_DAYS, _LAG_DAYS), width_hours=1)
        for values in (errors, expected, np.ones(errors.shape))
    )
    return np.asarray(np.nan_to_num(expected * missed / (due + 1e-3) * days / (days + _DRIFT_PRIOR_DAYS)))


def _calibrated_levels(reached: Array, age_days: np.ndarray) -> Array:
    """Returns the level to read off in place of each of `LEVELS`, given those that recent days reached."""
    day_weights = 0.5 ** (age_days / _LEVELS_HALF_LIFE_DAYS)
    day, slot = np.nonzero(~np.isnan(reached))
    seen = np.quantile(reached[day, slot], LEVELS, weights=day_weights[day], method="inverted_cdf")
    return np.asarray(LEVELS + (seen - LEVELS) * day_weights.sum() / (day_weights.sum() + _LEVELS_PRIOR_DAYS))
