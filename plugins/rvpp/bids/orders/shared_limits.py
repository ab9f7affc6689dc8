"""Keeps what is traded through a connection within its limit, even if one side fills and the other does not."""

import numpy as np

from rvpp.account.day import Account
from rvpp.account.restrictions import limits_on
from rvpp.account.schedule import scheduled_mw
from rvpp.arrays import Array, ceil_to
from rvpp.market.rules import Side


def within_shared_limits_mw(account: Account, side: Side, ordered_mw: Array) -> Array:
    """Returns one side's MW by bidding unit and period, cut where they would trade more than a limit lets through.

    A demand behind 20 MW of import may need 25 MW while a farm beside it gives 10 that are not sold yet. It buys 20,
    and the rest once the farm's sale has filled. What gives back a trade is never cut.
    """
    portfolio = account.portfolio
    # What is in service of a group bounds what it may trade, as a limit does.
    notices = account.dispatch.context.notices
    caps = [notice.replace(kind="limit") if notice.kind == "available" else notice for notice in notices]
    key = "max_export_mw" if side == "sell" else "max_import_mw"
    limits = [(limit, getattr(limit, key)) for limit in limits_on(portfolio, caps, account.day)]
    if not ordered_mw.any() or all(most_mw is None for _, most_mw in limits):
        return ordered_mw
    sign = 1 if side == "sell" else -1
    tick_mw = portfolio.rules(account.day).intraday.energy_tick_mw
    net_mw = scheduled_mw(account.dispatch)
    left_mw = dict(zip(portfolio.sides, ordered_mw, strict=True))
    for limit, most_mw in limits:
        if most_mw is None:
            continue
        members = [account.dispatch.units[name] for name in limit.units]
        loss_factors = _wholly_behind(account, limit.units)
        flow_mw: Array = np.zeros(account.position.periods)
        flow_mw += sum(member.up_mw if side == "sell" else member.down_mw for member in members)
        flow_mw += sum(sign * net_mw[member.name] for member in members if member.unit.bidding_unit not in loss_factors)
        for name, factor in loss_factors.items():
            flow_mw += (sign * account.position.energy_mw(name) + left_mw[name]) / factor
        for name, factor in loss_factors.items():
            if portfolio.sides[name] == side:
                cut_mw = np.clip(ceil_to((flow_mw - most_mw) * factor, tick_mw), 0, left_mw[name])
                left_mw[name] = left_mw[name] - cut_mw
                flow_mw -= cut_mw / factor
    return np.array(list(left_mw.values()))


def _wholly_behind(account: Account, units: tuple[str, ...]) -> dict[str, float]:
    """Returns the bidding units whose trades all pass the limit, each with what it trades for a MW at its meters."""
    portfolio = account.portfolio
    behind = set(units)
    names = [name for name in portfolio.sides if all(unit.name in behind for unit in portfolio.members(name))]
    return {
        name: max(unit.settled_share for unit in portfolio.members(name))
        for name in names
        if all(unit.bidding_unit in names for unit in portfolio.members(name))
    }
