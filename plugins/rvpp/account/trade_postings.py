"""Trades -> postings: each bidding unit's energy and the portfolio's reserve, shared out among the units.

Arrays run by period, and sales are positive.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from rvpp.account.allocation import offered_by_unit, share_out, traded_flows
from rvpp.account.facts import Facts
from rvpp.account.position import Position, Trade, Venue, trade_of
from rvpp.account.postings import Posting, postings_on
from rvpp.arrays import Array
from rvpp.market.auctions import AUCTIONS, FIRST, Market
from rvpp.market.bid import DIRECTIONS
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio

_NEXT_TO_NO_WEIGHT = 1e-12


def energy_postings(portfolio: Portfolio, facts: Facts, position: Position, day_ahead_eur_mwh: Array) -> list[Posting]:
    """Returns each unit's part of every trade of energy, at that trade's own price."""
    contracts_mw = _contracts_mw(portfolio, facts, position)
    holdings = _Holdings(portfolio, facts.delivery)
    for market in AUCTIONS:
        trades = list(_priced_trades_after(market, portfolio, facts, position))
        forecasts_mw = _forecasts_mw(facts, market) if trades else {}
        free_mw = {name: np.maximum(mw - np.abs(contracts_mw.get(name, 0)), 0) for name, mw in forecasts_mw.items()}
        for trade in trades:
            holdings.add(trade, free_mw)

    # In a bidding unit that it shares, a unit with storage trades with the other members at the day-ahead price.
    flows = traded_flows(portfolio, position)
    for unit in portfolio.storing_units:
        for bidding_unit, mw in flows[unit.name].by_bidding_unit(unit).items():
            if len(portfolio.members(bidding_unit)) > 1:
                holdings.post(FIRST, {unit.name: mw}, day_ahead_eur_mwh)
                others_mw = share_out(portfolio, facts.day, {bidding_unit: -mw}, _forecasts_mw(facts, FIRST))
                holdings.post(FIRST, others_mw, day_ahead_eur_mwh)
    holdings.post("bilateral", contracts_mw, np.zeros(position.periods))
    return [
        posting
        for market in holdings.mwh
        for posting in postings_on(market, holdings.mwh[market], holdings.eur[market])
    ]


def offer_postings(portfolio: Portfolio, facts: Facts) -> list[Posting]:
    """Returns what each unit offered in the day-ahead auction, over all its steps."""
    if FIRST not in facts.bids:
        return []
    offered_mw = offered_by_unit(portfolio, facts.bids[FIRST], _forecasts_mw(facts, FIRST))
    return postings_on("offered", {name: mw * facts.delivery.period_hours for name, mw in offered_mw.items()})


def reserve_postings(
    portfolio: Portfolio, facts: Facts, position: Position, prices: Mapping[str, Array], penalty_eur: Array
) -> list[Posting]:
    """Returns the pay and the penalty, by the reserve that each unit was to hold. Where none was to, by size."""
    if not any(position.reserve_mw(direction).any() for direction in DIRECTIONS):
        return []
    offer = facts.bids.get(Market.RESERVE) or facts.bids.get(FIRST)
    rows = {row.name: row for row in offer.schedule} if offer else {}
    income_eur = {unit.name: np.zeros(position.periods) for unit in portfolio.units}
    for direction in DIRECTIONS:
        paid_eur = position.reserve_mw(direction) * prices[f"reserve_{direction}"]
        weights = {
            unit.name: getattr(rows.get(unit.name), f"{direction}_mw", 0) + _NEXT_TO_NO_WEIGHT * (1 + unit.size_mw)
            for unit in portfolio.units
        }
        total_weight = sum(weights.values())
        for name, weight in weights.items():
            income_eur[name] += paid_eur * weight / total_weight
    total_eur = sum(income_eur.values())
    penalty_share = np.divide(penalty_eur, total_eur, out=np.zeros(position.periods), where=total_eur != 0)
    penalties_eur = {name: -penalty_share * eur for name, eur in income_eur.items()}
    return postings_on(Market.RESERVE, eur=income_eur) + postings_on("undelivered", eur=penalties_eur)


@dataclass
class _Holdings:
    """What each unit holds while the trades are gone through, and what it got for each change."""

    portfolio: Portfolio
    delivery: DeliveryDay
    mwh: dict[Venue, dict[str, Array]] = field(default_factory=lambda: defaultdict(dict))
    eur: dict[Venue, dict[str, Array]] = field(default_factory=lambda: defaultdict(dict))
    _totals_mw: dict[str, Array] = field(default_factory=dict)
    _shares_mw: dict[str, dict[str, Array]] = field(default_factory=dict)

    def add(self, trade: Trade, forecasts_mw: Mapping[str, Array]) -> None:
        """Shares the bidding unit's new total out, and posts each unit's change at the trade's price."""
        name = trade.bidding_unit
        total_mw = self._totals_mw[name] = self._totals_mw.get(name, 0) + trade.mw
        if self.portfolio.members(name):
            shares_mw = share_out(self.portfolio, self.delivery.day, {name: np.round(total_mw, 9)}, forecasts_mw)
        else:  # The day's portfolio does not have that bidding unit, so all bear it alike.
            shares_mw = {unit.name: total_mw / len(self.portfolio.units) for unit in self.portfolio.units}
        before_mw = self._shares_mw.get(name, {})
        self._shares_mw[name] = shares_mw
        changes_mw = {unit: mw - before_mw.get(unit, 0) for unit, mw in shares_mw.items()}
        self.post(trade.market, changes_mw, np.asarray(trade.price_eur_mwh))

    def post(self, market: Venue, changes_mw: Mapping[str, Array], price_eur_mwh: Array) -> None:
        for unit, mw in changes_mw.items():
            mwh = mw * self.delivery.period_hours
            self.mwh[market][unit] = self.mwh[market].get(unit, 0) + mwh
            self.eur[market][unit] = self.eur[market].get(unit, 0) + mwh * price_eur_mwh


def _priced_trades_after(market: Market, portfolio: Portfolio, facts: Facts, position: Position) -> Iterator[Trade]:
    """Yields an auction's trades and those that follow it.

    A bidding unit that did not trade gets an empty one, since the newer forecast still moves energy among its units.
    """
    trades = [trade for trade in position.trades if trade.after is market and trade.price_eur_mwh is not None]
    price_eur_mwh = next((auction.price_eur_mwh for auction in position.auctions if auction.market is market), None)
    if price_eur_mwh is not None:
        traded = {trade.bidding_unit for trade in trades if trade.market is market}
        gate = portfolio.schedule.gate(facts.day, market)
        for name in portfolio.sides:
            if name not in traded and len(portfolio.members(name)) > 1:
                yield trade_of(market, market, gate, name, np.zeros(position.periods), price_eur_mwh=price_eur_mwh)
    yield from trades


def _contracts_mw(portfolio: Portfolio, facts: Facts, position: Position) -> dict[str, Array]:
    """Returns each unit's MW under contract. Where the operator's total is not theirs, they share the difference."""
    contracts_mw: dict[str, Array] = {}
    for trade in position.trades_in("bilateral"):
        members = [
            unit.name for unit in portfolio.members(trade.bidding_unit) if unit.bidding_unit == trade.bidding_unit
        ]
        own_mw = {name: position.contracts_mw[name] for name in members if name in position.contracts_mw}
        rest_mw = share_out(
            portfolio, facts.day, {trade.bidding_unit: trade.mw - sum(own_mw.values())}, _forecasts_mw(facts, FIRST)
        )
        for name, mw in (*own_mw.items(), *rest_mw.items()):
            contracts_mw[name] = contracts_mw.get(name, 0) + mw
    return contracts_mw


def _forecasts_mw(facts: Facts, market: Market) -> dict[str, Array]:
    """Returns the medians that an auction's bid was made from, or those of the day's first bid if it had none."""
    bids = facts.standing_bids
    trading = [bids[other] for other in (market, *AUCTIONS) if other in bids and other.auction.product.trades_energy]
    return trading[0].forecast_mw if trading else {}
