"""Clearing and settlement of published steps against what really happened."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from rvpp.arrays import Array, Floats, fill_in_order
from rvpp.bids.bid import Bid, Direction, EnergyStep
from rvpp.portfolio.model import Portfolio
from rvpp.values import Frozen

Rule = Literal["penalty", "dual"]
UNDELIVERED_FACTOR = 1.5
"""Reserve that was awarded and not there costs this multiple of its price. An assumption, not REE's rule."""


class Actuals(Frozen):
    period_hours: float
    day_ahead: Floats
    reserve_up: Floats
    reserve_down: Floats
    imbalance_surplus: Floats | None = None
    imbalance_shortfall: Floats | None = None
    units_mw: dict[str, Floats]
    """What each plant had, and by `demand/profile` what each demand took or would have taken."""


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


def imbalance_prices(rule: Rule, price: Array, median: Array) -> tuple[Array, Array]:
    """What a MWh short costs and a MWh over earns. For `dual` these are stand-ins."""
    if rule == "penalty":
        return np.maximum(np.maximum(3 * median, price), 0), np.zeros_like(price)
    spread = 0.3 * np.abs(price) + 10
    return price + spread, price - spread


def clear(steps: Iterable[EnergyStep], price: Array) -> dict[str, Array]:
    """By bidding unit, the MW sold, or negative the MW bought."""
    cleared: dict[str, Array] = {}
    for step in steps:
        sign = 1 if step.side == "sell" else -1
        mw = cleared.setdefault(step.unit, np.zeros(len(price)))
        if sign * (price[step.period - 1] - step.price_eur_mwh) >= -1e-9:
            mw[step.period - 1] += sign * step.mw
    return cleared


def settle(
    portfolio: Portfolio, energy: Bid, reserve: Bid | None, actuals: Actuals, rule: Rule, median: Array
) -> Settlement:
    """`energy` is the day-ahead bid, `reserve` the bid whose reserve steps stood, and `median` the price forecast."""
    hours, periods = actuals.period_hours, len(actuals.day_ahead)
    short_price, over_price = imbalance_prices(rule, actuals.day_ahead, median)
    if rule == "dual":
        short_price = short_price if actuals.imbalance_shortfall is None else actuals.imbalance_shortfall
        over_price = over_price if actuals.imbalance_surplus is None else actuals.imbalance_surplus
    cleared = clear(energy.energy, actuals.day_ahead)
    reserve_price: dict[Direction, Array] = {"up": actuals.reserve_up, "down": actuals.reserve_down}
    awarded = {direction: np.zeros(periods) for direction in reserve_price}
    for step in reserve.reserve if reserve else ():
        if step.price_eur_mw <= reserve_price[step.direction][step.period - 1] + 1e-9:
            awarded[step.direction][step.period - 1] += step.mw

    dispatch, running, up, down = {}, {}, awarded["up"], awarded["down"]
    schedule = {row.name: row for row in (reserve or energy).schedule}
    for demand in portfolio.demands:
        profile = next(profile for profile in demand.profiles if profile.name == energy.profiles[demand.name])
        mw = dispatch[demand.name] = actuals.units_mw[f"{demand.name}/{profile.name}"]
        running[demand.name] = np.full(periods, -profile.cost_eur / periods)
        up = np.maximum(up - np.clip(mw - demand.min_mw, 0, schedule[demand.name].up_mw), 0)
        down = np.maximum(down - np.clip(demand.max_mw - mw, 0, schedule[demand.name].down_mw), 0)
    load = sum(dispatch.values(), np.zeros(periods))
    owed = load + sum(cleared.values(), np.zeros(periods))

    plants = sorted(portfolio.renewables, key=lambda plant: plant.cost_eur_mwh)
    available = np.reshape([actuals.units_mw[plant.name] for plant in plants], (-1, periods))
    cost, minimum, cap, curtailable = np.reshape(
        [
            (p.cost_eur_mwh, p.min_mw, np.inf if p.max_reserve_mw is None else p.max_reserve_mw, p.curtailable)
            for p in plants
        ],
        (-1, 4, 1),
    ).transpose(1, 0, 2)
    # Reserve is held first: down on the cheapest plants, which must run for it, and up on the dearest.
    minimum = np.minimum(minimum, available)
    held_down = fill_in_order(down, np.minimum(available - minimum, cap))
    held_up = fill_in_order(up, np.minimum(available - minimum - held_down, cap)[::-1])[::-1]
    least = np.where(curtailable, minimum + held_down, available - held_up)
    room = available - held_up - least
    # A plant runs to meet the sale while that beats a shortfall, and beyond it while a surplus pays.
    wanted = np.maximum(
        fill_in_order(owed - least.sum(axis=0), room * (cost < short_price)), room * (cost < over_price)
    )
    export = np.inf if portfolio.grid.max_export_mw is None else portfolio.grid.max_export_mw
    output = least + fill_in_order(export + load - awarded["up"] - least.sum(axis=0), wanted)
    for plant, mw in zip(plants, output, strict=True):
        dispatch[plant.name], running[plant.name] = mw, -plant.cost_eur_mwh * mw * hours

    imbalance = np.round(output.sum(axis=0) - owed, 9)
    missed_up, missed_down = np.round(up - held_up.sum(axis=0), 9), np.round(down - held_down.sum(axis=0), 9)
    return Settlement(
        cleared_mw=cleared,
        energy_eur={code: mw * actuals.day_ahead * hours for code, mw in cleared.items()},
        dispatch_mw=dispatch,
        running_eur=running,
        awarded_mw=awarded,
        reserve_eur=awarded["up"] * actuals.reserve_up + awarded["down"] * actuals.reserve_down,
        imbalance_mw=imbalance,
        imbalance_eur=imbalance * np.where(imbalance < 0, short_price, over_price) * hours,
        undelivered_mw=missed_up + missed_down,
        undelivered_eur=-UNDELIVERED_FACTOR * (missed_up * actuals.reserve_up + missed_down * actuals.reserve_down),
    )
