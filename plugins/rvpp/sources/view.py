"""The as-of view: a run sees only what was known at its gate, whenever it is really made."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import pandas as pd

from rvpp.errors import BadInput, FaultySource
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.market.calendar import ONE_DAY, days_between, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.sources import FileSource, SimulatedSource, Source
from rvpp.portfolio.units import Unit
from rvpp.series import QUARTER, History, local_days, quarters
from rvpp.sources.doubt import Series, doubt, without_doubtful_weeks
from rvpp.sources.files import read_files
from rvpp.sources.quality import fill_short_gaps, screen, suspicions, without_false_zeros
from rvpp.sources.remote import Download, fetch_all
from rvpp.sources.request import Need, Patience, Reading, Request, Tokens, environment_token, needs
from rvpp.sources.resample import empty
from rvpp.sources.simulated import simulate
from rvpp.sources.tables.understood import Understood
from rvpp.store.record import SeriesState

_IN_HINDSIGHT: dict[Kind, int] = {kind: 0 for kind in Kind if kind not in (Kind.DRIVER, Kind.PROGRAMME)}


class Doubted(Exception):
    """A source's measurements were read, and cannot be true."""


@dataclass(frozen=True)
class View:
    portfolio: Portfolio
    day: date
    market: Market | None
    """Whose gate the view stands at. None looks back on the day itself, to settle it."""
    now: datetime
    tokens: Tokens = environment_token
    strict: bool = True
    """A faulty file is an error. Otherwise it is a failed source, which the run works around."""
    with_history: bool = True
    """Without it, a service is asked for the newest piece alone."""
    kinds: Collection[Kind] = tuple(Kind)
    patience: Patience = field(default_factory=Patience)
    understood: dict[str, list[Understood]] = field(default_factory=dict)
    """Filled by `read`: how each series' tables were read."""

    @property
    def first(self) -> date:
        return self.day - ONE_DAY * (self.portfolio.forecasting.history_days if self.market else 0)

    @property
    def known_through(self) -> Mapping[Kind, int]:
        return self.market.auction.known_through if self.market else _IN_HINDSIGHT

    def read(self) -> tuple[History, list[SeriesState]]:
        columns: dict[str, pd.Series[float]] = {}
        states = []
        seen = set(self.known_through).intersection(self.kinds)
        wanted = [need for need in needs(self.portfolio) if need.kind in seen]
        downloads = self._download_first_choices(wanted)
        for need in wanted:
            frame, state = self._read_series(need, downloads.get(need.name), columns)
            names = {"value": need.name, "low": f"low:{need.subject}", "high": f"high:{need.subject}"}
            columns |= {names[key]: frame[key] for key in frame.columns if key == "value" or need.kind is Kind.FORECAST}
            states.append(state)
        return History(self.first, self.day, pd.DataFrame(columns, index=quarters(self.first, self.day))), states

    def _download_first_choices(self, wanted: list[Need]) -> dict[str, Download]:
        """Together, so that every series has its newest days before any spends time on history."""
        downloads = {}
        for need in wanted:
            if not isinstance(source := need.sources[0], FileSource | SimulatedSource):
                with suppress(BadInput, OSError):  # Reading the series meets the fault again, and reports it.
                    downloads[need.name] = Download(source, self._request(need, self._days(need)))
        fetch_all(list(downloads.values()), with_history=self.with_history)
        return downloads

    def _days(self, need: Need) -> list[date]:
        last = self.day + ONE_DAY * self.known_through[need.kind]
        return days_between(last if need.kind is Kind.PROGRAMME else self.first, last)

    def _read_series(
        self, need: Need, download: Download | None, earlier: dict[str, "pd.Series[float]"]
    ) -> tuple[pd.DataFrame, SeriesState]:
        days = self._days(need)
        last, index = days[-1], quarters(days[0], days[-1])
        frame = empty().reindex(index)
        used: list[tuple[str, datetime | None]] = []
        notes, failures, faulty_file, doubted = [], [], None, None
        for source in need.sources:
            request = self._request(need, days)
            try:
                reading = self._read_source(source, request, download if source is need.sources[0] else None)
                reading = self._screened(reading, request, index, getattr(source, "path", source.source), earlier)
            except Doubted as error:
                doubted = str(error)
                continue
            except (BadInput, OSError) as error:
                failures.append(str(error))
                faulty_file = error if isinstance(source, FileSource | SimulatedSource) else faulty_file
                continue
            notes += reading.notes
            failures += [reading.failure] if reading.failure else []
            if (reading.frame["value"].notna() & frame["value"].isna()).any():
                used.append((source.source, reading.updated_at))
                frame = frame.combine_first(reading.frame) if len(used) > 1 else reading.frame
            if source is need.sources[-1] or not (gaps := frame["value"].isna()).any():
                break
            days = [day.date() for day in local_days(index[gaps]).unique()]
        is_optional = need.kind is Kind.PROGRAMME or (need.kind.is_after_the_fact and self.market)
        if faulty_file and self.strict and not used and not is_optional:
            raise FaultySource(f"{need.name}: {faulty_file}")
        # What was measured or sold is never made up, and no money is settled on a filled-in value.
        if self.market and not need.kind.is_after_the_fact:
            frame, filled = fill_short_gaps(frame)
            notes += [filled] if filled else []
        known = index[frame["value"].notna()]
        state = SeriesState(
            name=need.name,
            sources=[name for name, _ in used],
            updated_at=max((at for _, at in used if at), default=None),
            known_until=(known[-1] + QUARTER).to_pydatetime() if len(known) else None,
            due_until=(index[-1] + QUARTER).to_pydatetime(),
            complete=bool(frame["value"].reindex(quarters(last, last)).notna().all()),
            notes=notes,
            failures=failures,
            doubt=doubted,
        )
        return frame, state

    def _request(self, need: Need, days: list[date]) -> Request:
        def cutoff(day: date) -> datetime:
            if need.kind.is_forecast and (day < self.day or self.market is None):
                return self.portfolio.schedule.gate(day, FIRST)
            return self.portfolio.schedule.gate(self.day, self.market) if self.market else self.now

        due = self.day + ONE_DAY * self.known_through[need.kind]
        return Request(need, self.portfolio, days, due, cutoff, self.now, self.tokens, self.patience)

    def _read_source(self, source: Source, request: Request, download: Download | None) -> Reading:
        if isinstance(source, FileSource):
            return read_files(source, request)
        if isinstance(source, SimulatedSource):
            return simulate(source, request)
        if download is None:
            fetch_all([download := Download(source, request)], with_history=self.with_history)
        return download.reading()

    def _screened(
        self,
        reading: Reading,
        request: Request,
        index: pd.DatetimeIndex,
        origin: str,
        earlier: dict[str, "pd.Series[float]"],
    ) -> Reading:
        need, notes = request.need, list(reading.notes)
        self.understood.setdefault(need.name, []).extend(reading.understood)
        table = reading.understood[-1] if reading.understood else None
        # Whatever lies past the view's last day is dropped here, before anything looks at it.
        frame = reading.frame.reindex(index)
        if self.market and need.kind is Kind.ACTUAL and need.unit:
            forecast = self._forecast_of(need.unit, earlier, index)
            if cause := doubt(need.unit, Series(frame["value"].to_numpy(), table), forecast):
                raise Doubted(cause)
            frame["value"], more = without_doubtful_weeks(frame["value"], forecast.values)
            notes += more
        if self.market and need.kind is Kind.ENERGY_PRICE:
            frame, more = without_false_zeros(frame)
            notes += more
        frame, more = screen(frame, request, origin, table)
        notes += more + (suspicions(frame["value"], request, table) if self.market else [])
        if len(reading.frame) and reading.frame.index[-1] < index[0]:
            notes.append(f"The data ends on {madrid_date(reading.frame.index[-1])}, before the days that are needed.")
        return Reading(frame.reindex(index), reading.updated_at, notes, reading.failure)

    def _forecast_of(self, unit: Unit, earlier: dict[str, "pd.Series[float]"], index: pd.DatetimeIndex) -> Series:
        """Of a demand, its usual profile."""
        name = f"forecast:{next(iter(unit.forecasts))}"
        tables = self.understood.get(name)
        return Series(np.asarray(earlier[name].reindex(index), float), tables[-1] if tables else None)
