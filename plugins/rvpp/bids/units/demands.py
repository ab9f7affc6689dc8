"""Flexible demand: purchases round up, and are priced at what the user will pay. Arrays run by period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.bids.bid import UnitSchedule
from rvpp.bids.ladder import Tranche, ceil_to, floor_to
from rvpp.bids.units.share import Share
from rvpp.market.rules import Rules
from rvpp.optimize.plan import DemandPlan
from rvpp.optimize.problem import Demand, Problem


@dataclass
class DemandShare(Share):
    limits: Demand
    plan: DemandPlan
    bid_price_eur_mwh: float | None

    SIGN = -1

    def schedule(self) -> UnitSchedule:
        return super().schedule().replace(profile=self.plan.profile)


def round_consumption(demand: DemandShare, problem: Problem, tick_mw: float) -> None:
    """Upwards, which keeps the minimum power and energy. Reserve then gives way to the other limits."""
    limits, periods = demand.limits, range(1, problem.periods)
    rise, fall = limits.ramp_up_mw_h * problem.period_hours, limits.ramp_down_mw_h * problem.period_hours
    power = ceil_to(demand.power_mw, tick_mw)
    for t in periods:
        power[t] = max(power[t], power[t - 1] - floor_to(fall, tick_mw))
    for t in reversed(periods):
        power[t - 1] = max(power[t - 1], power[t] - floor_to(rise, tick_mw))
    power = np.minimum(power, floor_to(limits.max_mw, tick_mw))
    up = np.clip(power - limits.min_mw, 0, demand.up_mw)
    down = np.clip(limits.max_mw - power, 0, demand.down_mw)
    for t in periods:
        for top, bottom, ramp in ((t, t - 1, rise), (t - 1, t, fall)):
            room = max(ramp - power[top] + power[bottom], 0)
            up[bottom] = min(up[bottom], room)
            down[top] = min(down[top], room - up[bottom])
    demand.power_mw, demand.up_mw, demand.down_mw = power, up, down


def purchases(problem: Problem, shares: Sequence[Share], rules: Rules) -> Iterator[tuple[str, Tranche]]:
    """The consumption, or what the model chose to buy instead, at the user's price or else at any."""
    for demand in (share for share in shares if isinstance(share, DemandShare)):
        mw = demand.power_mw
        if demand.plan.purchase_mw is not None:
            mw = np.minimum(ceil_to(demand.plan.purchase_mw, rules.energy_tick_mw), demand.limits.max_mw)
        price = np.inf if demand.bid_price_eur_mwh is None else demand.bid_price_eur_mwh
        yield demand.bidding_unit, Tranche(price, mw)
