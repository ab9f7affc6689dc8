"""Dispatches the units to meet a position: by their meters behind now, and by the newest forecast ahead of it.

Arrays run by period, and power into the grid is positive. docs/architecture.md works through a day.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.account.allocation import called_by_unit, traded_flows
from rvpp.account.facts import Facts, Opening
from rvpp.account.grid import SharedLimits
from rvpp.account.imbalance import imbalance_prices
from rvpp.account.position import Position
from rvpp.account.restrictions import ceiling_notices, limits_on, restrictions_on, stop_what_no_price_would
from rvpp.account.units import dispatch_of
from rvpp.account.units.unit import DispatchContext, Planning, UnitDispatch
from rvpp.arrays import Array, Mask, ceil_to
from rvpp.connections import Connection
from rvpp.market.bid import DIRECTIONS, Direction
from rvpp.portfolio.model import Portfolio


@dataclass(frozen=True)
class Dispatch:
    """A dispatch is how every unit runs through one day."""

    context: DispatchContext
    limits: Sequence[Connection]
    units: dict[str, UnitDispatch]

    def total_output_mw(self) -> Array:
        """Returns the output as it is settled: with the network's losses, and with what was called."""
        return np.asarray(sum(member.output_mw for member in self.units.values()))

    def output_by_bidding_unit_mw(self) -> dict[str, Array]:
        return by_bidding_unit((member, member.net_mw) for member in self.units.values())

    def reserve_mw(self, direction: Direction) -> Array:
        return np.asarray(sum(getattr(member, f"{direction}_mw") for member in self.units.values()))

    def opening(self, period: int) -> dict[str, Opening]:
        """Returns what each storage unit holds at the start of the period."""
        openings = {name: member.opening(period) for name, member in self.units.items()}
        return {name: opening for name, opening in openings.items() if opening}

    def closing(self) -> dict[str, Opening]:
        return self.opening(self.context.position.periods)


def by_bidding_unit(powers: Iterable[tuple[UnitDispatch, Array]]) -> dict[str, Array]:
    """Adds up units' net power by the bidding unit that it counts for."""
    totals: dict[str, Array] = {}
    for member, net_mw in powers:
        for bidding_unit, mw in member.by_bidding_unit(net_mw).items():
            totals[bidding_unit] = totals.get(bidding_unit, 0) + mw
    return totals


def dispatch_units(
    portfolio: Portfolio, facts: Facts, position: Position, planning: Planning | None = None
) -> Dispatch:
    """Runs each unit at what it must, applies the shared limits, holds the reserve, and then delivers the sales."""
    context = _context(portfolio, facts, position, planning)
    limits = planning.limits if planning else limits_on(portfolio, context.notices, facts.day)
    members = {unit.name: dispatch_of(unit, context) for unit in portfolio.units}
    grid = SharedLimits(limits, list(members.values()))

    must_run_mw = {name: member.net_mw for name, member in members.items()}
    for member in members.values():
        member.follow(grid)
    grid.lower_to(must_run_mw)
    grid.enforce()
    _hold_reserve(grid, position, facts.is_over)
    _deliver_sales(grid, context)
    for member in members.values():
        member.answer_the_call()
    return Dispatch(context, limits, members)


def _context(portfolio: Portfolio, facts: Facts, position: Position, planning: Planning | None) -> DispatchContext:
    notices = [*facts.standing_notices, *ceiling_notices(position, facts.day)]
    restrictions = restrictions_on(portfolio, notices, facts.day)
    if any(notice.kind == "limit" for notice in notices):
        high_mw = {plant.name: _highest_mw(facts, plant.name, plant.max_mw) for plant in portfolio.renewables}
        stop_what_no_price_would(portfolio, notices, facts.day, high_mw, restrictions)
    flows = traded_flows(portfolio, position)
    called_mw = {} if planning else called_by_unit(portfolio, position)
    return DispatchContext(portfolio, facts, position, notices, restrictions, flows, called_mw, planning)


def _highest_mw(facts: Facts, name: str, size_mw: float) -> Array:
    known_mw = np.fmax.reduce([facts.newest(fact_type, name) for fact_type in ("forecast", "high", "actual")])
    return np.asarray(np.nan_to_num(known_mw, nan=size_mw))


def _hold_reserve(grid: SharedLimits, position: Position, is_over: Mask) -> None:
    """Places the awarded reserve: first as the last bid planned it, and then on whatever has room.

    A plant holds its reserve before it delivers its sale: down on the cheapest, which must run for it, and up on the
    dearest. The other units go first, since holding it costs them nothing.
    """
    free = [member for member in grid.members if not member.unit.is_weather_driven]
    plants = [member for member in grid.members if member.unit.is_weather_driven]
    merit_order = {"down": [*free, *plants], "up": [*free, *reversed(plants)]}
    awarded_mw = {direction: position.reserve_mw(direction) for direction in DIRECTIONS}
    # Its energy is offered in whole MW, so ahead of now an award is rounded up.
    lacking_mw = {direction: np.where(is_over, mw, ceil_to(mw, 1)) for direction, mw in awarded_mw.items()}
    for only_as_planned in (True, False):
        for direction in reversed(DIRECTIONS):
            for member in merit_order[direction]:
                if lacking_mw[direction].max() <= 1e-9:
                    break
                wanted_mw = np.minimum(lacking_mw[direction], _may_add_mw(member, direction, position, only_as_planned))
                hold = _hold_up if direction == "up" else _hold_down
                lacking_mw[direction] = lacking_mw[direction] - hold(grid, member, wanted_mw)


def _may_add_mw(member: UnitDispatch, direction: Direction, position: Position, only_as_planned: bool) -> Array:
    most_mw = member.reserve_room_mw(direction)
    if only_as_planned:
        most_mw = np.minimum(most_mw, getattr(position.planned(member.name), f"{direction}_mw", 0))
    return np.asarray(np.maximum(most_mw - getattr(member, f"{direction}_mw"), 0))


def _hold_up(grid: SharedLimits, member: UnitDispatch, wanted_mw: Array) -> Array:
    """Holds up reserve above the unit's power, or else by running it lower. Returns how much it took on."""
    above_mw = np.minimum(wanted_mw, grid.headroom_mw(member))
    lower_mw = np.where(member.is_steered, np.minimum(wanted_mw - above_mw, grid.footroom_mw(member)), 0)
    grid.move(member, net_mw=member.net_mw - lower_mw, up_mw=member.up_mw + above_mw + lower_mw)
    return np.asarray(above_mw + lower_mw)


def _hold_down(grid: SharedLimits, member: UnitDispatch, wanted_mw: Array) -> Array:
    """Holds down reserve below the unit's power, or else by running it higher. Returns how much it took on."""
    grid.make_room_to_import(member, np.minimum(wanted_mw, member.net_mw - member.down_mw - member.least_mw))
    below_mw = np.minimum(wanted_mw, grid.footroom_mw(member))
    higher_mw = grid.lift(member, wanted_mw - below_mw)
    grid.move(member, down_mw=member.down_mw + below_mw + higher_mw)
    return np.asarray(below_mw + higher_mw)


def _deliver_sales(grid: SharedLimits, context: DispatchContext) -> None:
    """Runs the plants for what was sold, and beyond that where it pays.

    Ahead of now each bidding unit meets its own sale, and a surplus is worth the day-ahead price, since it can still
    be sold. Behind now imbalance is netted over the portfolio, so the cheapest plants run for all.
    """
    plants = [member for member in grid.members if member.is_steered.any()]
    is_over = context.facts.is_over
    for_a_sale, for_a_surplus, is_foreseen = _worth_eur_mwh(context)

    for bidding_unit, short_mw in _shortfalls_mw(grid, context).items():
        its_plants = [member for member in plants if member.unit.bidding_unit == bidding_unit]
        charging_mw = short_mw - context.position.energy_mw(bidding_unit)
        _lift_in_order(grid, its_plants, np.where(is_over, charging_mw, short_mw), np.inf)

    shortfalls_mw = _shortfalls_mw(grid, context)
    of_sellers_mw = sum(shortfalls_mw[bidding_unit] for bidding_unit in context.portfolio.selling_units)
    owed_mw = np.where(is_foreseen, sum(shortfalls_mw.values()), of_sellers_mw)
    _lift_in_order(grid, plants, np.where(is_over, owed_mw, 0), for_a_sale)
    for member in plants:
        grid.lift(member, np.where((member.price_eur_mwh < for_a_surplus) & member.is_known, np.inf, 0))


def _worth_eur_mwh(context: DispatchContext) -> tuple[Array, Array, Mask]:
    """Returns what a MWh is worth for a sale and beyond it, and where that is the imbalance price.

    Real imbalance prices come after delivery, so no plant runs by them. A rule's prices are known in advance.
    """
    facts = context.facts
    published = facts.newest("price", "day_ahead")
    price = np.where(np.isnan(published), facts.newest("forecast", "day_ahead"), published)
    by_rule = imbalance_prices(context.portfolio.market.settlement, facts, np.nan_to_num(price))
    is_foreseen = facts.is_over & (not by_rule.are_real)
    on_the_market = np.where(np.isnan(price) | bool(context.planning), np.inf, price + 1e-9)
    for_a_sale = np.where(is_foreseen, by_rule.short_eur_mwh, np.inf)
    for_a_surplus = np.where(is_foreseen, by_rule.over_eur_mwh, on_the_market)
    return for_a_sale, for_a_surplus, is_foreseen


def _shortfalls_mw(grid: SharedLimits, context: DispatchContext) -> dict[str, Array]:
    given_mw = by_bidding_unit((member, member.net_mw) for member in grid.members)
    bidding_units = dict.fromkeys([*given_mw, *context.position.bidding_units])
    return {
        bidding_unit: context.position.energy_mw(bidding_unit) - given_mw.get(bidding_unit, 0)
        for bidding_unit in bidding_units
    }


def _lift_in_order(
    grid: SharedLimits, members: list[UnitDispatch], wanted_mw: Array, worth_eur_mwh: Array | float
) -> None:
    for member in members:
        pays = member.price_eur_mwh < worth_eur_mwh
        wanted_mw = wanted_mw - grid.lift(member, np.where(pays, wanted_mw, 0))
