"""The bids that stand at a day's gates."""

import functools
from collections.abc import Iterable
from datetime import date

from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.store.outbox import Outbox
from rvpp.store.runs import Store, standing


def standing_runs(
    portfolio: Portfolio, day: date, markets: Iterable[Market], *, or_backfilled: bool
) -> dict[Market, str]:
    """Each one's reference. The outbox has the last word: a run may have published and then failed to record it.

    Backfills count only on a day that was never bid live, since they did not trade.
    """
    briefs, found = Store(portfolio.address("store")).briefs(day, day)[0], {}
    or_backfilled = or_backfilled and not any(brief.revision for brief in briefs)
    for market in markets:
        if manifest := Outbox(portfolio.address("outbox"), day, market).latest():
            found[market] = f"{day}/{manifest.run}"
        elif brief := standing(briefs, market, or_backfilled=or_backfilled).get(day):
            found[market] = brief.reference
    return found


def portfolio_as_bid(store: Store, references: Iterable[str]) -> Portfolio:
    """That of a day's first run, with any unit that joined for a later auction."""
    portfolios = [store.load(reference, "portfolio", Portfolio) for reference in references]
    return functools.reduce(Portfolio.with_units_of, portfolios)
