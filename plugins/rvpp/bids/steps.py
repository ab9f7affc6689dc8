"""A plan -> price steps by bidding unit, and reserve steps by direction."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.bids.bid import Bid, Direction, EnergyStep, ReserveStep, UnitSchedule
from rvpp.bids.rounding import DemandShare, PlantShare, Share, ceil_to, floor_to, round_plan
from rvpp.market.calendar import Market
from rvpp.market.rules import Rules
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio

Tranche = tuple[Array | float, Array]
"""A price and the MW offered at it, by period."""


def make_bid(portfolio: Portfolio, day: date, market: Market, problem: Problem, plan: Plan) -> Bid:
    rules = portfolio.rules(day)
    plants, demands = round_plan(problem, plan, {unit.name: unit.bidding_unit for unit in portfolio.units}, rules)
    energy = []
    if market is Market.DAY_AHEAD:
        energy = [*_sales(problem, plants, demands, rules), *_purchases(portfolio, demands, rules)]
    shares: list[PlantShare | DemandShare] = [*plants, *demands]
    schedule = [
        UnitSchedule(
            name=share.limits.name,
            bidding_unit=share.bidding_unit,
            profile=share.plan.profile if isinstance(share, DemandShare) else None,
            power_mw=share.power_mw.round(6) + 0.0,
            up_mw=share.up_mw.round(6) + 0.0,
            down_mw=share.down_mw.round(6) + 0.0,
        )
        for share in shares
    ]
    return Bid(
        day=day,
        market=market,
        energy=energy,
        reserve=list(_reserve(problem, plants, demands, rules)),
        schedule=schedule,
    )


def _sales(
    problem: Problem, plants: list[PlantShare], demands: list[DemandShare], rules: Rules
) -> Iterator[EnergyStep]:
    """What must run at the floor, the rest of the plan at cost, and what the plan curtailed one tick above."""
    by_cost = sorted(plants, key=lambda plant: plant.limits.cost_eur_mwh)
    shape = (len(plants), problem.periods)
    power = np.reshape([plant.power_mw for plant in by_cost], shape)
    up = np.reshape([plant.up_mw for plant in by_cost], shape)
    load = sum(demand.power_mw for demand in demands)
    curtailable = np.reshape([plant.limits.curtailable for plant in by_cost], (-1, 1))
    minimum = np.reshape([plant.least_mw for plant in by_cost], shape)
    must_run = np.where(curtailable, minimum, power)
    spare = np.maximum(np.reshape([plant.plan.available_mw for plant in by_cost], shape) - up - power, 0) * curtailable
    if problem.max_import_mw is not None:
        # What keeps the load within the connection must run at any price.
        shares: list[Share] = [*plants, *demands]
        needed = load + sum(share.down_mw for share in shares) - problem.max_import_mw - must_run.sum(axis=0)
        must_run = must_run + fill_in_order(needed, power - must_run)
    if problem.max_export_mw is not None:
        exported = power.sum(axis=0) - load + up.sum(axis=0) + sum(demand.up_mw for demand in demands)
        spare = fill_in_order(problem.max_export_mw - exported, spare)

    tranches: dict[str, list[Tranche]] = {plant.bidding_unit: [] for plant in plants}
    least: dict[str, Array] = defaultdict(lambda: np.zeros(problem.periods))
    for row, plant in enumerate(by_cost):
        cost = max(plant.limits.cost_eur_mwh, rules.price_floor_eur_mwh)
        least[plant.bidding_unit] += must_run[row] if plant.plan.offers is None else plant.least_mw
        tranches[plant.bidding_unit] += (
            [(-np.inf, must_run[row]), (cost, power[row] - must_run[row]), (cost + rules.price_tick_eur, spare[row])]
            if plant.plan.offers is None
            else [(offer.price_eur_mwh, offer.mw) for offer in plant.plan.offers]
        )
    for code, offered in tranches.items():
        prices = [
            np.maximum(ceil_to(price, rules.price_tick_eur), ceil_to(rules.price_floor_eur_mwh, rules.price_tick_eur))
            for price, _ in offered
        ]
        legal = [
            (price, mw * (price <= rules.price_cap_eur_mwh)) for price, (_, mw) in zip(prices, offered, strict=True)
        ]
        for period, step, price, mw in _ladder(legal, rules.energy_tick_mw, rules.most_steps, least[code]):
            yield EnergyStep(unit=code, side="sell", period=period, step=step, price_eur_mwh=price, mw=mw)


def _purchases(portfolio: Portfolio, demands: list[DemandShare], rules: Rules) -> Iterator[EnergyStep]:
    tranches: dict[str, list[Tranche]] = defaultdict(list)
    for settings, demand in zip(portfolio.demands, demands, strict=True):
        wanted = rules.price_cap_eur_mwh if settings.bid_price_eur_mwh is None else settings.bid_price_eur_mwh
        price = floor_to(np.clip(wanted, rules.price_floor_eur_mwh, rules.price_cap_eur_mwh), rules.price_tick_eur)
        mw = demand.power_mw
        if demand.plan.purchase_mw is not None:
            mw = np.minimum(ceil_to(demand.plan.purchase_mw, rules.energy_tick_mw), settings.max_mw)
        # A purchase's steps fall in price, which is a rising ladder of negated prices.
        tranches[demand.bidding_unit].append((-price, mw))
    for code, wanted_mw in tranches.items():
        for period, step, price_eur, step_mw in _ladder(wanted_mw, rules.energy_tick_mw, rules.most_steps):
            yield EnergyStep(unit=code, side="buy", period=period, step=step, price_eur_mwh=0.0 - price_eur, mw=step_mw)


def _reserve(
    problem: Problem, plants: list[PlantShare], demands: list[DemandShare], rules: Rules
) -> Iterator[ReserveStep]:
    """At opportunity cost: up reserve forgoes a plant's margin, and down reserve runs it at a loss."""
    tranches: dict[Direction, list[Tranche]] = {
        "up": [(0.0, demand.up_mw) for demand in demands],
        "down": [(0.0, demand.down_mw) for demand in demands],
    }
    for plant in plants:
        margin = (problem.day_ahead.median - plant.limits.cost_eur_mwh) * problem.period_hours
        if plant.plan.offers is not None:
            margin = 0 * margin  # That model has already weighed the cost, and takes any price.
        tranches["up"].append((np.maximum(margin, 0), plant.up_mw))
        tranches["down"].append((np.maximum(-margin, 0), plant.down_mw))
    if problem.up_down_ratio is not None:
        # A band clears whole or not at all, so both directions ask its mean cost.
        band = [*tranches["up"], *tranches["down"]]
        mean = sum(price * mw for price, mw in band) / np.maximum(sum(mw for _, mw in band), 1e-12)
        tranches = {direction: [(mean, mw) for _, mw in offered] for direction, offered in tranches.items()}
    for direction, offered in tranches.items():
        on_tick = [(ceil_to(price, rules.price_tick_eur), mw) for price, mw in offered]
        for period, step, price, mw in _ladder(on_tick, rules.reserve_tick_mw, rules.most_steps):
            yield ReserveStep(direction=direction, period=period, step=step, price_eur_mw=price, mw=mw)


def _ladder(
    tranches: Sequence[Tranche], tick_mw: float, most_steps: int, least_mw: Array | None = None
) -> Iterator[tuple[int, int, float, float]]:
    """Period, step, price and MW, at distinct rising prices. The first step covers `least_mw` if it can."""
    quantities = np.array([mw for _, mw in tranches])
    prices = np.array([np.broadcast_to(price, quantities.shape[1]) for price, _ in tranches])
    for t in range(quantities.shape[1]):
        levels, which = np.unique(prices[:, t], return_inverse=True)
        # Running totals are rounded, so that the steps' remainders do not add up.
        running = floor_to(np.cumsum(np.bincount(which, quantities[:, t])), tick_mw)
        if least_mw is not None:
            running = np.maximum(running, min(float(ceil_to(least_mw[t], tick_mw)), running[-1]))
        kept = np.flatnonzero(np.diff(running, prepend=0) > tick_mw / 2)
        while len(kept) > most_steps:
            # A step joins its nearest dearer neighbour, so that nothing is offered below its price.
            kept = np.delete(kept, 1 + np.diff(levels[kept[1:]]).argmin())
        for step, (level, mw) in enumerate(zip(levels[kept], np.diff(running[kept], prepend=0), strict=True), 1):
            yield t + 1, step, float(level) + 0.0, round(float(mw), 6)
