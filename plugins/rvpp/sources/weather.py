"""Turns Open-Meteo's weather into a plant's power, through pvlib or a turbine's power curve."""

from datetime import date

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.sources import WeatherSource
from rvpp.portfolio.units.plants import Plant
from rvpp.sources.client import get
from rvpp.sources.request import Request
from rvpp.sources.resample import to_quarters
from rvpp.sources.services import parsed, token, unexpected

_VARIABLES = ("temperature_2m", "wind_speed_100m", "shortwave_radiation")
_TO_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 0.514444, "mp/h": 0.44704}
_WIND_SHEAR = 1 / 7
_POWER_PER_KELVIN = -0.0037


def ask_weather(source: WeatherSource, request: Request, first: date, last: date) -> pd.DataFrame:
    plant = request.spec.unit
    if not isinstance(plant, Plant) or request.spec.kind is not Kind.FORECAST:
        raise BadInput(f"Open-Meteo gives only a plant's forecast. Use another source for {request.spec.name}.")
    weather = _hourly_weather(source, request, first, last)
    share = _wind_share(source, weather) if source.technology == "wind" else _pv_share(source, weather)
    mw = plant.max_mw * np.clip(share, 0, 1)
    return to_quarters(pd.DataFrame({"value": mw}, index=weather.index), request.spec.kind)


def is_live(request: Request, day: date) -> bool:
    """Tells whether the newest run counts. Past a day's gate, only the run of two days before was known in time."""
    return request.now < request.cutoff(day)


def _hourly_weather(source: WeatherSource, request: Request, first: date, last: date) -> pd.DataFrame:
    """Returns the weather as means over the hour that starts at each instant."""
    base, suffix = (source.base_url, "") if is_live(request, first) else (source.history_url, "_previous_day2")
    params: dict[str, str | float] = {
        "latitude": source.latitude,
        "longitude": source.longitude,
        "hourly": ",".join(name + suffix for name in _VARIABLES),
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
        hourly = pd.DataFrame({name: data["hourly"][name + suffix] for name in _VARIABLES}, index=index, dtype=float)
        hourly["wind_speed_100m"] *= _TO_M_S[data["hourly_units"]["wind_speed_100m" + suffix]]
    except (KeyError, TypeError, ValueError):
        raise unexpected(reply) from None
    after = hourly.shift(-1, freq="h").reindex(hourly.index)
    # Radiation is the mean of the hour before its stamp; the others are instants.
    return ((hourly + after) / 2).assign(shortwave_radiation=after["shortwave_radiation"])


def _wind_share(source: WeatherSource, weather: pd.DataFrame) -> Array:
    speed_m_s = weather["wind_speed_100m"].to_numpy() * (source.hub_height_m / 100) ** _WIND_SHEAR
    speeds, shares = zip(*source.power_curve, strict=True)
    return np.asarray(np.interp(speed_m_s, speeds, shares, left=0, right=0) * (1 - source.losses))


def _pv_share(source: WeatherSource, weather: pd.DataFrame) -> Array:
    from pvlib import irradiance, pvsystem, solarposition, temperature

    middles = pd.DatetimeIndex(weather.index) + pd.Timedelta(minutes=30)
    sun = solarposition.get_solarposition(middles, source.latitude, source.longitude)
    ghi = weather["shortwave_radiation"].set_axis(middles)
    sky = irradiance.erbs(ghi, sun["zenith"], middles.day_of_year.to_numpy())
    on_plane = irradiance.get_total_irradiance(
        source.tilt_deg, source.azimuth_deg, sun["apparent_zenith"], sun["azimuth"], sky["dni"], ghi, sky["dhi"]
    )["poa_global"].to_numpy()
    cell_c = temperature.faiman(on_plane, weather["temperature_2m"].to_numpy())
    dc_share = pvsystem.pvwatts_dc(on_plane, cell_c, source.dc_ac_ratio, _POWER_PER_KELVIN)
    return np.asarray(dc_share * (1 - source.losses))
