"""The hours on which a balanced curve must lean neither way. Tables run by day and clock hour."""

from collections.abc import Mapping

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.bounds import RecentHours
from rvpp.forecast.learned.model import LearnedModel
from rvpp.forecast.units import ErrorModel
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import History

_DAYS = 30
_LEAST_DAYS = 7

UnitModel = ErrorModel | LearnedModel


def recent_hours(portfolio: Portfolio, history: History, models: Mapping[str, UnitModel]) -> RecentHours | None:
    """None with under a week of prices.

    Each hour counts by the MW that it could lean. In Spain the windy days have both the widest bounds and the lowest
    prices, so a curve that was centred on the prices alone would be long.
    """
    price = history.by_slot("day_ahead", 1)[:-1]
    days = np.flatnonzero(~np.isnan(price).all(axis=1))[-_DAYS:]
    if len(days) < _LEAST_DAYS:
        return None
    room_mw = np.zeros((2, len(days), 24))
    for unit in portfolio.forecast_units:
        stop_price_eur_mwh = portfolio.stop_price_eur_mwh(unit, history.last)
        room_mw += _room_mw(unit, models[unit.name], days) * _may_lean(unit, stop_price_eur_mwh, price[days])
    below_mw, above_mw = room_mw.round(2)
    return RecentHours(
        price_eur_mwh=list(np.nan_to_num(price[days]).round(1)), below_mw=list(below_mw), above_mw=list(above_mw)
    )


def _room_mw(unit: ForecastUnit, model: UnitModel, days: np.ndarray) -> Array:
    """Below and above. A demand leans below by buying more."""
    low_mw, median_mw, high_mw = np.clip(model.past_bands_mw(days), 0, unit.max_mw)
    room_mw = np.array([median_mw - low_mw, high_mw - median_mw]) * unit.max_lean
    return np.asarray(room_mw if unit.produces else room_mw[::-1])


def _may_lean(unit: ForecastUnit, stop_price_eur_mwh: float, price_eur_mwh: Array) -> Array:
    """A plant that is off at that price does not lean."""
    lowest_eur_mwh = stop_price_eur_mwh if getattr(unit, "curtailable", False) else -np.inf
    return np.asarray(price_eur_mwh >= lowest_eur_mwh, float)
