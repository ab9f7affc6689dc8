"""Weather -> a plant's output by physics alone, as a share of its `max_mw`."""

from collections.abc import Mapping

import numpy as np

from rvpp.arrays import Array
from rvpp.portfolio.sources import PlantDesign
from rvpp.portfolio.units.plants import IRRADIANCE, TEMPERATURE, WIND_SPEED, Plant

_POWER_PER_KELVIN = -0.0037
_STANDARD_CELL_C = 25
_MILD_C = 20.0
_HEAT_LOSS_W_M2_K = 25 + 6.84
"""Faiman's, in a wind of 1 m/s."""


def wind_share(design: PlantDesign, hub_speed_m_s: Array) -> Array:
    """Returns the output on the turbine's power curve, less the losses."""
    speeds_m_s, shares = zip(*design.power_curve, strict=True)
    return np.asarray(np.interp(hub_speed_m_s, speeds_m_s, shares, left=0, right=0) * (1 - design.losses))


def pv_share(design: PlantDesign, irradiance_w_m2: Array, air_c: Array) -> Array:
    """Returns the output by PVWatts, from the irradiance on the panels."""
    cell_c = air_c + irradiance_w_m2 / _HEAT_LOSS_W_M2_K
    dc_share = irradiance_w_m2 / 1000 * design.dc_ac_ratio * (1 + _POWER_PER_KELVIN * (cell_c - _STANDARD_CELL_C))
    return np.asarray(np.clip(dc_share * (1 - design.losses), 0, 1))


def curve_share(plant: Plant, weather: Mapping[str, Array]) -> Array:
    """Returns a plant's output in its own `weather`. It is NaN if none of its inputs has a physical meaning."""
    main = weather[plant.main_weather]
    if plant.main_weather == WIND_SPEED:
        return wind_share(plant.design, main)
    if plant.main_weather == IRRADIANCE:
        return pv_share(plant.design, main, np.nan_to_num(weather.get(TEMPERATURE, np.array(_MILD_C)), nan=_MILD_C))
    return np.full(len(main), np.nan)
