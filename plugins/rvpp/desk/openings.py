"""Where each unit with storage opens a day: where the day before closed, by that day's own account."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import FactProblem, Opening, instants_past
from rvpp.desk.bid_facts import BidFacts
from rvpp.desk.fact_reader import REWORKED_DAYS, FactReader, problems_of
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under
from rvpp.sources.series_read import SeriesRead
from rvpp.store.closings import Closing, Closings

Levels = dict[str, Opening]
_MOVING_A_LEVEL = (
    *(Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE, Kind.PROGRAMME, Kind.CONTRACT),
    *(Kind.ACTUAL, Kind.METER, Kind.STORED, Kind.ACTIVATION, Kind.FORECAST),
)


@dataclass
class Openings:
    """Works the days before a day out from their facts, and remembers where each of them closed."""

    reader: FactReader
    _closings: dict[date, Levels] = field(default_factory=dict)
    _problems: dict[date, list[FactProblem]] = field(default_factory=dict)
    """By day, what could not be read on the way to its closing."""

    def of(self, day: date, bids: BidFacts | None = None) -> tuple[Levels, list[FactProblem]]:
        """Returns a day's opening, and what it goes without. With `bids`, the day-ahead bid's fills any gap."""
        if not self.reader.portfolio.storing_units:
            return {}, []
        eve = day - ONE_DAY
        if eve not in self._closings:
            self._problems[eve] = self._work_out_closings(eve)
        levels, problems = self._or_as_first_bid(self._closings[eve], bids)
        return levels, [*self._problems.get(eve, ()), *problems]

    def close(self, account: Account) -> None:
        """Notes where a day closes. A unit that has not yet traded, run or been read stays at its `start_mwh`."""
        planned = {row.bidding_unit for bid in account.facts.bids.values() for row in bid.schedule}
        traded = set(account.position.bidding_units) or planned
        closing = account.dispatch.closing()
        self._closings[account.day] = {
            unit.name: closing[unit.name]
            for unit in account.portfolio.storing_units
            if unit.name in account.facts.opening
            or closing[unit.name].origin == "measured"
            or not traded.isdisjoint(unit.sides)
            or account.dispatch.units[unit.name].has_run()
        }

    def keep_closings(self) -> None:
        """Stores the closings of the days that are over. Only real trades move a level, so a backfill keeps none."""
        if self.reader.or_backfilled:
            return
        shelf = Closings(self.reader.store.address)
        for day, levels in self._closings.items():
            if levels and DeliveryDay(day).end <= self.reader.as_of:
                shelf.keep(Closing(day=day, known_at=self.reader.as_of, levels=levels))

    def _work_out_closings(self, last: date) -> list[FactProblem]:
        reader = self.reader
        first, levels, problems = self._last_known_before(last - (REWORKED_DAYS - 1) * ONE_DAY, last)
        portfolio = self._around_its_storage(first)
        kinds = list(_MOVING_A_LEVEL)
        markets = [market for market in Market if market.auction.product.trades_energy]
        if portfolio.awards.activation:  # Reserve moves a level only where it is called.
            kinds.append(Kind.RESERVE_PRICE)
            markets = list(Market)
        horizon = replace(reader.horizon(reader.portfolio, first, last), misses_results=False)
        reads = reader.series(horizon, kinds, subset=portfolio)
        problems += problems_of(reads)

        days = days_between(first, last)
        read_on = [day for day in days if self._is_every_level_read(reads, day)]
        # What came before a reading cannot change what follows it, except for the hours on or off.
        if read_on and read_on[-1] > first and not any(unit.has_a_minimum for unit in portfolio.storing_units):
            days = days_between(read_on[-1], last)
            levels = {}
        for day in days:
            bids = reader.bids(day, reader.as_of)
            closed = portfolio.schedule.closed(day, reader.as_of)
            facts = reader.facts(portfolio, reads, bids, closed=closed, with_bids_of=markets, forecast="newest")
            opening, unread = self._or_as_first_bid(levels, bids)
            self.close(Account.of(portfolio, facts.replace(opening=opening)))
            levels = self._closings[day]
            problems += [*map(_of_an_earlier_day, facts.problems), *unread]
        return problems

    def _around_its_storage(self, first: date) -> Portfolio:
        portfolio = self.reader.portfolio
        notices = {(notice.kind, notice.unit): notice for notice in self.reader.noticeboard(first).notices}
        return portfolio.around_its_storage(
            {unit.name for unit in units_under(portfolio, notice)} for notice in notices.values()
        )

    def _last_known_before(self, first: date, last: date) -> tuple[date, Levels, list[FactProblem]]:
        """Returns the day from which to work forward, its opening, and the closings that cannot be read."""
        known = {day: levels for day, levels in self._closings.items() if day < last}
        problems = []
        if not self.reader.or_backfilled and max(known, default=date.min) < first - ONE_DAY:
            kept, damaged = Closings(self.reader.store.address).last_before(first)
            problems = [FactProblem(kind="opening", text=file.error) for file in damaged]
            if kept:
                known.setdefault(kept.day, kept.levels)
        if not known:
            return first, {}, problems
        return max(known) + ONE_DAY, known[max(known)], problems

    def _is_every_level_read(self, reads: Sequence[SeriesRead], day: date) -> bool:
        is_past = instants_past(DeliveryDay(day), self.reader.as_of)[:-1]
        levels = {read.spec.subject: read for read in reads if read.spec.kind is Kind.STORED}
        for unit in self.reader.portfolio.storing_units:
            mwh = levels[unit.name].by_quarter(day)[is_past] if unit.name in levels else np.empty(0)
            if not ((mwh >= 0) & (mwh <= unit.max_mwh)).any():
                return False
        return True

    def _or_as_first_bid(self, levels: Levels, bids: BidFacts | None) -> tuple[Levels, list[FactProblem]]:
        """Returns the levels under today's names. Where no closing is known, the day-ahead bid's opening counts."""
        known = dict(levels) | self._renamed(levels)
        is_whole = all(unit.name in known for unit in self.reader.portfolio.storing_units)
        if is_whole or bids is None or FIRST not in bids.runs:
            return known, []
        try:
            as_bid = self.reader.store.load(bids.runs[FIRST].reference, "bounds", Bounds).opening
        except BadInput as error:
            return known, [FactProblem(kind="opening", text=str(error))]
        return self._renamed({name: level for name, level in as_bid.items() if level.origin != "start_mwh"}) | known, []

    def _renamed(self, levels: Mapping[str, Opening]) -> Levels:
        units = self.reader.portfolio.storing_units
        return {unit.name: levels[name] for unit in units for name in (*unit.former_names, unit.name) if name in levels}


def _of_an_earlier_day(problem: FactProblem) -> FactProblem:
    return problem if problem.kind == "notice" else FactProblem(kind="opening", text=problem.text, cause=problem.cause)
