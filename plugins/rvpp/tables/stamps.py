"""Gathers the date and the time of day of each row as text, from wherever they stand."""

import pandas as pd

from rvpp.tables.dates import split_stamp
from rvpp.tables.schema import Column, Schema, Type
from rvpp.tables.sheet import Sheet


def stamps_of(sheet: Sheet, schema: Schema, column: Column, starts: pd.DataFrame | None) -> pd.DataFrame:
    """Returns each row's `date` and `clock`, and whether it `has_own_date`. `starts` is the same for an end's start."""
    cells = sheet.cells(column.name)
    stamps = _split(cells)
    if f"{column.name}_clock" in sheet.positions:
        clock_cells = sheet.cells(f"{column.name}_clock")
        beside = _split(clock_cells)
        has_both = (cells != "") & (clock_cells != "")
        # Whatever stands in one of the two columns must be read as its part, or be a fault.
        stamps["date"] = stamps["date"].mask(has_both & (stamps["date"] == ""), cells)
        stamps["clock"] = stamps["clock"].mask(has_both, beside["clock"].where(beside["clock"] != "", clock_cells))
        stamps = stamps.mask(cells == "", beside)
    stamps["has_own_date"] = stamps["date"] != ""
    if starts is not None:
        is_whole_day = ~starts["has_own_date"] & (starts["clock"] == "")
        takes_the_starts = ~stamps["has_own_date"] & ((stamps["clock"] != "") | is_whole_day)
        stamps["date"] = stamps["date"].mask(takes_the_starts, starts["date"])
    elif column.required and "date" in sheet.positions:
        stamps["date"] = stamps["date"].where(stamps["has_own_date"], _split(sheet.cells("date"))["date"])
    if column.type is Type.END:
        stamps.loc[_midnights(sheet, schema, column, stamps), "clock"] = "0:00"
    return stamps


def _split(cells: "pd.Series[str]") -> pd.DataFrame:
    return pd.DataFrame(map(split_stamp, cells.tolist()), cells.index, ["date", "clock"], dtype="str")


def _midnights(sheet: Sheet, schema: Schema, column: Column, stamps: pd.DataFrame) -> "pd.Series[bool]":
    """Returns the dates that stand for their midnight. A spreadsheet stores both alike, and as ends they differ."""
    cells, workbook = sheet.cells(column.name), sheet.grid.workbook
    is_date = (stamps["clock"] == "") & cells.str.fullmatch(r"\d{4}-\d\d-\d\d")
    if workbook and is_date.any():
        if schema.is_series:
            return is_date & bool((stamps["clock"] != "").any())
        return is_date & cells.index.isin(workbook.lines_showing_a_time(sheet.positions[column.name]))
    counts = pd.concat([cells, sheet.cells(column.start or column.name)])
    have_times = bool(counts.str.fullmatch(r"\d{5}[.,]\d*[1-9]\d*").any())
    return cells.str.fullmatch(r"\d{5}([.,]0*)?") & (stamps["clock"] == "") & have_times
