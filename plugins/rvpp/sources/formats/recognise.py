"""Hands a file to its reader: an operator's by its name or first line, and a user's table by the kind of series."""

import functools
import re
from collections.abc import Callable
from contextlib import suppress

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.zones import BiddingZone
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats import esios_export, omie_prices, ree_meters, ree_prices
from rvpp.sources.formats.awards import read_award
from rvpp.sources.formats.by_unit import read_operators_award
from rvpp.sources.formats.catalogue import ANNULMENTS, UNREAD, title_of
from rvpp.sources.formats.contracts import read_contracts
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.inflows import read_inflow
from rvpp.sources.formats.operator_file import PRICE_HEADERS, first_line, is_whole, layout_faults
from rvpp.sources.formats.parsed import ParseContext, Parsed
from rvpp.sources.formats.price_keys import price_keys
from rvpp.sources.formats.programme import LAYOUTS
from rvpp.sources.formats.series.columns import rows_where
from rvpp.sources.formats.series.shapes import series_sheet
from rvpp.sources.formats.time_series import read_levels, read_series
from rvpp.sources.resample import empty
from rvpp.tables.grid import Grid, is_a_workbook, read_grid
from rvpp.tables.schema import MOST_ROWS, Options
from rvpp.tables.sheet import Sheet

_PRICE_FILES: dict[str, Callable[[Grid, BiddingZone], Sheet]] = {
    "marginalpdbc": omie_prices.day_ahead_prices,
    "marginalpibc": omie_prices.intraday_prices,
    "omie_mercado.*": omie_prices.daily_report,
    r"prdv(su|ba)\w*": lambda grid, _: ree_prices.imbalance_prices(grid),
}
"""By their first line."""


def parse_file(
    raw: bytes, origin: str, keys: TableSettings, kind: Kind, context: ParseContext = ParseContext()
) -> Parsed:
    """Returns the series that a file or a service's reply holds, by quarter-hour."""
    if layout := _misplaced(raw, origin, kind):
        return Parsed(empty(), layout=layout)
    if kind is Kind.PROGRAMME and (award := read_operators_award(raw, origin, keys, context)):
        return award
    sheet = _sheet(raw, Options(origin, keys.sheet, time_column=keys.time_column), context.zone)
    if layout := ree_meters.layout_of(sheet.grid):
        return ree_meters.read_meters(sheet, layout, keys, kind)
    is_an_operators = sheet.headers == PRICE_HEADERS or esios_export.is_an_export(sheet)
    if sheet.headers == PRICE_HEADERS:
        keys = price_keys(sheet, keys, kind, context.zone)
    sheet = rows_where(sheet, keys.where)
    if esios_export.is_an_export(sheet):
        sheet = esios_export.own_rows(sheet, keys.column, kind, context.zone)
        keys = keys.replace(column="value")
    if sheet.body.empty:
        return Parsed(empty())
    if kind is Kind.CONTRACT:
        return read_contracts(sheet, keys, context.years)
    if kind is Kind.STORED:
        return read_levels(sheet, keys)
    if kind.is_award and not is_an_operators:
        return read_award(sheet, keys, kind, context)
    return read_inflow(sheet, keys, kind) if context.is_inflow else read_series(sheet, keys, kind)


def _misplaced(raw: bytes, origin: str, kind: Kind) -> str | None:
    """Returns the layout of an operator's file that cannot hold this kind of series, for the caller to name."""
    name = published_as(origin)
    if name and name.kind in UNREAD:
        return name.kind
    title = "" if is_a_workbook(raw) else title_of(raw)
    if title in UNREAD or title in ANNULMENTS:
        return title
    if title.startswith("reganecu"):
        return "reganecu"
    if kind is not Kind.PROGRAMME and title in LAYOUTS:
        return title
    if kind is not Kind.PROGRAMME and b"<P48Cierre" in raw[:2000]:
        return "p48cierre"
    if kind.is_award and title in ("marginalpdbc", "marginalpibc"):
        return title
    return None


def operators_kind(raw: bytes, origin: str) -> str | None:
    """Returns what an operator's file is, by its name or its first line, or None for any other file."""
    if name := published_as(origin):
        return name.kind
    with suppress(BadInput):
        grid = read_grid(raw, origin, None, MOST_ROWS)
        title = next(iter(grid.top.values()), [])
        if sum(map(bool, title)) == 1 and is_whole(grid):
            return first_line(grid)[:40]
        return ree_meters.layout_of(grid)
    return None


@functools.lru_cache(maxsize=8)
def _sheet(raw: bytes, options: Options, zone: BiddingZone) -> Sheet:
    """Returns the rows that have a time. It is cached, since a portfolio often reads several columns of one file."""
    grid = read_grid(raw, options.origin, options.sheet, MOST_ROWS)
    if layout := ree_meters.layout_of(grid):
        return ree_meters.meter_sheet(grid, layout)
    for title, read_prices in _PRICE_FILES.items():
        if re.fullmatch(title, first_line(grid)):
            with layout_faults(grid.origin, first_line(grid)):
                return read_prices(grid, zone)
    return series_sheet(grid, options)
