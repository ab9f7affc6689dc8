"""Facts -> position: the contracts, then each auction, and whatever else the operators' programmes hold.

Arrays run by period, and sales are positive.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.account.facts import Facts
from rvpp.account.position import Origin, Position, Trade, clear, clear_reserve
from rvpp.account.results import Programmes, Results, programmes_of
from rvpp.arrays import Array, Mask
from rvpp.market.auctions import AUCTIONS, FIRST, Market, Product
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.portfolio.model import Portfolio

SAME_MW = 0.15
_NOTHING_MW = 1e-6
_HALF_A_CENT = 0.005

ByName = dict[str, Array]


def position_of(portfolio: Portfolio, facts: Facts, closed: Sequence[Market], results: Results) -> Position:
    """After every closed auction that has a bid or an award."""
    booking = _Booking(
        portfolio, facts, results, programmes_of(facts, closed), Position(periods=facts.delivery.periods)
    )
    booking.add_contracts()
    for market in (market for market in AUCTIONS if market in closed):
        booking.add_auction(market, facts.bids.get(market))
    booking.add_final_programme()
    called = {way: np.nan_to_num(facts.newest("activation", way)) for way in DIRECTIONS}
    return booking.position.replace(called_mw=called) if any(map(np.any, called.values())) else booking.position


@dataclass
class _Booking:
    portfolio: Portfolio
    facts: Facts
    results: Results
    programmes: Programmes
    position: Position
    is_restricted: frozenset[str] = frozenset()
    """The bidding units whose position already takes in REE's restrictions."""

    def add_contracts(self) -> None:
        """The operator's list of what was nominated wins over the portfolio's own."""
        by_unit, by_bidding_unit = ByName(), ByName()
        for unit in (unit for unit in self.portfolio.units if self.facts.about("contract", unit.name)):
            by_unit[unit.name] = np.nan_to_num(self.facts.newest("contract", unit.name)) * (1 if unit.produces else -1)
            by_bidding_unit[unit.bidding_unit] = by_bidding_unit.get(unit.bidding_unit, 0) + by_unit[unit.name]
        if by_unit:
            self.position = self.position.replace(contracts_mw=by_unit)
        self._add(FIRST, "bilateral", by_bidding_unit | self.programmes.nominated, None)

    def add_auction(self, market: Market, bid: Bid | None) -> None:
        """An award wins over our own clearing. A cancelled auction leaves the position as it was."""
        if market.auction.product is Product.ACTIVATION:
            self.position = self.position.replace(balancing=bid.balancing) if bid else self.position
            return
        awards, traded = self.results.awards.get(market, {}), self.programmes.traded.get(market, {})
        totals = self.programmes.programme.get(market, {}) | (self.programmes.viable if market is FIRST else {})
        if market in self.results.cancelled and bid:
            self.position = self.position.with_trade(Trade(market=market, mw={}, own_mw={}, cancelled=True))
        if market in self.results.cancelled or not (bid or awards or traded or totals):
            return
        covered = np.arange(self.position.periods) >= market.auction.first_period(self.facts.day)
        told = {
            bidding_unit: self._our_part(market, bid, bidding_unit, self._beyond_held(bidding_unit, mw))
            for bidding_unit, mw in totals.items()
        }
        if market is FIRST and bid:  # REE's schedule says nothing of what the auction cleared.
            told = {}
        is_change = market.auction.product is Product.CHANGE
        told |= {name: self._beyond_held(name, mw) if is_change else mw for name, mw in awards.items()} | traded
        self._add_trade(market, bid, {name: mw * covered + 0.0 for name, mw in told.items()})
        if bid:
            self.position = self.position.with_plan_of(bid, covered)
        if totals:
            self._add_the_rest(
                market,
                {bidding_unit: self._beyond_held(bidding_unit, mw) * covered for bidding_unit, mw in totals.items()},
                bid,
            )
        self.is_restricted |= {*totals, *(awards if is_change else ())}

    def add_final_programme(self) -> None:
        priced = [trade for trade in self.position.auctions if trade.price_eur_mwh is not None]
        rest = {bidding_unit: self._beyond_held(bidding_unit, mw) for bidding_unit, mw in self.programmes.final.items()}
        market = priced[-1].market if priced else FIRST
        self._add(market, "other", rest, self.results.prices[market])

    def _add_trade(self, market: Market, bid: Bid | None, told: ByName) -> None:
        prices, is_reserve = self.results.prices, market.auction.product is Product.CAPACITY
        own = (
            {}
            if bid is None
            else clear_reserve(bid.reserve, prices)
            if is_reserve
            else clear(bid.energy, prices[market])
        )
        trade = Trade(
            market=market,
            mw=own | told,
            own_mw=own,
            awarded=list(told),
            price_eur_mwh=None if is_reserve else prices[market],
            price_is_assumed=any(name.startswith(market) for name in self.results.assumed),
        )
        self.position = self.position.with_trade(trade)

    def _our_part(self, market: Market, bid: Bid | None, bidding_unit: str, change_mw: Array) -> Array:
        """Of the change in a running total: what our steps can have traded. None of it, if they never arrived."""
        if bid is None:
            return change_mw * (market is FIRST)
        steps, price = [step for step in bid.energy if step.unit == bidding_unit], self.results.prices[market]
        doubt = np.inf if market in self.results.assumed else _HALF_A_CENT  # A step at the price may clear in part.
        least_mw, most_mw = (clear(steps, price + shift).get(bidding_unit, 0 * price) for shift in (-doubt, doubt))
        our_mw = np.clip(change_mw, least_mw, most_mw).round(6)
        is_due, is_unchanged = np.abs(our_mw) > SAME_MW, np.abs(change_mw) < _NOTHING_MW
        was_lost = is_due.any() and is_unchanged[is_due].mean() > 0.9
        return np.asarray(our_mw * (not was_lost))

    def _add_the_rest(self, market: Market, rest: ByName, bid: Bid | None) -> None:
        """The first total that is known holds REE's restrictions, which annul a trade at the day-ahead price."""
        restrictions, ceilings = ByName(), dict(self.position.ceilings_mw)
        awarded = next((trade.awarded for trade in self.position.auctions if trade.market is FIRST), ())
        for bidding_unit in (bidding_unit for bidding_unit in rest if bidding_unit not in self.is_restricted):
            held_mw = self.position.energy_mw(bidding_unit)
            is_cut = self._is_cut(bidding_unit, rest[bidding_unit])
            restrictions[bidding_unit] = rest[bidding_unit] * (is_cut | (market is FIRST))
            # Without the day-ahead award and a bid to go by, a later total cannot tell a cut from another trade.
            if is_cut.any() and (market is FIRST or (bid and bidding_unit in awarded)):
                ceilings[bidding_unit] = np.where(is_cut, np.abs(held_mw + rest[bidding_unit]).round(6), np.nan)
        self._add(market, "operator", restrictions, self.results.prices[FIRST])
        others = {bidding_unit: mw - restrictions.get(bidding_unit, 0) for bidding_unit, mw in rest.items()}
        self._add(market, "other", others, self.results.prices[market])
        self.position = self.position.replace(ceilings_mw=ceilings) if ceilings else self.position

    def _is_cut(self, bidding_unit: str, change_mw: Array) -> Mask:
        return np.asarray(change_mw * (-1 if self.portfolio.sides.get(bidding_unit) == "buy" else 1) < -SAME_MW)

    def _beyond_held(self, bidding_unit: str, total_mw: Array) -> Array:
        return np.round(total_mw - self.position.energy_mw(bidding_unit), 6)

    def _add(self, market: Market, origin: Origin, mw: Mapping[str, Array], price: Array | None) -> None:
        if mw := {bidding_unit: one + 0.0 for bidding_unit, one in mw.items() if np.abs(one).max() > _NOTHING_MW}:
            trade = Trade(market=market, origin=origin, mw=mw, own_mw={}, price_eur_mwh=price)
            self.position = self.position.with_trade(trade)
