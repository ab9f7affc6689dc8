"""Series as their sources gave them -> the facts of one day, each with the time from which it was known.

A file does not say when a value came. So a value counts from the time at which it is usually published, or from the
moment of reading if it is there sooner. Nothing counts before its auction has closed or its period is over.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import numpy as np

from rvpp.account.facts import Fact, FactProblem, FactType, Provenance, instants_past, periods_over
from rvpp.arrays import Array, Mask
from rvpp.forecast.blend import blend
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.net_inflow import never_negative
from rvpp.market.auctions import FIRST, Kind, Market, Product
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant
from rvpp.market.continuous import CONTINUOUS, opens_at
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import History
from rvpp.sources.annulments import read_annulments
from rvpp.sources.formats.programme import UNNAMED
from rvpp.sources.series_read import CANCELLED_COLUMN, SeriesRead, history_of

_AWARD_COLUMNS: tuple[FactType, ...] = ("traded", "programme", "first_programme", "nominated")
"""What an operator's file may hold beside the award itself."""


@dataclass(frozen=True)
class SeriesFacts:
    """Turns what was read into one day's facts."""

    portfolio: Portfolio
    reads: Sequence[SeriesRead]
    day: date
    as_of: datetime
    closed: Collection[Market]
    profiles: Mapping[str, str]
    """By demand, the profile that it followed."""

    def given(self) -> list[Fact]:
        """Returns the prices, awards, contracts and readings."""
        return [fact for read in self.reads for fact in self._facts_of(read)]

    def annulments(self) -> tuple[list[Fact], list[FactProblem]]:
        """Returns the periods that were annulled in each closed intraday auction, and the lists that cannot be read."""
        facts = []
        problems = []
        for market in (market for market in self.closed if market.auction.number):
            is_annulled, faults = read_annulments(self.portfolio, self.day, market)
            problems += [FactProblem(kind="source", text=fault) for fault in faults]
            if is_annulled.any():
                share = is_annulled.reshape(self._delivery.periods, -1).mean(axis=1)
                facts.append(self._fact("annulled", market, share, self.portfolio.schedule.result_at(self.day, market)))
        return facts, problems

    def newest_forecasts(self, last: Bounds | None) -> list[Fact]:
        """Returns the last bid's bounds, moved by what their sources have changed since. Without any, the sources'."""
        bands = last.plain if last else {}
        facts = []
        for unit in self.portfolio.forecast_subjects:
            for name in unit.forecast_sources:
                given_mw = self._forecast_mw(unit, name, last)
                moved_mw: dict[FactType, Array] = {}
                if last is None or name not in bands:
                    moved_mw = {"forecast": given_mw}
                elif (change_mw := np.nan_to_num(given_mw - last.given.get(name, given_mw))).any():
                    moved_mw["forecast"] = bands[name].median + change_mw
                    moved_mw["low"] = bands[name].low + change_mw
                    moved_mw["high"] = bands[name].high + change_mw
                for topic, mw in moved_mw.items():
                    possible_mw = never_negative(mw) if unit.least_reading_mw < 0 else mw
                    facts.append(self._fact(topic, name, possible_mw.clip(0, unit.max_mw), self.as_of, "own"))
        return facts

    def _facts_of(self, read: SeriesRead) -> Iterator[Fact]:
        spec = read.spec
        if spec.hedge:
            if spec.hedge.holds_on(self.day):
                yield self._fact("hedge", spec.subject, read.on_day(self.day), instant(self.day - ONE_DAY), "own")
        elif spec.kind is Kind.CONTRACT:
            yield self._fact("contract", spec.subject, np.abs(read.on_day(self.day)), instant(self.day - ONE_DAY))
        elif spec.kind is Kind.PROGRAMME:
            yield from self._awards(read)
        elif spec.name == CONTINUOUS:
            yield self._fact("price", spec.name, read.on_day(self.day), opens_at(self.day))
        elif spec.kind in (Kind.ENERGY_PRICE, Kind.RESERVE_PRICE, Kind.INTRADAY_PRICE):
            yield from self._auction_prices(read)
        elif spec.kind is Kind.IMBALANCE_PRICE and self._delivery.end <= self.as_of:
            yield self._fact("price", spec.name, read.on_day(self.day), self._delivery.end)
        elif self._delivery.start <= self.as_of:
            yield from self._readings(read)

    def _auction_prices(self, read: SeriesRead) -> Iterator[Fact]:
        market = read.spec.market or (Market.RESERVE if read.spec.kind is Kind.RESERVE_PRICE else FIRST)
        if market in self.closed:
            published_at = self.portfolio.schedule.prices_at(self.day, market)
            yield self._fact("price", read.spec.name, read.on_day(self.day), published_at)
            if CANCELLED_COLUMN in read.frame and np.nansum(read.by_quarter(self.day, CANCELLED_COLUMN)):
                yield self._fact("cancelled", market, np.ones(1), published_at)

    def _awards(self, read: SeriesRead) -> Iterator[Fact]:
        """Yields what an award's table tells. An award that is expected is a fact even before it has a value."""
        spec = read.spec
        if spec.market is None or spec.bidding_unit is None or spec.market not in self.closed:
            return
        mw = read.on_day(self.day)
        awarded_mw: dict[FactType, Array] = {}
        if spec.is_viable:
            awarded_mw["viable"] = np.fmin(mw, read.on_day(self.day, "programme"))
        else:
            awarded_mw["award"] = mw
            awarded_mw |= {topic: read.on_day(self.day, topic) for topic in _AWARD_COLUMNS if topic in read.frame}

        # Files differ in how they sign a purchase, so in a total the bidding unit's side decides.
        buys = spec.market.auction.product is not Product.CAPACITY and self.portfolio.sides[spec.bidding_unit] == "buy"
        sign = -1 if buys else 1
        result_at = self.portfolio.schedule.result_at(self.day, spec.market)
        for topic, mw in awarded_mw.items():
            signed_mw = mw if topic == "traded" else sign * np.abs(mw)
            yield self._fact(topic, spec.bidding_unit, signed_mw, result_at, market=spec.market)
        if UNNAMED in read.frame and not np.isnan(read.on_day(self.day, UNNAMED)).all():
            unnamed: FactType = "unnamed_in_viable" if spec.is_viable else "unnamed"
            yield self._fact(unnamed, spec.bidding_unit, np.ones(self._delivery.periods), result_at, market=spec.market)
        if "final" in read.frame and self._delivery.end <= self.as_of:
            final_mw = sign * np.abs(read.on_day(self.day, "final"))
            yield self._fact("final", spec.bidding_unit, final_mw, self._delivery.end, market=FIRST)

    def _readings(self, read: SeriesRead) -> Iterator[Fact]:
        spec = read.spec
        if spec.kind is Kind.ACTIVATION_PRICE:
            yield self._reading("price", spec.name, read.on_day(self.day), "operator")
        elif spec.kind is Kind.ACTIVATION:
            yield self._reading("activation", spec.subject, np.abs(read.on_day(self.day)), "operator")
        elif spec.kind is Kind.METER:
            yield self._reading("meter", spec.subject, read.on_day(self.day), "meter")
        elif spec.kind is Kind.STORED:
            levels_mwh = read.at_instants(self.day)
            is_past = instants_past(self._delivery, self.as_of)
            yield self._fact(
                "level", spec.subject, np.where(is_past, levels_mwh, np.nan), self._delivery.start, "meter"
            )
        elif spec.kind is Kind.ACTUAL and spec.unit:
            provenance: Provenance = "simulation" if spec.sources[0].source == "simulated" else "meter"
            for series, mw in self._actual_by_series(spec.unit, read.on_day(self.day)).items():
                yield self._reading("actual", series, mw, provenance)

    def _actual_by_series(self, unit: ForecastUnit, measured_mw: Array) -> dict[str, Array]:
        """Returns a unit's measurement. On another profile, a demand would have missed its forecast by the same MW."""
        followed = unit.series(self.profiles.get(unit.name))
        by_series_mw = {}
        for name in unit.forecast_sources:
            mw = measured_mw
            if name != followed:
                mw = measured_mw + (self._own_forecast_mw(name) - self._own_forecast_mw(followed))
            by_series_mw[name] = np.clip(mw, unit.least_reading_mw, unit.max_mw if unit.produces else None)
        return by_series_mw

    def _forecast_mw(self, unit: ForecastUnit, name: str, last: Bounds | None) -> Array:
        """Returns a series' forecast. Several vendors are weighted as the last bid had them, or else alike."""
        if not unit.vendors:
            return self._own_forecast_mw(name)
        weights = {vendor: own.weight for vendor, own in last.vendors.get(name, {}).items()} if last else {}
        by_quarter_mw = blend(self._forecasts, unit, weights).mw[self._forecasts.rows_of(self.day)]
        return np.asarray(by_quarter_mw.reshape(self._delivery.periods, -1).mean(axis=1))

    def _own_forecast_mw(self, name: str) -> Array:
        return self._forecasts.on_day(f"forecast:{name}", self.day)

    @cached_property
    def _forecasts(self) -> History:
        return history_of([read for read in self.reads if read.spec.kind is Kind.FORECAST], self.day, self.day)

    @cached_property
    def _delivery(self) -> DeliveryDay:
        return DeliveryDay(self.day)

    @cached_property
    def _is_over(self) -> Mask:
        return periods_over(self._delivery, self.as_of)

    def _reading(self, topic: FactType, subject: str, values: Array, provenance: Provenance) -> Fact:
        past_values = np.where(self._is_over, values, np.nan)
        return self._fact(topic, subject, past_values, self._delivery.start, provenance)

    def _fact(
        self,
        topic: FactType,
        subject: str,
        values: Array,
        published_at: datetime,
        provenance: Provenance = "operator",
        market: Market | None = None,
    ) -> Fact:
        known_at = min(published_at, self.as_of)
        return Fact(topic=topic, subject=subject, values=values, known_at=known_at, word=provenance, market=market)
