"""The one way to a day's facts. Bids, the position, settlements and studies all start from here."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime

from rvpp import clock
from rvpp.account.day import Account
from rvpp.account.facts import FORECASTS, FactProblem, Facts
from rvpp.arrays import Array
from rvpp.desk.fact_reader import FactReader, Forecast, problems_of
from rvpp.desk.openings import Openings
from rvpp.errors import BadInput, FaultySource
from rvpp.forecast.nowcast import ACROSS_MIDNIGHT, nowcast
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import contracts_to_settle, with_todays_sources
from rvpp.sources.request import Tokens, environment_token
from rvpp.sources.series_read import SeriesRead
from rvpp.sources.trade_book import read_trades

_RESULTS = (Kind.ENERGY_PRICE, Kind.RESERVE_PRICE, Kind.INTRADAY_PRICE, Kind.PROGRAMME)
_READINGS = (Kind.ACTUAL, Kind.METER, Kind.STORED, Kind.ACTIVATION, Kind.ACTIVATION_PRICE)
_OF_A_METER = (Kind.ACTUAL, Kind.METER)
_UNSEEN_BY_A_FORECAST = (Kind.METER, Kind.ACTIVATION)
"""A run has just asked the services for every other kind."""


def gather(portfolio: Portfolio, day: date, as_of: datetime, *, at_gate_of: Market | None = None) -> Facts:
    """Returns a day's facts as they were known at that moment. See `Gatherer.gather`."""
    return Gatherer(portfolio, as_of).gather(day, at_gate_of=at_gate_of)


def outturn(portfolio: Portfolio, day: date, *, splits_hours: bool = True) -> Facts:
    """Returns what happened on a day, for a study: without the bids and trades that were made, or the days before."""
    facts = Gatherer(portfolio, clock.now()).gather(day, is_outturn=True, with_opening=False, splits_hours=splits_hours)
    require_its_sources(facts)
    return facts.without(*FORECASTS).replace(published=[], trades=[], balancing_when_due=None)


def forecast_reads(portfolio: Portfolio, first: date, last: date, as_of: datetime) -> list[SeriesRead]:
    """Returns the units' forecasts for those days as they stood at that moment, for a study. No service is asked."""
    reader = Gatherer(portfolio, as_of, fetches=()).reader
    return reader.series(reader.horizon(portfolio, first, last), [Kind.FORECAST])


def day_ahead_by_quarter(portfolio: Portfolio, first: date, last: date) -> dict[date, Array]:
    """Returns those days' prices, whether or not they were traded. No service is asked."""
    reader = Gatherer(portfolio, clock.now(), fetches=()).reader
    (read,) = reader.series(reader.horizon(portfolio, first, last), [Kind.ENERGY_PRICE])
    return {day: read.by_quarter(day) for day in days_between(first, last)}


def require_its_sources(facts: Facts) -> None:
    """Raises FaultySource if a file is lost that no day can be settled without."""
    if lost := facts.problems_of("needed_source"):
        raise FaultySource(lost[0])


def require_its_bids(facts: Facts) -> None:
    """Raises BadInput if a bid that stands cannot be read, since the position would be wrong without it."""
    if lost := facts.problems_of("bid"):
        raise BadInput(lost[0])


class Gatherer:
    """Gathers one portfolio's days as they are known at one moment. Days that follow each other share the work."""

    def __init__(
        self,
        portfolio: Portfolio,
        as_of: datetime,
        tokens: Tokens = environment_token,
        *,
        fetches: Collection[Kind] = tuple(Kind),
        or_backfilled: bool = False,
    ) -> None:
        """Services are asked only for `fetches`. With `or_backfilled`, backfills count on a day without a live bid."""
        self.portfolio = portfolio
        self.as_of = as_of
        self.reader = FactReader(portfolio, as_of, tokens, fetches, or_backfilled)
        self.openings = Openings(self.reader)
        self._accounts: dict[date, Account] = {}

    def gather(
        self,
        day: date,
        portfolio: Portfolio | None = None,
        *,
        at_gate_of: Market | None = None,
        is_outturn: bool = False,
        with_opening: bool = True,
        splits_hours: bool = True,
    ) -> Facts:
        """Returns a day's facts. A file that cannot be read is among their `problems`, and never an absent fact.

        By default they have the newest forecasts, and the nowcast. `at_gate_of` gives what a bid in that auction starts
        from: the earlier auctions count as closed, and the run adds its own forecast. `is_outturn` gives what a
        settlement needs: the day counts as over, as a simulation's is at any time, and it has its first bid's
        forecasts. `portfolio` is the one that the day had, if that is not today's.
        """
        portfolio = portfolio or self.portfolio
        as_of = max(self.as_of, DeliveryDay(day).end) if is_outturn else self.as_of
        closed = portfolio.schedule.closed(day, as_of, at_gate_of)
        forecast: Forecast = "none" if at_gate_of else "first bid's" if is_outturn else "newest"

        horizon = replace(self.reader.horizon(self._to_read(portfolio, day), day, day), splits_hours=splits_hours)
        if is_outturn:
            horizon = replace(horizon, until=None)
        fetches = _UNSEEN_BY_A_FORECAST if at_gate_of else tuple(Kind)
        reads = self.reader.series(horizon, _kinds(day, as_of, closed, forecast), fetches=fetches)
        bids = self.reader.bids(day, as_of, are_wanted=at_gate_of is not FIRST)
        markets = closed if at_gate_of else list(Market)
        facts = self.reader.facts(portfolio, reads, bids, closed=closed, with_bids_of=markets, forecast=forecast)

        opening, of_earlier_days = self.openings.of(day, bids) if with_opening else ({}, [])
        problems = [*facts.problems, *of_earlier_days]
        problems += problems_of(reads, known=problems)
        if is_outturn:
            problems += [
                FactProblem(kind="needed_source", text=read.lost, is_of_a_meter=read.spec.kind in _OF_A_METER)
                for read in reads
                if read.lost
            ]
        facts = facts.replace(opening=opening, problems=problems)
        return self._with_nowcast(portfolio, facts) if forecast == "newest" else facts

    def account(self, day: date) -> Account:
        """Returns the account of a day as it stands. Raises BadInput if a bid that stands cannot be read."""
        if day not in self._accounts:
            portfolio = self._portfolio_on(day)
            facts = self.gather(day, portfolio)
            require_its_bids(facts)
            self._accounts[day] = Account.of(portfolio, facts)
        return self._accounts[day]

    def may_have_a_position(self, day: date) -> bool:
        """Says whether the day has a run or a trade, or may have an award. That is far quicker than its account."""
        if self.portfolio.awards.model_dump(exclude_none=True) or read_trades(self.portfolio, day, self.as_of).trades:
            return True
        runs = self.reader.day_runs(day)
        return bool(runs.records or runs.damaged)

    def _to_read(self, portfolio: Portfolio, day: date) -> Portfolio:
        """Returns a day's portfolio with the contracts that settle it, since a hedge may have a source."""
        if portfolio.contracts == self.portfolio.contracts:
            return portfolio
        return portfolio.replace(contracts=contracts_to_settle(portfolio, self.portfolio, day))

    def _with_nowcast(self, portfolio: Portfolio, facts: Facts) -> Facts:
        delivery = facts.delivery
        is_measured = any(plant.actual or plant.meter for plant in portfolio.renewables)
        if not is_measured or not delivery.start - ACROSS_MIDNIGHT <= self.as_of < delivery.end:
            return facts
        eve = self._eve_of(portfolio, facts.day) if self.as_of < delivery.start + ACROSS_MIDNIGHT else None
        return facts.also(nowcast(Account.of(portfolio, facts), eve))

    def _eve_of(self, portfolio: Portfolio, day: date) -> Account:
        """Returns the account of the day before, for its readings. What is wrong with it is for that day to report."""
        eve = day - ONE_DAY
        known = self._accounts.get(eve)
        if known and known.portfolio is portfolio:
            return Account.of(portfolio, known.facts.without_nowcast())
        return Account.of(portfolio, self.gather(eve, portfolio, with_opening=False).without_nowcast())

    def _portfolio_on(self, day: date) -> Portfolio:
        """Returns the units that a day was bid with. A day that is not over also has those that came since."""
        today = self.portfolio
        bids = self.reader.bids(day, self.as_of)
        is_over = DeliveryDay(day).end <= self.as_of
        if not is_over:
            known = {name for unit in today.units for name in (unit.name, *unit.former_names)}
            if all(row.name in known for published in bids.published(list(Market)) for row in published.bid.schedule):
                return today
        if not bids.runs:
            return today
        as_bid = self.reader.store.portfolio_as_bid(run.reference for run in bids.runs.values())
        then, _ = with_todays_sources(as_bid, today)
        return then if is_over else today.with_units_of(then)


def _kinds(day: date, as_of: datetime, closed: Collection[Market], forecast: Forecast) -> list[Kind]:
    """Returns the kinds of series that can have anything to tell of the day by then."""
    delivery = DeliveryDay(day)
    kinds = [Kind.CONTRACT]
    if closed:
        kinds += _RESULTS
    if delivery.start <= as_of:
        kinds += _READINGS
    if delivery.end <= as_of:
        kinds.append(Kind.IMBALANCE_PRICE)
    if forecast != "none":
        kinds.append(Kind.FORECAST)
    return kinds
