"""Reads a table with one value for each time: a forecast, a price, a meter or a level."""

import pandas as pd

from rvpp.market.auctions import Kind
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats import esios_export
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.series import columns
from rvpp.sources.formats.series.table import SeriesTable
from rvpp.sources.resample import at_their_instants, with_lengths, without_duplicates
from rvpp.tables.sheet import Sheet


def read_series(sheet: Sheet, keys: TableSettings, kind: Kind) -> Parsed:
    """Reads rows that each last one step of their table."""
    table = SeriesTable(columns.select(sheet, keys, by_version=kind.is_price), keys, kind)
    return table.parsed(table.converted(with_lengths(one_row_each(table), ends=table.are_ends)))


def read_levels(sheet: Sheet, keys: TableSettings) -> Parsed:
    """Reads what a storage unit held at each row's own instant."""
    table = SeriesTable(columns.select(sheet, keys), keys, Kind.STORED)
    return table.parsed(table.converted(at_their_instants(one_row_each(table))))


def one_row_each(table: SeriesTable) -> pd.DataFrame:
    """Returns the rows without those that overlapping exports repeat. Rows that differ are never chosen between."""
    rows, sheet = table.rows, table.sheet
    remedy = "Keep one."
    if table.keys.add_up:
        if "member" not in rows and rows.index.duplicated().sum() > columns.SHARE_OF_MEMBERS * len(rows):
            rows = rows.assign(member=rows.groupby(level=0).cumcount())
    elif not rows.index.is_unique and (member := columns.member_column(sheet, sheet.unclaimed())) is not None:
        name = sheet.headers[member]
        one_member = columns.where_key(sheet, table.keys, member)
        remedy = f"The rows differ in '{name}'. Set add_up = true for their sum, or pick one, as in {one_member}."
        if columns.holds_times(sheet, member):
            remedy = f"The rows differ in '{name}'. If that is when they were issued, set issued_column = \"{name}\"."
    rows = without_duplicates(rows, sheet.origin, remedy)
    return esios_export.without_merged_hour(rows) if esios_export.is_an_export(sheet) else rows
