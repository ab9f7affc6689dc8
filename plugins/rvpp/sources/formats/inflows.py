"""Reads a river's inflow, which changes so slowly that one row may stand for many hours."""

import pandas as pd

from rvpp.market.auctions import Kind
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.series import columns, spans
from rvpp.sources.formats.series.table import SeriesTable
from rvpp.sources.formats.time_series import one_row_each
from rvpp.sources.resample import with_lengths
from rvpp.tables.sheet import Sheet

_HOUR = pd.Timedelta(hours=1)


def read_inflow(sheet: Sheet, keys: TableSettings, kind: Kind) -> Parsed:
    """Reads rows that last until their ends, or their whole dates, or else until the next row."""
    table = SeriesTable(columns.select(sheet, keys, has_ends=True), keys, kind)
    rows = with_lengths(one_row_each(table), ends=table.are_ends)
    if "end" in rows:
        rows = spans.with_stated_lengths(table, rows, may_add_up=False)
    elif table.are_dates:
        rows = spans.lasting_until(rows, spans.a_day_later(rows.index))
    elif table.are_starts:
        rows = _until_the_next(rows)
    return table.parsed(table.converted(rows))


def _until_the_next(rows: pd.DataFrame) -> pd.DataFrame:
    """Stretches rows that are over an hour and up to a day apart. A row that is missing stays a gap."""
    starts = pd.DatetimeIndex(rows.index)
    distinct = starts.unique()
    steps = pd.Series(distinct[1:] - distinct[:-1])
    if steps.empty or steps.min() <= _HOUR or (usual := steps.median()) > 24 * _HOUR:
        return rows
    lengths = pd.TimedeltaIndex([*steps.where(steps <= usual + _HOUR, usual), usual])
    return spans.lasting_until(rows, starts + lengths[distinct.get_indexer(starts)])
