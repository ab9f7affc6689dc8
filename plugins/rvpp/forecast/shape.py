"""The shape of an hourly series within the hour, as REE splits an hourly meter (P.O. 10.5, annex 11)."""

import numpy as np

from rvpp.arrays import Array, Mask

_TOWARDS_PREVIOUS = np.array([3, 1, 0, 0]) / 8
_TOWARDS_NEXT = _TOWARDS_PREVIOUS[::-1]
"""By quarter-hour: how far its middle lies from the hour's, towards the middle of the hour before or after."""


def split_hours(hourly_mw: Array, min_mw: float = -np.inf, max_mw: float = np.inf) -> Array:
    """Returns four quarter-hours for each hour, with the hour's energy.

    A straight line joins the middles of the hours, and each hour is then scaled back to its own mean. Hours of 1,105,
    1,279 and 1,354 MW make the middle one 1,226, 1,270, 1,301 and 1,320. Where a neighbour is not known, the line is
    level. Export and import are split apart, as a meter counts them.

    An hour that would pass a limit is flattened until it fits, and one whose mean is outside the limits stays flat.
    """
    quarters_mw = _scaled_line(hourly_mw.clip(min=0))
    if (hourly_mw < 0).any():
        quarters_mw -= _scaled_line(-hourly_mw.clip(max=0))
    swing_mw = quarters_mw - hourly_mw
    room_mw = np.where(swing_mw > 0, max_mw - hourly_mw, hourly_mw - min_mw).clip(min=0)
    fitting_share = np.divide(room_mw, np.abs(swing_mw), out=np.ones(swing_mw.shape), where=np.abs(swing_mw) > room_mw)
    return np.asarray((hourly_mw + swing_mw * fitting_share.min(axis=0)).T.ravel())


def with_shaped_hours(quarters_mw: Array, is_hourly: Mask, starts_anew: Mask, min_mw: float, max_mw: float) -> Array:
    """Returns a series of quarter-hours in which each hour that came as one value is split.

    `is_hourly` runs by quarter-hour. `starts_anew` runs by hour, and no line joins such an hour to the one before.
    """
    by_hour_mw = quarters_mw.reshape(-1, 4)
    is_one_value = is_hourly[::4] & (by_hour_mw == by_hour_mw[:, :1]).all(axis=1)
    places = np.arange(len(by_hour_mw)) + np.cumsum(starts_anew)
    with_breaks_mw = np.full(places[-1] + 1, np.nan)
    with_breaks_mw[places] = by_hour_mw @ np.full(4, 0.25)
    shaped_mw = split_hours(with_breaks_mw, min_mw, max_mw).reshape(-1, 4)[places]
    return np.where(is_one_value[:, None], shaped_mw, by_hour_mw).ravel()


def _scaled_line(hourly: Array) -> Array:
    """Returns a table by quarter-hour and hour, for values that are never negative."""
    rise = np.nan_to_num(np.diff(hourly))
    line = hourly - np.outer(_TOWARDS_PREVIOUS, np.r_[0, rise]) + np.outer(_TOWARDS_NEXT, np.r_[rise, 0])
    line_mean = line.mean(axis=0)
    return np.asarray(line * np.divide(hourly, line_mean, out=np.zeros(len(hourly)), where=line_mean > 0))
