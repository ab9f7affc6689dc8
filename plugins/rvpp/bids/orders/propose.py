"""Proposes one round's orders for a delivery day. Tables run by bidding unit, price level and period.

A repair undoes what a notice, a limit or a reservoir's level makes impossible, at up to what its imbalance would cost.
Any other order moves the portfolio's net position to the lean at which a MWh is worth the order's price, as an
auction's curve does. No order is priced better than the market's price and half the spread, so a small gap stays open.

A farm has sold 30 MW at 60 EUR/MWh, a shortfall costs 88, and an outage leaves it 20 MW. It buys 10 MW at up to 88.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from rvpp.account.booking import SAME_MW
from rvpp.account.day import Account
from rvpp.arrays import Array, Mask, ceil_to, floor_to
from rvpp.bids.orders.outlook import Outlook, market_price_eur_mwh
from rvpp.bids.orders.ranges import BiddingUnitRange, ranges_of
from rvpp.bids.orders.shared_limits import within_shared_limits_mw
from rvpp.bids.orders.withheld import Withheld, valid_until, withheld
from rvpp.market.collateral import order_collateral_eur
from rvpp.market.continuous import gates, open_periods
from rvpp.market.order import Order
from rvpp.market.rules import Rules, Side

_SIGNS: dict[Side, int] = {"sell": 1, "buy": -1}
_LEVELS = np.array([[1.0], [0.5], [0.0]])
"""Each level's share of the way from the market's price to the imbalance price."""
_LAST_CALL = timedelta(minutes=30)
_EARLY_HALF_SPREADS = 2
"""Before a period's last call, a trade must also pay for being undone when the forecast moves back."""


@dataclass(frozen=True)
class Proposal:
    orders: list[Order]
    withheld: list[Withheld]
    """Only what touches a period that the market has open."""


def propose_orders(account: Account, outlook: Outlook) -> Proposal:
    """Returns the orders as of `account.facts.now`, by period. Every limit holds whichever of them fill."""
    is_open = np.zeros(account.position.periods, bool)
    is_open[open_periods(account.day, account.facts.now)] = True
    if not is_open.any():
        return Proposal([], [])
    reasons = [reason for reason in withheld(account) if (reason.periods & is_open).any()]
    may_trade = dict.fromkeys(account.portfolio.sides, is_open)
    for reason in reasons:
        for name in may_trade.keys() & reason.bidding_units:
            may_trade[name] = may_trade[name] & ~reason.periods

    this_round = _Round(account, outlook, ranges_of(account), np.array(list(may_trade.values())))
    orders = [order for side in _SIGNS for order in this_round.orders(side)]
    return Proposal(within_collateral(orders, account.portfolio.guards.max_collateral_eur), reasons)


def within_collateral(orders: Iterable[Order], most_eur: float | None) -> list[Order]:
    """Returns the orders that the collateral covers, by period. Repairs come first, and then the nearest delivery."""
    if most_eur is not None:
        by_urgency = sorted(orders, key=lambda order: (not order.is_repair, order.start))
        orders = _paid_for(by_urgency, most_eur)
    return sorted(orders, key=lambda order: (order.start, order.unit))


def _paid_for(orders: list[Order], left_eur: float) -> Iterator[Order]:
    tick_mw = Rules.model_fields["energy_tick_mw"].default
    for order in orders:
        needed_eur = order_collateral_eur([order])
        if needed_eur <= left_eur:
            left_eur -= needed_eur
            yield order
        elif covered_mw := float(floor_to(order.mw * left_eur / needed_eur, tick_mw)):
            left_eur = 0
            yield order.replace(mw=covered_mw)


class _Round:
    """A round holds what both sides' orders are worked out from."""

    def __init__(
        self, account: Account, outlook: Outlook, ranges: dict[str, BiddingUnitRange], may_trade: Mask
    ) -> None:
        self.account = account
        self.outlook = outlook
        self.ranges = ranges
        self.may_trade = may_trade
        self.rules = account.portfolio.rules(account.day).intraday
        self.least_order_mw = max(account.portfolio.intraday.min_trade_mw, self.rules.energy_tick_mw) - 1e-9
        self.market_eur_mwh = market_price_eur_mwh(account)
        self.held_mw = np.array([account.position.energy_mw(name) for name in ranges])
        self.repair_mw = self._repair_mw()

    def orders(self, side: Side) -> Iterator[Order]:
        sign = _SIGNS[side]
        prices, beats_the_spread = self._prices_eur_mwh(sign)
        room_mw = self._room_mw(sign)
        repair_mw = np.minimum(np.maximum(sign * self.repair_mw, 0), room_mw)
        totals_mw = repair_mw[:, None] + np.where(beats_the_spread, self._leaning_mw(sign, prices), 0)
        totals_mw = floor_to(np.minimum(totals_mw, room_mw[:, None]), self.rules.energy_tick_mw)
        totals_mw = np.minimum(totals_mw, within_shared_limits_mw(self.account, side, totals_mw.max(axis=1))[:, None])

        names = list(self.ranges)
        starts = self.account.facts.delivery.starts
        until = valid_until(self.account)
        ordered_mw = np.zeros(self.held_mw.shape)
        for level, level_prices in enumerate(prices.tolist()):
            more_mw = (totals_mw[:, level] - ordered_mw).round(6)
            more_mw[more_mw < self.least_order_mw] = 0  # It waits for the next level, or is dropped.
            ordered_mw += more_mw
            for row, t in np.argwhere(more_mw).tolist():
                yield Order(
                    unit=names[row],
                    side=side,
                    day=self.account.day,
                    period=t + 1,
                    start=starts[t],
                    price_eur_mwh=level_prices[t],
                    mw=more_mw[row, t],
                    valid_until=until,
                    is_repair=bool(level == 0 and repair_mw[row, t] > 0),
                )

    def _repair_mw(self) -> Array:
        """Returns the change that brings each position into its firm range. What is given back is given whole."""
        least_mw = np.array([own.least_mw for own in self.ranges.values()])
        most_mw = np.array([own.most_mw for own in self.ranges.values()])
        is_firm = np.array([own.is_firm for own in self.ranges.values()]) & self.may_trade
        change_mw = np.where(is_firm, np.clip(self.held_mw, least_mw, most_mw) - self.held_mw, 0)
        tick_mw = self.rules.energy_tick_mw
        own_signs = np.array([[_SIGNS[self.account.portfolio.sides[name]]] for name in self.ranges])
        gives_back = change_mw * own_signs < 0
        size_mw = np.where(gives_back, ceil_to(np.abs(change_mw), tick_mw), floor_to(np.abs(change_mw), tick_mw))
        return np.where(size_mw >= self.least_order_mw, np.sign(change_mw) * size_mw, 0)

    def _prices_eur_mwh(self, sign: int) -> tuple[Array, Mask]:
        """Returns a side's limits by level, the keenest first, and where trading at the market beats an imbalance.

        A limit passes the imbalance price only to meet the market, and by no more than the desk dislikes imbalance.
        """
        portfolio = self.account.portfolio
        at_market = sign * self.market_eur_mwh - portfolio.continuous.half_spread_eur_mwh
        as_imbalance = sign * (self.outlook.over_eur_mwh if sign > 0 else self.outlook.short_eur_mwh)
        worst = as_imbalance - portfolio.bidding.imbalance_aversion_eur_mwh
        keenest = np.minimum(as_imbalance, np.maximum(at_market, worst))
        tick_eur = self.rules.price_tick_eur
        at_market = floor_to(at_market, tick_eur)  # Rounded so that it still meets the market.
        keenest = np.where(keenest < at_market + tick_eur, np.minimum(ceil_to(keenest, tick_eur), at_market), keenest)
        levels = ceil_to(keenest * _LEVELS + np.maximum(at_market, keenest) * (1 - _LEVELS), tick_eur)
        prices = np.clip(sign * levels, self.rules.price_floor_eur_mwh, self.rules.price_cap_eur_mwh) + 0.0
        return prices, at_market - self._patience_eur_mwh() >= worst

    def _patience_eur_mwh(self) -> Array:
        early_from = self.account.facts.now + _LAST_CALL
        is_early = [gate > early_from for gate in gates(self.account.day)]
        return np.where(is_early, _EARLY_HALF_SPREADS * self.account.portfolio.continuous.half_spread_eur_mwh, 0.0)

    def _leaning_mw(self, sign: int, prices: Array) -> Array:
        """Returns what each bidding unit trades in all by each level. Only the net is traded, as it is settled."""
        worth_eur_mwh = prices - sign * self._patience_eur_mwh()
        lean = self.outlook.lean(worth_eur_mwh, self.market_eur_mwh)
        wanted_mw = np.array([own.wanted_mw(lean, worth_eur_mwh) for own in self.ranges.values()])
        may_lean = self.may_trade & np.array([[bool(own.units)] for own in self.ranges.values()])
        may_lean &= ~self._is_called_by_ree()
        gaps_mw = np.where(may_lean[:, None], sign * (wanted_mw - (self.held_mw + self.repair_mw)[:, None]), 0)
        own_mw = np.maximum(gaps_mw, 0)
        net_share = np.maximum(gaps_mw.sum(axis=0), 0) / np.maximum(own_mw.sum(axis=0), 1e-9)

        awaits_an_auction = np.array([auction is not None for auction in self.account.next_auctions()])
        would_meet_a_repair = (sign * self.repair_mw < 0).any(axis=0)
        return np.where(awaits_an_auction | would_meet_a_repair, 0, own_mw * net_share)

    def _is_called_by_ree(self) -> Mask:
        """Returns where a bidding unit runs as REE told it to, which is no gap to be traded away."""
        is_called = {name: np.zeros(self.account.position.periods, bool) for name in self.ranges}
        for trade in self.account.position.trades:
            if trade.bidding_unit not in is_called:
                continue
            if trade.market in ("mfrr", "restriction"):
                is_called[trade.bidding_unit] |= trade.mw != 0
            elif trade.market == "operator":  # Its cuts leave a ceiling instead.
                sign = _SIGNS[self.account.portfolio.sides[trade.bidding_unit]]
                is_called[trade.bidding_unit] |= sign * trade.mw > SAME_MW
        return np.array(list(is_called.values()))

    def _room_mw(self, sign: int) -> Array:
        """Returns the most that a side may trade: no programme passes zero, or what REE left it."""
        position = self.account.position
        room_mw = np.where(self.may_trade, np.inf, 0)
        for row, (name, side) in enumerate(self.account.portfolio.sides.items()):
            programme_mw = _SIGNS[side] * self.held_mw[row]
            if _SIGNS[side] != sign:
                room_mw[row] = np.minimum(room_mw[row], programme_mw)
            elif name in position.ceilings_mw:
                room_mw[row] = np.fmin(room_mw[row], position.ceilings_mw[name] - programme_mw)
        if sign > 0:
            for row, periods in self._would_wake_storage():
                room_mw[row, periods] = 0
        return np.maximum(room_mw, 0)

    def _would_wake_storage(self) -> Iterator[tuple[int, Mask]]:
        """Yields where a hybrid's storage would deliver a new sale, or a purchase of its own already delivers one."""
        context = self.account.dispatch.context
        for unit in self.account.portfolio.storing_units:
            planned = context.position.planned(unit.name)
            if planned and self.ranges[unit.bidding_unit].units:
                row = list(self.ranges).index(unit.bidding_unit)
                flow = context.flows[unit.name]
                did_not_clear = planned.power_mw > flow.sold_mw + self.rules.energy_tick_mw
                yield row, did_not_clear | (np.minimum(flow.sold_mw, flow.bought_mw) > 0)
