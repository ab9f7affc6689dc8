"""A day's facts, gathered from the store and the sources, and the account that follows from them."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from rvpp import clock
from rvpp.account.day import Account
from rvpp.account.facts import Facts, Opening, PublishedBid
from rvpp.desk.facts import facts_of, newest_forecasts
from rvpp.desk.inputs import files_gone_without
from rvpp.desk.receipts import Rejections
from rvpp.desk.standing_bids import DayRuns, portfolio_as_bid
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import AUCTIONS, FIRST, Kind, Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, instant
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under
from rvpp.portfolio.succession import with_todays_sources
from rvpp.series import History
from rvpp.sources.horizon import Horizon
from rvpp.sources.noticeboard import Noticeboard, read_notices
from rvpp.sources.request import FetchBudget, Tokens, environment_token
from rvpp.sources.view import View
from rvpp.store.closings import Closing, Closings
from rvpp.store.record import SeriesState
from rvpp.store.runs import Damaged, Store

REWORKED_DAYS = 3
"""So many days before are worked out from their facts. Before them, the closing that was kept counts."""

_RESULTS = (Kind.ENERGY_PRICE, Kind.RESERVE_PRICE, Kind.INTRADAY_PRICE, Kind.PROGRAMME)
_READINGS = (Kind.ACTUAL, Kind.METER, Kind.STORED, Kind.ACTIVATION)

Levels = dict[str, Opening]


@dataclass(frozen=True)
class Traded:
    """What the store holds of a day's standing bids."""

    runs: dict[Market, str]
    published: list[PublishedBid]
    newest: Bounds | None = None
    is_live: bool = True

    @property
    def bids(self) -> dict[Market, Bid]:
        return {one.bid.market: one.bid for one in self.published}


@dataclass(frozen=True)
class Book:
    account: Account
    traded: Traded
    faults: list[str]
    """Each file that it goes without, and why."""
    simulated: bool

    def notes(self) -> list[str]:
        account, label = self.account, ["SIMULATED: made from simulated data."] * self.simulated
        return [*label, *self.faults, *account.assumed(), *account.differences()]

    def assumptions(self) -> list[str]:
        """Returns the notes that ask nothing of anyone."""
        warnings = self.account.limits_without_a_viable_schedule()
        return [text for text in self.account.assumed() if text not in warnings]


@dataclass
class Books:
    """One portfolio's days, as they are known at one moment."""

    portfolio: Portfolio
    now: datetime
    tokens: Tokens = environment_token
    fetches: Collection[Kind] = tuple(Kind)
    """Services are asked for these kinds alone."""
    or_backfilled: bool = False
    closings: dict[date, Levels] = field(default_factory=dict)
    """Of the days that were worked out."""
    faults: list[str] = field(default_factory=list)
    damaged: list[Damaged] = field(default_factory=list)
    """The stored files among the faults."""
    _board: Noticeboard | None = None
    _board_since: date = date.min
    _fetch_budget: FetchBudget = field(default_factory=FetchBudget)
    _books: dict[date, Book] = field(default_factory=dict)

    @property
    def store(self) -> Store:
        return Store(self.portfolio.address("store"))

    def of(self, day: date) -> Book:
        """Raises BadInput if a bid that stands cannot be read."""
        if day not in self._books:
            traded = self._traded(day)
            portfolio = self._portfolio_on(day, traded)
            late = [Kind.IMBALANCE_PRICE] * (DeliveryDay(day).end <= self.now)
            kinds = [*self._kinds_on(day), Kind.FORECAST, *late]
            history, states = self._read(portfolio, day, day, kinds, self.fetches)
            account = self._account(portfolio, history, day, traded, self.opening(day, traded))
            simulated = any("simulated" in state.sources for state in states)
            self._books[day] = Book(account, traded, portfolio.grouped_warnings(dict.fromkeys(self.faults)), simulated)
        return self._books[day]

    def has_a_fact(self, day: date) -> bool:
        """False if the day can have no position, which is far quicker to find out than its account."""
        if self.portfolio.awards.model_dump(exclude_none=True):
            return True
        runs = DayRuns.of(self.portfolio, day)
        return bool(runs.records or runs.damaged)

    def facts_for_a_bid(self, day: date, market: Market) -> Facts:
        """Without bids and forecasts, which the run adds. It has just asked the services for all but these readings."""
        fetches = [kind for kind in self.fetches if kind in (Kind.METER, Kind.ACTIVATION)]
        kinds = [Kind.CONTRACT] if market is FIRST else [*_RESULTS, *self._kinds_on(day)]
        history, _ = self._read(self.portfolio, day, day, kinds, fetches)
        runs = {}
        if market is not FIRST:
            day_runs = DayRuns.of(self.portfolio, day)
            self._go_without(day_runs.damaged)
            if first := day_runs.standing([FIRST], or_backfilled=self.or_backfilled).get(FIRST):
                runs[FIRST] = first.reference
        return facts_of(self.portfolio, history, day, self.now).replace(opening=self.opening(day, Traded(runs, [])))

    def _traded(self, day: date, *, for_its_closing: bool = False) -> Traded:
        day_runs = DayRuns.of(self.portfolio, day)
        self._go_without(day_runs.damaged)
        runs = day_runs.standing(AUCTIONS, or_backfilled=self.or_backfilled)
        if not runs:
            return Traded({}, [])
        rejections = Rejections.of(self.store, day, self.now, day_runs.records)
        self._go_without(rejections.damaged)
        is_strict = not for_its_closing
        needs_all = is_strict or self.portfolio.awards.activation  # Reserve moves a level only where it is called.
        published = []
        for run in (run for market, run in runs.items() if needs_all or market.auction.product.trades_energy):
            with self._reading(run.reference, is_strict=is_strict):
                bid = rejections.bid_of(run.reference)
                published.append(PublishedBid(bid=bid, known_at=min(run.started_at, self.now)))
        last = max(reversed(runs.values()), key=lambda run: min(run.started_at, self.now))
        newest = None
        with self._reading(last.reference, is_strict=is_strict):
            newest = self.store.load(last.reference, "bounds", Bounds)
        references = {market: run.reference for market, run in runs.items()}
        return Traded(references, published, newest, is_live=any(run.mode == "live" for run in runs.values()))

    def opening(self, day: date, traded: Traded) -> Levels:
        """Where the day before ended."""
        if not self.portfolio.storing_units:
            return {}
        if day - ONE_DAY not in self.closings:
            self._work_out_closings(day - ONE_DAY)
        return self._or_as_first_bid(self.closings[day - ONE_DAY], traded)

    def close(self, account: Account) -> None:
        """A unit that has not yet traded, run or been read stays at its `start_mwh`."""
        levels = account.dispatch.closing()
        traded_bidding_units = account.position.bidding_units or {
            row.bidding_unit for bid in account.facts.bids.values() for row in bid.schedule
        }
        parts = account.dispatch.units
        is_known = {
            unit.name: unit.name in account.facts.opening
            or not unit.sides.keys().isdisjoint(traded_bidding_units)
            or parts[unit.name].has_run()
            for unit in account.portfolio.storing_units
        }
        self.closings[account.day] = {
            name: level for name, level in levels.items() if is_known[name] or level.origin == "measured"
        }

    def keep_closings(self) -> None:
        """Only what was really traded moves a level, so a backfill keeps none."""
        shelf = Closings(self.store.address)
        for day, levels in self.closings.items():
            if levels and not self.or_backfilled and DeliveryDay(day).end <= self.now:
                shelf.keep(Closing(day=day, known_at=self.now, levels=levels))

    def _work_out_closings(self, last: date) -> None:
        first, levels = self._last_known_before(last - (REWORKED_DAYS - 1) * ONE_DAY, last)
        notices = {(one.kind, one.unit): one for one in self._notices_since(first).notices}.values()
        portfolio = self.portfolio.around_its_storage(
            {unit.name for unit in units_under(self.portfolio, one)} for one in notices
        )
        kinds = [Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE, Kind.PROGRAMME, Kind.CONTRACT, *_READINGS, Kind.FORECAST]
        if portfolio.awards.activation:  # A call is shared out by the reserve that cleared.
            kinds.append(Kind.RESERVE_PRICE)
        history, _ = self._read(self.portfolio, first, last, kinds, self.fetches, for_levels_of=portfolio)
        days = days_between(first, last)
        read_on = [day for day in days if self._is_every_level_read(history, day)]
        # What came before a reading cannot change what follows it, except for the hours on or off.
        if read_on and read_on[-1] > first and not any(unit.has_a_minimum for unit in portfolio.storing_units):
            days, levels = days_between(read_on[-1], last), {}
        for day in days:
            traded = self._traded(day, for_its_closing=True)
            self.close(self._account(portfolio, history, day, traded, self._or_as_first_bid(levels, traded)))
            levels = self.closings[day]

    def _last_known_before(self, first: date, last: date) -> tuple[date, Levels]:
        """The day from which to work forward, and its opening."""
        known = {day: levels for day, levels in self.closings.items() if day < last}
        if not self.or_backfilled and max(known, default=date.min) < first - ONE_DAY:
            kept, damaged = Closings(self.store.address).last_before(first)
            self._go_without(damaged)
            known = ({kept.day: kept.levels} if kept else {}) | known
        return (max(known) + ONE_DAY, known[max(known)]) if known else (first, {})

    def _is_every_level_read(self, history: History, day: date) -> bool:
        rows = history.rows_of(day)
        is_past = history.frame.index[rows] <= self.now
        levels = ((history.values(f"stored:{one.name}")[rows][is_past], one) for one in self.portfolio.storing_units)
        return all(((mwh >= 0) & (mwh <= unit.max_mwh)).any() for mwh, unit in levels)

    def _or_as_first_bid(self, levels: Levels, traded: Traded) -> Levels:
        """Under today's names. Where no closing was kept, a day opens as its day-ahead bid took it to."""
        units = self.portfolio.storing_units

        def renamed(found: Mapping[str, Opening]) -> Levels:
            return {
                unit.name: found[name] for unit in units for name in (*unit.former_names, unit.name) if name in found
            }

        known = dict(levels) | renamed(levels)
        if FIRST in traded.runs and any(unit.name not in known for unit in units):
            with self._reading(traded.runs[FIRST], is_strict=False):
                as_bid = self.store.load(traded.runs[FIRST], "bounds", Bounds).opening
                return renamed({name: one for name, one in as_bid.items() if one.origin != "start_mwh"}) | known
        return known

    def _account(self, portfolio: Portfolio, history: History, day: date, traded: Traded, opening: Levels) -> Account:
        history = replace(history, profiles_run=profiles_run(portfolio, day, traded))
        facts = facts_of(portfolio, history, day, self.now)
        as_of = min([self.now, *(one.known_at for one in traded.published)])
        forecasts = traded.newest.as_facts(as_of) if traded.newest else []
        forecasts += newest_forecasts(portfolio, history, day, self.now, traded.newest)
        notices, faults = self._notices_since(day).on(day, self.now)
        self.faults += faults
        facts = facts.replace(
            series=[*facts.series, *forecasts], published=traded.published, notices=notices, opening=opening
        )
        return Account.of(portfolio, under_these_units(portfolio, facts))

    def _portfolio_on(self, day: date, traded: Traded) -> Portfolio:
        """A day that is over keeps the units that it was bid with. An open one also has those that came since."""
        names, is_over = {unit.name for unit in self.portfolio.units}, DeliveryDay(day).end <= self.now
        known_names = names | {name for unit in self.portfolio.units for name in unit.former_names}
        has_lost_one = any(row.name not in known_names for bid in traded.bids.values() for row in bid.schedule)
        if not traded.runs or not (is_over or has_lost_one):
            return self.portfolio
        then = with_todays_sources(portfolio_as_bid(self.store, traded.runs.values()), self.portfolio)[0]
        return then if is_over else self.portfolio.with_units_of(then)

    def _kinds_on(self, day: date) -> list[Kind]:
        has_results = self.portfolio.schedule.gate(day, FIRST) <= self.now
        readings = (*_READINGS, Kind.ACTIVATION_PRICE) if instant(day) <= self.now else ()
        return [Kind.CONTRACT, *(_RESULTS if has_results else ()), *readings]

    def _read(
        self,
        portfolio: Portfolio,
        first: date,
        last: date,
        kinds: Collection[Kind],
        fetches: Collection[Kind],
        *,
        for_levels_of: Portfolio | None = None,
    ) -> tuple[History, list[SeriesState]]:
        horizon = Horizon(
            portfolio,
            last,
            None,
            max(self.now, clock.now()),
            since=first,
            until=self.now,
            misses_results=not for_levels_of,
        )
        view = View(
            horizon,
            self.tokens,
            False,
            with_history=False,
            fetches=fetches,
            kinds=kinds,
            part=for_levels_of,
            fetch_budget=self._fetch_budget,
        )
        history, states = view.read()
        self.faults += files_gone_without(states, self.faults)
        return history, states

    def _notices_since(self, day: date) -> Noticeboard:
        if self._board is None or day < self._board_since:
            self._board_since = day - REWORKED_DAYS * ONE_DAY
            self._board = read_notices(self.portfolio, self._board_since, day)
            self.faults += self._board.faults
        return self._board

    @contextmanager
    def _reading(self, reference: str, *, is_strict: bool) -> Iterator[None]:
        """Unless `is_strict`, a damaged file of that run is named, and stops nothing."""
        try:
            yield
        except BadInput as error:
            if is_strict:
                raise
            self._go_without([Damaged(reference.partition("/")[0], str(error))])

    def _go_without(self, damaged: list[Damaged]) -> None:
        self.damaged += damaged
        self.faults += [file.error for file in damaged]


def profiles_run(portfolio: Portfolio, day: date, traded: Traded) -> dict[str, dict[date, str]]:
    """A demand follows the profile that a published bid chose. A simulated one does as it pleases."""
    chosen = traded.bids[FIRST].profiles if traded.is_live and FIRST in traded.bids else {}
    obeying = [unit.name for unit in portfolio.units if unit.actual and unit.actual[0].source != "simulated"]
    return {name: {day: chosen[name]} for name in obeying if name in chosen}


def under_these_units(portfolio: Portfolio, facts: Facts) -> Facts:
    """Without notices on units that the day did not have."""
    return facts.replace(notices=[notice for notice in facts.notices if units_under(portfolio, notice)])
