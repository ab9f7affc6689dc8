"""One series as its sources gave it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY
from rvpp.series import History, by_period, quarters
from rvpp.sources.request import SeriesSpec
from rvpp.sources.resample import put_on_grid
from rvpp.store.record import SeriesState

CANCELLED_COLUMN = "cancelled"


@dataclass(frozen=True)
class SeriesRead:
    spec: SeriesSpec
    frame: pd.DataFrame
    """By quarter-hour: `value`, a forecast's `low` and `high`, and what an operator's file adds to an award."""
    state: SeriesState
    lost: str | None = None
    """Why its file gave nothing, if it is one that cannot be done without."""

    def on_day(self, day: date, column: str = "value") -> Array:
        """Returns a column by period. It is NaN where it is not known."""
        return by_period(self.spec.name, self.by_quarter(day, column), day)

    def by_quarter(self, day: date, column: str = "value") -> Array:
        index = quarters(day, day)
        values = np.full(len(index), np.nan)
        if column in self.frame:
            put_on_grid(self.frame.index, np.asarray(self.frame[column], float), index, values)
        return values

    def at_instants(self, day: date) -> Array:
        """Returns the values at each quarter-hour, from the day's start to the next midnight."""
        next_day = day + ONE_DAY
        return np.append(self.by_quarter(day), self.by_quarter(next_day)[0])

    def with_note(self, note: str) -> Self:
        return replace(self, state=self.state.replace(notes=[*self.state.notes, note]))


def history_of(reads: Sequence[SeriesRead], first: date, last: date) -> History:
    """Returns those days of the series in one table, with a forecast's own bounds beside it."""
    columns = {}
    for read in reads:
        for column in read.frame.columns:
            if column == "value":
                columns[read.spec.name] = read.frame[column]
            elif read.spec.kind is Kind.FORECAST and not read.spec.vendor:
                columns[f"{column}:{read.spec.subject}"] = read.frame[column]
    index = quarters(first, last)
    table = np.full((len(columns), len(index)), np.nan)
    for row, values in zip(table, columns.values(), strict=True):
        put_on_grid(values.index, np.asarray(values, float), index, row)
    return History(first, last, pd.DataFrame(table.T, index=index, columns=list(columns), copy=False))
