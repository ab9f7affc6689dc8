"""Flexible demand: purchases round up, and are priced at what the user will pay. Arrays run by period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.account.restrictions import UnitRestrictions
from rvpp.account.units.demands import within_ramps
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.bids.curve import LEANS, Curve, leaning_mw
from rvpp.bids.ladder import Tranche
from rvpp.bids.units.unit import Described, Pricing, Reach, UnitBid
from rvpp.forecast.bounds import Band, Bounds
from rvpp.market.bid import DIRECTIONS, Direction, UnitSchedule
from rvpp.market.rules import Rules
from rvpp.optimize.plan import DemandPlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Demand, Profile
from rvpp.portfolio.units.demands import FlexibleDemand


@dataclass
class DemandBid(UnitBid):
    limits: Demand
    plan: DemandPlan
    band: Band
    """As far as its bid may lean."""
    unit: FlexibleDemand

    SIGN = -1

    @classmethod
    def describe(cls, unit: FlexibleDemand, day: Described, restrictions: UnitRestrictions) -> Demand:
        minutes = day.portfolio.reserve.activation_minutes
        return _demand(_as_restricted(unit, restrictions), day.bounds, day.blocks(unit.budget), minutes)

    @classmethod
    def of_plan(
        cls, unit: FlexibleDemand, restrictions: UnitRestrictions, limits: Demand, plan: DemandPlan, bounds: Bounds
    ) -> Self:
        band = bounds.series[unit.series(plan.profile)].narrowed(unit.max_lean)
        return cls(unit, restrictions, plan.power_mw, plan.up_mw, plan.down_mw, limits, plan, band)

    @classmethod
    def round_power(cls, unit_bids: Sequence[UnitBid], problem: Problem, tick_mw: float) -> None:
        for demand in cls.among(unit_bids):
            _round_consumption(demand, problem, tick_mw)

    @classmethod
    def add_tranches(cls, found: dict[str, list[Tranche]], pricing: Pricing) -> None:
        for bidding_unit, tranche in _purchases(pricing.unit_bids, pricing.rules, pricing.curve):
            found[bidding_unit].append(tranche)

    @classmethod
    def add_reach(cls, found: dict[str, Reach], pricing: Pricing) -> None:
        limited = {name for one in pricing.problem.limits if one.max_export_mw is not None for name in one.units}
        for share in cls.among(pricing.unit_bids):
            is_limited = share.unit.name in limited
            least_mw = share.most_net_mw(on_a_curve=pricing.curve is not None) if is_limited else -share.band.low
            most_mw = np.maximum(share.band.high, share.power_mw)
            found[share.unit.bidding_unit].add(-most_mw * share.unit.settled_share, least_mw * share.unit.settled_share)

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
        return self.restrictions.price_or(
            np.inf if self.unit.bid_price_eur_mwh is None else self.unit.bid_price_eur_mwh
        )

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        """It gives energy up for its own price if it has one, and takes more at no more than the market's."""
        own = np.where(np.isfinite(self.highest_eur_mwh), self.highest_eur_mwh, price_eur_mwh)
        return dict(zip(DIRECTIONS, (own, np.minimum(own, price_eur_mwh)), strict=True))

    def schedule(self) -> UnitSchedule:
        return super().schedule().replace(profile=self.plan.profile)


def _as_restricted(demand: FlexibleDemand, restrictions: UnitRestrictions) -> FlexibleDemand:
    """A notice wins over its minimum, its ramps and its energy. Reserve counts on those, so it offers none that day."""
    if not restrictions.moves_its_power:
        return demand
    return demand.replace(min_mw=0, min_energy_mwh=0, ramp_up_mw_h=None, ramp_down_mw_h=None, flex_up=0, flex_down=0)


def _demand(demand: FlexibleDemand, bounds: Bounds, budget: int, activation_minutes: float) -> Demand:
    given = demand.model_dump(include=set(Demand.model_fields) - {"budget", "profiles"}, exclude_none=True)
    # A ramp that crosses the whole range in one step never binds.
    unlimited = dict.fromkeys(("ramp_up_mw_h", "ramp_down_mw_h"), 4 * demand.max_mw)
    unlimited |= dict.fromkeys(
        ("reserve_ramp_up_mw_min", "reserve_ramp_down_mw_min"), demand.max_mw / activation_minutes
    )
    profiles = [
        Profile(name=profile.name, cost_eur=profile.cost_eur, median=band.median, high=band.high)
        for profile in demand.profiles
        if (band := bounds.series.get(f"{demand.name}/{profile.name}"))
    ]
    return Demand(**(unlimited | given), budget=budget, profiles=profiles)


def _round_consumption(demand: DemandBid, problem: Problem, tick_mw: float) -> None:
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
    demand.power_mw = power
    demand.up_mw, demand.down_mw = within_ramps(power, up, down, rise, fall)


def _purchases(unit_bids: Sequence[UnitBid], rules: Rules, curve: Curve | None) -> Iterator[tuple[str, Tranche]]:
    """At the user's price, or else at any. On a curve, each further step is bought only below its own price."""
    for demand in (share for share in unit_bids if isinstance(share, DemandBid)):
        highest = demand.highest_eur_mwh
        wanted = demand.curve_mw(LEANS[:, None]) if curve else demand.purchase_mw[None]  # By lean and period.
        most_mw = np.minimum(demand.limits.max_mw, demand.restrictions.limit_mw)
        share = demand.unit.settled_share
        mw = np.minimum(ceil_to(wanted * share, rules.energy_tick_mw), most_mw * share)
        yield demand.unit.bidding_unit, Tranche(highest, mw[-1])
        for price, more_mw in zip(curve.prices_eur_mwh if curve else (), -np.diff(mw, axis=0), strict=True):
            below = np.minimum(price - rules.price_tick_eur, highest)
            yield demand.unit.bidding_unit, Tranche(below, more_mw * (below >= rules.price_floor_eur_mwh))
