"""An error lasts some hours, so the last measurements say something about the next ones."""

from datetime import datetime, time

import numpy as np

from rvpp.arrays import Array
from rvpp.market.calendar import MADRID
from rvpp.series import History

_SIGNAL_HOURS = 2
_FADING_HOURS = (2, 4, 8, 16, 32)
_LEAST_DAYS = 14


def from_recent_errors(history: History, errors: Array) -> Array:
    """By day and slot, like `errors`: the part that each day's last errors before the run foretold.

    How much carries over, and how fast it fades, is fitted on the unit's own history. It is nothing unless today's
    measurements are in.
    """
    if history.measured_until is None:
        return np.zeros(errors.shape)
    days, slots = errors.shape
    clock = history.measured_until.astimezone(MADRID).replace(tzinfo=None)
    since_midnight_h = (clock - datetime.combine(history.last, time())).total_seconds() / 3600
    ends = np.arange(days) * slots + round(since_midnight_h * slots / 24)
    window = ends[:, None] - np.arange(1, _SIGNAL_HOURS * slots // 24 + 1)
    last = np.where(window >= 0, errors.ravel()[np.maximum(window, 0)], np.nan)
    seen = (~np.isnan(last)).sum(axis=1)
    if not seen[-1] or np.count_nonzero(seen) < _LEAST_DAYS:
        return np.zeros(errors.shape)
    signal, lead_h = np.nansum(last, axis=1) / np.maximum(seen, 1), np.arange(slots) * 24 / slots - since_midnight_h
    known, best = ~np.isnan(errors), np.zeros(errors.shape)
    for fading_h in _FADING_HOURS:
        shape = np.outer(signal, np.exp(-np.abs(lead_h) / fading_h) * (lead_h >= 0))
        fitted = shape * np.clip(shape[known] @ errors[known] / max(shape[known] @ shape[known], 1e-12), 0, 1)
        if np.square(errors - fitted)[known].sum() < np.square(errors - best)[known].sum():
            best = fitted
    return best
