"""What OMIE's and REE's text files share: a first line that names them, records of declared fields, and a last `*`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from rvpp.errors import BadInput
from rvpp.tables.grid import Grid
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded

PRICE_HEADERS = ("date", "period", "omie_price")
CUT_SHORT = "it does not end with a line '*', so it may have been cut short"


@contextmanager
def layout_faults(origin: str, layout: str) -> Iterator[None]:
    """Refuses the file for any fault that reading its fields meets."""
    try:
        yield
    except (ValueError, IndexError, TypeError, SyntaxError) as error:
        raise BadInput(f"{origin} is not laid out as {layout}: {error}. Download it again.") from None


def first_line(grid: Grid) -> str:
    return next((folded(row[0]) for row in grid.top.values()), "")


def is_whole(grid: Grid) -> bool:
    return bool(_lines(grid)[0].iloc[-1] == "*")


def records(grid: Grid, fields: tuple[str, ...], *, may_be_cut_short: bool = False) -> pd.DataFrame:
    """Returns the lines below the first as text, with their leading cells named by `fields`."""
    if not may_be_cut_short and not is_whole(grid):
        raise ValueError(CUT_SHORT)  # It would read as an award of nothing, or as an auction that was cancelled.
    lines = _lines(grid).iloc[1:]
    lines = lines.reindex(columns=range(max(len(fields), lines.shape[1])), fill_value="").astype("str")
    return lines[lines[0] != "*"].rename(columns=dict(enumerate(fields)))


def price_sheet(grid: Grid, days: "pd.Series[str]", periods: "pd.Series[str]", prices: "pd.Series[str]") -> Sheet:
    """Returns prices as an ordinary table of numbered periods."""
    columns = dict(zip(PRICE_HEADERS, (days, periods, prices), strict=True))
    return replace(Sheet.of(replace(grid, decimal="."), columns), positions={"time": 0})


def _lines(grid: Grid) -> pd.DataFrame:
    return grid.cells[(grid.cells != "").any(axis="columns")]
