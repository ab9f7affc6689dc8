"""The measurements that say something about the forecast: none under a notice, from a stuck meter, or of a held plant.

Arrays run by day and clock slot, as shares of the unit's `max_mw`.
"""

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import History

_STUCK_HOURS, _DEAD_HOURS = 6, 18
_STOPPED, _CLEARLY_RUNNING = 0.01, 0.25
_AS_TOLD = 0.02


def series_that_tell(unit: ForecastUnit) -> list[str]:
    """Returns the names of all that `telling_measurements` reads."""
    return ["day_ahead", *(f"{prefix}:{unit.name}" for prefix in ("actual", "noticed", "held"))]


def telling_measurements(history: History, unit: ForecastUnit, forecast: Array, per_hour: int) -> Array:
    measured = history.by_slot(f"actual:{unit.name}", per_hour) / unit.max_mw
    is_faulty = _is_stuck(measured, forecast, per_hour)
    if unit.least_reading_mw == 0:  # A net inflow swings through zero.
        is_faulty |= _is_stopped(measured, forecast)
    return np.where(is_faulty | _is_restricted(history, unit, measured, forecast), np.nan, measured)


def unrestricted_measurements(
    history: History, plant: Plant, forecast: Array, per_hour: int, *, is_solar: bool
) -> Array:
    """Returns the measurements with every standstill that nobody announced or asked for.

    To drop only the low readings of unpaid hours would keep the lucky ones. So the wind loses all those hours. PV
    cannot, since in spring they are its every noon.
    """
    measured = history.by_slot(f"actual:{plant.name}", per_hour) / plant.max_mw
    left_out = _is_restricted(history, plant, measured, forecast)
    return np.where(left_out if is_solar else left_out | _is_unpaid(history, plant, per_hour), np.nan, measured)


def _is_unpaid(history: History, plant: Plant, per_hour: int) -> Mask:
    return history.by_slot("day_ahead", per_hour) <= max(plant.cost_eur_mwh, 0)


def _is_restricted(history: History, unit: ForecastUnit, measured: Array, forecast: Array) -> Mask:
    """Says where a unit was under a notice, or a plant was held back by our own bid or by the price."""
    per_hour = measured.shape[1] // 24
    left_out = history.by_slot(f"noticed:{unit.name}", per_hour) > 0
    if isinstance(unit, Plant):
        held_to = history.by_slot(f"held:{unit.name}", per_hour) / unit.max_mw
        is_unpaid = _is_unpaid(history, unit, per_hour)
        is_noticeable = (forecast > 0.1) | unit.is_learned  # A learned plant may never come near its `max_mw`.
        left_out |= _is_as_told(measured, forecast, held_to) | (is_unpaid & (measured < forecast / 2) & is_noticeable)
    return left_out


def _is_stuck(measured: Array, forecast: Array, per_hour: int) -> Mask:
    """One value for hours while the forecast moves. A calm lasts long too, and so does a plant at full power."""
    values, expected = measured.ravel(), np.nan_to_num(forecast.ravel())
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths, level = np.diff(starts, append=len(values)), values[starts]
    highest, lowest = np.maximum.reduceat(expected, starts), np.minimum.reduceat(expected, starts)
    is_dead = (np.abs(level) <= _STOPPED) & (lengths >= _DEAD_HOURS * per_hour) & (highest > 0.05)
    is_full = (level >= 0.98 * np.nanmax(np.r_[values, 0.0])) & (lengths < 24 * per_hour)
    is_flat = (np.abs(level) > _STOPPED) & (lengths >= _STUCK_HOURS * per_hour) & (highest - lowest > 0.02) & ~is_full
    return np.repeat(is_dead | is_flat, lengths).reshape(measured.shape)


def _is_stopped(measured: Array, forecast: Array) -> Mask:
    """Nothing, where much was forecast, is an outage or an order and no error of the weather."""
    return np.asarray(((measured <= _STOPPED) & (forecast >= _CLEARLY_RUNNING)) | (measured < -0.05))


def _is_as_told(measured: Array, forecast: Array, held_to: Array) -> Mask:
    """The meter shows just what our own bid held the plant to. One that reports available power does not."""
    return np.asarray((np.abs(measured - held_to) <= _AS_TOLD) & (held_to < forecast - _AS_TOLD))
