"""Defines what a run asks of a source, and what it gets back."""

import os
import re
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING

import pandas as pd

from rvpp.market.auctions import AUCTIONS, FIRST, Kind, Market, Product
from rvpp.market.continuous import CONTINUOUS
from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.sources import Source, TableSettings
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.reservoirs import Inflow
from rvpp.portfolio.units.unit import ForecastUnit, Unit
from rvpp.series import award_name, vendor_name, weather_name
from rvpp.sources.formats import i90
from rvpp.sources.formats.parsed import ParseContext, ParseReport

if TYPE_CHECKING:
    from rvpp.sources.formats.parsed import Parsed

MOST_FETCH_S = 180.0
_PRICE_KINDS = {
    "day_ahead": Kind.ENERGY_PRICE,
    **dict.fromkeys(("reserve_up", "reserve_down"), Kind.RESERVE_PRICE),
    **dict.fromkeys(("imbalance_surplus", "imbalance_shortfall"), Kind.IMBALANCE_PRICE),
    **dict.fromkeys(("activation_up", "activation_down"), Kind.ACTIVATION_PRICE),
    CONTINUOUS: Kind.INTRADAY_PRICE,
}
Tokens = Callable[[str], str | None]
"""A connection's name -> its secret."""


def token_variable(connection: str) -> str:
    return re.sub(r"\W", "_", connection).upper() + "_TOKEN"


def environment_token(connection: str) -> str | None:
    return os.environ.get(token_variable(connection))


@dataclass(frozen=True)
class SeriesSpec:
    """A spec describes one series of a portfolio."""

    name: str
    kind: Kind
    sources: tuple[Source, ...]
    unit: ForecastUnit | None = None
    market: Market | None = None
    """The auction whose result it is."""
    vendor: str | None = None
    """It is one of its unit's several forecasts, so a bid can do without it."""
    bidding_unit: str | None = None
    """The bidding unit or direction that an award is of."""
    storage_unit: Unit | None = None
    """The unit whose level it is."""
    plant: Plant | None = None
    """The plant whose weather it is."""
    hedge: Contract | None = None
    """The baseload contract whose MW it is."""
    is_viable: bool = False
    """It is REE's schedule after its restrictions, and no auction's own award."""

    @property
    def subject(self) -> str:
        """Returns the name without its prefix."""
        return self.name.partition(":")[2] or self.name

    @property
    def i90_sheet(self) -> str | None:
        """Returns the sheet of REE's I90 that holds an award."""
        if self.kind is not Kind.PROGRAMME or self.market is None:
            return None
        if number := self.market.auction.number:
            return i90.BY_AUCTION[number]
        if self.market is FIRST:
            return "i90dia01" if self.is_viable else "i90dia26"
        return i90.BAND

    @property
    def one_input_of(self) -> ForecastUnit | None:
        """The plant that has this among several inputs of its forecast, so that a bid can do without it."""
        if self.kind is Kind.FORECAST and self.unit and (self.vendor or self.unit.is_learned):
            return self.unit
        return self.plant

    @property
    def weather_key(self) -> str:
        """Of a plant's weather: its name in `weather`."""
        return self.subject.removeprefix(f"{self.plant.name}/") if self.plant else ""


def series_specs(portfolio: Portfolio, *, to_calibrate: bool = False) -> list[SeriesSpec]:
    """Returns every series of a portfolio. `to_calibrate` takes a unit's meter where it has no `actual`."""
    results = [spec for market in AUCTIONS for spec in _results(portfolio, market)]
    return [*_prices(portfolio), *_forecasts(portfolio), *_readings(portfolio, to_calibrate), *results]


def _prices(portfolio: Portfolio) -> Iterator[SeriesSpec]:
    for name, sources in portfolio.prices:
        if sources and name in _PRICE_KINDS:
            yield SeriesSpec(name, _PRICE_KINDS[name], sources)
    for name, sources in portfolio.price_drivers.items():
        yield SeriesSpec(f"driver:{name}", Kind.DRIVER, sources)


def _forecasts(portfolio: Portfolio) -> Iterator[SeriesSpec]:
    for unit in portfolio.forecast_subjects:
        for name, sources in unit.forecast_sources.items():
            if sources:
                yield SeriesSpec(f"forecast:{name}", Kind.FORECAST, sources, unit)
    for unit in portfolio.forecast_units:
        for vendor, sources in unit.vendors.items():
            yield SeriesSpec(vendor_name(unit.name, vendor), Kind.FORECAST, sources, unit, vendor=vendor)
    for plant in portfolio.renewables:
        for name, sources in plant.weather.items():
            yield SeriesSpec(weather_name(plant.name, name), Kind.WEATHER, sources, plant=plant)


def _readings(portfolio: Portfolio, to_calibrate: bool) -> Iterator[SeriesSpec]:
    """Yields each unit's measurements and contracts, and the balancing energy that was called."""
    for unit in (*portfolio.units, *portfolio.inflows):
        forecast_unit = unit if isinstance(unit, ForecastUnit) else None
        if unit.HAS_STORAGE and unit.actual:
            yield SeriesSpec(f"stored:{unit.name}", Kind.STORED, unit.actual, storage_unit=unit)
        elif not unit.HAS_STORAGE and (measured := unit.actual or (unit.meter if to_calibrate else None)):
            yield SeriesSpec(f"actual:{unit.name}", Kind.ACTUAL, measured, forecast_unit)
        if unit.meter:
            yield SeriesSpec(f"meter:{unit.name}", Kind.METER, unit.meter, forecast_unit)
        if unit.contracts:
            yield SeriesSpec(f"contract:{unit.name}", Kind.CONTRACT, unit.contracts, forecast_unit)
    for contract in portfolio.contracts:
        if sources := contract.mw_sources:
            yield SeriesSpec(f"hedge:{contract.name}", Kind.CONTRACT, sources, hedge=contract)
    if called := portfolio.awards.activation:
        for way in _directions(portfolio):
            yield SeriesSpec(f"activation:{way}", Kind.ACTIVATION, _narrowed(called, column=way))


def _results(portfolio: Portfolio, market: Market) -> Iterator[SeriesSpec]:
    """Yields an intraday auction's price, and each award of any auction."""
    number = market.auction.number
    if number and (prices := getattr(portfolio.prices, market)):
        yield SeriesSpec(market.value, Kind.INTRADAY_PRICE, _narrowed(prices, number), market=market)
    if awards := portfolio.awards_of(market):
        bidding_units = list(portfolio.sides)
        if market.auction.product is Product.CAPACITY:
            bidding_units = _directions(portfolio) if market in portfolio.markets else []
        elif market is FIRST and not portfolio.awards.day_ahead:  # `reserve.programme` has the sales alone.
            bidding_units = list(portfolio.selling_units)
        for name in bidding_units:
            sources = _narrowed(awards, number, column=name)
            yield SeriesSpec(award_name(market, name), Kind.PROGRAMME, sources, market=market, bidding_unit=name)
    if market is FIRST and (viable := portfolio.awards.viable):
        for name in portfolio.sides:
            sources = _narrowed(viable, column=name)
            yield SeriesSpec(f"viable:{name}", Kind.PROGRAMME, sources, market=FIRST, bidding_unit=name, is_viable=True)


def _directions(portfolio: Portfolio) -> list[str]:
    return [way for way in ("up", "down") if getattr(portfolio.prices, f"reserve_{way}")] or ["up", "down"]


def _narrowed(sources: tuple[Source, ...], auction: int | None = None, column: str | None = None) -> tuple[Source, ...]:
    """Returns the sources with the series' own auction and column, where the user has chosen no other."""
    return tuple(
        source.replace(auction=source.auction or auction, column=source.column or column)
        if isinstance(source, TableSettings)
        else source
        for source in sources
    )


@dataclass(frozen=True)
class FetchBudget:
    """The budget is what one run has left for its services."""

    down: dict[str, str] = field(default_factory=dict)
    """The hosts that failed to give a series' newest day, and why. They are not asked again."""
    timeouts: Counter[str] = field(default_factory=Counter)
    """By host, for how many series even the newest day timed out."""
    until: float = field(default_factory=lambda: time.monotonic() + MOST_FETCH_S)
    """After this, no more history is asked for."""


@dataclass(frozen=True)
class Request:
    spec: SeriesSpec
    portfolio: Portfolio
    days: list[date]
    due: date
    """The last day that the run may know of. All before it is history."""
    cutoff: Callable[[date], datetime]
    """For a delivery day, the moment after which a newer version was not yet known."""
    now: datetime
    tokens: Tokens
    fetch_budget: FetchBudget
    is_due: bool = True
    """False while it is no fault that the source has nothing."""
    asks_again: bool = False
    tables: list["Parsed"] = field(default_factory=list)
    """A service adds each table that it reads, for its notes."""

    @property
    def parse_context(self) -> ParseContext:
        if self.spec.kind.is_award:
            bidding_units = tuple(self.portfolio.sides)
            return ParseContext(
                bidding_units,
                programming_units=tuple(map(self.portfolio.programming_unit, bidding_units)),
                subject=self.spec.bidding_unit or self.spec.subject,
                i90_sheet=self.spec.i90_sheet,
                zone=self.portfolio.zone,
            )
        years = range(self.days[0].year, self.days[-1].year + 1) if self.spec.kind is Kind.CONTRACT else None
        return ParseContext(is_inflow=isinstance(self.spec.unit, Inflow), years=years, zone=self.portfolio.zone)


@dataclass(frozen=True)
class Reading:
    frame: pd.DataFrame
    """`value`, and perhaps `low` and `high`, by quarter-hour."""
    updated_at: datetime | None = None
    notes: list[str] = field(default_factory=list)
    failure: str | None = None
    """The source failed, and `frame` holds only what was kept from before."""
    reports: list[ParseReport] = field(default_factory=list)
    """Of each table that was read, oldest first."""
    origin: str | None = None
    """The newest file."""
    skipped: list[str] = field(default_factory=list)
    """Why each file that could not be read was left out."""

    @property
    def newest_report(self) -> ParseReport | None:
        return self.reports[-1] if self.reports else None
