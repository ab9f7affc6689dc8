"""What a position rests on that is not the operator's word, and where that word is not what we expected."""

from collections.abc import Collection
from datetime import date

import numpy as np

from rvpp.account.booking import SAME_MW
from rvpp.account.facts import Facts
from rvpp.account.position import Position, Trade
from rvpp.arrays import Array
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under


def assumptions(position: Position) -> list[str]:
    """What the position rests on, where that is not the operator's word."""
    said = [f"The {trade.market.label} auction was cancelled." for trade in position.trades if trade.cancelled]
    traded = [trade for trade in position.auctions if trade.mw]
    if own := [trade.market.label for trade in traded if set(trade.mw) - set(trade.awarded)]:
        said.append(f"Without the operator's award, our own clearing of our steps counts for: {', '.join(own)}.")
    for trade in (trade for trade in traded if trade.price_is_assumed):
        stand_in = "the day-ahead price" if trade.market.auction.product is Product.CHANGE else "their forecast"
        said.append(f"The {trade.market.label} prices are not known, so {stand_in} stands in.")
    for trade in (trade for trade in position.trades if trade.origin == "other"):
        said.append(
            f"The programme of {', '.join(trade.mw)} holds changes that are not our trades. Their price is not known, "
            f"so the {trade.market.label} price stands in."
        )
    for trade in (trade for trade in position.trades if trade.origin == "operator" and trade.market is not FIRST):
        said.append(f"What the {trade.market.label} programme took from {', '.join(trade.mw)} is taken for REE's cut.")
    if any(trade.origin == "bilateral" for trade in position.trades):
        said.append("What contracts pay or cost is not counted.")
    return said


def unknown_contracts(facts: Facts) -> list[str]:
    gaps = {name: np.flatnonzero(np.isnan(facts.newest("contract", name))) for name in facts.subjects("contract")}
    return [
        f"The `bilateral` of {name} is not known in {facts.delivery.some_spans(at.tolist())}, so it is taken as none."
        for name, at in gaps.items()
        if len(at)
    ]


def unknown_activation(facts: Facts, position: Position) -> list[str]:
    said = []
    for way in facts.subjects("activation"):
        is_unknown = np.isnan(facts.newest("activation", way)) & facts.is_over & (position.reserve_mw(way) > 0)
        if is_unknown.any():
            when = facts.delivery.some_spans(np.flatnonzero(is_unknown).tolist())
            said.append(f"What was called {way} is not known in {when}, so it is taken as nothing.")
    for way, mw in position.called_mw.items():
        if np.isnan(facts.newest("price", f"activation_{way}"))[mw > 0].any():
            said.append(f"prices.activation_{way} is not known, so the day-ahead price stands in.")
    return said


def limits_without_a_viable_schedule(
    portfolio: Portfolio, facts: Facts, position: Position, with_one: Collection[str]
) -> list[str]:
    """If REE made the limit, it has annulled the sale already, and buying it back would trade it twice."""
    caps_mw: dict[frozenset[str], Array] = {}
    for notice in (notice for notice in facts.standing_notices if notice.kind == "limit"):
        bidding_units = frozenset(unit.bidding_unit for unit in units_under(portfolio, notice) if unit.produces)
        cap_mw, at = caps_mw.setdefault(bidding_units, np.full(position.periods, np.inf)), notice.periods(facts.day)
        cap_mw[at] = np.minimum(cap_mw[at], notice.value or 0)
    return [
        f"A limit is below what {', '.join(sorted(bidding_units))} sold, and no viable schedule is known. "
        "If the limit is REE's restriction, that sale is annulled already and must not be bought back: "
        "supply awards.viable."
        for bidding_units, cap_mw in caps_mw.items()
        if not bidding_units <= set(with_one) and (sum(map(position.energy_mw, bidding_units)) > cap_mw + SAME_MW).any()
    ]


def differences(portfolio: Portfolio, day: date, position: Position, with_bids: Collection[Market]) -> list[str]:
    """Where [awards] is not what our steps clear to. An auction in which we had no bid has nothing to compare."""
    compared = [t for t in position.auctions if t.market in with_bids and getattr(portfolio.awards, t.market)]
    said = [text for trade in compared for text in _differences(trade, DeliveryDay(day))]
    return said + [
        text for t in position.trades if t.origin in ("operator", "other") for text in _moves(t, DeliveryDay(day))
    ]


def _moves(trade: Trade, delivery: DeliveryDay) -> list[str]:
    who = "The viable schedule" if trade.market is FIRST else f"Beyond our trades, the {trade.market.label} programme"
    return [
        f"{who} moves {bidding_unit} by {mw.sum() * delivery.period_hours:+,.1f} MWh, "
        f"in {delivery.some_spans(at.tolist())}."
        for bidding_unit, mw in trade.mw.items()
        if len(at := np.flatnonzero(np.abs(mw) > SAME_MW))
    ]


def _differences(trade: Trade, delivery: DeliveryDay) -> list[str]:
    said, unit = [], "MW·h" if trade.is_reserve else "MWh"
    for name in trade.awarded:
        awarded, own = trade.mw[name], trade.own_mw.get(name, np.zeros(delivery.periods))
        if len(periods := np.flatnonzero(np.abs(awarded - own) > SAME_MW)):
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
