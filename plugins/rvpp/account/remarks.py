"""What a position rests on that is not the operator's word, and where that word is not what we expected."""

from collections.abc import Collection
from datetime import date

import numpy as np

from rvpp.account.position import Position, Trade
from rvpp.market.auctions import Market, Product
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio

_SAME_MW = 0.15


def assumptions(position: Position) -> list[str]:
    """What the position rests on, where that is not the operator's word."""
    said = [f"The {trade.market.label} auction was cancelled." for trade in position.trades if trade.cancelled]
    traded = [trade for trade in position.trades if trade.mw]
    if own := [trade.market.label for trade in traded if set(trade.mw) - set(trade.awarded)]:
        said.append(f"Without the operator's award, our own clearing of our steps counts for: {', '.join(own)}.")
    for trade in (trade for trade in traded if trade.price_is_assumed):
        stand_in = "the day-ahead price" if trade.market.auction.product is Product.CHANGE else "their forecast"
        said.append(f"The {trade.market.label} prices are not known, so {stand_in} stands in.")
    return said


def differences(portfolio: Portfolio, day: date, position: Position, with_bids: Collection[Market]) -> list[str]:
    """Where [awards] is not what our steps clear to. An auction in which we had no bid has nothing to compare."""
    compared = [t for t in position.trades if t.market in with_bids and getattr(portfolio.awards, t.market)]
    return [text for trade in compared for text in _differences(trade, DeliveryDay(day))]


def _differences(trade: Trade, delivery: DeliveryDay) -> list[str]:
    said, unit = [], "MW·h" if trade.is_reserve else "MWh"
    for name in trade.awarded:
        awarded, own = trade.mw[name], trade.own_mw.get(name, np.zeros(delivery.periods))
        if len(periods := np.flatnonzero(np.abs(awarded - own) > _SAME_MW)):
            theirs, ours, apart = (
                f"{round(float(mw.sum()) * delivery.period_hours, 1) + 0.0:,.1f} {unit}"
                for mw in (awarded, own, np.abs(awarded - own))
            )
            when = delivery.some_spans(periods.tolist())
            said.append(
                f"The {trade.market.label} award of {name} is {theirs}, and our steps clear to {ours}. "
                f"They differ by {apart}, in {when}."
            )
    return said
