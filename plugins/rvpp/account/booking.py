"""Facts -> trades: the contracts, then each auction, and whatever else the operators' programmes hold.

Arrays run by period, and sales are positive.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rvpp.account.allocation import planned_by_bidding_unit
from rvpp.account.booked_trades import Pending
from rvpp.account.facts import Facts
from rvpp.account.position import AuctionResult, Position, Trade, Venue, clear, clear_reserve, trade_of
from rvpp.account.results import Programmes, Results, annulled_share, programmes_of
from rvpp.arrays import Array, Mask, ceil_to
from rvpp.market.auctions import AUCTIONS, FIRST, Market, Product
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.portfolio.model import Portfolio

SAME_MW = 0.15
_NOTHING_MW = 1e-6
_HALF_A_TICK_MW = 0.05
_HALF_A_CENT = 0.005
_MOSTLY = 0.9


def position_of(portfolio: Portfolio, facts: Facts, closed: Sequence[Market], results: Results) -> Position:
    """Returns the position after every closed auction that has a bid or an award, and every booked trade."""
    empty = Position(periods=facts.delivery.periods)
    booking = _Booking(portfolio, facts, results, programmes_of(facts, closed), empty)
    booking.pending = Pending.by_bidding_unit(facts.standing_trades, facts.delivery)
    booking.add_contracts()
    bids = facts.bids
    for market in AUCTIONS:
        if market in closed:
            booking.add_auction(market, bids.get(market))
    booking.add_booked_trades()
    booking.add_ceilings_of_calls()
    booking.add_final_programme()
    called_mw = {direction: np.nan_to_num(facts.newest("activation", direction)) for direction in DIRECTIONS}
    if any(mw.any() for mw in called_mw.values()):
        return booking.position.replace(called_mw=called_mw)
    return booking.position


def position_as_planned(portfolio: Portfolio, bid: Bid) -> Position:
    """Returns what a day-ahead bid would hold if it cleared just as its plan means it to."""
    gate = portfolio.schedule.gate(bid.day, FIRST)
    trades = [trade_of(FIRST, FIRST, gate, name, mw) for name, mw in planned_by_bidding_unit(portfolio, bid).items()]
    for direction in DIRECTIONS:
        reserve_mw = np.asarray(sum(getattr(row, f"{direction}_mw") for row in bid.schedule))
        trades.append(trade_of(Market.RESERVE, Market.RESERVE, gate, direction, reserve_mw))
    return Position(periods=len(bid.schedule[0].power_mw), trades=trades, profiles=bid.profiles, schedule=bid.schedule)


def bid_never_arrived(cleared_mw: Array, programme_change_mw: Array) -> bool:
    """Says whether a running total stood still in nearly every period in which our steps would have moved it."""
    is_due = np.abs(cleared_mw) > _HALF_A_TICK_MW
    is_unchanged = np.abs(programme_change_mw) < _HALF_A_TICK_MW
    return bool(is_due.any() and is_unchanged[is_due].mean() > _MOSTLY)


@dataclass
class _Booking:
    """A position while its trades are added in the order of the day."""

    portfolio: Portfolio
    facts: Facts
    results: Results
    programmes: Programmes
    position: Position
    restricted: set[str] = field(default_factory=set)
    """The bidding units whose position already takes in REE's restrictions."""
    pending: dict[str, Pending] = field(default_factory=dict)
    """By bidding unit, the booked trades that are still to be added."""

    def add_contracts(self) -> None:
        """Books the physical contracts. The operator's list of what was nominated wins over the portfolio's own."""
        by_unit: dict[str, Array] = {}
        by_bidding_unit: dict[str, Array] = {}
        for unit in self.portfolio.units:
            if self.facts.about("contract", unit.name):
                mw = np.nan_to_num(self.facts.newest("contract", unit.name))
                by_unit[unit.name] = mw if unit.produces else -mw
                by_bidding_unit[unit.bidding_unit] = by_bidding_unit.get(unit.bidding_unit, 0) + by_unit[unit.name]
        if by_unit:
            self.position = self.position.replace(contracts_mw=by_unit)
        self._add_changes("bilateral", FIRST, by_bidding_unit | self.programmes.nominated, None)

    def add_auction(self, market: Market, bid: Bid | None) -> None:
        """Books one auction. An award wins over our own clearing, and a cancelled auction moves nothing."""
        if market.auction.product is Product.ACTIVATION:
            if bid:
                self.position = self.position.replace(balancing=bid.balancing)
            return
        if market in self.results.cancelled:
            if bid:
                self._add_result(AuctionResult(market=market, cancelled=True))
            return
        totals_mw = self.programmes.programme.get(market, {})
        if market is FIRST:
            totals_mw = totals_mw | self.programmes.viable
        self._add_booked_trades_within(market, bid, totals_mw)
        awarded_mw = self._awarded_mw(market, bid, totals_mw)
        if not (bid or awarded_mw or totals_mw):
            return

        is_covered = np.arange(self.position.periods) >= market.auction.first_period(self.facts.day)
        self._add_trades(market, bid, {name: _within(is_covered, mw) for name, mw in awarded_mw.items()})
        if bid:
            self.position = self.position.with_plan_of(bid, is_covered)
        if totals_mw:
            # Where trades were annulled, a total may have come before or after that, so it tells nothing.
            is_told = is_covered & (annulled_share(self.facts, market) == 0)
            rest_mw = {name: _within(is_told, self._beyond_held(name, mw)) for name, mw in totals_mw.items()}
            self._add_the_rest(market, rest_mw, bid)
        self.restricted.update(totals_mw)
        if market.auction.product is Product.CHANGE:
            self.restricted.update(self.results.awards.get(market, {}))

    def add_final_programme(self) -> None:
        """Books what the day's last programme holds beyond all that is explained, at the last auction's price."""
        last = self._last_priced_auction()
        rest_mw = {name: self._beyond_held(name, mw) for name, mw in self.programmes.final.items()}
        self._add_changes("other", last, rest_mw, self.results.prices[last])

    def add_booked_trades(self) -> None:
        """Books the desk's trades that no running total has held."""
        self._add_booked(list(self.pending.values()))
        self.pending = {}

    def add_ceilings_of_calls(self) -> None:
        """Holds a bidding unit to its position where REE bought it down, since that may not be traded again."""
        calls = [trade for trade in self.position.trades if trade.market in ("mfrr", "restriction")]
        ceilings_mw = dict(self.position.ceilings_mw)
        for name in {trade.bidding_unit for trade in calls} & set(self.portfolio.sides):
            called_mw = np.sum([trade.mw for trade in calls if trade.bidding_unit == name], axis=0)
            if (is_cut := self._is_cut(name, called_mw)).any():
                left_mw = np.where(is_cut, self._left_by_a_call_mw(name), np.nan)
                ceilings_mw[name] = np.fmin(ceilings_mw.get(name, np.nan), left_mw)
        if calls:
            self.position = self.position.replace(ceilings_mw=ceilings_mw)

    def _left_by_a_call_mw(self, bidding_unit: str) -> Array:
        """Returns its programme, and what it has bought back to keep its up reserve free under the ceiling.

        If that purchase lowered the ceiling too, each round would buy the reserve back once more.
        """
        held_mw = self.position.energy_mw(bidding_unit)
        if self.portfolio.sides[bidding_unit] == "buy":
            return np.maximum(-held_mw, 0)
        bought_back_mw = np.zeros(self.position.periods)
        for trade in self.position.trades:
            if trade.bidding_unit == bidding_unit and trade.market in (*AUCTIONS, "continuous"):
                bought_back_mw -= trade.mw.clip(max=0)
        return np.maximum(held_mw + np.minimum(bought_back_mw, ceil_to(self.position.reserve_mw("up"), 1)), 0)

    def _add_booked_trades_within(self, market: Market, bid: Bid | None, totals_mw: Mapping[str, Array]) -> None:
        """Books the desk's trades that an auction's running totals hold, so that those do not count them again."""
        if market.auction.product is Product.CHANGE:
            totals_mw = {**self.results.awards.get(market, {}), **totals_mw}
        if not (names := [name for name in self.pending if name in totals_mw]):
            return
        traded_mw = self._cleared_mw(bid) if bid else {}
        if market is FIRST:
            traded_mw |= self.results.awards.get(FIRST, {})
        traded_mw |= self.programmes.traded.get(market, {})
        is_covered = np.arange(self.position.periods) >= market.auction.first_period(self.facts.day)
        gate = self.portfolio.schedule.gate(self.facts.day, market)
        held = []
        for name in names:
            unexplained_mw = self._beyond_held(name, totals_mw[name]) - traded_mw.get(name, 0)
            is_held = self.pending[name].held_by(unexplained_mw, is_covered, market, gate)
            held.append(self.pending[name].only(is_held))
            self.pending[name] = self.pending[name].only(~is_held)
        self._add_booked(held)

    def _add_booked(self, groups: Sequence[Pending]) -> None:
        if groups:
            last = self._last_priced_auction()
            trades = [trade for group in groups for trade in group.as_trades(last, self.results.prices[last])]
            self.position = self.position.with_trades(trades)

    def _last_priced_auction(self) -> Market:
        priced = [auction.market for auction in self.position.auctions if auction.price_eur_mwh is not None]
        return priced[-1] if priced else FIRST

    def _awarded_mw(self, market: Market, bid: Bid | None, totals_mw: Mapping[str, Array]) -> dict[str, Array]:
        """Returns what the auction traded by the operator's word. The most direct word wins."""
        awarded_mw = {}
        if market is not FIRST or bid is None:  # REE's schedule says nothing of what our day-ahead steps cleared.
            for name, total_mw in totals_mw.items():
                awarded_mw[name] = self._our_part(market, bid, name, self._beyond_held(name, total_mw))
        is_a_running_total = market.auction.product is Product.CHANGE
        for name, mw in self.results.awards.get(market, {}).items():
            awarded_mw[name] = self._beyond_held(name, mw) if is_a_running_total else mw
        return awarded_mw | self.programmes.traded.get(market, {})

    def _our_part(self, market: Market, bid: Bid | None, bidding_unit: str, programme_change_mw: Array) -> Array:
        """Returns the part of a running total's change that our steps can have traded."""
        nothing_mw = np.zeros_like(programme_change_mw)
        if bid is None:
            return programme_change_mw if market is FIRST else nothing_mw
        steps = [step for step in bid.energy if step.unit == bidding_unit]
        price_eur_mwh = self.results.prices[market]
        # A step at the price may clear in part, and at an unknown price any step may.
        margin_eur_mwh = np.inf if market in self.results.assumed else _HALF_A_CENT
        least_mw = clear(steps, price_eur_mwh - margin_eur_mwh).get(bidding_unit, nothing_mw)
        most_mw = clear(steps, price_eur_mwh + margin_eur_mwh).get(bidding_unit, nothing_mw)
        cleared_mw = np.clip(programme_change_mw, least_mw, most_mw).round(6)
        stands = annulled_share(self.facts, market) == 0
        if bid_never_arrived(cleared_mw[stands], programme_change_mw[stands]):
            return nothing_mw
        return cleared_mw

    def _add_trades(self, market: Market, bid: Bid | None, awarded_mw: dict[str, Array]) -> None:
        is_reserve = market.auction.product is Product.CAPACITY
        price_eur_mwh = None if is_reserve else self.results.prices[market]
        cleared_mw = self._cleared_mw(bid) if bid else {}
        nothing_mw = np.zeros(self.position.periods)
        standing_share = 1 - annulled_share(self.facts, market)
        cleared_mw = {name: mw * standing_share + 0.0 for name, mw in cleared_mw.items()}
        awarded_mw = {name: mw * standing_share + 0.0 for name, mw in awarded_mw.items()}
        trades = []
        for name, mw in (cleared_mw | awarded_mw).items():
            own_mw = cleared_mw.get(name, nothing_mw) if name in awarded_mw else None
            trades.append(self._trade(market, market, name, mw, price_eur_mwh=price_eur_mwh, cleared_mw=own_mw))
        self.position = self.position.with_trades(trades)
        is_assumed = any(series.startswith(market) for series in self.results.assumed)
        self._add_result(AuctionResult(market=market, price_eur_mwh=price_eur_mwh, price_is_assumed=is_assumed))

    def _cleared_mw(self, bid: Bid) -> dict[str, Array]:
        if bid.market.auction.product is Product.CAPACITY:
            return clear_reserve(bid.reserve, self.results.prices)
        return clear(bid.energy, self.results.prices[bid.market])

    def _add_the_rest(self, market: Market, rest_mw: dict[str, Array], bid: Bid | None) -> None:
        """Books what a total holds beyond our trades. The first one has REE's cuts, which annul a day-ahead sale."""
        awarded = {trade.bidding_unit for trade in self.position.trades_in(FIRST) if trade.is_awarded}
        restrictions_mw = {}
        ceilings_mw = dict(self.position.ceilings_mw)
        for name, change_mw in rest_mw.items():
            if name in self.restricted:
                continue
            cut_mw = self._cut_mw(market, name, change_mw)
            is_cut = cut_mw != 0
            restrictions_mw[name] = change_mw if market is FIRST else cut_mw
            # Without the day-ahead award and a bid to go by, a later total cannot tell a cut from another trade.
            if is_cut.any() and (market is FIRST or (bid and name in awarded)):
                left_mw = np.abs(self.position.energy_mw(name) + cut_mw).round(6)
                ceilings_mw[name] = np.where(is_cut, left_mw, np.nan)
        others_mw = {name: mw - restrictions_mw.get(name, 0) for name, mw in rest_mw.items()}
        self._add_changes("operator", market, restrictions_mw, self.results.prices[FIRST])
        self._add_changes("other", market, others_mw, self.results.prices[market])
        self.position = self.position.replace(ceilings_mw=ceilings_mw)

    def _cut_mw(self, market: Market, bidding_unit: str, change_mw: Array) -> Array:
        """Returns the part of a change that can be REE's cut: no more than the total's first version already held."""
        cut_mw = _within(self._is_cut(bidding_unit, change_mw), change_mw)
        first_total_mw = self.programmes.first_programme.get(market, {}).get(bidding_unit)
        if first_total_mw is None:
            return cut_mw
        first_change_mw = self._beyond_held(bidding_unit, first_total_mw)
        first_cut_mw = _within(self._is_cut(bidding_unit, first_change_mw), first_change_mw)
        return np.where(np.abs(first_cut_mw) < np.abs(cut_mw), first_cut_mw, cut_mw)

    def _is_cut(self, bidding_unit: str, change_mw: Array) -> Mask:
        if self.portfolio.sides.get(bidding_unit) == "buy":
            return change_mw > SAME_MW
        return change_mw < -SAME_MW

    def _beyond_held(self, bidding_unit: str, total_mw: Array) -> Array:
        return np.round(total_mw - self.position.energy_mw(bidding_unit), 6)

    def _add_changes(self, market: Venue, after: Market, changes_mw: Mapping[str, Array], price: Array | None) -> None:
        changed = [name for name, mw in changes_mw.items() if np.abs(mw).max() > _NOTHING_MW]
        trades = (self._trade(market, after, name, changes_mw[name] + 0.0, price_eur_mwh=price) for name in changed)
        self.position = self.position.with_trades(trades)

    def _add_result(self, result: AuctionResult) -> None:
        self.position = self.position.replace(auctions=[*self.position.auctions, result])

    def _trade(self, market: Venue, after: Market, bidding_unit: str, mw: Array, **terms: object) -> Trade:
        return trade_of(market, after, self.portfolio.schedule.gate(self.facts.day, after), bidding_unit, mw, **terms)


def _within(is_kept: Mask, mw: Array) -> Array:
    return np.where(is_kept, mw, 0.0) + 0.0  # Adding zero turns a negative zero into a plain one.
