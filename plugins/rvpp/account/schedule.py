"""What each unit is told to do: the operation, without any output beyond what was sold. Arrays run by period."""

import copy

import numpy as np

from rvpp.account.grid import Grid
from rvpp.account.operation import Operation, by_code
from rvpp.account.units.part import Part
from rvpp.arrays import Array, Mask
from rvpp.portfolio.notices import units_under


def scheduled_mw(operation: Operation) -> dict[str, Array]:
    """By unit, into the grid. It is as near to the position as the unit's range and the shared limits allow."""
    parts = [_free_to_meet_the_position(part) for part in operation.parts.values()]
    grid, position = Grid(operation.limits, parts), operation.setting.position
    over_mw = {code: mw - position.energy_mw(code) for code, mw in operation.output_by_code_mw().items()}
    for _ in range(2):  # What one unit gives up can make room for another to follow.
        for part in reversed(grid.parts):
            code = part.unit.bidding_unit
            less_mw = np.clip(over_mw[code] / part.unit.settled_share, 0, grid.footroom_mw(part))
            grid.move(part, net_mw=part.net_mw - less_mw)
            over_mw[code] = over_mw[code] - less_mw * part.unit.settled_share
        for part in grid.parts:
            code, share = part.unit.bidding_unit, part.unit.settled_share
            over_mw[code] = over_mw[code] + grid.lift(part, -over_mw[code] / share) * share
    return {part.name: part.net_mw for part in parts}


def undeliverable_mw(operation: Operation) -> Array:
    """What was sold and cannot be scheduled, where a notice or an empty store is the cause."""
    parts, position = list(operation.parts.values()), operation.setting.position
    net_mw = scheduled_mw(operation)
    given_mw = by_code((part, net_mw[part.name]) for part in parts)
    total_mw, is_noticed = np.zeros(position.periods), _noticed_by_code(operation)
    for code in operation.setting.portfolio.selling_units:
        is_short = [part.lacks_energy() for part in parts if code in part.unit.sides]
        is_unforeseen = np.any([is_noticed[code], *is_short], axis=0)
        total_mw += np.maximum(position.energy_mw(code) - given_mw[code], 0) * is_unforeseen
    return total_mw


def _noticed_by_code(operation: Operation) -> dict[str, Mask]:
    portfolio, facts = operation.setting.portfolio, operation.setting.facts
    found = {code: np.zeros(facts.delivery.periods, bool) for code in portfolio.sides}
    for notice in (notice for notice in facts.standing_notices if notice.kind != "price"):
        for code in {unit.bidding_unit for unit in units_under(portfolio, notice)}:
            found[code][notice.periods(facts.day)] = True
    return found


def _free_to_meet_the_position(part: Part) -> Part:
    free = copy.copy(part)
    least_mw, most_mw = part.schedule_range_mw()
    free.least_mw, free.most_mw = least_mw - part.down_mw, most_mw + part.up_mw
    free.is_steered = most_mw > least_mw
    return free
