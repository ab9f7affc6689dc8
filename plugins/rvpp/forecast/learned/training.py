"""One plant's fit for one week: what it is fitted on, and how it is kept.

The training days follow from the delivery day alone, and a fit is kept under a hash of all that went into it. So a
kept fit only saves time: a live run, a backtest and a replay agree with it or without it.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol, Self

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.blend import blend
from rvpp.forecast.learned.inputs import HourlyInputs
from rvpp.forecast.learned.trees import Trees
from rvpp.forecast.measurements import series_that_tell, telling_measurements
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.units.plants import Plant
from rvpp.series import History, vendor_name, weather_name

_METHOD = 1
"""Raise it with any change to the features or the trees, so that no older fit is taken for a new one."""
_LAG_DAYS = 4
"""Before the week's Monday. By then the last measurements have come, and the fit need not wait for the gate."""
_LEAST_DAYS = 7
_FOLDS = 3
_FOLD_HOURS = 5 * 24
_HALF_LIFE_DAYS = 30
_LEAST_WEIGHT = 0.3


class KeptFits(Protocol):
    """Where fits are kept between runs, by the last day that they were trained on and by their hash."""

    def get(self, last: date, digest: str) -> Mapping[str, np.ndarray] | None: ...

    def put(self, last: date, digest: str, arrays: Mapping[str, np.ndarray]) -> None: ...


@dataclass(frozen=True)
class Fit:
    folds: list[Trees]
    """Each left out a third of the training days."""
    held_out_share: Array
    """By training hour: what the trees that never saw it predict."""

    def predict(self, features: Array) -> Array:
        return np.asarray(np.mean([trees.predict(features) for trees in self.folds], axis=0))

    def as_arrays(self) -> dict[str, np.ndarray]:
        arrays: dict[str, np.ndarray] = {"held_out": self.held_out_share}
        for fold, trees in enumerate(self.folds):
            arrays |= {f"nodes{fold}": trees.nodes, f"roots{fold}": trees.roots}
        return arrays

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        return cls(
            [Trees(arrays[f"nodes{fold}"], arrays[f"roots{fold}"]) for fold in range(_FOLDS)], arrays["held_out"]
        )


@dataclass(frozen=True)
class Training:
    first: date
    last: date
    inputs: HourlyInputs
    measured_share: Array
    """By hour. It is NaN wherever the plant did not follow the weather, and in the dark."""

    @classmethod
    def of(cls, history: History, plant: Plant, names: Sequence[str], *, with_given: bool) -> Self | None:
        """Returns what the week of the history's last day is fitted on. None if that is too little for trees."""
        first, last = training_days(history.last, len(history.days) - 1)
        if (last - first).days < _LEAST_DAYS:
            return None
        wanted = [weather_name(plant.name, name) for name in names]
        wanted += [f"forecast:{plant.name}"] if plant.forecast else []
        wanted += [vendor_name(plant.name, vendor) for vendor in plant.vendors]
        window = history.part(first, last, [*wanted, *series_that_tell(plant)])
        given_mw = None
        if with_given:
            given_mw = blend(window, plant).mw if plant.vendors else window.values(f"forecast:{plant.name}")
        inputs = HourlyInputs.of(window, plant, names, given_mw)
        training = cls(first, last, inputs, _teaching_share(window, inputs))
        return training if training.days >= _LEAST_DAYS else None

    @property
    def days(self) -> float:
        """How many days' worth of hours it has."""
        is_dark = self.inputs.is_dark[~np.isnan(self.inputs.main)]
        lit_hours_a_day = 24 * (1 - is_dark.sum() / max(len(is_dark), 1))
        return float(np.count_nonzero(~np.isnan(self.measured_share)) / max(lit_hours_a_day, 1))

    def fit(self, kept: KeptFits | None) -> Fit:
        """Returns the kept fit, or else makes it and keeps it."""
        digest = self._digest()
        if kept is not None and (arrays := kept.get(self.last, digest)):
            return Fit.of_arrays(arrays)
        fit = self._fit_anew()
        if kept is not None:
            kept.put(self.last, digest, fit.as_arrays())
        return fit

    def _fit_anew(self) -> Fit:
        features = self.inputs.features()
        is_taught = ~np.isnan(self.measured_share)
        age_days = np.arange(len(features))[::-1] / 24
        weights = _LEAST_WEIGHT + 0.5 ** (age_days / _HALF_LIFE_DAYS)
        # Whole spells of weather are left out, since neighbouring hours share their errors.
        spell_rows = min(_FOLD_HOURS, np.count_nonzero(is_taught) // (2 * _FOLDS))
        fold_of = np.cumsum(is_taught) // spell_rows % _FOLDS
        folds = []
        held_out_share = np.empty(len(features))
        for fold in range(_FOLDS):
            rows = is_taught & (fold_of != fold)
            folds.append(Trees.fit(features[rows], self.measured_share[rows], weights[rows], seed=fold))
            held_out_share[fold_of == fold] = folds[-1].predict(features[fold_of == fold])
        return Fit(folds, held_out_share.round(4))

    def _digest(self) -> str:
        inputs = self.inputs
        settings = (_METHOD, self.first, self.last, list(inputs.weather), inputs.plant.main_weather)
        digest = hashlib.sha256(repr(settings).encode())
        for values in (*inputs.weather.values(), inputs.curve_share(), inputs.given_share, self.measured_share):
            digest.update(b"" if values is None else np.nan_to_num(values + 0.0, nan=-np.inf).tobytes())
        return digest.hexdigest()[:32]


def training_days(day: date, history_days: int) -> tuple[date, date]:
    """Returns the first and the last. They are the same all week, and lie within the history of each of its days."""
    monday = day - ONE_DAY * day.weekday()
    return monday + ONE_DAY * (7 - history_days), monday - ONE_DAY * _LAG_DAYS


def size_ratio(measured_share: Array, guess_share: Array) -> float:
    """Returns the plant's output as a multiple of a guess, such as the physical curve. Standstills do not count."""
    is_running = (measured_share > 0.01) & (guess_share >= 0)
    guessed = guess_share[is_running].sum()
    return float(measured_share[is_running].sum() / guessed) if guessed > 0 else 1.0


def _teaching_share(window: History, inputs: HourlyInputs) -> Array:
    """Returns the measurements by hour, without outages, caps and curtailed hours."""
    plant = inputs.plant
    measured_share = window.values(f"actual:{plant.name}").reshape(-1, 4).mean(axis=1) / plant.max_mw
    guess_share = inputs.first_guess_share()
    expected_share = window.as_slots((guess_share * size_ratio(measured_share, guess_share)).repeat(4), 1)
    is_left_out = window.from_slots(np.isnan(telling_measurements(window, plant, expected_share, 1)))[::4]
    is_left_out |= inputs.is_dark | np.isnan(inputs.main)
    return np.where(is_left_out, np.nan, (measured_share.clip(0, 1) + 1e-8).round(4))
