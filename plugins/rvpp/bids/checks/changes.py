"""Bids that start from a position: OMIE's test at an intraday gate, and the reserve that was awarded."""

from collections.abc import Iterator

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.checks.audit import Audit
from rvpp.market.bid import DIRECTIONS
from rvpp.portfolio.units.unit import ForecastUnit

_READING_ERROR_MW = 0.051


def programmes(audit: Audit) -> Iterator[str]:
    """One period that fails this would have OMIE reject the whole bid. A purchasing unit is the mirror image."""
    for bidding_unit, side in audit.portfolio.sides.items():
        held = np.abs(audit.position.energy_mw(bidding_unit))
        more, less = (
            audit.offered(bidding_unit, way) for way in (("sell", "buy") if side == "sell" else ("buy", "sell"))
        )
        yield from audit.at_most(bidding_unit, "what it gives back", less, "its programme", held)
        raised = np.where(more > 0, held + more, 0)
        yield from audit.at_most(
            bidding_unit, "the programme with every step cleared", raised, "what it has", _most_mw(audit, bidding_unit)
        )
        ceiling = audit.position.ceilings_mw.get(bidding_unit)
        yield from audit.at_most(
            bidding_unit, "the programme with every step cleared", raised, "what REE left it", ceiling
        )


def _most_mw(audit: Audit, bidding_unit: str) -> Array:
    most, sells = np.zeros(audit.delivery.periods), audit.portfolio.sides[bidding_unit] == "sell"
    for unit in audit.members(bidding_unit):
        row = audit.row(unit.name)
        if unit.HAS_STORAGE:
            most += np.maximum(row.power_mw if sells else -row.power_mw, 0)
        elif isinstance(unit, ForecastUnit) and sells:
            most += np.maximum(np.minimum(audit.furthest(unit)[1], unit.max_mw) - row.up_mw, 0)
        elif isinstance(unit, ForecastUnit):
            rounded_up = np.maximum(audit.furthest(unit)[1] + audit.rules.energy_tick_mw, row.power_mw)
            most += np.minimum(rounded_up, unit.max_mw) * unit.settled_share
            most += audit.rules.energy_tick_mw * (unit.settled_share > 1)  # With its losses, it is rounded again.
    return most


def awarded_band(audit: Audit) -> Iterator[str]:
    """`programmes` keeps the up reserve of the schedule free. No purchase may take away what runs for its down."""
    if not audit.position.reserve_mw("down").any() and not audit.position.reserve_mw("up").any():
        return
    for bidding_unit in audit.portfolio.selling_units:
        bought, down = (
            audit.offered(bidding_unit, "buy"),
            audit.scheduled("down_mw", audit.portfolio.plants_of(bidding_unit)),
        )
        left = (
            audit.position.energy_mw(bidding_unit)
            - bought
            - audit.stored_for(bidding_unit)
            + audit.rules.energy_tick_mw
        )
        yield from audit.at_most(
            bidding_unit, "the down reserve", down * (bought > 0), "what is left running", np.maximum(left, 0)
        )
    yield from _held_where_it_can_be(audit)


def balancing(audit: Audit) -> Iterator[str]:
    first = audit.bounds.first_period
    closed = [{s for s in steps if s.period <= first} for steps in (audit.bid.balancing, audit.position.balancing)]
    if closed[0] != closed[1]:
        yield f"period {min(step.period for step in closed[0] ^ closed[1])} is past its last gate, and was changed"
    for direction in DIRECTIONS:
        who, is_open = f"{direction} energy", np.arange(audit.delivery.periods) >= first
        offered = audit.total(step for step in audit.bid.balancing if step.direction == direction) * is_open
        held = audit.scheduled(f"{direction}_mw", audit.portfolio.units) * is_open
        yield from audit.at_most(who, "the offer", offered, "the schedule", held + _READING_ERROR_MW)
        owed = np.minimum(audit.position.reserve_mw(direction), np.floor(held + 1e-3))
        yield from audit.at_most(who, "the award", owed, "the offer", offered)
    yield from _held_where_it_can_be(audit)


def _held_where_it_can_be(audit: Audit) -> Iterator[str]:
    """Reserve is held first. Where up reserve is short, no plant that could hold it may be selling instead."""
    portfolio, tick_mw = audit.portfolio, audit.rules.reserve_tick_mw
    limits = (portfolio.grid, *portfolio.connections)
    if portfolio.storing_units or any(limit.max_import_mw is not None for limit in limits):
        return  # Then a plant may have to run for another unit's sake.
    short = audit.position.reserve_mw("up") - audit.scheduled("up_mw", portfolio.units)
    short[: audit.bounds.first_period] = 0
    for plant in (plant for plant in portfolio.renewables if plant.curtailable):
        row = audit.row(plant.name)
        could = np.minimum(row.power_mw - row.down_mw - plant.min_mw, plant.reserve_cap_mw - row.up_mw)
        could = np.minimum(could, short) * ~audit.is_ordered(plant, "offer")
        yield from audit.at_most(
            plant.name, "awarded up reserve that it sells as energy", could, "rounding", 2 * tick_mw
        )
