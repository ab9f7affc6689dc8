"""A table of contracts, whose rows may last for years or have no end."""

from datetime import date

import pandas as pd

from rvpp.market.auctions import Kind
from rvpp.market.calendar import instant
from rvpp.series import local_days, quarters
from rvpp.sources.resample import cut_into_quarters, empty
from rvpp.sources.tables import rows, spans
from rvpp.sources.tables.columns import Columns
from rvpp.sources.tables.layout import Layout

_MINUTE = pd.Timedelta(minutes=1)


def by_quarter(frame: pd.DataFrame, layout: Layout, columns: Columns, years: range | None) -> pd.DataFrame:
    """`frame` has each row's `minutes`."""
    starts, ends = pd.DatetimeIndex(frame.index), spans.ends_of(frame)
    first, end = starts.min(), ends.max()
    if years is not None:
        first, end = max(first, _new_year(years.start)), min(end, _new_year(years.stop))
    if first >= end:
        return empty()
    starts, ends = starts.where(starts > first, first), ends.where(ends < end, end)
    needed = frame.set_axis(starts).assign(minutes=(ends - starts) // _MINUTE)[ends > starts]
    found = cut_into_quarters(needed, adds_up=False, without="row")
    if "member" in found:
        found, _ = rows.added_up(found.drop(columns="member"), found["member"], needs_all=False)
    # A table of spans names only the times that have a contract. In any other, a missing row is not known.
    if (
        frame["minutes"].max() <= 60
        or list(found) != ["value"]
        or not spans.states_ends(layout, columns, Kind.CONTRACT)
    ):
        return found
    days = local_days(pd.DatetimeIndex([first, end - _MINUTE]))
    return found.reindex(quarters(days[0].date(), days[1].date()), fill_value=0.0)


def _new_year(year: int) -> pd.Timestamp:
    return pd.Timestamp(instant(date(year, 1, 1))).tz_convert("UTC")
