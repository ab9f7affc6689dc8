"""The prices and awards that a history holds for its last day, and what must be said about them."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.position import Position, Results, Trade
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.series import History, award_name

_SAME_MW = 0.15


def read_results(
    portfolio: Portfolio, history: History, markets: Iterable[Market], forecast: Mapping[str, Array]
) -> tuple[Results, list[str]]:
    """With each award that should have come and did not. `forecast` stands in for prices that are not out."""
    day, prices, assumed = history.last, {}, []
    for name in PRICE_SERIES:
        published = history.on_day(name, day)
        prices[name] = forecast.get(name, np.zeros(len(published))) if np.isnan(published).any() else published
        assumed += [name] if np.isnan(published).any() and name in history else []
    awards: dict[Market, dict[str, Array]] = {}
    cancelled, gaps = [], []
    for market in markets:
        first = market.auction.first_period(day)
        if f"cancelled:{market}" in history:
            cancelled.append(market)
            continue
        if market.auction.product is Product.CHANGE:
            published = history.on_day(market, day)
            prices[market] = np.where(np.isnan(published), prices[FIRST], published)
            assumed += [market] if np.isnan(published[first:]).any() else []
        told, lacking = _awards(portfolio, history, market, first)
        awards |= {market: told} if told else {}
        if lacking:
            source = "The programme" if not getattr(portfolio.awards, market) else f"The {market.label} award"
            gaps.append(f"{source} has no whole day for {', '.join(lacking)}, so our own steps are cleared instead.")
    return Results(prices=prices, assumed=assumed, awards=awards, cancelled=cancelled), gaps


def _awards(portfolio: Portfolio, history: History, market: Market, first: int) -> tuple[dict[str, Array], list[str]]:
    """Files differ in how they sign a purchase, so the bidding unit's side decides."""
    sides = dict.fromkeys(("up", "down"), "sell") if market.auction.product is Product.CAPACITY else portfolio.sides
    told, lacking = {}, []
    for code, side in sides.items():
        if (name := award_name(market, code)) in history:
            mw = np.abs(history.on_day(name, history.last)) * (1 if side == "sell" else -1)
            if np.isnan(mw[first:]).any():
                lacking.append(code)
            else:
                told[code] = np.nan_to_num(mw) + 0.0
    return told, lacking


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
            spans = delivery.spans(periods.tolist()).split(", ")
            when = ", ".join(spans[:4]) + " and later" * (len(spans) > 4)
            said.append(
                f"The {trade.market.label} award of {name} is {theirs}, and our steps clear to {ours}. "
                f"They differ by {apart}, in {when}."
            )
    return said
