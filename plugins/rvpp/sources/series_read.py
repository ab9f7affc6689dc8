"""One series as its sources gave it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Self

import numpy as np
import pandas as pd

from rvpp.arrays import Array, Mask
from rvpp.errors import FileAbsent, SourceDown
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.sources import FileSource, SimulatedSource, Source
from rvpp.series import History, by_period, local_days, quarters
from rvpp.sources import awards
from rvpp.sources.formats.programme import UNNAMED
from rvpp.sources.request import Reading, SeriesSpec
from rvpp.sources.resample import put_on_grid
from rvpp.store.record import SeriesState

CANCELLED_COLUMN = "cancelled"


def gaps_in(frame: pd.DataFrame) -> Mask:
    return np.asarray(np.isnan(frame.to_numpy()[:, 0]) if frame.shape[1] == 1 else ~awards.is_told(frame))


@dataclass
class Collected:
    """This is what a series' sources have given so far. Each only fills what those before it left open."""

    spec: SeriesSpec
    frame: pd.DataFrame
    used: list[tuple[str, datetime | None]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    file_fault: str | None = None
    implausible: str | None = None

    @property
    def _is_open(self) -> Mask:
        """Returns where the next source may fill in. It may name a unit that the last one did not."""
        return np.asarray(~awards.has_a_value(self.frame)) if UNNAMED in self.frame else gaps_in(self.frame)

    def add(self, source: Source, reading: Reading) -> None:
        self.notes += reading.notes
        self.skipped += reading.skipped
        if reading.failure:
            self.failures.append(reading.failure)
        adds_a_column = self.spec.kind is Kind.PROGRAMME and not set(reading.frame) <= set(self.frame)
        if (~gaps_in(reading.frame) & (self._is_open | adds_a_column)).any():
            self.frame = self.frame.combine_first(reading.frame) if self.used else reading.frame
            is_made_up = isinstance(source, FileSource) and source.simulated
            self.used.append(("simulated" if is_made_up else source.source, reading.updated_at))

    def add_fault(self, source: Source, error: Exception, is_due: bool) -> None:
        if isinstance(source, FileSource | SimulatedSource):
            self.file_fault = str(error)
        if is_due or not isinstance(error, SourceDown):
            self.failures.append(str(error))
            if isinstance(error, FileAbsent):
                self.absent.append(str(error))

    def open_days(self, days: list[date], covered_from: datetime) -> list[date]:
        """Returns the days to ask of the next source. An intraday award needs its trades and its running total."""
        gaps = self.frame.index[self._is_open & (self.frame.index >= pd.Timestamp(covered_from))]
        if len(gaps):
            return [day.date() for day in local_days(gaps).unique()]
        is_intraday = self.spec.market and self.spec.market.auction.number
        return days if is_intraday and len({"traded", "programme"} & set(self.frame)) == 1 else []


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


class HistoryTable:
    """It takes series one by one into one block of memory, so that hundreds of plants are never held twice."""

    def __init__(self, specs: Sequence[SeriesSpec], first: date, last: date) -> None:
        self._first = first
        self._last = last
        self._index = quarters(first, last)
        self._names: list[str] = []
        self._rows = np.empty((sum(len(_names_by_column(spec)) for spec in specs), len(self._index)))

    def add(self, read: SeriesRead) -> SeriesRead:
        """Returns the same series with only its `value`, which now lies in this table."""
        own_row = self._rows[len(self._names)]
        for column, name in _names_by_column(read.spec).items():
            if column in read.frame:
                row = self._rows[len(self._names)]
                row[:] = np.nan
                put_on_grid(read.frame.index, np.asarray(read.frame[column], float), self._index, row)
                self._names.append(name)
        return replace(read, frame=pd.DataFrame({"value": own_row}, index=self._index, copy=False))

    def history(self) -> History:
        rows = self._rows[: len(self._names)]
        return History(self._first, self._last, pd.DataFrame(rows.T, self._index, self._names, copy=False))


def history_of(reads: Sequence[SeriesRead], first: date, last: date) -> History:
    """Returns those days of the series in one table."""
    table = HistoryTable([read.spec for read in reads], first, last)
    for read in reads:
        table.add(read)
    return table.history()


def _names_by_column(spec: SeriesSpec) -> dict[str, str]:
    """Returns what a series' columns are called in a history, which keeps a forecast's own bounds beside it."""
    bounds = ("low", "high") if spec.kind is Kind.FORECAST and not spec.vendor else ()
    return {"value": spec.name} | {bound: f"{bound}:{spec.subject}" for bound in bounds}
