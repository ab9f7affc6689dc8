"""Reservoirs: power on the tick that keeps the stored energy legal, at prices that let the plan clear whole.

Nothing at the market links a purchase to the sale that needs it. Arrays run by period.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.account.level import course
from rvpp.account.restrictions import UnitRestrictions
from rvpp.account.units.reservoirs import first_opening, power_under, room_for_reserve
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.bids.ladder import Tranche, without_the_cheapest
from rvpp.bids.starts import start_prices_eur_mwh
from rvpp.bids.units.plants import PlantBid, keep_export_limits
from rvpp.bids.units.unit import Described, Pricing, Reach, UnitBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.bid import Direction, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.plan import StoragePlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.reservoir import BatterySpec, InflowSpec
from rvpp.optimize.reservoir import ReservoirSpec as Limits
from rvpp.portfolio.units.reservoir_limits import ReservoirLimits
from rvpp.portfolio.units.reservoirs import Reservoir

_LEAST_MARGIN_EUR_MWH = 50.0
_STATED_AS = {"batteries": BatterySpec, "reservoirs": Limits}


@dataclass
class ReservoirBid(UnitBid):
    limits: Limits
    stored_mwh: Array
    from_plants_mw: Array
    """The part of its charging that the plants of its bidding unit give."""
    contracted_mw: Array
    unit: Reservoir

    @classmethod
    def describe(cls, unit: Reservoir, day: Described, restrictions: UnitRestrictions) -> Limits:
        """From its opening level, with its power on the tick. No target asks more than its own power can reach."""
        bounds, hours = day.bounds, day.delivery.period_hours
        tick_mw = day.portfolio.rules(bounds.day).energy_tick_mw
        is_open = np.arange(day.delivery.periods) >= bounds.first_period
        most_in_mw, most_out_mw = (floor_to(mw * is_open, tick_mw) for mw in power_under(unit, restrictions))
        limits = cls._from_its_opening(unit, day, most_in_mw, most_out_mw)

        plants = day.portfolio.plants_of(unit.bidding_unit)
        supply_mw = np.inf if unit.purchase_unit else sum(bounds.series[plant.name].low for plant in plants)
        charging_mw = -np.minimum(most_in_mw, supply_mw)
        possible_mw, fullest_mwh = _at_most(
            limits, np.where(restrictions.is_overridden, most_out_mw, charging_mw), hours
        )
        ordered = np.flatnonzero(restrictions.is_overridden & is_open).tolist()
        limits = limits.replace(
            fixed_mw={t: float(floor_to(possible_mw[t], tick_mw)) for t in ordered},
            end_mwh=min(unit.end_mwh, fullest_mwh[-1]),
            costs_eur_mwh=None
            if np.isnan(restrictions.price_eur_mwh).all()
            else restrictions.price_or(unit.wear_eur_mwh),
        )
        if not limits.may_start_outside:
            return limits
        _, emptiest_mwh = _at_most(limits, most_out_mw, hours)
        least_mwh = np.minimum(np.maximum.accumulate(fullest_mwh), unit.min_mwh)
        return limits.replace(least_mwh=least_mwh, most_mwh=np.maximum(emptiest_mwh, unit.max_mwh))

    @classmethod
    def _from_its_opening(cls, unit: Reservoir, day: Described, most_in_mw: Array, most_out_mw: Array) -> Limits:
        opening = day.bounds.opening.get(unit.name, first_opening(unit))
        least_mw = ceil_to(unit.min_discharge_mw, day.portfolio.rules(day.bounds.day).energy_tick_mw)
        keys = unit.model_dump(include={"name", *ReservoirLimits.model_fields})
        keys |= {"start_mwh": opening.mwh, "end_mwh": 0, "on_hours": opening.on_hours if unit.has_a_minimum else None}
        keys |= {"most_charge_mw": most_in_mw, "most_discharge_mw": most_out_mw, "inflow": _inflow(unit, day)}
        keys["min_discharge_mw"] = min(float(least_mw), unit.discharge_mw)
        if unit.min_up_hours:  # Tomorrow's inflow is not forecast yet, so the day's last low bound stands in.
            keys["next_inflow_mw"] = keys["inflow"].low[-1] if unit.has_inflow else 0
        if unit.max_discharge_mwh is not None:
            keys["max_discharge_mwh"] = max(unit.max_discharge_mwh - opening.discharged_mwh, 0)
        if not unit.min_mwh <= opening.mwh <= unit.max_mwh:
            keys["least_mwh"] = np.full(len(most_in_mw), min(opening.mwh, unit.min_mwh))
        return _STATED_AS[unit.KEY](**keys)

    @classmethod
    def out_of_reach(
        cls, unit: Reservoir, limits: Limits, restrictions: UnitRestrictions, delivery: DeliveryDay
    ) -> list[str]:
        said = []
        if limits.may_start_outside:
            said.append(
                f"{unit.name} opens at {limits.start_mwh:.1f} MWh, outside its limits of {unit.min_mwh:g} to "
                f"{unit.max_mwh:g}. The bid takes it back as fast as it can."
            )
        if limits.end_mwh < unit.end_mwh - 1e-6:
            said.append(f"{unit.name} can be sure of only {limits.end_mwh:.1f} MWh at the end, below its end_mwh.")
        if short := [t for t, mw in limits.fixed_mw.items() if mw < restrictions.offer_mw[t] - 0.1]:
            said.append(f"{unit.name} lacks the energy for its offer in {delivery.spans(short)}.")
        return said

    @classmethod
    def of_plan(
        cls, unit: Reservoir, restrictions: UnitRestrictions, limits: Limits, plan: StoragePlan, bounds: Bounds
    ) -> Self:
        return cls(
            unit,
            restrictions,
            plan.power_mw,
            plan.up_mw,
            plan.down_mw,
            limits,
            plan.stored_mwh,
            from_plants_mw=0 * plan.power_mw,
            contracted_mw=bounds.contracted_mw([unit.name]),
        )

    @classmethod
    def round_power(cls, unit_bids: Sequence[UnitBid], problem: Problem, tick_mw: float) -> None:
        if reservoirs := cls.among(unit_bids):
            _round_flows(reservoirs, PlantBid.among(unit_bids), problem, tick_mw)
            charging_mw: dict[str, Array] = {}
            for reservoir in reservoirs:
                bidding_unit = reservoir.unit.bidding_unit
                charging_mw[bidding_unit] = charging_mw.get(bidding_unit, 0) + reservoir.from_plants_mw
            keep_export_limits(unit_bids, problem, charging_mw)

    @classmethod
    def add_tranches(cls, found: dict[str, list[Tranche]], pricing: Pricing) -> None:
        """What it charges from its plants is not for sale."""
        reservoirs = cls.among(pricing.unit_bids)
        for reservoir in (reservoir for reservoir in reservoirs if reservoir.from_plants_mw.any()):
            bidding_unit = reservoir.unit.bidding_unit
            found[bidding_unit] = without_the_cheapest(found[bidding_unit], reservoir.from_plants_mw)
        for bidding_unit, tranche in _trades(pricing, reservoirs):
            found[bidding_unit].append(tranche)

    @classmethod
    def add_reach(cls, found: dict[str, Reach], pricing: Pricing) -> None:
        for share in cls.among(pricing.unit_bids):
            sold_mw, own = np.maximum(share.power_mw, 0) - share.from_plants_mw, found[share.unit.bidding_unit]
            own.add(sold_mw, sold_mw, sold_mw * (own.kept_mw > 0))
            if share.unit.purchase_unit:
                found[share.unit.purchase_unit].add(share.power_mw - sold_mw, share.power_mw - sold_mw)

    def most_net_mw(self, *, on_a_curve: bool) -> Array:
        """A purchase may fail, so it makes no room on a shared connection for anything more to be sold."""
        return np.maximum(self.power_mw, 0) - self.from_plants_mw

    def start_prices(self, problem: Problem) -> Array:
        if not self.limits.start_cost_eur:
            return super().start_prices(problem)
        is_bound = (
            self.restrictions.is_overridden | ~np.isnan(self.restrictions.price_eur_mwh) | (self.contracted_mw > 0)
        )
        if self.limits.committed_mw is not None:
            # An intraday bid must leave a position that can be run, which a hole in such a unit's run is not.
            if self.limits.min_up_hours or self.limits.min_down_hours or self.limits.charge_mw:
                return super().start_prices(problem)
            is_bound |= self.limits.committed_mw > self.limits.min_discharge_mw - 1e-6
        for awarded_mw, held_mw in ((problem.awarded_up_mw, self.up_mw), (problem.awarded_down_mw, self.down_mw)):
            if awarded_mw is not None:
                is_bound |= held_mw > 1e-6
        return start_prices_eur_mwh(self, self.limits, problem, is_bound)

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        """What is called up must be bought again, and what is called down can be sold again, both with losses."""
        if not self.unit.needs_room_for_down:  # It only gives more or less, from energy that it could sell later.
            worth = self.unit.marginal_eur_mwh if self.unit.end_value_eur_mwh else price_eur_mwh
            cost = np.maximum(worth, self.unit.wear_eur_mwh) + 0 * price_eur_mwh
            return {"up": cost, "down": cost}
        round_trip = self.unit.charge_efficiency * self.unit.discharge_efficiency
        worth = np.sort([price_eur_mwh * round_trip, price_eur_mwh / round_trip], axis=0)
        return {"up": worth[1] + self.unit.wear_eur_mwh, "down": worth[0] - self.unit.wear_eur_mwh}

    def schedule(self) -> UnitSchedule:
        return super().schedule().replace(stored_mwh=self.stored_mwh.round(6) + 0.0)


def _inflow(unit: Reservoir, day: Described) -> InflowSpec | None:
    """What came before the first open period is in its opening level."""
    if not unit.has_inflow:
        return None
    is_open, band = (
        np.arange(day.delivery.periods) >= day.bounds.first_period,
        day.bounds.series.get(unit.inflow_series),
    )
    low_mw, median_mw = (unit.steady_inflow_mw + (getattr(band, key) if band else 0) for key in ("low", "median"))
    return InflowSpec(low=low_mw * is_open, median=median_mw * is_open, budget=day.blocks(unit.budget))


def _at_most(limits: Limits, wanted_mw: Array, hours: float) -> tuple[Array, Array]:
    """Its power and its level, if it does as wanted while it can, whatever its minimum times."""
    free, inflow_mw = limits.replace(min_up_hours=0, min_down_hours=0), limits.inflow_mw(len(wanted_mw))
    return course(free, wanted_mw, inflow_mw, hours, while_it_can=True)[:2]


def _round_flows(
    reservoirs: Sequence[ReservoirBid], plants: Sequence[PlantBid], problem: Problem, tick_mw: float
) -> None:
    for bidding_unit in dict.fromkeys(reservoir.unit.bidding_unit for reservoir in reservoirs):
        own = [plant for plant in plants if plant.unit.bidding_unit == bidding_unit]
        output_mw = sum(plant.power_mw for plant in own)
        for reservoir in (reservoir for reservoir in reservoirs if reservoir.unit.bidding_unit == bidding_unit):
            reservoir.from_plants_mw = np.minimum(np.maximum(-reservoir.power_mw, 0), output_mw)
            planned_mw = reservoir.power_mw
            # A hybrid's sale is rounded together with its plants', so its own part need not be on the tick.
            _follow_the_plan(reservoir, problem, tick_mw, sale_tick_mw=1e-6 if own else tick_mw)
            reservoir.from_plants_mw = np.minimum(reservoir.from_plants_mw, np.maximum(-reservoir.power_mw, 0))
            output_mw = output_mw - reservoir.from_plants_mw
            limits, levels_mwh = reservoir.limits, np.r_[reservoir.limits.start_mwh, reservoir.stored_mwh]
            most_up, most_down = room_for_reserve(
                limits, limits.power_mw(len(planned_mw)), reservoir.power_mw, levels_mwh
            )
            moved_mw = reservoir.power_mw - planned_mw  # With reserve called, it goes no further than was planned.
            reservoir.up_mw = np.clip(reservoir.up_mw - np.maximum(moved_mw, 0), 0, most_up)
            reservoir.down_mw = np.clip(reservoir.down_mw + np.minimum(moved_mw, 0), 0, most_down)


def _follow_the_plan(reservoir: ReservoirBid, problem: Problem, tick_mw: float, sale_tick_mw: float) -> None:
    """Each period aims at the plan's stored energy, so that roundings do not add up, and errs on the full side."""
    limits, periods, hours = reservoir.limits, problem.periods, problem.period_hours
    (most_in, _), inflow_mwh = limits.power_mw(periods), limits.inflow_mw(periods) * hours
    planned_mwh = np.r_[limits.start_mwh, reservoir.stored_mwh]
    power, mwh = np.zeros(periods), limits.start_mwh
    for t, planned_mw in enumerate(reservoir.power_mw.tolist()):
        kept_mwh = np.clip(planned_mwh[t + 1] - planned_mwh[t] - limits.stored_by(planned_mw, hours), 0, inflow_mwh[t])
        aim_mw, own_mw = limits.net_mw_to(planned_mwh[t + 1] - kept_mwh - mwh, hours), reservoir.from_plants_mw[t]
        if planned_mw > 0:
            wanted_mw = planned_mw if t in limits.fixed_mw else max(aim_mw, limits.min_discharge_mw)
            can_give_mw = max(limits.net_mw_to(limits.min_mwh - mwh - inflow_mwh[t], hours), 0)
            power[t] = floor_to(min(wanted_mw, planned_mw, can_give_mw), sale_tick_mw)
            power[t] = max(power[t], limits.min_discharge_mw) * (power[t] > limits.min_discharge_mw - 1e-4)
        elif planned_mw < 0:
            room_mw = min(most_in[t], -limits.net_mw_to(max(limits.max_mwh - mwh, 0), hours))
            wanted_mw = np.clip(-aim_mw, 0, -planned_mw) - own_mw if reservoir.unit.purchase_unit else 0
            bought_mw = max(float(np.minimum(ceil_to(wanted_mw, tick_mw), floor_to(room_mw - own_mw, tick_mw))), 0)
            power[t] = -min(own_mw + bought_mw, max(room_mw, 0))
        mwh += limits.stored_by(power[t], hours)
        mwh += min(kept_mwh, max(limits.max_mwh - mwh, 0))
    reservoir.power_mw, reservoir.stored_mwh = power, problem.course_of(limits, power, reservoir.down_mw).stored_mwh


def _trades(pricing: Pricing, reservoirs: Sequence[ReservoirBid]) -> Iterator[tuple[str, Tranche]]:
    """Beyond the price's bounds by their own width. A sale is one step, so it never clears below a minimum output."""
    price = pricing.problem.day_ahead
    margin = np.inf if pricing.is_change else np.maximum(price.high - price.low, _LEAST_MARGIN_EUR_MWH)
    members = Counter(share.unit.bidding_unit for share in pricing.unit_bids)
    for reservoir in reservoirs:
        unit, restrictions, lowest = reservoir.unit, reservoir.restrictions, price.low - margin
        # An award does not say whose step cleared, so in a shared bidding unit a run must clear first.
        if not pricing.is_change and not (unit.links_days and members[unit.bidding_unit] > 1):
            lowest = np.where(price.low > unit.marginal_eur_mwh, np.maximum(lowest, unit.marginal_eur_mwh), lowest)
            lowest = np.maximum(lowest, reservoir.start_prices(pricing.problem))
        is_ordered = restrictions.is_overridden | ~np.isnan(restrictions.price_eur_mwh)
        lowest = np.where(is_ordered, restrictions.price_or(unit.wear_eur_mwh), lowest)
        yield unit.bidding_unit, Tranche(lowest, np.maximum(reservoir.power_mw, 0))
        if unit.purchase_unit:
            bought_mw = np.maximum(-reservoir.power_mw, 0) - reservoir.from_plants_mw
            yield unit.purchase_unit, Tranche(price.high + margin, bought_mw)
