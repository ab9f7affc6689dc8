"""A plant follows the weather."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from rvpp.portfolio.sources import PlantDesign, Sources, WeatherSource
from rvpp.portfolio.units.unit import ForecastUnit, Name

if TYPE_CHECKING:
    from rvpp.arrays import Array

WIND_SPEED, WIND_DIRECTION = "wind_speed_m_s", "wind_direction_deg"
IRRADIANCE, TEMPERATURE = "irradiance_w_m2", "temperature_c"
USUAL_WEATHER = {
    "wind": {
        WIND_SPEED: "wind_speed_100m",
        WIND_DIRECTION: "wind_direction_100m",
        "wind_speed_10m_m_s": "wind_speed_10m",
    },
    "pv": {
        IRRADIANCE: "shortwave_radiation",
        TEMPERATURE: "temperature_2m",
        "cloud_percent": "cloud_cover",
        "humidity_percent": "relative_humidity_2m",
    },
}
"""By technology, the inputs that one Open-Meteo source stands for, with the service's name for each."""
OPEN_METEO_VARIABLES = USUAL_WEATHER["wind"] | USUAL_WEATHER["pv"]


class Plant(ForecastUnit):
    cost_eur_mwh: float = 0.0
    curtailable: bool = True
    max_reserve_mw: NonNegativeFloat | None = None
    forecast: Sources | None = None
    forecasts: dict[Name, Sources] = Field(default_factory=dict)
    """By vendor, in place of `forecast`. They are blended."""
    weather: dict[Name, Sources] = Field(default_factory=dict)
    """By name, the inputs that its forecast is learned from."""

    @property
    def is_learned(self) -> bool:
        return bool(self.weather)

    @property
    def main_weather(self) -> str:
        """The input that drives it. With both wind and sun, a wind farm is the one that has the wind's direction."""
        is_wind_farm = WIND_DIRECTION in self.weather
        physical = (WIND_SPEED, IRRADIANCE) if is_wind_farm else (IRRADIANCE, WIND_SPEED)
        return next(name for name in (*physical, *self.weather) if name in self.weather)

    @property
    def design(self) -> PlantDesign:
        """As its main input's Open-Meteo source states it, and else the usual one."""
        stated = (source for source in self.weather[self.main_weather] if isinstance(source, WeatherSource))
        return next(stated, PlantDesign())

    @property
    def reserve_cap_mw(self) -> float:
        return math.inf if self.max_reserve_mw is None else self.max_reserve_mw

    @property
    def forecast_sources(self) -> dict[str, Sources]:
        return {self.name: self.forecast or ()}

    @property
    def vendors(self) -> dict[str, Sources]:
        return self.forecasts

    @property
    def least_output_mw(self) -> float:
        return self.min_mw

    @property
    def running_eur_mwh(self) -> float:
        return self.cost_eur_mwh

    def able_to(self, series_mw: "Mapping[str, Array]", period_hours: float) -> Self:
        return self.replace(min_mw=min(self.min_mw, series_mw[self.name].min()))

    def with_sources_of(self, successor: Self) -> Self:
        sources = {key: getattr(successor, key) for key in ("forecast", "forecasts", "weather")}
        return super().with_sources_of(successor).replace(**sources)

    @field_validator("weather", mode="before")
    @classmethod
    def _one_source_for_the_usual_inputs(cls, weather: object) -> object:
        if not isinstance(weather, dict) or not isinstance(weather.get("source"), str):
            return weather
        if weather["source"] != "open-meteo" or weather.get("technology") not in tuple(USUAL_WEATHER):
            raise ValueError(
                'one source stands for all inputs only with source = "open-meteo" and technology = "wind" or "pv". '
                "Otherwise name each input, as in weather.wind_speed_m_s = { source = ... }."
            )
        return dict.fromkeys(USUAL_WEATHER[weather["technology"]], weather)

    @model_validator(mode="after")
    def _open_meteo_knows_what_to_give(self) -> Self:
        for source in (source for sources in (self.forecast or (), *self.forecasts.values()) for source in sources):
            if isinstance(source, WeatherSource) and source.technology is None:
                raise ValueError('its forecast from Open-Meteo lacks the key technology. Set it to "wind" or "pv".')
        for name, sources in self.weather.items():
            is_unnamed = any(isinstance(source, WeatherSource) and not source.variable for source in sources)
            if is_unnamed and name not in OPEN_METEO_VARIABLES:
                raise ValueError(
                    f"Open-Meteo has no usual variable for weather.{name}. Set variable to the service's name for it, "
                    f"or use one of: {', '.join(OPEN_METEO_VARIABLES)}."
                )
        return self

    @model_validator(mode="after")
    def _is_forecast_one_way(self) -> Self:
        if self.forecast and self.forecasts:
            raise ValueError("it has both forecast and forecasts. Move the one into the other, under a vendor's name.")
        if not self.forecast and not self.forecasts and not self.weather:
            raise ValueError("the key forecast is missing. Add it, or several vendors' as forecasts, or weather.")
        return self
