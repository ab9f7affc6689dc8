"""Reads a table of contracts, whose rows may last for years or have no end."""

from dataclasses import replace
from datetime import date

import pandas as pd

from rvpp.market.auctions import Kind
from rvpp.market.calendar import instant, madrid_date
from rvpp.portfolio.sources import TableSettings
from rvpp.series import quarters
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.series import columns, spans
from rvpp.sources.formats.series.table import SeriesTable
from rvpp.sources.resample import with_lengths
from rvpp.tables.sheet import Sheet

_MINUTE = pd.Timedelta(minutes=1)


def read_contracts(sheet: Sheet, keys: TableSettings, years: range | None) -> Parsed:
    """Returns the contracts' MW within those `years`."""
    table = SeriesTable(columns.select(sheet, keys, has_ends=True), keys, Kind.CONTRACT)
    rows = with_lengths(spans.each_amount_once(table), ends=table.are_ends)
    if "end" in rows:
        rows = spans.with_stated_lengths(table, rows, may_add_up=True, may_be_open=True)
    elif table.are_dates:
        rows = spans.lasting_until(rows, spans.a_day_later(rows.index))
    rows = table.converted(rows)
    if rows.empty:
        return table.parsed(rows)
    pieces = spans.in_whole_quarters(rows)
    starts, ends = pd.DatetimeIndex(pieces.index), spans.ends_of(pieces)
    first, end = starts.min(), ends.max()
    if years:
        first = max(first, pd.Timestamp(instant(date(years.start, 1, 1))))
        end = min(end, pd.Timestamp(instant(date(years.stop, 1, 1))))
    starts = starts.where(starts > first, first)
    ends = ends.where(ends < end, end)
    parsed = table.parsed(rows, pieces.set_axis(starts).assign(minutes=(ends - starts) // _MINUTE)[ends > starts])
    # A table of spans names only the times that have a contract. In any other, a missing row is not known.
    if "end" in rows and first < end and pieces["minutes"].max() > 60 and list(parsed.frame) == ["value"]:
        days = quarters(madrid_date(first), madrid_date(end - _MINUTE))
        return replace(parsed, frame=parsed.frame.reindex(days, fill_value=0.0))
    return parsed
