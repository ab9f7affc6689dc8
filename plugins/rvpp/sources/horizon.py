"""Tells what is known at an auction's gate: which series, through which day, and as issued by when."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from rvpp.market.auctions import FIRST, Kind, Market, Product
from rvpp.market.calendar import ONE_DAY, days_between, instant, madrid_date
from rvpp.market.continuous import CONTINUOUS
from rvpp.portfolio.model import Portfolio
from rvpp.sources.request import SeriesSpec

_FRESH_READING = timedelta(hours=4)
_AFTER_THE_DAY: dict[Kind, int] = {kind: 0 for kind in Kind if kind not in (Kind.DRIVER, Kind.WEATHER)}


@dataclass(frozen=True)
class Horizon:
    portfolio: Portfolio
    day: date
    market: Market | None
    """Whose gate it stands at. None looks back on the day itself."""
    now: datetime
    is_live: bool = False
    since: date | None = None
    """Without a market: the first of the days that it looks back on."""
    until: datetime | None = None
    """Without a market: it follows the days as they go, and has the newest forecasts of this moment."""
    misses_results: bool = True
    """False where an auction's result that is absent is left for its own day to report."""
    splits_hours: bool = True
    """False for a day that was settled with each hourly value flat over its hour, and that stays so."""
    asks_again: bool = False
    """Services are asked again for the readings of a day that has passed one of REE's rounds since."""

    @property
    def as_of(self) -> datetime:
        """Returns the gate, or the present for a live update that comes after the bid was due."""
        if self.market is None:
            return self.until or self.now
        gate = self.portfolio.schedule.gate(self.day, self.market)
        return max(gate, self.now) if self.is_live and self.market.auction.last_call else gate

    @property
    def first(self) -> date:
        if self.market is None:
            return self.since or self.day
        return self.day - ONE_DAY * self.portfolio.forecasting.history_days

    @property
    def is_intraday(self) -> bool:
        return self.market is not None and self.market.auction.product is Product.CHANGE

    @property
    def measured_until(self) -> datetime | None:
        """Returns the full hour before an intraday run starts, up to which it sees measurements."""
        if self.market is None or not self.is_intraday:
            return None
        return self.portfolio.schedule.start(self.day, self.market).replace(minute=0, second=0)

    @property
    def known_through(self) -> Mapping[Kind, int]:
        return self.market.auction.known_through if self.market else _AFTER_THE_DAY

    def sees(self, spec: SeriesSpec) -> bool:
        if spec.name == CONTINUOUS:
            return self.market is None
        if spec.hedge:
            return spec.hedge.touches(self.day if self.market else self.first, self.day)
        if spec.market and self.market:
            return spec.market in self.portfolio.schedule.held_before(self.day, self.market, self.as_of)
        return spec.kind in self.known_through

    def is_due(self, spec: SeriesSpec) -> bool:
        """Returns whether the series should be there by now. An auction's result is not, until its usual time."""
        if spec.market is None:
            return spec.name != CONTINUOUS
        result_at = self.portfolio.schedule.result_at(self.day, spec.market)
        return self.misses_results and result_at <= min(self.as_of, self.now)

    def due(self, spec: SeriesSpec) -> date:
        """Returns the last day that should be whole."""
        if spec.kind is Kind.STORED and self.market:
            return self.day - ONE_DAY
        return self.day + ONE_DAY * self.known_through[spec.kind]

    def due_until(self, spec: SeriesSpec) -> datetime:
        """Returns the moment that a series must reach, or else it is stale."""
        if spec.kind is Kind.STORED and self.market:
            return min(self.as_of, self.now) - _FRESH_READING
        return instant(self.due(spec) + ONE_DAY)

    def ends_at(self, spec: SeriesSpec) -> datetime | None:
        """Returns where a series ends, if it is seen into a day that is not over."""
        if spec.kind is Kind.STORED and self.market:
            return self.as_of
        return self.measured_until if spec.kind is Kind.ACTUAL else None

    def days(self, spec: SeriesSpec) -> list[date]:
        last = madrid_date(ends_at) if (ends_at := self.ends_at(spec)) else self.due(spec)
        if self.market is None:
            # The reading at the next midnight is the day's last.
            has_ended = spec.kind is Kind.STORED and self.day < madrid_date(self.as_of)
            return days_between(self.first, self.day + ONE_DAY if has_ended else self.day)
        if spec.kind is Kind.STORED:
            return days_between(self.due(spec), last)
        return days_between(last if spec.kind.is_result or spec.kind is Kind.CONTRACT else self.first, last)

    def cutoff(self, spec: SeriesSpec, day: date) -> datetime:
        """Returns when a day's values had to be known. Past forecasts keep their lead time, to calibrate bounds."""
        if spec.kind.is_forecast and not self.until and (day < self.day or self.market is None):
            return self.portfolio.schedule.gate(day, self.market if self.market and self.is_intraday else FIRST)
        return self.as_of
