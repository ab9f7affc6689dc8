"""A table of contracts, whose rows may last for years or have no end."""

from datetime import date

import pandas as pd

from rvpp.market.calendar import instant
from rvpp.series import local_days, quarters
from rvpp.sources.tables import spans

_MINUTE = pd.Timedelta(minutes=1)


def within(frame: pd.DataFrame, years: range | None) -> pd.DataFrame:
    """`frame` has each row's `minutes`."""
    first, end = _covered(frame, years)
    starts, ends = pd.DatetimeIndex(frame.index), spans.ends_of(frame)
    starts, ends = starts.where(starts > first, first), ends.where(ends < end, end)
    return frame.set_axis(starts).assign(minutes=(ends - starts) // _MINUTE)[ends > starts]


def with_none_between(by_quarter: pd.DataFrame, frame: pd.DataFrame, years: range | None) -> pd.DataFrame:
    """A table of spans names only the times that have a contract. In any other, a missing row is not known."""
    first, end = _covered(frame, years)
    if first >= end or frame["minutes"].max() <= 60 or list(by_quarter) != ["value"]:
        return by_quarter
    days = local_days(pd.DatetimeIndex([first, end - _MINUTE]))
    return by_quarter.reindex(quarters(days[0].date(), days[1].date()), fill_value=0.0)


def _covered(frame: pd.DataFrame, years: range | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    first, end = pd.DatetimeIndex(frame.index).min(), spans.ends_of(frame).max()
    if years is None:
        return first, end
    return max(first, _new_year(years.start)), min(end, _new_year(years.stop))


def _new_year(year: int) -> pd.Timestamp:
    return pd.Timestamp(instant(date(year, 1, 1))).tz_convert("UTC")
