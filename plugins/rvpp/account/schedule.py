"""What each unit is told to do: the operation, without any output beyond what was sold. Arrays run by period."""

import copy

import numpy as np

from rvpp.account.dispatch import Dispatch, by_bidding_unit
from rvpp.account.grid import SharedLimits
from rvpp.account.units.unit import UnitDispatch
from rvpp.arrays import Array, Mask
from rvpp.portfolio.notices import units_under


def scheduled_mw(dispatch: Dispatch) -> dict[str, Array]:
    """By unit, into the grid. It is as near to the position as the unit's range and the shared limits allow."""
    parts = [_free_to_meet_the_position(part) for part in dispatch.units.values()]
    grid, position = SharedLimits(dispatch.limits, parts), dispatch.context.position
    over_mw = {
        bidding_unit: mw - position.energy_mw(bidding_unit)
        for bidding_unit, mw in dispatch.output_by_bidding_unit_mw().items()
    }
    for _ in range(2):  # What one unit gives up can make room for another to follow.
        for part in reversed(grid.parts):
            bidding_unit = part.unit.bidding_unit
            less_mw = np.clip(over_mw[bidding_unit] / part.unit.settled_share, 0, grid.footroom_mw(part))
            grid.move(part, net_mw=part.net_mw - less_mw)
            over_mw[bidding_unit] = over_mw[bidding_unit] - less_mw * part.unit.settled_share
        for part in grid.parts:
            bidding_unit, share = part.unit.bidding_unit, part.unit.settled_share
            over_mw[bidding_unit] = over_mw[bidding_unit] + grid.lift(part, -over_mw[bidding_unit] / share) * share
    return {part.name: part.net_mw for part in parts}


def undeliverable_mw(dispatch: Dispatch) -> Array:
    """What was sold and cannot be scheduled, where a notice or an empty store is the cause."""
    parts, position = list(dispatch.units.values()), dispatch.context.position
    net_mw = scheduled_mw(dispatch)
    given_mw = by_bidding_unit((part, net_mw[part.name]) for part in parts)
    total_mw, is_noticed = np.zeros(position.periods), _noticed_by_bidding_unit(dispatch)
    for bidding_unit in dispatch.context.portfolio.selling_units:
        is_short = [part.lacks_energy() for part in parts if bidding_unit in part.unit.sides]
        is_unforeseen = np.any([is_noticed[bidding_unit], *is_short], axis=0)
        total_mw += np.maximum(position.energy_mw(bidding_unit) - given_mw[bidding_unit], 0) * is_unforeseen
    return total_mw


def _noticed_by_bidding_unit(dispatch: Dispatch) -> dict[str, Mask]:
    portfolio, facts = dispatch.context.portfolio, dispatch.context.facts
    found = {bidding_unit: np.zeros(facts.delivery.periods, bool) for bidding_unit in portfolio.sides}
    for notice in (notice for notice in facts.standing_notices if notice.kind != "price"):
        for bidding_unit in {unit.bidding_unit for unit in units_under(portfolio, notice)}:
            found[bidding_unit][notice.periods(facts.day)] = True
    return found


def _free_to_meet_the_position(part: UnitDispatch) -> UnitDispatch:
    free = copy.copy(part)
    least_mw, most_mw = part.schedule_range_mw()
    free.least_mw, free.most_mw = least_mw - part.down_mw, most_mw + part.up_mw
    free.is_steered = most_mw > least_mw
    return free
