"""Reads the periods of an intraday auction that were annulled after its result: `osanulaintra` and `omanulaintra`."""

from datetime import date

import numpy as np

from rvpp.arrays import Mask
from rvpp.market.calendar import FIRST_INTRADAY_QUARTER_HOUR_DAY
from rvpp.series import quarters
from rvpp.sources.formats.operator_file import first_line, layout_faults, records
from rvpp.tables.grid import read_grid
from rvpp.tables.schema import MOST_ROWS

_FIELDS = ("year", "month", "day", "period", "minute")
"""Only the line with the time of issue goes on after the fourth."""


def annulled_quarters(raw: bytes, origin: str, layout: str, day: date) -> Mask:
    """Returns for each quarter-hour of the day that the file is named for whether it was annulled."""
    grid = read_grid(raw, origin, None, MOST_ROWS)
    is_annulled = np.zeros(len(quarters(day, day)), bool)
    length = 1 if day >= FIRST_INTRADAY_QUARTER_HOUR_DAY else 4
    with layout_faults(origin, layout):
        if not layout.startswith(first_line(grid) or "?"):
            raise ValueError("its first line does not say so, so it may have been cut short")
        lines = records(grid, _FIELDS)
        if len(lines) and lines["minute"].iloc[0]:
            lines = lines.iloc[1:]
        for cells in lines[["year", "month", "day", "period"]].to_numpy().tolist():
            year, month, day_of_month, period = map(int, cells)
            if (stated_day := date(year, month, day_of_month)) != day:
                raise ValueError(f"it holds {stated_day}, and its name says {day}")
            if not 1 <= period <= len(is_annulled) // length:
                raise ValueError(f"period {period} is not among the {len(is_annulled) // length} of {day}")
            is_annulled[(period - 1) * length : period * length] = True
    return is_annulled
