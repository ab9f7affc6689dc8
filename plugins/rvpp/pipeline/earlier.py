"""The bids that stand at a day's earlier gates."""

from datetime import date

from rvpp.bids.bid import Bid
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.store.outbox import Outbox
from rvpp.store.runs import Store, standing


def earlier_markets(portfolio: Portfolio, market: Market) -> tuple[Market, ...]:
    return portfolio.markets[: portfolio.markets.index(market)]


def standing_bid(portfolio: Portfolio, day: date, market: Market, *, or_backfilled: bool) -> Bid | None:
    """The outbox says which run counts: a run may have published and then failed to record it."""
    store = Store(portfolio.address("store"))
    if manifest := Outbox(portfolio.address("outbox"), day, market).latest():
        return store.load(f"{day}/{manifest.run}", "bid", Bid)
    record = standing(store.briefs(day, day)[0], market, or_backfilled=or_backfilled).get(day)
    return store.load(record.reference, "bid", Bid) if record else None
