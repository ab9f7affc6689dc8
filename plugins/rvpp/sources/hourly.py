"""Gives a series that came by the hour its shape within the hour, on a day of quarter-hours."""

import numpy as np
import pandas as pd

from rvpp.arrays import Mask
from rvpp.forecast.shape import with_shaped_hours
from rvpp.market.auctions import Kind
from rvpp.market.calendar import FIRST_QUARTER_HOUR_DAY, instant
from rvpp.series import local_days
from rvpp.sources.horizon import Horizon
from rvpp.sources.request import SeriesSpec


def with_shape(frame: pd.DataFrame, is_hourly: Mask, spec: SeriesSpec, horizon: Horizon) -> pd.DataFrame:
    """Returns the series with its hourly values split. `frame` has a row for each quarter-hour of whole hours.

    Each day is split alone. Otherwise the next day's first reading would change a day that is settled.
    """
    is_a_profile = spec.kind is Kind.FORECAST and spec.unit is not None and not spec.unit.produces
    if is_a_profile or not horizon.splits_hours or horizon.day < FIRST_QUARTER_HOUR_DAY:
        return frame
    if horizon.market is None:  # Only a forecast for a day of quarter-hours wants the earlier days in that shape too.
        is_hourly = is_hourly & (frame.index >= instant(FIRST_QUARTER_HOUR_DAY))
    if not is_hourly.any():
        return frame
    days = local_days(frame.index[::4]).to_numpy()
    starts_a_day = np.r_[True, days[1:] != days[:-1]]
    # REE knows no limits, and what it settles is the meter.
    limits_mw = (spec.unit.min_mw, spec.unit.max_mw) if spec.unit and spec.kind is not Kind.METER else (-np.inf, np.inf)
    shaped_mw = {
        name: with_shaped_hours(np.asarray(mw, float), is_hourly, starts_a_day, *limits_mw)
        for name, mw in frame.items()
    }
    return pd.DataFrame(shaped_mw, index=frame.index)
