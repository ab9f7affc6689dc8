"""What a plant's model goes by on a day when some of its inputs are missing."""

import numpy as np

from rvpp.arrays import Mask
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.units.plants import Plant
from rvpp.series import History, weather_name


def usable_weather(history: History, plant: Plant) -> list[str]:
    """Returns the inputs that are known wherever the main one is. The model is fitted on just those."""
    if not plant.weather or (is_lost := _gaps(history, plant, plant.main_weather)).all():
        return []
    return [name for name in plant.weather if not (_gaps(history, plant, name) & ~is_lost).any()]


def has_a_given_forecast(history: History, plant: Plant) -> bool:
    return not np.isnan(history.on_day(f"forecast:{plant.name}", history.last)).any()


def missing_weather(history: History, plant: Plant) -> list[str]:
    """Returns the fallbacks that a plant's missing inputs call for."""
    if not plant.weather:
        return []
    fallbacks = []
    if len(lost := np.flatnonzero(_gaps(history, plant, plant.main_weather))):
        when = DeliveryDay(history.last).some_spans(lost.tolist())
        remedy = "its given forecast stands in" if has_a_given_forecast(history, plant) else "its model cannot be used"
        fallbacks.append(f"{plant.name} has no weather.{plant.main_weather} in {when}, so {remedy}.")
    if usable := usable_weather(history, plant):
        unused = [f"weather.{name}" for name in plant.weather if name not in usable]
        if (plant.forecast or plant.forecasts) and not has_a_given_forecast(history, plant):
            unused.append("forecast")
        if unused:
            fallbacks.append(f"{plant.name} has no whole day of {' or '.join(unused)}, so its model goes without.")
    return fallbacks


def _gaps(history: History, plant: Plant, name: str) -> Mask:
    return np.isnan(history.on_day(weather_name(plant.name, name), history.last))
