"""A table -> its values by quarter-hour."""

import functools

import numpy as np
import pandas as pd

from rvpp.arrays import Mask
from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID, madrid_text
from rvpp.portfolio.sources import Table
from rvpp.sources.request import Kind
from rvpp.sources.resample import to_quarters
from rvpp.sources.tables import omie
from rvpp.sources.tables.cells import folded, read_cells
from rvpp.sources.tables.dates import Unreadable
from rvpp.sources.tables.layout import Layout, lay_out
from rvpp.sources.tables.numbers import decimal_mark, read_numbers
from rvpp.sources.tables.times import read_periods, read_stamps

_SPAIN_GEO_IDS = ("3", "8741")


def read_table(raw: bytes, origin: str, table: Table, kind: Kind) -> pd.DataFrame:
    layout, implied_mark = _open(raw, origin, table.sheet, table.time_column)
    body = layout.body
    if (geo := layout.find("geoid")) is not None and body[geo].nunique() > 1:
        body = body[body[geo].isin(_SPAIN_GEO_IDS)]
    columns = {"value": _value_column(layout, table, is_export=geo is not None)}
    columns |= {
        key: layout.require(name) for key, name in (("low", table.low_column), ("high", table.high_column)) if name
    }
    frame = pd.DataFrame(index=body.index)
    for key, at in columns.items():
        mark = table.decimal or decimal_mark(body[at]) or _mark_elsewhere(layout) or implied_mark
        frame[key] = read_numbers(body[at], mark, f"{origin}, column '{layout.headers[at]}'") * table.scale
    try:
        frame = _place_in_time(frame, layout, body, table, kind)
    except Unreadable as error:
        lines = [body.index[body[at].str.contains(error.text, regex=False)] for at in body.columns]
        line = min((found[0] for found in lines if len(found)), default="?")
        raise BadInput(f"{origin}, line {line}: '{error.text[:40]}' {error}") from None
    frame = without_duplicates(frame, origin)
    if geo is not None:
        frame = _without_merged_hour(frame)
    return to_quarters(frame, adds_up=kind is Kind.RESERVE_PRICE, ends=table.stamps == "end")


def without_duplicates(frame: pd.DataFrame, origin: str) -> pd.DataFrame:
    frame = frame.dropna(subset="value")
    if frame.index.is_unique:
        return frame
    spread = frame["value"].groupby(level=0).agg(["min", "max"])
    if len(conflicts := spread[spread["max"] - spread["min"] > 1e-9]):
        least, most = conflicts.iloc[0]
        raise BadInput(f"{origin} gives both {least:g} and {most:g} for {madrid_text(conflicts.index[0])}. Keep one.")
    return frame[~frame.index.duplicated()]


@functools.lru_cache(maxsize=8)
def _open(raw: bytes, origin: str, sheet: str | None, time_column: str | None) -> tuple[Layout, str | None]:
    """Cached, since a portfolio often reads several columns of one file."""
    cells = read_cells(raw, origin, sheet)
    if prices := omie.as_table(cells):
        return lay_out(prices, None), "."
    return lay_out(cells, time_column), cells.decimal


def _value_column(layout: Layout, table: Table, *, is_export: bool) -> int:
    if layout.headers == omie.HEADER:
        return 2
    if is_export and (table.column is None or layout.find(table.column) is None):
        return layout.require("value")
    if table.column is not None:
        return layout.require(table.column)
    numeric = [at for at in layout.others if layout.body[at].str.match(r"[-+−(]?[.,]?\d").any()] or layout.others
    if len(numeric) != 1:
        names = ", ".join(layout.headers[at] for at in numeric or range(len(layout.headers)))
        raise BadInput(f"{layout.origin} has the columns {names}. Set column to the one that holds the values.")
    return numeric[0]


def _mark_elsewhere(layout: Layout) -> str | None:
    return next(filter(None, (decimal_mark(layout.body[at]) for at in layout.others)), None)


def _place_in_time(frame: pd.DataFrame, layout: Layout, body: pd.DataFrame, table: Table, kind: Kind) -> pd.DataFrame:
    texts = body[layout.time]
    zone = "UTC" if {"utc", "gmt"} & set(folded(layout.headers[layout.time]).split("_")) else table.timezone
    if layout.within_day is not None:
        labels = body[layout.within_day]
        counts_hours = folded(layout.headers[layout.within_day]).startswith(("hour", "hora"))
        if not labels.str.contains(":").any() and not (counts_hours and labels.isin(["0", "00"]).any()):
            market_grid = kind is Kind.ENERGY_PRICE and not counts_hours
            instants, minutes = read_periods(texts, labels, zone, table.day_first, market_grid=market_grid)
            return frame.assign(minutes=minutes).set_axis(instants)
        dates = texts.str.replace(r"[T ]0?0:00(:00)?$", "", regex=True)
        texts = dates + " " + labels.str.replace(r"^(\d+[AB]?:\d\d)\s*[-–].*", r"\1", regex=True)
    instants, unsure = read_stamps(texts, zone, table.day_first)
    has_value = frame["value"].notna().to_numpy()
    if (skipped := instants.isna() & has_value).any():
        raise BadInput(
            f"{layout.origin}, line {body.index[skipped][0]}: '{texts[skipped].iloc[0]}' does not exist in {zone}, "
            'whose clocks skip that hour. If the times are UTC, set timezone = "UTC".'
        )
    if (frame["value"][unsure].groupby(texts[unsure]).nunique() > 1).any():
        raise BadInput(
            f"{layout.origin}: '{texts[unsure].iloc[0]}' occurs twice when the clocks go back, and the rows are "
            "in no order that tells which is which. Sort them by time, or add UTC offsets."
        )
    return frame.set_axis(instants)[has_value]


def _without_merged_hour(frame: pd.DataFrame) -> pd.DataFrame:
    """ESIOS's web export adds autumn's two 02:00 hours into one row, which is then no price."""
    wall = pd.DatetimeIndex(frame.index).tz_convert(MADRID).tz_localize(None)
    twice = wall.tz_localize(MADRID, ambiguous="NaT").isna()
    kept: Mask = ~np.asarray(twice) | wall.duplicated(keep=False)
    return frame[kept]
