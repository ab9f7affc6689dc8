"""Finds the rows of a series, and rewrites other shapes so that each period has a row."""

import re
from dataclasses import replace

import pandas as pd

from rvpp.tables.dates import STAMP
from rvpp.tables.grid import Grid
from rvpp.tables.header import find_sheet
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded

_HAS_A_TIME = Schema((Column("time", Type.PERIOD, required=True),))
_DATE_PARTS = (("year", "ano", "anio", "anyo"), ("month", "mes"), ("day", "dia"))
_PERIOD_LABEL = re.compile(
    r"(?i)(?:h|he|hora|hour|p|q|qh|periodo?)?[ _]?(\d{1,3}(?:Q[1-4])?)h?"
    r"|\d\d?:\d\d(?::00)?(?: ?[-–] ?\d\d?:\d\d)?|\d\d?h? ?[-–] ?\d\d?h?"
)
_LEAST_PERIOD_COLUMNS = 23


def series_sheet(grid: Grid, options: Options) -> Sheet:
    """Returns the rows that have a time. Totals and footnotes have none, and any other slip is a problem later."""
    sheet = find_sheet(_with_date_in_one_column(grid), _HAS_A_TIME, options)
    times = sheet.cells("time")
    has_a_time = times.str.match(r"\d").to_numpy(copy=True)
    if not has_a_time.all():
        has_other_cells = (sheet.body != "").sum(axis="columns") > 1
        has_a_time[~has_a_time] = [bool(STAMP.fullmatch(text)) for text in times[~has_a_time]]
        has_a_time |= (has_other_cells & times.str.contains(r"\d:\d")).to_numpy()
    return _with_a_row_for_each_period(sheet.where(has_a_time))


def _with_date_in_one_column(grid: Grid) -> Grid:
    """Joins a year, a month and a day that have a column each."""
    for line, row in list(grid.top.items())[:20]:
        words = [] if any(map(STAMP.fullmatch, row)) else [folded(cell) for cell in row]
        parts = [next((position for position, word in enumerate(words) if word in names), -1) for names in _DATE_PARTS]
        if -1 in parts or {"date", "fecha", "time", "datetime", "timestamp"} & set(words):
            continue
        year, month, day = (grid.cells[position].str.zfill(2) for position in parts)
        dates = pd.Series(year + "-" + month + "-" + day).where(grid.cells[parts[0]].str.isdigit(), "")
        cells = pd.concat([pd.DataFrame(dates), grid.cells.drop(columns=parts)], axis="columns", ignore_index=True)
        cells.loc[line, 0] = "date"
        cells.iloc[: line - 1] = ""
        cells.iloc[: line - 1, 0] = [" ".join(grid.top.get(above, [])) for above in range(1, line)]
        return replace(grid, cells=cells, widths=(grid.widths - 2).clip(min=1))
    return grid


def _with_a_row_for_each_period(sheet: Sheet) -> Sheet:
    """Unfolds a table with a row for each day and a column for each hour or quarter-hour."""
    headers = {position: sheet.headers[position] for position in sheet.unclaimed()}
    matches = {position: _PERIOD_LABEL.fullmatch(text) for position, text in headers.items()}
    labels = {position: match[1] or match[0] for position, match in matches.items() if match}
    if len(labels) < _LEAST_PERIOD_COLUMNS or sheet.cells("time").str.contains(r"[1-9]\d?:\d\d(?!:)").any():
        return sheet
    time = sheet.positions["time"]
    kept = [time, *(position for position in headers if position not in labels)]
    kept = [position for position in kept if "total" not in folded(sheet.headers[position])]
    pieces = [sheet.body[kept].assign(period=label, value=sheet.body[position]) for position, label in labels.items()]
    body = pd.concat(pieces).sort_index(kind="stable")
    subheaders = [sheet.subheaders.get(position, "") for position in (*kept, -1, min(labels))]
    return replace(
        sheet,
        headers=(*(sheet.headers[position] for position in kept), "hour" if len(labels) <= 25 else "period", "value"),
        body=body[body["value"] != ""].set_axis(range(len(kept) + 2), axis="columns"),
        positions={"time": 0},
        subheaders=dict(enumerate(subheaders)),
        header_width=None,
    )
