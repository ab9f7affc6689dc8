"""Published bids against what really happened: clear, dispatch, and price. docs/evaluation.md has the rules."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Floats
from rvpp.bids.bid import DIRECTIONS, BalancingStep, Bid, Direction
from rvpp.bids.position import Position, Trade
from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.dispatch import dispatch
from rvpp.forecast.imbalance import ImbalancePrices, by_rule
from rvpp.market.auctions import FIRST, Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule
from rvpp.values import Frozen

UNDELIVERED_FACTOR = 1.5
"""REE's penalty, as a multiple of the price, on an award that is not offered as energy at the last gate.

We apply it to reserve that was not there, too. That is an assumption.
"""
LATE_FACTOR = 0.15
"""And on an award that is not offered when the bid is due."""


class Money(Frozen):
    """Income is positive and cost negative."""

    energy_eur: float
    reserve_eur: float
    running_eur: float
    imbalance_eur: float
    undelivered_eur: float
    penalty_eur: float
    """The part of the last two that was paid for shortfalls, as a positive amount."""
    by_market_eur: dict[Market, float] = Field(default_factory=dict)
    """`energy_eur` and `reserve_eur`, auction by auction. Format 1 has none."""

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
    stored_mwh: dict[str, Floats] = Field(default_factory=dict)
    position: Position | None = None
    by_market_eur: dict[Market, float] = Field(default_factory=dict)

    @property
    def money(self) -> Money:
        return Money(
            energy_eur=np.sum(list(self.energy_eur.values())),
            reserve_eur=self.reserve_eur.sum(),
            running_eur=np.sum(list(self.running_eur.values())),
            imbalance_eur=self.imbalance_eur.sum(),
            undelivered_eur=self.undelivered_eur.sum(),
            penalty_eur=-self.imbalance_eur[self.imbalance_mw < 0].sum() - self.undelivered_eur.sum(),
            by_market_eur=self.by_market_eur,
        )


def settle(
    portfolio: Portfolio,
    bids: Mapping[Market, Bid],
    actuals: Actuals,
    rule: Rule,
    median: Array,
    start_mwh: Mapping[str, float] | None = None,
    offered_when_due: Sequence[BalancingStep] | None = None,
) -> Settlement:
    """`bids` are those that stood at each gate, and `median` is the morning's price forecast.

    `start_mwh` is what the morning took each battery to hold. Without `offered_when_due`, balancing energy is
    taken to have been offered in full.
    """
    delivered, hours = bids[FIRST].day, actuals.period_hours
    position, prices = Position.of(delivered, bids, actuals.results), settled_imbalance_prices(rule, actuals, median)
    starts = {one.name: one.start_mwh for one in portfolio.batteries} | dict(start_mwh or {}) | actuals.stored_mwh
    day = dispatch(portfolio, delivered, position, actuals, prices, starts)
    imbalance_mw, missed_mw, late_eur = np.round(-day.owed_mw, 9), np.round([day.up_mw, day.down_mw], 9), 0 * median
    if offered_when_due is not None:
        missed_mw = np.maximum(missed_mw, not_offered_mw(position, position.balancing))
        late_eur = LATE_FACTOR * at_reserve_prices(not_offered_mw(position, offered_when_due), actuals)
    awarded_mw = {direction: position.reserve_mw(direction) for direction in DIRECTIONS}
    reserve_eur = at_reserve_prices(np.array([*awarded_mw.values()]), actuals)
    earned = {trade.market: energy_income_eur(trade, hours) for trade in position.trades if not trade.is_reserve}
    by_market = {market: float(np.sum([*by_code.values()])) for market, by_code in earned.items()}
    return Settlement(
        cleared_mw={code: position.energy_mw(code) for code in position.codes},
        energy_eur={code: sum(by_code.get(code, 0) for by_code in earned.values()) for code in position.codes},
        dispatch_mw=day.power_mw,
        running_eur=day.running_eur,
        awarded_mw=awarded_mw,
        reserve_eur=reserve_eur,
        imbalance_mw=imbalance_mw,
        imbalance_eur=imbalance_mw * np.where(imbalance_mw < 0, prices.short_eur_mwh, prices.over_eur_mwh) * hours,
        undelivered_mw=missed_mw.sum(axis=0),
        undelivered_eur=-UNDELIVERED_FACTOR * at_reserve_prices(missed_mw, actuals) - late_eur,
        stored_mwh=day.stored_mwh,
        position=position,
        by_market_eur={one.market: by_market.get(one.market, reserve_eur.sum()) for one in position.trades},
    )


def energy_income_eur(trade: Trade, hours: float) -> dict[str, Array]:
    """By bidding unit, at that auction's own price."""
    price = trade.price_eur_mwh
    return {} if price is None else {code: mw * price * hours for code, mw in trade.mw.items()}


def not_offered_mw(position: Position, steps: Sequence[BalancingStep]) -> Array:
    """By direction and period: the part of the award that no step of balancing energy covers."""
    lacking = np.array([position.reserve_mw(direction) for direction in DIRECTIONS])
    for step in steps:
        lacking[DIRECTIONS.index(step.direction), step.period - 1] -= step.mw
    return np.asarray(np.maximum(lacking, 0))


def at_reserve_prices(mw: Array, actuals: Actuals) -> Array:
    """`mw` runs by direction and period. The price is per period, with no factor for its length."""
    return np.asarray(mw[0] * actuals.reserve_up + mw[1] * actuals.reserve_down)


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
