"""Entering, cancelling and listing trades. Doing any of it twice does it once."""

import hashlib
from collections.abc import Mapping
from datetime import date
from itertools import count

from rvpp import clock
from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import MOST_TRADES_A_DAY, BookedTrade, bidding_unit_named, require_plausible
from rvpp.sources.formats.trades import read_trade
from rvpp.sources.trade_book import TradeBook, days_that_may_have_trades, read_trades
from rvpp.store import files, lock
from rvpp.store.kept_trades import KeptTrades

FIELDS = ("id", "unit", "side", "from", "to", "mw", "price_eur_mwh", "market", "note")


def add(portfolio: Portfolio, typed: Mapping[str, str], by: str, *, is_confirmed: bool) -> tuple[BookedTrade, str]:
    """Keeps a trade, and returns it with a sentence on what was done. `typed` has a table's `FIELDS`, as text.

    Raises NeedsConfirming for one that looks like a slip, and BadInput for one that cannot be.
    """
    trade = read_trade({name: typed.get(name, "") for name in FIELDS})
    try:
        trade = trade.replace(unit=bidding_unit_named(portfolio, trade.unit), known_at=clock.now(), by=by)
    except BadInput as error:
        raise BadInput(f"the trade: {error}") from None
    kept = KeptTrades(portfolio.address("store"))
    with lock.hold(files.locate(portfolio.address("store")) / "locks" / "trades"):
        has_an_id = bool(trade.id)
        trade = trade if has_an_id else trade.replace(id=_own_id(kept, trade))
        if earlier := kept.find(trade.id):
            return earlier, _as_a_repeat(earlier, trade, has_an_id=has_an_id)
        if not is_confirmed:
            require_plausible(portfolio, trade)
        if kept.count_beside(trade) >= MOST_TRADES_A_DAY:
            raise BadInput(f"That day has {MOST_TRADES_A_DAY:,} trades, which is the limit. Book their sums instead.")
        kept.save(trade)
    return trade, f"Booked trade {trade.id}: {trade}."


def cancel(portfolio: Portfolio, trade_id: str, by: str, why: str = "") -> tuple[BookedTrade, str]:
    """Takes a trade out of every figure, and keeps it on record. One of the desk's tables is overruled."""
    kept = KeptTrades(portfolio.address("store"))
    with lock.hold(files.locate(portfolio.address("store")) / "locks" / "trades"):
        trade = kept.find(trade_id) or _in_the_tables(portfolio, trade_id)
        if trade.cancelled_at:
            return trade, f"Trade {trade.id} was cancelled by {trade.cancelled_by} already: {trade}."
        trade = trade.replace(cancelled_at=clock.now(), cancelled_by=by, cancelled_note=why)
        kept.save(trade)
    return trade, f"Cancelled trade {trade.id}: {trade}."


def listed(portfolio: Portfolio, first: date = date.min, last: date = date.max) -> TradeBook:
    """Returns the trades of those days, cancelled ones too, and what is wrong with their files."""
    now = clock.now()
    nearest_day = min(max(madrid_date(now), first), last)
    days = {*days_that_may_have_trades(portfolio, first, last), nearest_day}
    return TradeBook.joined([read_trades(portfolio, day, now) for day in sorted(days)])


def _own_id(kept: KeptTrades, trade: BookedTrade) -> str:
    """Returns an id that follows from the terms, so that a repeat finds the first. A cancelled one's is passed over."""
    ids = (hashlib.sha256(f"{trade.terms()} {number}".encode()).hexdigest()[:10] for number in count())
    return next(trade_id for trade_id in ids if not ((earlier := kept.find(trade_id)) and earlier.cancelled_at))


def _as_a_repeat(earlier: BookedTrade, trade: BookedTrade, *, has_an_id: bool) -> str:
    if not earlier.has_the_terms_of(trade):
        raise BadInput(f"The id {trade.id} is taken: {earlier}. To correct that, cancel it and use another id.")
    if earlier.cancelled_at:
        return f"Trade {earlier.id} was cancelled by {earlier.cancelled_by}, and stays so: {earlier}."
    remedy = "" if has_an_id else " To book a second one like it, give it an id."
    return f"Trade {earlier.id} is booked already, so nothing was added: {earlier}.{remedy}"


def _in_the_tables(portfolio: Portfolio, trade_id: str) -> BookedTrade:
    for day in sorted(days_that_may_have_trades(portfolio, date.min, date.max), reverse=True):
        for trade in read_trades(portfolio, day, clock.now()).trades:
            if trade.id == trade_id and not trade.is_the_operators:
                return trade
    raise BadInput(f"The desk has booked no trade '{trade_id}'. `rvpp trade list` shows the ids.")
