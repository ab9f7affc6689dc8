"""Flexible demand: purchases round up, and are priced at what the user will pay. Arrays run by period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import DIRECTIONS, Direction, UnitSchedule
from rvpp.bids.curve import LEANS, Curve, leaning_mw
from rvpp.bids.ladder import Tranche, ceil_to, floor_to
from rvpp.bids.units.share import Share
from rvpp.forecast.bounds import Band
from rvpp.market.rules import Rules
from rvpp.optimize.plan import DemandPlan
from rvpp.optimize.problem import Demand, Problem
from rvpp.portfolio.units import FlexibleDemand


@dataclass
class DemandShare(Share):
    limits: Demand
    plan: DemandPlan
    band: Band
    """As far as its bid may lean."""
    unit: FlexibleDemand

    SIGN = -1

    @property
    def purchase_mw(self) -> Array:
        """The consumption, or what the model chose to buy instead, as far as the unit may lean."""
        wanted = self.power_mw if self.plan.purchase_mw is None else self.plan.purchase_mw
        return wanted if self.unit.max_lean == 1 else np.clip(wanted, self.band.low, self.band.high)

    def curve_mw(self, lean: Array) -> Array:
        """Where it deviates, it buys what the plan says at any lean."""
        free = leaning_mw(lean, self.band.high, self.band.median, self.band.low)
        return np.where(self.plan.power_mw > self.band.median + 1e-9, self.purchase_mw, free)

    def most_net_mw(self, *, on_a_curve: bool) -> Array:
        return -np.minimum(self.power_mw, self.curve_mw(LEANS[-1]) if on_a_curve else self.purchase_mw)

    @property
    def highest_eur_mwh(self) -> Array:
        return self.orders.price_or(np.inf if self.unit.bid_price_eur_mwh is None else self.unit.bid_price_eur_mwh)

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        """It gives energy up for its own price if it has one, and takes more at no more than the market's."""
        own = np.where(np.isfinite(self.highest_eur_mwh), self.highest_eur_mwh, price_eur_mwh)
        return dict(zip(DIRECTIONS, (own, np.minimum(own, price_eur_mwh)), strict=True))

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


def purchases(
    problem: Problem, shares: Sequence[Share], rules: Rules, curve: Curve | None
) -> Iterator[tuple[str, Tranche]]:
    """At the user's price, or else at any. On a curve, each further step is bought only below its own price."""
    for demand in (share for share in shares if isinstance(share, DemandShare)):
        highest = demand.highest_eur_mwh
        wanted = demand.curve_mw(LEANS[:, None]) if curve else demand.purchase_mw[None]  # By lean and period.
        most_mw = np.minimum(demand.limits.max_mw, demand.orders.limit_mw)
        mw = np.minimum(ceil_to(wanted, rules.energy_tick_mw), most_mw)
        yield demand.unit.bidding_unit, Tranche(highest, mw[-1])
        for price, more_mw in zip(curve.prices_eur_mwh if curve else (), -np.diff(mw, axis=0), strict=True):
            below = np.minimum(price - rules.price_tick_eur, highest)
            yield demand.unit.bidding_unit, Tranche(below, more_mw * (below >= rules.price_floor_eur_mwh))
