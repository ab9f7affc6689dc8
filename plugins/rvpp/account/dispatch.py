"""How the units run to meet a position: by their meters behind now, and by the newest forecast ahead of it.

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
    context: DispatchContext
    limits: Sequence[Connection]
    units: dict[str, UnitDispatch]

    def total_output_mw(self) -> Array:
        """As it is settled: with the network's losses, and with what was called."""
        return np.asarray(sum(part.output_mw for part in self.units.values()))

    def output_by_bidding_unit_mw(self) -> dict[str, Array]:
        return by_bidding_unit((part, part.net_mw) for part in self.units.values())

    def reserve_mw(self, direction: Direction) -> Array:
        return np.asarray(sum(getattr(part, f"{direction}_mw") for part in self.units.values()))

    def opening(self, period: int) -> dict[str, Opening]:
        """By unit that stores energy, what it holds as that period begins."""
        return {name: level for name, part in self.units.items() if (level := part.opening(period))}

    def closing(self) -> dict[str, Opening]:
        return self.opening(self.context.position.periods)


def by_bidding_unit(powers: Iterable[tuple[UnitDispatch, Array]]) -> dict[str, Array]:
    totals: dict[str, Array] = {}
    for part, net_mw in powers:
        for bidding_unit, mw in part.by_bidding_unit(net_mw).items():
            totals[bidding_unit] = totals.get(bidding_unit, 0) + mw
    return totals


def dispatch_units(
    portfolio: Portfolio, facts: Facts, position: Position, planning: Planning | None = None
) -> Dispatch:
    context = _context(portfolio, facts, position, planning)
    limits = planning.limits if planning else limits_on(portfolio, context.notices, facts.day)
    parts = {unit.name: dispatch_of(unit, context) for unit in portfolio.units}
    grid = SharedLimits(limits, list(parts.values()))

    must_run_mw = {name: part.net_mw for name, part in parts.items()}
    for part in parts.values():
        part.follow(grid)
    grid.lower_to(must_run_mw)
    grid.enforce()
    _hold_reserve(grid, position, facts.is_over)
    _deliver_sales(grid, context)
    for part in parts.values():
        part.answer_the_call()
    return Dispatch(context, limits, parts)


def _context(portfolio: Portfolio, facts: Facts, position: Position, planning: Planning | None) -> DispatchContext:
    notices = [*facts.standing_notices, *ceiling_notices(position, facts.day)]
    restrictions = restrictions_on(portfolio, notices, facts.day)
    if any(notice.kind == "limit" for notice in notices):
        high_mw = {plant.name: _highest_mw(facts, plant.name, plant.max_mw) for plant in portfolio.renewables}
        stop_what_no_price_would(portfolio, notices, facts.day, high_mw, restrictions)
    flows, called_mw = traded_flows(portfolio, position), {} if planning else called_by_unit(portfolio, position)
    return DispatchContext(portfolio, facts, position, notices, restrictions, flows, called_mw, planning)


def _highest_mw(facts: Facts, name: str, size_mw: float) -> Array:
    known_mw = np.fmax.reduce([facts.newest(topic, name) for topic in ("forecast", "high", "actual")])
    return np.asarray(np.nan_to_num(known_mw, nan=size_mw))


def _hold_reserve(grid: SharedLimits, position: Position, is_over: Mask) -> None:
    """First as the last bid planned it, and then on whatever has room.

    A plant holds its reserve before it delivers its sale: down on the cheapest, which must run for it, and up on the
    dearest. The other units go first, since holding it costs them nothing.
    """
    free = [part for part in grid.parts if not part.unit.is_weather_driven]
    plants = [part for part in grid.parts if part.unit.is_weather_driven]
    order = {"down": [*free, *plants], "up": [*free, *reversed(plants)]}
    awarded_mw = {direction: position.reserve_mw(direction) for direction in DIRECTIONS}
    # Its energy is offered in whole MW, so ahead of now an award is rounded up.
    lacking_mw = {direction: np.where(is_over, mw, ceil_to(mw, 1)) for direction, mw in awarded_mw.items()}
    for only_as_planned in (True, False):
        for direction in reversed(DIRECTIONS):
            for part in order[direction]:
                if lacking_mw[direction].max() <= 1e-9:
                    break
                wanted_mw = np.minimum(lacking_mw[direction], _may_add_mw(part, direction, position, only_as_planned))
                hold = _hold_up if direction == "up" else _hold_down
                lacking_mw[direction] = lacking_mw[direction] - hold(grid, part, wanted_mw)


def _may_add_mw(part: UnitDispatch, direction: Direction, position: Position, only_as_planned: bool) -> Array:
    most_mw = part.reserve_room_mw(direction)
    if only_as_planned:
        most_mw = np.minimum(most_mw, getattr(position.planned(part.name), f"{direction}_mw", 0))
    return np.asarray(np.maximum(most_mw - getattr(part, f"{direction}_mw"), 0))


def _hold_up(grid: SharedLimits, part: UnitDispatch, wanted_mw: Array) -> Array:
    """Above its power where it has room, and else by running lower. Returns how much it took on."""
    above_mw = np.minimum(wanted_mw, grid.headroom_mw(part))
    lower_mw = np.minimum(wanted_mw - above_mw, grid.footroom_mw(part)) * part.is_steered
    grid.move(part, net_mw=part.net_mw - lower_mw, up_mw=part.up_mw + above_mw + lower_mw)
    return np.asarray(above_mw + lower_mw)


def _hold_down(grid: SharedLimits, part: UnitDispatch, wanted_mw: Array) -> Array:
    """Below its power where it has room, and else by running higher. Returns how much it took on."""
    grid.make_room_to_import(part, np.minimum(wanted_mw, part.net_mw - part.down_mw - part.least_mw))
    below_mw = np.minimum(wanted_mw, grid.footroom_mw(part))
    higher_mw = grid.lift(part, wanted_mw - below_mw)
    grid.move(part, down_mw=part.down_mw + below_mw + higher_mw)
    return np.asarray(below_mw + higher_mw)


def _deliver_sales(grid: SharedLimits, context: DispatchContext) -> None:
    """Plants run for what was sold, and beyond that where it pays.

    Ahead of now each bidding unit meets its own sale, and a surplus is worth the day-ahead price, since it can still
    be sold. Behind now imbalance is netted over the portfolio, so the cheapest plants run for all.
    """
    plants = [part for part in grid.parts if part.is_steered.any()]
    is_over = context.facts.is_over
    for_a_sale, for_a_surplus, is_foreseen = _worth_eur_mwh(context)

    for bidding_unit, short_mw in _shortfalls_mw(grid, context).items():
        own = [part for part in plants if part.unit.bidding_unit == bidding_unit]
        charging_mw = short_mw - context.position.energy_mw(bidding_unit)
        _lift_in_order(grid, own, np.where(is_over, charging_mw, short_mw), np.inf)

    shortfalls_mw = _shortfalls_mw(grid, context)
    of_sellers_mw = sum(shortfalls_mw[bidding_unit] for bidding_unit in context.portfolio.selling_units)
    owed_mw = np.where(is_foreseen, sum(shortfalls_mw.values()), of_sellers_mw)
    _lift_in_order(grid, plants, owed_mw * is_over, for_a_sale)
    for part in plants:
        grid.lift(part, np.where((part.price_eur_mwh < for_a_surplus) & part.is_known, np.inf, 0))


def _worth_eur_mwh(context: DispatchContext) -> tuple[Array, Array, Mask]:
    """What a MWh is worth for a sale and beyond it, and where that is the imbalance price.

    Real imbalance prices come after delivery, so no plant runs by them. A rule's prices are known in advance.
    """
    facts = context.facts
    published, forecast = facts.newest("price", "day_ahead"), facts.newest("forecast", "day_ahead")
    price = np.where(np.isnan(published), forecast, published)
    by_rule = imbalance_prices(context.portfolio.market.settlement, facts, np.nan_to_num(price))
    is_foreseen = facts.is_over & (not by_rule.are_real)
    on_the_market = np.where(np.isnan(price) | bool(context.planning), np.inf, price + 1e-9)
    for_a_sale = np.where(is_foreseen, by_rule.short_eur_mwh, np.inf)
    return for_a_sale, np.where(is_foreseen, by_rule.over_eur_mwh, on_the_market), is_foreseen


def _shortfalls_mw(grid: SharedLimits, context: DispatchContext) -> dict[str, Array]:
    given_mw = by_bidding_unit((part, part.net_mw) for part in grid.parts)
    bidding_units = dict.fromkeys([*given_mw, *context.position.bidding_units])
    return {
        bidding_unit: context.position.energy_mw(bidding_unit) - given_mw.get(bidding_unit, 0)
        for bidding_unit in bidding_units
    }


def _lift_in_order(
    grid: SharedLimits, parts: list[UnitDispatch], wanted_mw: Array, worth_eur_mwh: Array | float
) -> None:
    for part in parts:
        wanted_mw = wanted_mw - grid.lift(part, wanted_mw * (part.price_eur_mwh < worth_eur_mwh))
