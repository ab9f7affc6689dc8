"""What a plant's model sees of each hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.arrays import Array, Indices, Mask
from rvpp.forecast.analogues import PEAK_DAYS, recent_peak
from rvpp.forecast.physical import curve_share
from rvpp.portfolio.units.plants import IRRADIANCE, Plant
from rvpp.series import History, weather_name

LOOK_BACK_DAYS = PEAK_DAYS
"""An hour's features depend on no weather that is older."""
_DARK_W_M2 = 1.0
_NOT_KNOWN = -1e6
"""Below any real value, so that a tree can split it off."""


@dataclass(frozen=True)
class HourlyInputs:
    """Arrays run by hour, with NaN for what is not known."""

    plant: Plant
    weather: dict[str, Array]
    given_share: Array | None
    """The plant's own forecast, or the blend of its vendors'."""
    clock_hour: Indices
    """In UTC, which keeps step with the sun."""
    hours_left: Indices
    """Until the last hour of the delivery day. A bid knows no weather beyond that, so no feature looks further."""

    @classmethod
    def of(cls, history: History, plant: Plant, names: Sequence[str], given_mw: Array | None) -> Self:
        weather = {name: _hourly(history.values(weather_name(plant.name, name)), name) for name in names}
        given_share = None if given_mw is None else (_hourly(given_mw) / plant.max_mw).clip(0, 1)
        day = history.by_quarter(np.arange(len(history.days), dtype=float))[::4]
        hours = np.arange(len(day))
        hours_left = np.searchsorted(day, day, side="right") - 1 - hours
        return cls(plant, weather, given_share, (history.frame.index[0].hour + hours) % 24, hours_left)

    def since(self, hour: int) -> Self:
        weather = {name: values[hour:] for name, values in self.weather.items()}
        given_share = None if self.given_share is None else self.given_share[hour:]
        return type(self)(self.plant, weather, given_share, self.clock_hour[hour:], self.hours_left[hour:])

    @property
    def main(self) -> Array:
        return self.weather[self.plant.main_weather]

    @property
    def is_dark(self) -> Mask:
        return (self.main < _DARK_W_M2) & (self.plant.main_weather == IRRADIANCE)

    def curve_share(self) -> Array:
        return curve_share(self.plant, self.weather)

    def first_guess_share(self) -> Array:
        """Returns what a new plant starts on: its given forecast, and else the physical curve."""
        if self.given_share is None:
            return self.curve_share()
        return np.where(np.isnan(self.given_share), self.curve_share(), self.given_share)

    def features(self) -> Array:
        """Returns a table by hour and feature."""
        main = self.main
        angle = self.clock_hour * np.pi / 12
        columns = [self.curve_share(), self.clock_hour, np.sin(angle), np.cos(angle)]
        around = self._around(main, 3)
        columns += [*around.T, around.std(axis=1), *(self._mean_around(main, hours) for hours in (1, 3, 6))]
        for name, values in self.weather.items():
            if _is_an_angle(name):
                for part in (np.sin(np.radians(values)), np.cos(np.radians(values))):
                    columns += [part, part * main, self._mean_around(part * main, 3)]
            elif name != self.plant.main_weather:
                columns += [values, self._mean_around(values, 2)]
                if _is_alike(name, self.plant.main_weather):  # The wind's shear, or the share of direct light.
                    columns.append(values / (np.abs(main) + 0.5))
        if self.plant.main_weather == IRRADIANCE:
            by_day_w_m2 = np.r_[np.zeros(-len(main) % 24), main].reshape(-1, 24)
            clear_w_m2 = recent_peak(by_day_w_m2).ravel()[-len(main) :]
            clearness = self._mean_around(main, 2) / (self._mean_around(clear_w_m2, 2) + 5)
            columns += [clear_w_m2, main / (clear_w_m2 + 20), clearness]
        if self.given_share is not None:
            columns += [self.given_share, self._mean_around(self.given_share, 2), self.given_share - columns[0]]
        return np.asarray(np.nan_to_num(np.column_stack(columns), nan=_NOT_KNOWN))

    def _around(self, values: Array, hours: int) -> Array:
        """Returns each hour's neighbours, by hour and offset. The hour itself stands in for one that is not known."""
        offsets = np.minimum(np.arange(-hours, hours + 1), self.hours_left[:, None])
        neighbours = values[np.maximum(np.arange(len(values))[:, None] + offsets, 0)]
        return np.where(np.isnan(neighbours), values[:, None], neighbours)

    def _mean_around(self, values: Array, hours: int) -> Array:
        return np.asarray(self._around(values, hours).mean(axis=1))


def _hourly(quarters: Array, name: str = "") -> Array:
    """Returns each hour's mean. It is rounded, so that the shape within the hour leaves no trace in the last digits."""
    by_hour = quarters.reshape(-1, 4)
    if _is_an_angle(name):
        by_hour = by_hour[:, :1] + (by_hour - by_hour[:, :1] + 180) % 360 - 180
    return np.asarray((by_hour @ np.full(4, 0.25) + 1e-8).round(4))


def _is_an_angle(name: str) -> bool:
    return name.endswith("_deg")


def _is_alike(name: str, main: str) -> bool:
    return any(name.endswith(unit) and main.endswith(unit) for unit in ("_m_s", "_w_m2"))
