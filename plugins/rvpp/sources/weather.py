"""Asks Open-Meteo for a plant's weather, or for its power on the physical curve."""

import re
from datetime import date

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.errors import BadInput
from rvpp.forecast.physical import pv_share, wind_share
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.sources import WeatherSource
from rvpp.portfolio.units.plants import IRRADIANCE, OPEN_METEO_VARIABLES, TEMPERATURE, WIND_SPEED, Plant
from rvpp.sources.client import get
from rvpp.sources.request import Request
from rvpp.sources.resample import to_quarters
from rvpp.sources.services import parsed, token, unexpected

_WIND, _SUN, _AIR = (OPEN_METEO_VARIABLES[name] for name in (WIND_SPEED, IRRADIANCE, TEMPERATURE))
_TO_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 0.514444, "mp/h": 0.44704}
_WIND_SHEAR = 1 / 7
_OF_THE_HOUR_BEFORE = re.compile(r"(.*(radiation|irradiance)|precipitation|rain|showers|snowfall|sunshine_duration)")
"""These are means or sums over the hour before their stamp. The others are instants."""


def ask_weather(source: WeatherSource, request: Request, first: date, last: date) -> pd.DataFrame:
    """Returns one input of a plant's `weather`, or its whole forecast in MW."""
    spec = request.spec
    if spec.kind is Kind.WEATHER:
        variable = source.variable or OPEN_METEO_VARIABLES[spec.weather_key]
        weather = _hourly_weather(source, request, first, last, [variable])
        values = weather[variable].to_numpy() if source.variable else _at_the_plant(source, weather, variable)
    elif isinstance(spec.unit, Plant) and spec.kind is Kind.FORECAST:
        weather = _hourly_weather(source, request, first, last, [_AIR, _WIND, _SUN])
        if source.technology == "wind":
            share = wind_share(source, _at_the_plant(source, weather, _WIND))
        else:
            share = pv_share(source, _at_the_plant(source, weather, _SUN), weather[_AIR].to_numpy())
        values = spec.unit.max_mw * share
    else:
        raise BadInput(f"Open-Meteo gives only a plant's forecast and its weather. Use another source for {spec.name}.")
    return to_quarters(pd.DataFrame({"value": values}, index=weather.index), spec.kind)


def is_live(request: Request, day: date) -> bool:
    """Tells whether the newest run counts. Past a day's gate, only the run of two days before was known in time."""
    return request.now < request.cutoff(day)


def _hourly_weather(
    source: WeatherSource, request: Request, first: date, last: date, variables: list[str]
) -> pd.DataFrame:
    """Returns the weather as means over the hour that starts at each instant."""
    base, suffix = (source.base_url, "") if is_live(request, first) else (source.history_url, "_previous_day2")
    params: dict[str, str | float] = {
        "latitude": source.latitude,
        "longitude": source.longitude,
        "hourly": ",".join(name + suffix for name in variables),
        "wind_speed_unit": "ms",
        "timezone": "GMT",
        "start_date": str(first - ONE_DAY),
        "end_date": str(last),
    }
    if secret := token(source.connection, request) if source.connection else "":
        params["apikey"] = secret
    reply = get(f"{base.rstrip('/')}/v1/forecast", source, params, secret=secret, divisible=first < last)
    try:
        data = parsed(reply)
        # The service applies one offset to the whole reply, even across a clock change.
        index = pd.to_datetime(data["hourly"]["time"], utc=True) - pd.Timedelta(seconds=data["utc_offset_seconds"])
        hourly = pd.DataFrame({name: data["hourly"][name + suffix] for name in variables}, index=index, dtype=float)
        for name in (name for name in variables if name.startswith(("wind_speed", "wind_gusts"))):
            hourly[name] *= _TO_M_S[data["hourly_units"][name + suffix]]
    except (KeyError, TypeError, ValueError):
        raise unexpected(reply) from None
    means = hourly.shift(-1, freq="h").reindex(hourly.index)
    for name in variables:
        if name.startswith("wind_direction"):  # Halfway from 350° to 10° is north.
            means[name] = (hourly[name] + ((means[name] - hourly[name] + 180) % 360 - 180) / 2) % 360
        elif not _OF_THE_HOUR_BEFORE.fullmatch(name):
            means[name] = (hourly[name] + means[name]) / 2
    return means


def _at_the_plant(source: WeatherSource, weather: pd.DataFrame, variable: str) -> Array:
    """Returns a variable as the plant meets it: the wind at its hub, and the sun on its panels."""
    if variable == _WIND:
        return np.asarray(weather[variable].to_numpy() * (source.hub_height_m / 100) ** _WIND_SHEAR)
    if variable != _SUN:
        return np.asarray(weather[variable], float)
    from pvlib import irradiance, solarposition

    middles = pd.DatetimeIndex(weather.index) + pd.Timedelta(minutes=30)
    sun = solarposition.get_solarposition(middles, source.latitude, source.longitude)
    ghi = weather[variable].set_axis(middles)
    sky = irradiance.erbs(ghi, sun["zenith"], middles.day_of_year.to_numpy())
    on_plane = irradiance.get_total_irradiance(
        source.tilt_deg, source.azimuth_deg, sun["apparent_zenith"], sun["azimuth"], sky["dni"], ghi, sky["dhi"]
    )
    return np.asarray(on_plane["poa_global"], float)
