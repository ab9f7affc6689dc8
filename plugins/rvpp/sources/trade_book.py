"""A day's trades outside the auctions, each counted once, wherever they were reported.

| where | what it does to the others |
|---|---|
| The store | It overrules a row with the same id |
| The desk's tables | Of rows with one id, the last counts |
| OMIE's `trades` | It takes the place of the desk's continuous trades of each bidding unit that it names |
| OMIE's `pibcic` | It has no prices, so only what it holds beyond all those counts |
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any, Self

from rvpp.errors import BadInput
from rvpp.grouped_warnings import first_few
from rvpp.market.calendar import DeliveryDay, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import (
    MOST_TRADES_A_DAY,
    OPERATORS_ID,
    BookedTrade,
    NeedsConfirming,
    bidding_unit_named,
    require_plausible,
    standing_trades_at,
)
from rvpp.store.kept_trades import KeptTrades

if TYPE_CHECKING:
    from rvpp.sources.formats.omie_rounds import Traded
    from rvpp.sources.formats.trades import Reported
    from rvpp.sources.trade_files import TradeFiles

_QUARTER_HOUR = timedelta(minutes=15)
_HALF_A_TICK_MW = 0.05


@dataclass(frozen=True)
class TradeBook:
    trades: list[BookedTrade] = field(default_factory=list)
    """Cancelled ones too."""
    faults: list[str] = field(default_factory=list)
    """Rows that do not count, or are in doubt."""
    lost_files: list[str] = field(default_factory=list)
    """Whole files that cannot be read."""

    @classmethod
    def joined(cls, books: Sequence[Self]) -> Self:
        return cls(
            list({(trade.id, trade.start): trade for book in books for trade in book.trades}.values()),
            first_few(list(dict.fromkeys(fault for book in books for fault in book.faults))),
            first_few(list(dict.fromkeys(fault for book in books for fault in book.lost_files))),
        )

    def as_data(self) -> dict[str, Any]:
        return {"trades": [dict(trade) for trade in self.trades], "faults": [*self.lost_files, *self.faults]}


def read_trades(portfolio: Portfolio, day: date, as_of: datetime, as_bid: Portfolio | None = None) -> TradeBook:
    """Reads a day's trades. `as_bid` is the portfolio that the day had, whose bidding units may be gone by now."""
    kept, lost_files = KeptTrades(portfolio.address("store")).on(day)
    if portfolio.trades.path is None:
        return TradeBook(kept, [], lost_files)
    portfolios = [portfolio, as_bid or portfolio]
    files = _files(portfolios, day, day)
    lost_files += files.faults
    try:
        of_tables, faults = _of_the_tables(files, portfolios, day, {trade.id for trade in kept})
    except BadInput as error:
        return TradeBook(kept, [], [*lost_files, str(error)])
    trades = [*kept, *(_known_by(as_of, trade) for trade in of_tables)]

    of_omie = [trade for trade in files.of_omie if madrid_date(trade.start) == day]
    named = {trade.unit for trade in of_omie}
    trades = [
        trade for trade in trades if trade.cancelled_at or trade.market != "continuous" or trade.unit not in named
    ]
    trades += of_omie
    units = {name for known in portfolios for name in known.sides}
    traded = [row for (of_day, _), rows in files.rounds.items() if of_day == day for row in rows if row.unit in units]
    trades += [_known_by(as_of, trade) for trade in _beyond(traded, standing_trades_at(trades, as_of))]
    return TradeBook(trades, first_few(faults), first_few(lost_files))


def days_that_may_have_trades(portfolio: Portfolio, first: date, last: date) -> set[date]:
    days = KeptTrades(portfolio.address("store")).days()
    if portfolio.trades.path is not None:
        files = _files([portfolio], first, last)
        days.update(day for table in files.tables for day in table.days)
        days.update(madrid_date(trade.start) for trade in files.of_omie)
        days.update(day for day, _ in files.rounds)
    return {day for day in days if first <= day <= last}


def _files(portfolios: Sequence[Portfolio], first: date, last: date) -> "TradeFiles":
    from rvpp.sources.trade_files import read_trade_files  # The Desk loads pandas only where there is a table.

    units = frozenset(name for portfolio in portfolios for name in portfolio.sides)
    return read_trade_files(portfolios[0], first, last, units)


def _of_the_tables(
    files: "TradeFiles", portfolios: Sequence[Portfolio], day: date, overruled: set[str]
) -> tuple[list[BookedTrade], list[str]]:
    """Returns the sound trades and the faults. Raises BadInput if the day has too many."""
    delivery = DeliveryDay(day)
    if (rows := sum(table.count_between(delivery.start, delivery.end) for table in files.tables)) > MOST_TRADES_A_DAY:
        raise BadInput(f"trades.path has {rows:,} trades on {day}, over the limit of {MOST_TRADES_A_DAY:,}. Sum them.")
    by_id: dict[str, Reported] = {}
    faults = []
    for table in files.tables:
        reported, of_rows = table.between(delivery.start, delivery.end)
        faults += of_rows
        for row in reported:
            trade = row.trade
            if (earlier := by_id.get(trade.id)) and not earlier.trade.has_the_terms_of(trade):
                faults.append(
                    f"{trade.origin}: the id {trade.id} has other terms in {earlier.trade.origin}. This counts."
                )
            by_id[trade.id] = row
    trades = []
    for row in by_id.values():
        if row.trade.id in overruled or row.is_cancelled:
            continue
        try:
            trades.append(_judged(row, portfolios))
        except NeedsConfirming as doubt:
            faults.append(f"{row.trade.origin}: {doubt} It counts once a column `confirmed` says yes.")
        except BadInput as error:
            faults.append(f"{row.trade.origin}: {error}")
    return trades, faults


def _judged(row: "Reported", portfolios: Sequence[Portfolio]) -> BookedTrade:
    trade = row.trade
    portfolio = next((known for known in portfolios if trade.unit in known.sides), portfolios[0])
    if (code := bidding_unit_named(portfolio, trade.unit)) != trade.unit:
        trade = trade.model_copy(update={"unit": code})
    if not row.is_confirmed:
        require_plausible(portfolio, trade)
    return trade


def _known_by(as_of: datetime, trade: BookedTrade) -> BookedTrade:
    """Returns a trade of no stated time as known from its start, or from now if it is there sooner."""
    return trade.model_copy(update={"known_at": as_of}) if trade.made_at is None and as_of < trade.known_at else trade


def _beyond(traded: Iterable["Traded"], booked: Iterable[BookedTrade]) -> list[BookedTrade]:
    """Returns, by quarter-hour and side, what OMIE's rounds hold beyond the continuous trades that are booked."""
    unbooked_mw: dict[tuple[str, str, datetime], float] = defaultdict(float)
    for row in traded:
        for start in _quarter_hours(row.start, row.end):
            unbooked_mw[row.unit, "sell" if row.mw > 0 else "buy", start] += abs(row.mw)
    for trade in booked if unbooked_mw else ():
        for start in _quarter_hours(trade.start, trade.end) if trade.market == "continuous" else ():
            unbooked_mw[trade.unit, trade.side, start] -= trade.mw
    return [
        BookedTrade(
            id=f"{OPERATORS_ID}{start:%Y%m%dT%H%MZ}/{unit}/{side}",
            unit=unit,
            side=side,
            start=start,
            end=start + _QUARTER_HOUR,
            mw=round(mw, 3),
            price_eur_mwh=None,
            known_at=start,
            origin="OMIE's pibcic",
        )
        for (unit, side, start), mw in unbooked_mw.items()
        if mw > _HALF_A_TICK_MW
    ]


def _quarter_hours(start: datetime, end: datetime) -> list[datetime]:
    return [start + number * _QUARTER_HOUR for number in range((end - start) // _QUARTER_HOUR)]
