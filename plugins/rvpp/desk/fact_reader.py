"""Reads the sources, the notices and the store for `gather`. It knows one day at a time, and no opening."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Literal

from rvpp import clock
from rvpp.account.facts import Fact, FactProblem, Facts
from rvpp.desk.bid_facts import BidFacts
from rvpp.desk.inputs import is_simulated
from rvpp.desk.series_facts import SeriesFacts
from rvpp.desk.series_warnings import files_gone_without
from rvpp.desk.standing_bids import DayRuns
from rvpp.market.auctions import Kind, Market
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import contracts_to_settle
from rvpp.portfolio.trades import standing_trades_at
from rvpp.sources.horizon import Horizon
from rvpp.sources.noticeboard import Noticeboard, read_notices
from rvpp.sources.request import FetchBudget, Tokens
from rvpp.sources.series_read import SeriesRead
from rvpp.sources.trade_book import read_trades
from rvpp.sources.view import View
from rvpp.store.runs import Store

REWORKED_DAYS = 3
"""So many days before a day are worked out from their facts. Before them, the closing that was kept counts."""
Forecast = Literal["newest", "first bid's", "none"]


@dataclass
class FactReader:
    """Holds what the facts of several days share: the notices, the runs, and the time left for the services."""

    portfolio: Portfolio
    as_of: datetime
    tokens: Tokens
    fetches: Collection[Kind]
    or_backfilled: bool
    runs_by_day: dict[date, DayRuns] = field(default_factory=dict)
    _board: Noticeboard | None = None
    _board_since: date = date.min
    _fetch_budget: FetchBudget = field(default_factory=FetchBudget)

    @property
    def store(self) -> Store:
        return Store(self.portfolio.address("store"))

    def day_runs(self, day: date) -> DayRuns:
        if day not in self.runs_by_day:
            self.runs_by_day[day] = DayRuns.of(self.portfolio, day)
        return self.runs_by_day[day]

    def bids(self, day: date, as_of: datetime, *, are_wanted: bool = True) -> BidFacts:
        day_runs = self.day_runs(day).known_at(as_of) if are_wanted else DayRuns(day, [], [], [])
        return BidFacts(self.store, day_runs, day_runs.standing(Market, or_backfilled=self.or_backfilled), as_of)

    def noticeboard(self, day: date) -> Noticeboard:
        """Returns the notices that reach the days which open that one, or later."""
        if self._board is None or day < self._board_since:
            self._board_since = day - REWORKED_DAYS * ONE_DAY
            self._board = read_notices(self.portfolio, self._board_since, day)
        return self._board

    def horizon(self, portfolio: Portfolio, first: date, last: date) -> Horizon:
        return Horizon(portfolio, last, None, max(self.as_of, clock.now()), since=first, until=self.as_of)

    def series(
        self,
        horizon: Horizon,
        kinds: Collection[Kind],
        *,
        fetches: Collection[Kind] = tuple(Kind),
        subset: Portfolio | None = None,
    ) -> list[SeriesRead]:
        view = View(
            horizon,
            self.tokens,
            strict=False,
            with_history=False,
            fetches=[kind for kind in self.fetches if kind in fetches],
            kinds=kinds,
            subset=subset,
            fetch_budget=self._fetch_budget,
        )
        return view.read_each()

    def facts(
        self,
        portfolio: Portfolio,
        reads: Sequence[SeriesRead],
        bids: BidFacts,
        *,
        closed: Collection[Market],
        with_bids_of: Collection[Market],
        forecast: Forecast,
    ) -> Facts:
        """Returns the facts of the day of `bids`, without the problems of `reads`, which may span several days."""
        day = bids.day_runs.day
        as_of = bids.as_of
        is_outturn = forecast == "first bid's"
        published = bids.published(with_bids_of, with_forecasts=is_outturn)
        series = SeriesFacts(portfolio, reads, day, as_of, closed, bids.profiles(portfolio, published))
        annulled, unread_annulments = series.annulments()
        forecasts = _forecasts(series, bids, forecast)
        balancing_when_due = bids.balancing_when_due(portfolio) if is_outturn else None

        board = self.noticeboard(day)
        if is_outturn:  # It is settled for the units that it had, some of which may be gone by now.
            board = replace(board, portfolio=portfolio)
        notices, faults = board.on(day, as_of)
        problems = [FactProblem(kind="notice", text=text) for text in (*board.faults, *faults)]
        if board.file_fault and is_outturn:
            problems.append(FactProblem(kind="needed_source", text=f"notices: {board.file_fault}"))
        book = read_trades(self.portfolio, day, as_of, as_bid=portfolio)
        problems += [FactProblem(kind="trade", text=text) for text in book.faults]
        problems += [FactProblem(kind="trade_file", text=text) for text in book.lost_files]
        return Facts(
            day=day,
            now=as_of,
            series=[*series.given(), *annulled, *forecasts],
            published=published,
            notices=notices,
            trades=standing_trades_at(book.trades, as_of),
            contracts=contracts_to_settle(portfolio, self.portfolio, day),
            imbalance_charge_eur_mwh=portfolio.market.imbalance_charge_eur_mwh,
            imbalance_is_real=bool(portfolio.prices.imbalance_surplus or portfolio.prices.imbalance_shortfall),
            balancing_when_due=balancing_when_due,
            simulated=is_simulated([read.state for read in reads]),
            problems=[*bids.problems, *problems, *unread_annulments],
        )


def problems_of(reads: Sequence[SeriesRead], known: Sequence[FactProblem] = ()) -> list[FactProblem]:
    """Returns what was wrong with the sources, without the causes that are `known` already."""
    known_causes = {problem.cause or problem.text for problem in known}
    faults = files_gone_without([read.state for read in reads])
    return [
        FactProblem(kind="source", text=text, cause=cause)
        for cause, text in faults.items()
        if cause not in known_causes
    ]


def _forecasts(series: SeriesFacts, bids: BidFacts, forecast: Forecast) -> list[Fact]:
    if forecast == "none":
        return []
    run = bids.last_run if forecast == "newest" else bids.first_run
    bounds = bids.bounds(run)
    as_bid = bounds.as_facts(bids.known_at(run)) if run and bounds else []
    return [*as_bid, *series.newest_forecasts(bounds)] if forecast == "newest" else as_bid
