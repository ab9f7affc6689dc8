"""Checks an invoice's total rows against the rows that they add up."""

import numpy as np
import pandas as pd

from rvpp.sources.formats.billed import WrongTotal

_FLOAT_NOISE = 1e-6


def wrong_totals(
    rows: pd.DataFrame, totals: pd.DataFrame, half_digits: dict[str, float], sheet: str | None
) -> list[WrongTotal]:
    """Returns the totals that rounding cannot explain. Both frames run by line, and have `day` and `unit`.

    A row seldom says what it is the total of, so a subtotal may be that of any group of the row next to it.
    """
    if totals.empty or not half_digits:
        return []
    figures = list(half_digits)
    groups = {
        "table": [np.zeros(len(rows))],
        "month": [rows["day"].dt.year, rows["day"].dt.month],
        "block": [totals.index.searchsorted(rows.index)],
        "day": [rows["day"]],
        "unit": [rows["unit"]],
        "unit's day": [rows["day"], rows["unit"]],
    }
    sums = {name: rows[figures].groupby(keys).transform("sum").to_numpy() for name, keys in groups.items()}
    counts = {name: rows[figures].groupby(keys).transform("count").to_numpy() for name, keys in groups.items()}
    last_row_of = {unit: row for row, unit in enumerate(rows["unit"]) if unit}
    stand_above = totals.index[0] < rows.index[0] and totals.index[-1] < rows.index[-1]
    wrong = []
    for line, day, unit, numbers in zip(
        totals.index, totals["day"], totals["unit"], totals[figures].to_numpy().tolist(), strict=True
    ):
        below = int(rows.index.searchsorted(line))
        row = below if stand_above else max(below - 1, 0)
        if pd.notna(day):
            scopes = ["day", "unit's day", "block", "month", "table"]
        elif unit in last_row_of:
            row = row if rows["unit"].iloc[row] == unit else last_row_of[unit]
            scopes = ["unit", "block"] if len(totals) > 1 else ["unit"]
        elif len(totals) == 1:
            scopes = ["table"]
        elif line == totals.index[-1] and totals.index[-2] > rows.index[-1]:
            scopes = ["table", "month"]
        else:
            scopes = ["block", "day", "unit", "month", "table"]
        for position, (column, stated) in enumerate(zip(figures, numbers, strict=True)):
            gaps = np.array([abs(stated - sums[scope][row, position]) for scope in scopes])
            roundings = np.array([counts[scope][row, position] + 1 for scope in scopes]) * half_digits[column]
            if (gaps > roundings + _FLOAT_NOISE).all():
                summed = round(sums[scopes[gaps.argmin()]][row, position], 6)
                wrong.append(WrongTotal(sheet=sheet, line=line, column=column, stated=stated, sum_of_rows=summed))
    return wrong
