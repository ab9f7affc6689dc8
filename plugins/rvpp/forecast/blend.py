"""Several vendors' forecasts of one plant -> one, weighted by their recent errors.

Every past day is blended as it could have been at its own gate, so the bounds are calibrated on honest errors.
Tables run by vendor, day and clock hour, as shares of the plant's `max_mw`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rvpp.arrays import Array, Mask
from rvpp.forecast.bounds import Vendor
from rvpp.forecast.measurements import telling_measurements
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import History, vendor_name

_LAG_DAYS = 2
_HALF_LIFE_DAYS = 14
"""About four spells of weather. Fewer would chase luck."""
_PRIOR_HOURS = 48
"""A vendor counts as average and independent until it has been judged for about this long."""
_MOST_CORRELATION = 0.95
_LEAST_WEIGHT = 1e-6
"""Where the others have a gap, even a vendor without weight fills it."""


@dataclass(frozen=True)
class Blend:
    mw: Array
    """By quarter-hour of the history."""
    weights: dict[str, float]
    warnings: list[str]
    """Both are of the last day."""


def with_blends(portfolio: Portfolio, history: History) -> tuple[History, dict[str, dict[str, Vendor]], list[str]]:
    """The history with a `forecast:` for each plant that has vendors, what each of them said, and who dropped out."""
    blends = {unit.name: blend(history, unit) for unit in portfolio.forecast_units if unit.vendors}
    if not blends:
        return history, {}, []
    vendors = {
        plant: {
            name: Vendor(mw=history.on_day(vendor_name(plant, name), history.last).round(3), weight=round(weight, 3))
            for name, weight in one.weights.items()
        }
        for plant, one in blends.items()
    }
    columns = pd.DataFrame({f"forecast:{plant}": one.mw for plant, one in blends.items()}, history.frame.index)
    history = replace(history, frame=pd.concat([history.frame, columns], axis=1))
    return history, vendors, [text for one in blends.values() for text in one.warnings]


def blend(history: History, plant: ForecastUnit, weights: Mapping[str, float] | None = None) -> Blend:
    """With `weights`, those count on every day, and nothing is learned."""
    names = [vendor_name(plant.name, vendor) for vendor in plant.vendors]
    said = np.array([history.by_slot(name, 1) for name in names]) / plant.max_mw
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Days on which nobody said anything.
        faults = _faults(said)
        is_used = _sound_or_all(said, faults)
        said = np.where(is_used[..., None], said, np.nan)
        middle = np.nanmedian(said, axis=0)
    if weights is None:
        by_day = _best_weights(said - telling_measurements(history, plant, middle, 1), is_used)
    else:
        by_day = np.array([[weights.get(vendor, 0.0)] for vendor in plant.vendors]) * is_used
    by_day = (by_day + _LEAST_WEIGHT) * is_used

    mw = np.array([history.values(name) for name in names])
    by_quarter = history.by_quarter(by_day) * ~np.isnan(mw)
    total = by_quarter.sum(axis=0)
    blended_mw = (np.nan_to_num(mw) * by_quarter).sum(axis=0) / np.where(total > 0, total, np.nan)
    today = by_day[:, -1] / (by_day[:, -1].sum() or 1)
    remarks = _remarks(history, plant, faults, is_used[:, -1])
    return Blend(blended_mw, dict(zip(plant.vendors, today.tolist(), strict=True)), remarks)


def _faults(said: Array) -> dict[str, Mask]:
    """By what is wrong, the vendors and days."""
    highest, lowest, mean = np.nanmax(said, axis=2), np.nanmin(said, axis=2), np.nanmean(said, axis=2)
    swing = highest - lowest
    repeats = np.zeros(swing.shape, bool)
    repeats[:, 1:] = np.nanmax(np.abs(np.diff(said, axis=1)), axis=2) < 1e-9
    is_flat = (swing < 0.002) & (highest < 0.98) & (np.nanmax(swing, axis=0) > 0.1)
    is_nil = (highest < 0.002) & (np.nanmax(mean, axis=0) > 0.1)
    # Of two that disagree, nothing says which is wrong.
    distance = np.sqrt(np.nanmean((said - np.nanmedian(said, axis=0)) ** 2, axis=2))
    is_far = (distance > np.fmax(5 * np.nanmedian(distance, axis=1, keepdims=True), 0.25)) & ((swing >= 0).sum(0) > 2)
    return {
        "is far outside the plant's size": (highest > 1.25) | (lowest < -0.1),
        "repeats the day before": repeats & (swing > 0.002),
        "stands still while another moves": is_flat | is_nil,
        "is far from all the others": is_far,
    }


def _sound_or_all(said: Array, faults: dict[str, Mask]) -> Mask:
    """By vendor and day. Where none is sound, those of a possible size are used, as a single forecast would be."""
    is_there, (is_absurd, *_) = ~np.isnan(said).all(axis=2), faults.values()
    is_sound = is_there & ~np.any(list(faults.values()), axis=0)
    return np.asarray(np.where(is_sound.any(axis=0), is_sound, is_there & ~is_absurd))


def _best_weights(errors: Array, is_used: Mask) -> Array:
    """By vendor and day: those of least squared error that add up to 1, with none below 0 (Bates and Granger)."""
    moments, is_in = _recent_moments(errors), is_used.T.copy()
    identity = np.eye(len(errors))
    for _ in errors:
        among = np.where(is_in[:, :, None] & is_in[:, None, :], moments, identity)
        weights = (np.linalg.pinv(among, hermitian=True) @ is_in[..., None].astype(float))[..., 0] * is_in
        worst = weights.argmin(axis=1)
        if not len(days := np.flatnonzero(weights.min(axis=1) < 0)):
            break
        is_in[days, worst[days]] = False
    weights = weights.clip(min=0)
    return np.asarray(weights.T / np.maximum(weights.sum(axis=1), 1e-12))


def _recent_moments(errors: Array) -> Array:
    """By day and pair of vendors: the mean product of their errors, as far as those were known at that day's gate."""
    is_known, errors = (~np.isnan(errors)).astype(float), np.nan_to_num(errors)
    age_days = np.subtract.outer(*[np.arange(errors.shape[1])] * 2)
    fading = np.where(age_days >= _LAG_DAYS, 0.5 ** (age_days.clip(min=0) / _HALF_LIFE_DAYS), 0)

    def recent_sum(first: Array, second: Array) -> Array:
        return np.tensordot(fading, np.einsum("vdh,wdh->dvw", first, second), axes=1)

    products, squares, hours = (
        recent_sum(errors, errors),
        recent_sum(errors**2, is_known),
        recent_sum(is_known, is_known),
    )
    own_squares, own_hours = np.einsum("dvv->dv", squares), np.einsum("dvv->dv", hours)
    average = (own_squares.sum(axis=1, keepdims=True) + 1e-9) / (own_hours.sum(axis=1, keepdims=True) + 1e-9)
    is_new = np.maximum(_PRIOR_HOURS - own_hours, 0)
    size = np.sqrt((own_squares + is_new * average) / (own_hours + is_new)) + 1e-6
    correlation = products / np.sqrt(squares * squares.transpose(0, 2, 1) + 1e-18) * hours / (hours + _PRIOR_HOURS)
    correlation = np.where(np.eye(len(errors)), 1, correlation.clip(-_MOST_CORRELATION, _MOST_CORRELATION))
    return np.asarray(correlation * size[:, :, None] * size[:, None, :])


def _remarks(history: History, plant: ForecastUnit, faults: dict[str, Mask], is_used: Mask) -> list[str]:
    said = []
    for row, vendor in enumerate(plant.vendors):
        whose = f"{plant.name}: the forecast of {vendor}"
        gaps = np.isnan(history.on_day(vendor_name(plant.name, vendor), history.last))
        if fault := next((text for text, found in faults.items() if found[row, -1]), None):
            said.append(f"{whose} {fault}, {'but no other is sound' if is_used[row] else 'so it drops out'}.")
        elif gaps.any():
            said.append(f"{whose} has not come for {gaps.sum()} of {len(gaps)} periods, so it drops out of those.")
    return said
