"""A plan -> price steps by bidding unit, and reserve steps by direction. docs/bid-files.md has the rules."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rvpp.account.position import Position
from rvpp.arrays import ceil_to, floor_to
from rvpp.bids.balancing import balancing_steps
from rvpp.bids.changes import change_steps
from rvpp.bids.curve import draw_curve
from rvpp.bids.ladder import Tranche, rising_steps
from rvpp.bids.rounding import round_shares, shares_of
from rvpp.bids.tranches import beyond_contracts, energy_tranches
from rvpp.bids.units.unit import Pricing, UnitBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market, Product
from rvpp.market.bid import DIRECTIONS, Bid, Direction, EnergyStep, ReserveStep
from rvpp.market.rules import Rules, Side
from rvpp.optimize.plan import Plan
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio


def make_bid(
    portfolio: Portfolio, bounds: Bounds, market: Market, problem: Problem, plan: Plan, position: Position | None = None
) -> Bid:
    rules, product = portfolio.rules(bounds.day), market.auction.product
    unit_bids, position = shares_of(portfolio, bounds, problem, plan), position or Position(periods=problem.periods)
    if not plan.is_the_accounts:  # What the units will do anyway is not for a bid to round.
        round_shares(portfolio, unit_bids, problem, rules)
    schedule = [share.schedule() for share in unit_bids]
    bid = Bid(day=bounds.day, market=market, energy=[], reserve=[], schedule=schedule, first_period=bounds.first_period)
    if product is Product.CHANGE:
        return bid.replace(energy=list(change_steps(portfolio, bounds, problem, unit_bids, position)))
    if product is Product.ACTIVATION:
        return bid.replace(balancing=balancing_steps(bounds, unit_bids, position, rules))
    energy: list[EnergyStep] = []
    if product is Product.ENERGY:
        curve = draw_curve(portfolio, bounds) if portfolio.bidding.draws_a_curve else None
        for bidding_unit, tranches in energy_tranches(portfolio, Pricing(problem, unit_bids, rules, curve)).items():
            side, contracted_mw = (
                portfolio.sides[bidding_unit],
                bounds.contracted_mw(u.name for u in portfolio.members(bidding_unit)),
            )
            energy += energy_steps(
                bidding_unit, side, beyond_contracts(tranches, side, contracted_mw, rules.energy_tick_mw), rules
            )
    return bid.replace(energy=energy, reserve=list(reserve_steps(problem, unit_bids, rules)))


def energy_steps(bidding_unit: str, side: Side, tranches: Sequence[Tranche], rules: Rules) -> Iterator[EnergyStep]:
    """A purchase's steps fall in price, which is a rising ladder of negated prices."""
    sign, legal = (1, _legal_sale) if side == "sell" else (-1, _negated_legal_purchase)
    for step in rising_steps([legal(tranche, rules) for tranche in tranches], rules.energy_tick_mw, rules.most_steps):
        price = sign * step.price_eur + 0.0
        yield EnergyStep(
            unit=bidding_unit, side=side, period=step.period, step=step.number, price_eur_mwh=price, mw=step.mw
        )


def _legal_sale(tranche: Tranche, rules: Rules) -> Tranche:
    """Up to the tick and the floor. What would have to earn more than the cap is not offered."""
    price = np.clip(tranche.price_eur, rules.price_floor_eur_mwh, rules.price_cap_eur_mwh + 1)
    price = ceil_to(price, rules.price_tick_eur)
    return replace(tranche, price_eur=price, mw=tranche.mw * (price <= rules.price_cap_eur_mwh))


def _negated_legal_purchase(tranche: Tranche, rules: Rules) -> Tranche:
    price = np.clip(tranche.price_eur, rules.price_floor_eur_mwh, rules.price_cap_eur_mwh)
    return replace(tranche, price_eur=-floor_to(price, rules.price_tick_eur))


def reserve_steps(problem: Problem, unit_bids: Sequence[UnitBid], rules: Rules) -> Iterator[ReserveStep]:
    """Each unit's reserve at its own cost."""
    by_unit = [share.reserve_tranches(problem) for share in unit_bids]
    if problem.up_down_ratio is not None:
        by_unit = _at_the_bands_mean_cost(by_unit)
    for direction in DIRECTIONS:
        tranches = [
            Tranche(ceil_to(own[direction].price_eur, rules.price_tick_eur), own[direction].mw) for own in by_unit
        ]
        for period, number, price, mw in rising_steps(tranches, rules.reserve_tick_mw, rules.most_steps):
            yield ReserveStep(direction=direction, period=period, step=number, price_eur_mw=price, mw=mw)


def _at_the_bands_mean_cost(by_unit: list[dict[Direction, Tranche]]) -> list[dict[Direction, Tranche]]:
    """With a ratio, a band clears whole or not at all, so both directions ask one price."""
    band = [tranche for own in by_unit for tranche in own.values()]
    mean = sum(one.price_eur * one.mw for one in band) / np.maximum(sum(one.mw for one in band), 1e-12)
    return [{direction: Tranche(mean, one.mw) for direction, one in own.items()} for own in by_unit]
