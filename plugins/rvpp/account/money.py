"""The operation, priced. docs/evaluation.md has the rules."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from pydantic import Field

from rvpp.account.allocation import called_by_unit
from rvpp.account.day import RESERVE_SLACK_MW, Account
from rvpp.account.imbalance import IMBALANCE_SERIES, imbalance_prices
from rvpp.account.position import Origin, Position, Trade
from rvpp.account.units.unit import StorageDay
from rvpp.arrays import Array, Floats, FloatsWithGaps
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import DIRECTIONS, BalancingStep, Direction
from rvpp.portfolio.model import PRICE_SERIES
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
    operator_eur: float = 0.0
    other_eur: float = 0.0
    activation_eur: float = 0.0

    @property
    def net_eur(self) -> float:
        income_eur = self.energy_eur + self.reserve_eur + self.operator_eur + self.other_eur + self.activation_eur
        return income_eur + self.running_eur + self.imbalance_eur + self.undelivered_eur


class Balance(Frozen):
    """How far the portfolio was out of balance."""

    net_mwh: float = 0.0
    """Delivered less held, so a shortfall is negative."""
    absolute_mwh: float = 0.0
    output_mwh: float = 0.0
    """What its units gave, and its demands took."""

    def __add__(self, other: Self) -> Self:
        return type(self)(
            net_mwh=self.net_mwh + other.net_mwh,
            absolute_mwh=self.absolute_mwh + other.absolute_mwh,
            output_mwh=self.output_mwh + other.output_mwh,
        )

    @property
    def net_share(self) -> float | None:
        return self.net_mwh / self.output_mwh if self.output_mwh else None

    @property
    def absolute_share(self) -> float | None:
        return self.absolute_mwh / self.output_mwh if self.output_mwh else None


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
    curtailed_mw: dict[str, FloatsWithGaps] = Field(default_factory=dict)
    level_gap_mwh: dict[str, Floats] = Field(default_factory=dict)
    meter_gap_mw: dict[str, FloatsWithGaps] = Field(default_factory=dict)
    """With the last, by how much readings differed from the account."""
    position: Position | None = None
    by_market_eur: dict[Market, float] = Field(default_factory=dict)
    operator_eur: float = 0.0
    other_eur: float = 0.0
    called_mw: dict[str, Floats] = Field(default_factory=dict)
    activation_eur: dict[str, Floats] = Field(default_factory=dict)
    """Both are by unit."""
    stores: dict[str, StorageDay] = Field(default_factory=dict)

    def balance(self, hours: float) -> Balance:
        return Balance(
            net_mwh=round(self.imbalance_mw.sum() * hours, 6) + 0.0,
            absolute_mwh=round(np.abs(self.imbalance_mw).sum() * hours, 6),
            output_mwh=round(sum(mw.clip(min=0).sum() for mw in self.dispatch_mw.values()) * hours, 6),
        )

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
            operator_eur=self.operator_eur,
            other_eur=self.other_eur,
            activation_eur=np.sum(list(self.activation_eur.values())),
        )


def settle(account: Account, offered_when_due: Sequence[BalancingStep] | None = None) -> Settlement:
    """Without `offered_when_due`, balancing energy is taken to have been offered in full."""
    position, dispatch, prices = account.position, account.dispatch, account.results.prices
    hours, parts = account.facts.delivery.period_hours, dispatch.units
    earned = {trade.market: energy_income_eur(trade, hours) for trade in position.auctions if not trade.is_reserve}
    by_market = {market: float(np.sum([*by_bidding_unit.values()])) for market, by_bidding_unit in earned.items()}

    called_mw = position.called_mw.get("up", 0) - position.called_mw.get("down", 0)
    imbalance_mw = np.round(dispatch.total_output_mw() - position.total_energy_mw() - called_mw, 9)
    settled_at = imbalance_prices(account.portfolio.market.settlement, account.facts, prices[FIRST])
    imbalance_eur_mwh = np.where(imbalance_mw < 0, settled_at.short_eur_mwh, settled_at.over_eur_mwh)

    awarded_mw = {direction: position.reserve_mw(direction) for direction in DIRECTIONS}
    reserve_eur = at_reserve_prices(np.array([*awarded_mw.values()]), prices)
    missed_mw, penalty_eur = _reserve_penalties(account, offered_when_due)
    return Settlement(
        cleared_mw={bidding_unit: position.energy_mw(bidding_unit) for bidding_unit in position.bidding_units},
        energy_eur={
            bidding_unit: sum((one.get(bidding_unit, 0) for one in earned.values()), 0 * imbalance_mw)
            for bidding_unit in position.bidding_units
        },
        dispatch_mw={name: part.output_mw * (1 if part.unit.produces else -1) + 0.0 for name, part in parts.items()},
        running_eur={name: part.running_eur() for name, part in parts.items()},
        awarded_mw=awarded_mw,
        reserve_eur=reserve_eur,
        imbalance_mw=imbalance_mw,
        imbalance_eur=imbalance_mw * imbalance_eur_mwh * hours,
        undelivered_mw=missed_mw,
        undelivered_eur=-penalty_eur,
        stored_mwh={name: part.stored_mwh for name, part in parts.items() if part.stored_mwh is not None},
        curtailed_mw={name: part.curtailed_mw() for name, part in parts.items()},
        level_gap_mwh={name: part.level_gap_mwh for name, part in parts.items() if part.level_gap_mwh.any()},
        meter_gap_mw=account.meter_gaps_mw(),
        position=position,
        by_market_eur={one.market: by_market.get(one.market, reserve_eur.sum()) for one in position.auctions},
        operator_eur=_income_eur(position, "operator", hours),
        other_eur=_income_eur(position, "other", hours),
        called_mw={name: part.called_mw for name, part in parts.items() if part.called_mw.any()},
        activation_eur=_activation_eur(account),
        stores={name: found for name, part in parts.items() if (found := part.storage_day())},
    )


def _income_eur(position: Position, origin: Origin, hours: float) -> float:
    trades = (trade for trade in position.trades if trade.origin == origin)
    return float(sum(eur.sum() for trade in trades for eur in energy_income_eur(trade, hours).values()))


def _activation_eur(account: Account) -> dict[str, Array]:
    """By unit. Up earns its price, and down pays it."""
    found: dict[str, Array] = {}
    for way, mw in account.position.called_mw.items():
        price = account.facts.newest("price", f"activation_{way}")
        eur_mw = np.where(np.isnan(price), account.results.prices[FIRST], price) * account.facts.delivery.period_hours
        called_mw = called_by_unit(account.portfolio, account.position.replace(called_mw={way: mw}))
        found |= {name: found.get(name, 0) + own * eur_mw for name, own in called_mw.items() if own.any()}
    return found


def missing_for_a_settlement(account: Account) -> list[str]:
    """An award or an intraday price that has not come holds nothing up. A missing reading is never taken for zero."""
    facts = account.facts
    needed = [name for name in facts.subjects("price") if name in (*PRICE_SERIES, *IMBALANCE_SERIES)]
    gaps = {name: int(np.isnan(facts.newest("price", name)).sum()) for name in needed}
    for part in account.dispatch.units.values():
        gaps |= part.missing()
    return [f"{name} ({periods} periods)" for name, periods in gaps.items() if periods]


def _reserve_penalties(account: Account, offered_when_due: Sequence[BalancingStep] | None) -> tuple[Array, Array]:
    """The MW of the award that were not there or not offered, and what that costs."""
    position, prices = account.position, account.results.prices
    missed_mw = np.array([position.reserve_mw(way) - account.dispatch.reserve_mw(way) for way in DIRECTIONS])
    missed_mw = np.where(missed_mw > RESERVE_SLACK_MW, missed_mw.round(9), 0)
    late_eur = np.zeros(position.periods)
    if offered_when_due is not None:
        missed_mw = np.maximum(missed_mw, not_offered_mw(position, position.balancing))
        late_eur = LATE_FACTOR * at_reserve_prices(not_offered_mw(position, offered_when_due), prices)
    return missed_mw.sum(axis=0), UNDELIVERED_FACTOR * at_reserve_prices(missed_mw, prices) + late_eur


def energy_income_eur(trade: Trade, hours: float) -> dict[str, Array]:
    """By bidding unit, at that auction's own price."""
    price = trade.price_eur_mwh
    return {} if price is None else {bidding_unit: mw * price * hours for bidding_unit, mw in trade.mw.items()}


def not_offered_mw(position: Position, steps: Sequence[BalancingStep]) -> Array:
    """By direction and period: the part of the award that no step of balancing energy covers."""
    lacking = np.array([position.reserve_mw(direction) for direction in DIRECTIONS])
    for step in steps:
        lacking[DIRECTIONS.index(step.direction), step.period - 1] -= step.mw
    return np.asarray(np.maximum(lacking, 0))


def at_reserve_prices(mw: Array, prices: Mapping[str, Array]) -> Array:
    """`mw` runs by direction and period. The price is per period, with no factor for its length."""
    return np.asarray(mw[0] * prices["reserve_up"] + mw[1] * prices["reserve_down"])
