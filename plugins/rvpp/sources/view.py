"""The as-of view: a run sees only what was known at its gate, whenever it is really made."""

import functools
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.arrays import Mask
from rvpp.errors import BadInput, FaultySource, SourceDown
from rvpp.market.auctions import Kind, Market
from rvpp.market.calendar import ONE_DAY, instant, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.sources import FileSource, SimulatedSource, Source
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import QUARTER, History, local_days, quarters, vendor_name
from rvpp.sources import awards, levels
from rvpp.sources.files import read_files
from rvpp.sources.formats.omie_prices import CANCELLED
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.horizon import Horizon
from rvpp.sources.plausibility import Series, doubt, without_implausible_weeks
from rvpp.sources.quality import fill_short_gaps, screen, seem_swapped, suspicions, without_false_zeros
from rvpp.sources.request import FetchBudget, Reading, Request, SeriesSpec, Tokens, environment_token, series_specs
from rvpp.sources.resample import on_grid
from rvpp.sources.series_read import CANCELLED_COLUMN, SeriesRead, history_of
from rvpp.store.record import SeriesState

if TYPE_CHECKING:
    from rvpp.sources.remote import Download, Service


def _download(source: "Service", request: Request) -> "Download":
    from rvpp.sources.remote import Download  # A portfolio of files need not load an HTTP client.

    return Download(source, request)


def _gaps(frame: pd.DataFrame) -> Mask:
    return np.asarray(np.isnan(frame.to_numpy()[:, 0]) if frame.shape[1] == 1 else ~awards.is_told(frame))


def _require_some_vendor(wanted: list[SeriesSpec], states: list[SeriesState]) -> None:
    """A plant whose files are all faulty is like one whose only file is."""
    by_plant: dict[str, list[tuple[SeriesSpec, SeriesState]]] = {}
    for spec, state in zip(wanted, states, strict=True):
        if spec.vendor and spec.unit:
            by_plant.setdefault(spec.unit.name, []).append((spec, state))
    for own in by_plant.values():
        if all(isinstance(spec.sources[0], FileSource) and state.failures and not state.sources for spec, state in own):
            raise FaultySource("\n".join(f"{state.name}: {state.failures[-1]}" for _, state in own))


class Implausible(Exception):
    """A source's measurements were read, and cannot be true."""


@dataclass(frozen=True)
class View:
    horizon: Horizon
    tokens: Tokens = environment_token
    strict: bool = True
    """A faulty file is an error. Otherwise it is a failed source, which the run works around."""
    with_history: bool = True
    """Without it, a service is asked for the newest piece alone."""
    fetches: Collection[Kind] = tuple(Kind)
    """For any other kind no service is asked. What it answered before still counts."""
    kinds: Collection[Kind] = tuple(Kind)
    part: Portfolio | None = None
    """If set, only its series are read. Files are still judged against the whole portfolio, which they are about."""
    noticed: Mapping[str, Mask] = field(default_factory=dict)
    """By unit, the quarter-hours in which its measurements say nothing about its forecast."""
    fetch_budget: FetchBudget = field(default_factory=FetchBudget)
    understood: dict[str, list[ParseReport]] = field(default_factory=dict)
    """Filled by `read`: how each series' tables were read."""

    @property
    def market(self) -> Market | None:
        return self.horizon.market

    def read(self) -> tuple[History, list[SeriesState]]:
        """Returns every series in one table, for a forecast, and the state of each."""
        reads = self.read_each()
        history = history_of(reads, self.horizon.first, self.horizon.day)
        history = replace(history, as_of=self.horizon.as_of, measured_until=self.horizon.measured_until)
        return history, [read.state for read in reads]

    def read_each(self) -> list[SeriesRead]:
        """Returns each series that the horizon sees, as its sources gave it."""
        horizon = self.horizon
        specs = series_specs(self.part or horizon.portfolio, to_calibrate=horizon.market is not None)
        wanted = [spec for spec in specs if horizon.sees(spec) and spec.kind in self.kinds]
        downloads = self._download_first_choices(wanted)
        reads = []
        values: dict[str, pd.Series[float]] = {}
        for spec in wanted:
            read = self._read_series(spec, downloads.get(spec.name), values)
            if read.lost and self.strict:
                raise FaultySource(read.lost)
            values[spec.name] = read.frame["value"]
            reads.append(read)
        if self.strict and self.market and not horizon.portfolio.is_large:
            _require_some_vendor(wanted, [read.state for read in reads])
        if swapped := seem_swapped(values):
            return [read.with_note(swapped) if read.spec.name in IMBALANCE_SERIES else read for read in reads]
        return reads

    def _download_first_choices(self, wanted: list[SeriesSpec]) -> dict[str, "Download"]:
        """Together, so that every series has its newest days before any spends time on history."""
        downloads = {}
        for spec in wanted:
            if not isinstance(source := spec.sources[0], FileSource | SimulatedSource):
                with suppress(BadInput, OSError):  # Reading the series meets the fault again, and reports it.
                    downloads[spec.name] = _download(source, self._request(spec, self.horizon.days(spec)))
        self._fetch(list(downloads.values()))
        return downloads

    def _fetch(self, downloads: list["Download"]) -> None:
        if downloads := [one for one in downloads if one.kind in self.fetches]:
            from rvpp.sources.remote import fetch_all

            fetch_all(downloads, with_history=self.with_history)

    def _read_series(
        self, spec: SeriesSpec, download: "Download | None", earlier: dict[str, "pd.Series[float]"]
    ) -> SeriesRead:
        days = self.horizon.days(spec)
        index = quarters(days[0], days[-1])
        if ends_at := self.horizon.ends_at(spec):
            index = index[index < pd.Timestamp(ends_at)]
        covered_from = instant(days[0], spec.market.auction.covers_from) if spec.market else instant(days[0])
        frame = pd.DataFrame({"value": np.full(len(index), np.nan)}, index=index)
        used: list[tuple[str, datetime | None]] = []
        assumptions: list[str] = []
        notes, failures = [], []
        faulty_file, doubted = None, None
        is_due = self.horizon.is_due(spec)
        for source in spec.sources:
            request = self._request(spec, days)
            try:
                reading = self._read_source(source, request, download if source is spec.sources[0] else None)
                reading = self._screened(reading, request, index, getattr(source, "path", source.source), earlier)
            except Implausible as error:
                doubted = str(error)
                continue
            except (BadInput, OSError) as error:
                if is_due or not isinstance(error, SourceDown):
                    failures.append(str(error))
                faulty_file = error if isinstance(source, FileSource | SimulatedSource) else faulty_file
                continue
            notes += reading.notes
            failures += [reading.failure] if reading.failure else []
            adds_a_column = not set(reading.frame) <= set(frame) and spec.kind is Kind.PROGRAMME
            if (~_gaps(reading.frame) & (_gaps(frame) | adds_a_column)).any():
                used.append((source.source, reading.updated_at))
                frame = frame.combine_first(reading.frame) if len(used) > 1 else reading.frame
            gaps = _gaps(frame) & (index >= pd.Timestamp(covered_from))
            is_half_of_two = (
                spec.market and spec.market.auction.number and len({"traded", "programme"} & set(frame)) == 1
            )
            if source is spec.sources[-1] or not (gaps.any() or is_half_of_two):
                break
            days = [day.date() for day in local_days(index[gaps]).unique()] or days
        is_optional = (
            spec.kind in (Kind.STORED, Kind.ACTIVATION, Kind.ACTIVATION_PRICE)
            or spec.kind.is_result
            or (spec.kind.is_after_the_fact and self.market)
        )
        is_one_of_many = self.horizon.portfolio.is_large and spec.unit and spec.unit.is_weather_driven
        is_optional = is_optional or bool(spec.vendor or (is_one_of_many and spec.kind is not Kind.CONTRACT))
        lost = f"{spec.name}: {faulty_file}" if faulty_file and not used and not is_optional else None
        # What was measured or sold is never made up, and no money is settled on a filled-in value.
        if self.market and not spec.kind.is_after_the_fact and spec.kind is not Kind.CONTRACT:
            frame, filled = fill_short_gaps(frame)
            if filled:
                (notes if filled.is_on(self.horizon.due(spec)) else assumptions).append(filled.text)
        known, due = index[~_gaps(frame)], self.horizon.due(spec)
        last_day = slice(*index.searchsorted([max(instant(due), covered_from), instant(due + ONE_DAY)]))
        state = SeriesState(
            name=spec.name,
            sources=[name for name, _ in used],
            updated_at=max((at for _, at in used if at), default=None),
            known_until=(known[-1] + QUARTER).to_pydatetime() if len(known) else None,
            due_until=self.horizon.due_until(spec),
            complete=bool(len(known) if spec.kind is Kind.STORED else not _gaps(frame)[last_day].any()),
            notes=notes,
            assumptions=assumptions,
            failures=failures,
            is_due=is_due,
            doubt=doubted,
        )
        if spec.kind is Kind.INTRADAY_PRICE and (is_cancelled := frame["value"] == CANCELLED).any():
            frame = frame.mask(is_cancelled, axis=0).assign(**{CANCELLED_COLUMN: is_cancelled * 1.0})
        return SeriesRead(spec, frame, state, lost)

    def _request(self, spec: SeriesSpec, days: list[date]) -> Request:
        horizon, cutoff = self.horizon, functools.partial(self.horizon.cutoff, spec)
        due, is_due = horizon.due(spec), horizon.is_due(spec)
        return Request(spec, horizon.portfolio, days, due, cutoff, horizon.now, self.tokens, self.fetch_budget, is_due)

    def _read_source(self, source: Source, request: Request, download: "Download | None") -> Reading:
        if isinstance(source, FileSource):
            return read_files(source, request)
        if isinstance(source, SimulatedSource):
            from rvpp.sources.simulated import simulate  # It loads a part of SciPy that real data does not need.

            return simulate(source, request)
        if download is None:
            self._fetch([download := _download(source, request)])
        reading = download.reading()
        return reading if request.is_due else replace(reading, failure=None)

    def _screened(
        self,
        reading: Reading,
        request: Request,
        index: pd.DatetimeIndex,
        origin: str,
        earlier: dict[str, "pd.Series[float]"],
    ) -> Reading:
        spec, notes = request.spec, list(reading.notes)
        self.understood.setdefault(spec.name, []).extend(reading.understood)
        table, fault = reading.understood[-1] if reading.understood else None, None
        # Whatever lies past the view's last day is dropped here, before anything looks at it.
        frame, origin = on_grid(reading.frame, index), reading.origin or origin
        if spec.kind is Kind.PROGRAMME:
            frame, fault = awards.screen_award(frame, request, origin)
            notes += awards.other_days(frame, reading.frame, request, origin) if not fault else []
        if spec.storage_unit and len(index):
            so_far = reading.frame["value"][reading.frame.index <= min(index[-1], self.horizon.as_of)]
            sound, more = levels.screen_levels(so_far, index[0] - ONE_DAY, spec.storage_unit, origin, table)
            frame["value"] = frame["value"].where(index.isin(sound.index) | (index > pd.Timestamp(self.horizon.as_of)))
            notes += more
        if self.market and spec.kind is Kind.ACTUAL and spec.unit:
            forecast = self._forecast_of(spec.unit, earlier, index)
            noticed = self.noticed.get(spec.unit.name, np.zeros(len(index), bool))[: len(index)]
            telling = frame["value"].mask(noticed)
            if cause := doubt(spec.unit, Series(telling.to_numpy(), table), forecast):
                raise Implausible(cause)
            telling, more = without_implausible_weeks(telling, forecast.values)
            frame["value"] = frame["value"].where(noticed, telling)
            notes += more
        if self.market and spec.kind is Kind.ENERGY_PRICE:
            frame, more = without_false_zeros(frame)
            notes += more
        frame, more = screen(frame, request, origin, table)
        notes += more + (suspicions(frame["value"], request, table) if self.market else [])
        if len(reading.frame) and reading.frame.index[-1] < index[0] and not spec.kind.is_result:
            last_day = madrid_date(reading.frame.index[-1])
            notes.append(f"The data ends on {last_day}, before the days that are needed. Bring it up to date.")
        return Reading(
            frame if len(frame) == len(index) else on_grid(frame, index),
            reading.updated_at,
            notes,
            reading.failure or fault,
        )

    def _forecast_of(
        self, unit: ForecastUnit, earlier: dict[str, "pd.Series[float]"], index: pd.DatetimeIndex
    ) -> Series:
        """Of a demand, its usual profile. Of several vendors, the middle one."""
        if unit.vendors:
            each = {name: earlier[vendor_name(unit.name, name)].reindex(index) for name in unit.vendors}
            return Series(np.asarray(pd.DataFrame(each).median(axis=1), float), None)
        name = f"forecast:{next(iter(unit.forecast_sources))}"
        tables = self.understood.get(name)
        return Series(on_grid(earlier[name].to_frame(), index).to_numpy()[:, 0], tables[-1] if tables else None)
