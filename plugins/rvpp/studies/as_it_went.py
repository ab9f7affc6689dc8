"""What came to be known in the course of a past day, for the rounds of the continuous market."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Self

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import Fact, Facts
from rvpp.account.results import results_of
from rvpp.desk.gather import forecast_reads, outturn
from rvpp.desk.series_facts import SeriesFacts
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.nowcast import ACROSS_MIDNIGHT
from rvpp.forecast.shape import split_hours
from rvpp.market.auctions import Market, Product
from rvpp.market.calendar import ONE_DAY
from rvpp.market.continuous import ROUND, gates
from rvpp.portfolio.model import Portfolio
from rvpp.sources.series_read import SeriesRead

Reads = Sequence[SeriesRead]


@dataclass(frozen=True)
class Vintage:
    """The forecasts' sources, as they stood from one round until they next changed."""

    since: datetime
    reads: Reads


@dataclass(frozen=True)
class AsItWent:
    """This gives a past day's facts as of each round that a backtest plays. All strategies share it."""

    portfolio: Portfolio
    today: Facts
    eve: Facts
    vintages: dict[datetime, Vintage]
    """By round."""
    _forecasts: dict[tuple[datetime, Market | None], list[Fact]] = field(default_factory=dict)

    @classmethod
    def of(cls, portfolio: Portfolio, happened: Facts) -> Self:
        day = happened.day
        eve = day - ONE_DAY
        vintages = _vintages(last_rounds(day), lambda moment: forecast_reads(portfolio, eve, day, moment))
        # An hour's shape rests on the next hour's reading, so each round splits what it knows.
        unsplit = [fact for fact in outturn(portfolio, day, splits_hours=False).series if fact.topic == "actual"]
        today = _with_stand_in_prices(happened.without("level", "meter", "actual").also(unsplit))
        return cls(portfolio, today, outturn(portfolio, eve, splits_hours=False).without("level", "meter"), vintages)

    def known_at(self, moment: datetime, last_bid: Market, bounds: Bounds) -> Facts:
        """Returns the facts of that round, with the last bid's bounds moved by what their sources changed since."""
        vintage = self.vintages[moment]
        key = vintage.since, last_bid
        if key not in self._forecasts:
            moved = self._sources(vintage, self.today.day).newest_forecasts(bounds)
            self._forecasts[key] = [*bounds.as_facts(vintage.since), *moved]
        return self.today.replace(
            now=moment, series=[*_as_read(self.portfolio, self.today, moment), *self._forecasts[key]]
        )

    def eve_at(self, moment: datetime) -> Account | None:
        """Returns the account of the day before, while its readings count. It has its sources' forecasts."""
        if moment >= self.today.delivery.start + ACROSS_MIDNIGHT:
            return None
        vintage = self.vintages[moment]
        key = vintage.since, None
        if key not in self._forecasts:
            self._forecasts[key] = self._sources(vintage, self.eve.day).newest_forecasts(None)
        series = [*_as_read(self.portfolio, self.eve, moment), *self._forecasts[key]]
        return Account.of(self.portfolio, self.eve.replace(now=moment, series=series))

    def fingerprint(self) -> bytes:
        """Returns all that the rounds go by, beyond the day's outturn and its bids' inputs."""
        forecasts = [_fingerprint(vintage.reads) for vintage in self.vintages.values()]
        series = [fact.values.tobytes() for fact in (*self.eve.series, *self.today.series)]
        return b"".join([*forecasts, *series, repr(self.eve.notices).encode()])

    def _sources(self, vintage: Vintage, day: date) -> SeriesFacts:
        return SeriesFacts(self.portfolio, vintage.reads, day, vintage.since, closed=(), profiles={})


def last_rounds(day: date) -> list[datetime]:
    """Returns the last round before each gate, which knows the most of the periods that close there."""
    return [gate - ROUND for gate in dict.fromkeys(gates(day))]


def _vintages(moments: list[datetime], read_at: Callable[[datetime], Reads]) -> dict[datetime, Vintage]:
    """Returns each moment's forecasts. They change a few times a day, so the changes are found by bisection."""

    def changes(first: int, first_reads: Reads, last: int, last_reads: Reads) -> dict[int, Reads]:
        if _fingerprint(first_reads) == _fingerprint(last_reads):
            return {}
        if last == first + 1:
            return {last: last_reads}
        middle = (first + last) // 2
        middle_reads = read_at(moments[middle])
        return changes(first, first_reads, middle, middle_reads) | changes(middle, middle_reads, last, last_reads)

    vintage = Vintage(moments[0], read_at(moments[0]))
    changed = changes(0, vintage.reads, len(moments) - 1, read_at(moments[-1]))
    vintages = {}
    for index, moment in enumerate(moments):
        if index in changed:
            vintage = Vintage(moment, changed[index])
        vintages[moment] = vintage
    return vintages


def _fingerprint(reads: Reads) -> bytes:
    return b"".join(read.frame.to_numpy().tobytes() for read in reads)


def _with_stand_in_prices(facts: Facts) -> Facts:
    """Fills an intraday auction's missing price as the settlement does. A live round would wait for it instead."""
    intraday = [market for market in Market if market.auction.product is Product.CHANGE]
    prices = results_of(facts, intraday).prices
    series = [
        fact.replace(values=prices[fact.subject])
        if fact.topic == "price" and fact.subject in intraday and fact.subject in prices
        else fact
        for fact in facts.series
    ]
    return facts.replace(series=series)


def _as_read(portfolio: Portfolio, facts: Facts, moment: datetime) -> list[Fact]:
    """Returns the series, where a reading that came by the hour is known only once its whole hour is over."""
    delivery = facts.delivery
    if delivery.periods_per_hour == 1:
        return list(facts.series)
    is_read = np.array([start < moment.replace(minute=0) for start in delivery.starts[::4]])
    units = {name: unit for unit in portfolio.forecast_subjects for name in unit.forecast_sources}

    def as_read(fact: Fact) -> Fact:
        by_hour_mw = fact.values.reshape(-1, 4)
        if (np.ptp(by_hour_mw, axis=1) > 0).any():
            return fact
        unit = units[fact.subject]
        return fact.replace(values=split_hours(np.where(is_read, by_hour_mw[:, 0], np.nan), unit.min_mw, unit.max_mw))

    return [as_read(fact) if fact.topic == "actual" else fact for fact in facts.series]
