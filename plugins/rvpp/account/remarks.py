"""What a position rests on that is not the operator's word, and where that word is not what we expected."""

from collections.abc import Collection, Iterable
from datetime import date

import numpy as np

from rvpp.account.booking import SAME_MW
from rvpp.account.facts import Facts
from rvpp.account.position import Position, Trade, Venue
from rvpp.account.results import annulled_share
from rvpp.arrays import Array
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under


def assumptions(position: Position) -> list[str]:
    """Returns what the position rests on, where that is not the operator's word."""
    remarks = [
        f"The {auction.market.label} auction was cancelled." for auction in position.auctions if auction.cancelled
    ]
    unawarded = [
        auction.market.label for auction in position.auctions if rests_on_our_clearing(position, auction.market)
    ]
    if unawarded:
        remarks.append(
            f"Without the operator's award, our own clearing of our steps counts for: {', '.join(unawarded)}."
        )
    for auction in position.auctions:
        if auction.price_is_assumed and position.trades_in(auction.market):
            stand_in = "the day-ahead price" if auction.market.auction.product is Product.CHANGE else "their forecast"
            remarks.append(f"The {auction.market.label} prices are not known, so {stand_in} stands in.")
    for market, names in _bidding_units_by_auction(position, "other").items():
        remarks.append(
            f"The programme of {names} holds changes that are not our trades. Their price is not known, "
            f"so the {market.label} price stands in."
        )
    for market, names in _bidding_units_by_auction(position, "operator").items():
        if market is not FIRST:
            remarks.append(f"What the {market.label} programme took from {names} is taken for REE's cut.")
    if position.trades_in("bilateral"):
        remarks.append("What contracts pay or cost is not counted.")
    return remarks


def rests_on_our_clearing(position: Position, market: Market) -> bool:
    """Says whether any of an auction's trades has no award behind it."""
    return any(not trade.is_awarded for trade in position.trades_in(market))


def annulments(facts: Facts) -> list[str]:
    """Returns a remark for each auction of which some periods were annulled."""
    remarks = []
    for market in map(Market, facts.subjects("annulled")):
        when = facts.delivery.some_spans(np.flatnonzero(annulled_share(facts, market)).tolist())
        remarks.append(f"The {market.label} auction was annulled in {when}, so its trades there are undone.")
    return remarks


def unpriced_trades(facts: Facts) -> list[str]:
    """Returns a remark if OMIE tells of continuous trades that the desk has not booked."""
    names = ", ".join(dict.fromkeys(trade.unit for trade in facts.standing_trades if trade.price_eur_mwh is None))
    stand_in = "The last auction's price stands in for theirs."
    return [f"OMIE tells of continuous trades of {names} that are not booked. {stand_in}"] if names else []


def unknown_contracts(facts: Facts) -> list[str]:
    """Returns a remark for each unit whose contract has gaps."""
    remarks = []
    for name in facts.subjects("contract"):
        if periods := np.flatnonzero(np.isnan(facts.newest("contract", name))).tolist():
            when = facts.delivery.some_spans(periods)
            remarks.append(f"The `bilateral` of {name} is not known in {when}, so it is taken as none.")
    return remarks


def unknown_activation(facts: Facts, position: Position) -> list[str]:
    """Returns a remark for each direction whose calls or whose price have gaps."""
    remarks = []
    for direction in facts.subjects("activation"):
        was_held = facts.is_over & (position.reserve_mw(direction) > 0)
        if periods := np.flatnonzero(np.isnan(facts.newest("activation", direction)) & was_held).tolist():
            when = facts.delivery.some_spans(periods)
            remarks.append(f"What was called {direction} is not known in {when}, so it is taken as nothing.")
    for direction, called_mw in position.called_mw.items():
        if np.isnan(facts.newest("price", f"activation_{direction}"))[called_mw > 0].any():
            remarks.append(f"prices.activation_{direction} is not known, so the day-ahead price stands in.")
    return remarks


def limits_without_a_viable_schedule(
    portfolio: Portfolio, facts: Facts, position: Position, with_one: Collection[str]
) -> list[str]:
    """Warns of a limit below a sale. If REE made it, the sale is annulled, and buying it back would trade it twice."""
    caps_mw: dict[frozenset[str], Array] = {}
    for notice in facts.standing_notices:
        if notice.kind == "limit":
            group = frozenset(unit.bidding_unit for unit in units_under(portfolio, notice) if unit.produces)
            cap_mw = caps_mw.setdefault(group, np.full(position.periods, np.inf))
            periods = notice.periods(facts.day)
            cap_mw[periods] = np.minimum(cap_mw[periods], notice.value or 0)
    return [
        f"A limit is below what {', '.join(sorted(group))} sold, and no viable schedule is known. If the limit is "
        "REE's restriction, that sale is annulled already and must not be bought back: supply awards.viable."
        for group, cap_mw in caps_mw.items()
        if not group <= set(with_one) and (sum(map(position.energy_mw, group)) > cap_mw + SAME_MW).any()
    ]


def differences(portfolio: Portfolio, day: date, position: Position, with_bids: Collection[Market]) -> list[str]:
    """Returns where [awards] is not what our steps clear to. An auction without our bid has nothing to compare."""
    delivery = DeliveryDay(day)
    compared = [market for market in with_bids if getattr(portfolio.awards, market, None)]
    awards = [_award_difference(trade, delivery) for trade in position.trades if trade.market in compared]
    moves = [_move(trade, delivery) for trade in position.trades if trade.market in ("operator", "other")]
    return [text for text in (*awards, *moves) if text]


def _bidding_units_by_auction(position: Position, market: Venue) -> dict[Market, str]:
    trades = position.trades_in(market)
    auctions = dict.fromkeys(trade.after for trade in trades)
    return {auction: _names(trade for trade in trades if trade.after is auction) for auction in auctions}


def _names(trades: Iterable[Trade]) -> str:
    return ", ".join(dict.fromkeys(trade.bidding_unit for trade in trades))


def _move(trade: Trade, delivery: DeliveryDay) -> str | None:
    if not (periods := np.flatnonzero(np.abs(trade.mw) > SAME_MW).tolist()):
        return None
    mover = "The viable schedule" if trade.after is FIRST else f"Beyond our trades, the {trade.after.label} programme"
    mwh = trade.mw.sum() * delivery.period_hours
    return f"{mover} moves {trade.bidding_unit} by {mwh:+,.1f} MWh, in {delivery.some_spans(periods)}."


def _award_difference(trade: Trade, delivery: DeliveryDay) -> str | None:
    if trade.cleared_mw is None:
        return None
    apart_mw = np.abs(trade.mw - trade.cleared_mw)
    if not (periods := np.flatnonzero(apart_mw > SAME_MW).tolist()):
        return None

    def amount(mw: Array) -> str:
        return f"{round(float(mw.sum()) * delivery.period_hours, 1) + 0.0:,.1f} {'MW·h' if trade.is_reserve else 'MWh'}"

    return (
        f"The {trade.after.label} award of {trade.bidding_unit} is {amount(trade.mw)}, and our steps clear to "
        f"{amount(trade.cleared_mw)}. They differ by {amount(apart_mw)}, in {delivery.some_spans(periods)}."
    )
