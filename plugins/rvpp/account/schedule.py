"""Works out each unit's schedule: the dispatch, without any output beyond what was sold. Arrays run by period."""

import copy
from collections.abc import Mapping

import numpy as np

from rvpp.account.dispatch import Dispatch, by_bidding_unit
from rvpp.account.grid import SharedLimits
from rvpp.account.units.unit import UnitDispatch
from rvpp.arrays import Array, Mask
from rvpp.portfolio.notices import units_under


def scheduled_mw(dispatch: Dispatch, ranges_mw: Mapping[str, tuple[Array, Array]] | None = None) -> dict[str, Array]:
    """Returns each unit's power into the grid, as near to the position as its range and the shared limits allow.

    `ranges_mw` gives each unit's least and most power, in place of its own.
    """
    ranges_mw = ranges_mw or {name: member.schedule_range_mw() for name, member in dispatch.units.items()}
    members = [_free_to_meet_the_position(member, *ranges_mw[name]) for name, member in dispatch.units.items()]
    grid = SharedLimits(dispatch.limits, members)
    position = dispatch.context.position
    over_mw = {
        bidding_unit: mw - position.energy_mw(bidding_unit)
        for bidding_unit, mw in dispatch.output_by_bidding_unit_mw().items()
    }
    for _ in range(2):  # What one unit gives up can make room for another to follow.
        for member in reversed(grid.members):
            bidding_unit = member.unit.bidding_unit
            less_mw = np.clip(over_mw[bidding_unit] / member.unit.settled_share, 0, grid.footroom_mw(member))
            grid.move(member, net_mw=member.net_mw - less_mw)
            over_mw[bidding_unit] = over_mw[bidding_unit] - less_mw * member.unit.settled_share
        for member in grid.members:
            bidding_unit = member.unit.bidding_unit
            more_mw = grid.lift(member, -over_mw[bidding_unit] / member.unit.settled_share)
            over_mw[bidding_unit] = over_mw[bidding_unit] + more_mw * member.unit.settled_share
    return {member.name: member.net_mw for member in members}


def undeliverable_mw(dispatch: Dispatch) -> dict[str, Array]:
    """Returns what each seller has sold and cannot schedule, where a notice or an empty reservoir is the cause."""
    members = dispatch.units.values()
    position = dispatch.context.position
    net_mw = scheduled_mw(dispatch)
    given_mw = by_bidding_unit((member, net_mw[member.name]) for member in members)
    has_notice = _periods_with_a_notice(dispatch)
    by_seller_mw = {}
    for bidding_unit in dispatch.context.portfolio.selling_units:
        lacks_energy = [member.lacks_energy() for member in members if bidding_unit in member.unit.sides]
        is_unforeseen = np.any([has_notice[bidding_unit], *lacks_energy], axis=0)
        short_mw = np.maximum(position.energy_mw(bidding_unit) - given_mw[bidding_unit], 0)
        by_seller_mw[bidding_unit] = np.where(is_unforeseen, short_mw, 0)
    return by_seller_mw


def _periods_with_a_notice(dispatch: Dispatch) -> dict[str, Mask]:
    """Returns where a notice restricts the power of each bidding unit."""
    portfolio = dispatch.context.portfolio
    facts = dispatch.context.facts
    has_notice = {bidding_unit: np.zeros(facts.delivery.periods, bool) for bidding_unit in portfolio.sides}
    for notice in facts.standing_notices:
        if notice.kind != "price":
            for bidding_unit in {unit.bidding_unit for unit in units_under(portfolio, notice)}:
                has_notice[bidding_unit][notice.periods(facts.day)] = True
    return has_notice


def _free_to_meet_the_position(member: UnitDispatch, least_mw: Array, most_mw: Array) -> UnitDispatch:
    free = copy.copy(member)
    free.least_mw = least_mw - member.down_mw
    free.most_mw = most_mw + member.up_mw
    free.is_steered = most_mw > least_mw
    return free
