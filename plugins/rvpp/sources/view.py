"""Reads the as-of view: a run sees only what was known at its gate, whenever it is really made."""

import functools
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.arrays import Mask
from rvpp.errors import BadInput, FaultySource
from rvpp.forecast.physical import curve_share
from rvpp.market.auctions import Kind, Market
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.sources import FileSource, SimulatedSource, Source
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import QUARTER, History, quarters, vendor_name, weather_name
from rvpp.sources.files import read_files
from rvpp.sources.formats.omie_prices import CANCELLED
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.horizon import Horizon
from rvpp.sources.plausibility import Implausible, Series
from rvpp.sources.quality import fill_short_gaps, seem_swapped
from rvpp.sources.request import FetchBudget, Reading, Request, SeriesSpec, Tokens, environment_token, series_specs
from rvpp.sources.resample import on_grid
from rvpp.sources.screening import screened
from rvpp.sources.series_read import CANCELLED_COLUMN, Collected, HistoryTable, SeriesRead, gaps_in
from rvpp.store.record import SeriesState

if TYPE_CHECKING:
    from rvpp.sources.remote import Download, Service

_Values = dict[str, "pd.Series[float]"]


def _download(source: "Service", request: Request) -> "Download":
    from rvpp.sources.remote import Download  # A portfolio of files need not load an HTTP client.

    return Download(source, request)


def _unit_by_unit(specs: list[SeriesSpec]) -> list[SeriesSpec]:
    """Returns each unit's series side by side, since they often share a file, which is then parsed only once."""
    groups: dict[tuple[bool, str], list[SeriesSpec]] = {}
    for spec in specs:
        groups.setdefault((bool(spec.unit), spec.unit.name if spec.unit else spec.name), []).append(spec)
    return [spec for group in groups.values() for spec in group]


def _require_some_vendor(reads: list[SeriesRead]) -> None:
    """Raises FaultySource for a plant whose inputs' files are all faulty, as for one whose only file is."""
    by_plant: dict[str, list[SeriesRead]] = {}
    for read in reads:
        if plant := read.spec.one_input_of:
            by_plant.setdefault(plant.name, []).append(read)
    for vendors in by_plant.values():
        are_files = all(isinstance(read.spec.sources[0], FileSource) for read in vendors)
        if are_files and all(read.state.failures and not read.state.sources for read in vendors):
            raise FaultySource("\n".join(f"{read.spec.name}: {read.state.failures[-1]}" for read in vendors))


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
    subset: Portfolio | None = None
    """If set, only its series are read. Files are still judged against the whole portfolio, which they are about."""
    outages: Mapping[str, Mask] = field(default_factory=dict)
    """By unit, the quarter-hours in which its measurements say nothing about its forecast."""
    fetch_budget: FetchBudget = field(default_factory=FetchBudget)
    reports: dict[str, list[ParseReport]] = field(default_factory=dict)
    """Filled by `read`: how each series' tables were read."""

    @property
    def market(self) -> Market | None:
        return self.horizon.market

    def read(self) -> tuple[History, list[SeriesState]]:
        """Returns every series in one table, for a forecast, and the state of each."""
        wanted = self._wanted()
        table = HistoryTable(wanted, self.horizon.first, self.horizon.day)
        reads = self._read_all(wanted, table.add)
        history = replace(table.history(), as_of=self.horizon.as_of, measured_until=self.horizon.measured_until)
        return history, [read.state for read in reads]

    def read_each(self) -> list[SeriesRead]:
        """Returns each series that the horizon sees, as its sources gave it."""
        return self._read_all(self._wanted(), lambda read: read)

    def _wanted(self) -> list[SeriesSpec]:
        specs = series_specs(self.subset or self.horizon.portfolio, to_calibrate=self.market is not None)
        return [spec for spec in specs if self.horizon.sees(spec) and spec.kind in self.kinds]

    def _read_all(self, wanted: list[SeriesSpec], keep: Callable[[SeriesRead], SeriesRead]) -> list[SeriesRead]:
        downloads = self._download_first_choices(wanted)
        by_name = {}
        values: _Values = {}
        for spec in _unit_by_unit(wanted):
            read = keep(self._read_series(spec, downloads.get(spec.name), values))
            if read.lost and self.strict:
                raise FaultySource(read.lost)
            values[spec.name] = read.frame["value"]
            by_name[spec.name] = read
        reads = [by_name[spec.name] for spec in wanted]
        if self.strict and self.market and not self.horizon.portfolio.is_large:
            _require_some_vendor(reads)
        if swapped := seem_swapped(values):
            return [read.with_note(swapped) if read.spec.name in IMBALANCE_SERIES else read for read in reads]
        return reads

    def _download_first_choices(self, wanted: list[SeriesSpec]) -> dict[str, "Download"]:
        """Downloads all series together, so that each has its newest days before any spends time on history."""
        downloads = {}
        for spec in wanted:
            if not isinstance(source := spec.sources[0], FileSource | SimulatedSource):
                with suppress(BadInput, OSError):  # Reading the series meets the fault again, and reports it.
                    downloads[spec.name] = _download(source, self._request(spec, self.horizon.days(spec)))
        self._fetch(list(downloads.values()))
        return downloads

    def _fetch(self, downloads: list["Download"]) -> None:
        if downloads := [download for download in downloads if download.kind in self.fetches]:
            from rvpp.sources.remote import fetch_all

            fetch_all(downloads, with_history=self.with_history)

    def _read_series(self, spec: SeriesSpec, download: "Download | None", earlier: _Values) -> SeriesRead:
        """Asks a series' sources in turn, until nothing is left open."""
        days = self.horizon.days(spec)
        index = quarters(days[0], days[-1])
        if ends_at := self.horizon.ends_at(spec):
            index = index[index < pd.Timestamp(ends_at)]
        covered_from = instant(days[0], spec.market.auction.covers_from) if spec.market else instant(days[0])
        collected = Collected(spec, pd.DataFrame({"value": np.full(len(index), np.nan)}, index=index))
        for source in spec.sources:
            request = self._request(spec, days)
            try:
                reading = self._read_source(source, request, download if source is spec.sources[0] else None)
                reading = replace(reading, origin=reading.origin or getattr(source, "path", source.source))
                collected.add(source, self._screened(reading, request, index, earlier))
            except Implausible as error:
                collected.implausible = str(error)
            except (BadInput, OSError) as error:
                collected.add_fault(source, error, request.is_due)
            else:
                if source is spec.sources[-1] or not (days := collected.open_days(days, covered_from)):
                    break
        return self._finished(collected, covered_from)

    def _finished(self, collected: Collected, covered_from: datetime) -> SeriesRead:
        """Fills a series' short gaps, and works out its state."""
        spec = collected.spec
        frame = collected.frame
        due = self.horizon.due(spec)
        assumptions: list[str] = []
        # What was measured or sold is never made up, and no money is settled on a filled-in value.
        if self.market and not spec.kind.is_after_the_fact and spec.kind is not Kind.CONTRACT:
            frame, filled = fill_short_gaps(frame, is_an_angle=spec.weather_key.endswith("_deg"))
            if filled:
                (collected.notes if filled.is_on(due) else assumptions).append(filled.text)
        gaps = gaps_in(frame)
        known = frame.index[~gaps]
        last_day = slice(*frame.index.searchsorted([max(instant(due), covered_from), instant(due + ONE_DAY)]))
        state = SeriesState(
            name=spec.name,
            kind=spec.kind,
            sources=[name for name, _ in collected.used],
            updated_at=max((updated_at for _, updated_at in collected.used if updated_at), default=None),
            known_until=(known[-1] + QUARTER).to_pydatetime() if len(known) else None,
            due_until=self.horizon.due_until(spec),
            complete=bool(len(known) if spec.kind is Kind.STORED else not gaps[last_day].any()),
            notes=collected.notes,
            skipped=collected.skipped,
            assumptions=assumptions,
            failures=collected.failures,
            absent=collected.absent,
            is_due=self.horizon.is_due(spec),
            doubt=collected.implausible,
        )
        if spec.kind is Kind.INTRADAY_PRICE and (is_cancelled := frame["value"] == CANCELLED).any():
            frame = frame.mask(is_cancelled, axis=0).assign(**{CANCELLED_COLUMN: is_cancelled.astype(float)})
        is_lost = collected.file_fault and not collected.used and not self._is_optional(spec)
        return SeriesRead(spec, frame, state, f"{spec.name}: {collected.file_fault}" if is_lost else None)

    def _is_optional(self, spec: SeriesSpec) -> bool:
        """Tells whether a strict read may go on without the series."""
        if spec.one_input_of or spec.kind.is_result:
            return True
        if spec.kind in (Kind.STORED, Kind.ACTIVATION, Kind.ACTIVATION_PRICE):
            return True
        if (spec.kind.is_after_the_fact or spec.hedge) and self.market:
            return True
        is_one_of_many = self.horizon.portfolio.is_large and spec.unit is not None and spec.unit.is_weather_driven
        return is_one_of_many and spec.kind is not Kind.CONTRACT

    def _request(self, spec: SeriesSpec, days: list[date]) -> Request:
        horizon = self.horizon
        cutoff = functools.partial(horizon.cutoff, spec)
        due = horizon.due(spec)
        is_due = horizon.is_due(spec)
        request = Request(spec, horizon.portfolio, days, due, cutoff, horizon.now, self.tokens, self.fetch_budget)
        return replace(request, is_due=is_due, asks_again=horizon.asks_again)

    def _read_source(self, source: Source, request: Request, download: "Download | None") -> Reading:
        if isinstance(source, FileSource):
            return read_files(source, request)
        if isinstance(source, SimulatedSource):
            from rvpp.sources.simulated import simulate  # It loads a part of SciPy that real data does not need.

            return simulate(source, request)
        if download is None:
            download = _download(source, request)
            self._fetch([download])
        reading = download.reading()
        return reading if request.is_due else replace(reading, failure=None)

    def _screened(self, reading: Reading, request: Request, index: pd.DatetimeIndex, earlier: _Values) -> Reading:
        spec = request.spec
        self.reports.setdefault(spec.name, []).extend(reading.reports)
        forecast = None
        outage = np.zeros(len(index), bool)
        if self.market and spec.kind is Kind.ACTUAL and spec.unit:
            forecast = self._forecast_of(spec.unit, earlier, index)
            outage = self.outages.get(spec.unit.name, outage)[: len(index)]
        return screened(reading, request, self.horizon, index, forecast, outage)

    def _forecast_of(self, unit: ForecastUnit, earlier: _Values, index: pd.DatetimeIndex) -> Series:
        """Returns a unit's forecast: of a demand its usual profile, and of several vendors the middle one."""
        if isinstance(unit, Plant) and not unit.forecast and not unit.forecasts:  # The physical curve stands in.
            own = {name: earlier[weather_name(unit.name, name)].to_frame() for name in unit.weather}
            weather = {name: on_grid(frame, index).to_numpy()[:, 0] for name, frame in own.items()}
            return Series(curve_share(unit, weather) * unit.max_mw, None)
        if unit.vendors:
            each = {name: earlier[vendor_name(unit.name, name)].reindex(index) for name in unit.vendors}
            return Series(np.asarray(pd.DataFrame(each).median(axis=1), float), None)
        name = f"forecast:{next(iter(unit.forecast_sources))}"
        tables = self.reports.get(name)
        return Series(on_grid(earlier[name].to_frame(), index).to_numpy()[:, 0], tables[-1] if tables else None)
