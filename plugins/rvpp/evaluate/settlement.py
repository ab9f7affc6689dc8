"""Published bids against what really happened: clear, dispatch, and price. docs/evaluation.md has the rules."""

from collections.abc import Mapping

import numpy as np

from rvpp.arrays import Array, Floats
from rvpp.bids.bid import DIRECTIONS, Bid, Direction
from rvpp.bids.position import Position
from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.dispatch import dispatch
from rvpp.forecast.imbalance import ImbalancePrices, by_rule
from rvpp.market.auctions import AUCTIONS, Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule
from rvpp.values import Frozen

UNDELIVERED_FACTOR = 1.5
"""Reserve that was awarded and not there costs this multiple of its price. An assumption, not REE's rule."""


class Money(Frozen):
    """Income is positive and cost negative."""

    energy_eur: float
    reserve_eur: float
    running_eur: float
    imbalance_eur: float
    undelivered_eur: float
    penalty_eur: float
    """The part of the last two that was paid for shortfalls, as a positive amount."""

    @property
    def net_eur(self) -> float:
        return self.energy_eur + self.reserve_eur + self.running_eur + self.imbalance_eur + self.undelivered_eur


class Settlement(Frozen):
    """By period. Energy goes by bidding unit, dispatch and cost by unit, and the rest is netted."""

    cleared_mw: dict[str, Floats]
    energy_eur: dict[str, Floats]
    dispatch_mw: dict[str, Floats]
    running_eur: dict[str, Floats]
    awarded_mw: dict[Direction, Floats]
    reserve_eur: Floats
    imbalance_mw: Floats
    imbalance_eur: Floats
    undelivered_mw: Floats
    undelivered_eur: Floats

    @property
    def money(self) -> Money:
        return Money(
            energy_eur=np.sum(list(self.energy_eur.values())),
            reserve_eur=self.reserve_eur.sum(),
            running_eur=np.sum(list(self.running_eur.values())),
            imbalance_eur=self.imbalance_eur.sum(),
            undelivered_eur=self.undelivered_eur.sum(),
            penalty_eur=-self.imbalance_eur[self.imbalance_mw < 0].sum() - self.undelivered_eur.sum(),
        )


def settle(portfolio: Portfolio, bids: Mapping[Market, Bid], actuals: Actuals, rule: Rule, median: Array) -> Settlement:
    """`bids` are those that stood at each gate, and `median` is the morning's price forecast."""
    position, hours = final_position(bids, actuals), actuals.period_hours
    last_bid = next(bids[market] for market in reversed(AUCTIONS) if market in bids)
    prices = settled_imbalance_prices(rule, actuals, median)
    day = dispatch(portfolio, position, {row.name: row for row in last_bid.schedule}, actuals, prices)
    imbalance_mw = np.round(-day.owed_mw, 9)
    missed_up_mw, missed_down_mw = np.round(day.up_mw, 9), np.round(day.down_mw, 9)
    return Settlement(
        cleared_mw={code: position.energy_mw(code) for code in position.codes},
        energy_eur={code: position.energy_mw(code) * actuals.day_ahead * hours for code in position.codes},
        dispatch_mw=day.power_mw,
        running_eur=day.running_eur,
        awarded_mw={direction: position.reserve_mw(direction) for direction in DIRECTIONS},
        reserve_eur=at_reserve_prices(position.reserve_mw("up"), position.reserve_mw("down"), actuals),
        imbalance_mw=imbalance_mw,
        imbalance_eur=imbalance_mw * np.where(imbalance_mw < 0, prices.short_eur_mwh, prices.over_eur_mwh) * hours,
        undelivered_mw=missed_up_mw + missed_down_mw,
        undelivered_eur=-UNDELIVERED_FACTOR * at_reserve_prices(missed_up_mw, missed_down_mw, actuals),
    )


def final_position(bids: Mapping[Market, Bid], actuals: Actuals) -> Position:
    position = Position(periods=actuals.periods)
    for market in (market for market in AUCTIONS if market in bids):
        position = position.after(market, bids[market], actuals.prices, {})
    return position


def at_reserve_prices(up_mw: Array, down_mw: Array, actuals: Actuals) -> Array:
    """Per period, with no factor for its length."""
    return up_mw * actuals.reserve_up + down_mw * actuals.reserve_down


def settled_imbalance_prices(rule: Rule, actuals: Actuals, median: Array) -> ImbalancePrices:
    """Under `dual`, the real ones where the portfolio has them."""
    usual, short, over = (
        by_rule(rule, actuals.day_ahead, median),
        actuals.imbalance_shortfall,
        actuals.imbalance_surplus,
    )
    if rule == "penalty" or (short is None and over is None):
        return usual
    return ImbalancePrices(
        usual.short_eur_mwh if short is None else short, usual.over_eur_mwh if over is None else over, are_real=True
    )
