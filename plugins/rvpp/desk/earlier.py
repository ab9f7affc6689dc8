"""The bids that stand at a day's gates."""

import functools
from collections.abc import Iterable, Sequence
from datetime import date

from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.outbox import Outbox
from rvpp.store.record import Brief
from rvpp.store.runs import Store, standing


def standing_runs(
    portfolio: Portfolio,
    day: date,
    markets: Iterable[Market],
    *,
    or_backfilled: bool,
    briefs: Sequence[Brief] | None = None,
) -> dict[Market, str]:
    """Each one's reference. The outbox has the last word: a run may have published and then failed to record it.

    Backfills count only on a day that was never bid live, since they did not trade.
    """
    briefs = Store(portfolio.address("store")).briefs(day, day)[0] if briefs is None else briefs
    or_backfilled = or_backfilled and not any(brief.revision for brief in briefs)
    address, found = portfolio.address("outbox"), {}
    in_outbox = files.names(files.locate(address) / str(day))
    for market in markets:
        brief, outbox = (
            standing(list(briefs), market, or_backfilled=or_backfilled).get(day),
            Outbox(address, day, market),
        )
        last = max(outbox.revisions(), default=0) if market in in_outbox else 0
        if last > ((brief and brief.revision) or 0) and (manifest := outbox.intact(last)):
            found[market] = f"{day}/{manifest.run}"
        elif brief:
            found[market] = brief.reference
    return found


def portfolio_as_bid(store: Store, references: Iterable[str]) -> Portfolio:
    """That of a day's first run, with any unit that joined for a later auction."""
    portfolios = [store.load(reference, "portfolio", Portfolio) for reference in references]
    return functools.reduce(Portfolio.with_units_of, portfolios)
