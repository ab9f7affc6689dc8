"""Batteries: power on the tick that keeps the stored energy legal, at prices that let the plan clear whole.

Nothing at the market links a purchase to the sale that needs it. Arrays run by period.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.account.facts import Opening
from rvpp.account.orders import Orders
from rvpp.account.units.batteries import follow, power_under, room_for_reserve
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.bids.ladder import Tranche, without_the_cheapest
from rvpp.bids.units.plants import PlantShare, keep_export_limits
from rvpp.bids.units.share import Described, Pricing, Reach, Share
from rvpp.forecast.bounds import Bounds
from rvpp.market.bid import Direction, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.plan import StoragePlan
from rvpp.optimize.problem import Battery as Limits
from rvpp.optimize.problem import Problem
from rvpp.portfolio.units.batteries import Battery, BatteryLimits

_LEAST_MARGIN_EUR_MWH = 50.0


@dataclass
class BatteryShare(Share):
    limits: Limits
    stored_mwh: Array
    from_plants_mw: Array
    """The part of its charging that the plants of its bidding unit give."""
    unit: Battery

    @classmethod
    def describe(cls, unit: Battery, day: Described, orders: Orders) -> Limits:
        """From its opening level, with its power on the tick. No target asks more than its own power can reach."""
        bounds, hours = day.bounds, day.delivery.period_hours
        tick_mw = day.portfolio.rules(bounds.day).energy_tick_mw
        is_open = np.arange(day.delivery.periods) >= bounds.first_period
        most_in_mw, most_out_mw = (floor_to(mw * is_open, tick_mw) for mw in power_under(unit, orders))
        limits = _from_its_opening(unit, bounds, most_in_mw, most_out_mw)

        plants = day.portfolio.plants_of(unit.bidding_unit)
        supply_mw = np.inf if unit.purchase_unit else sum(bounds.series[plant.name].low for plant in plants)
        charging_mw = -np.minimum(most_in_mw, supply_mw)
        possible_mw, fullest_mwh = follow(limits, np.where(orders.is_overridden, most_out_mw, charging_mw), hours)
        ordered = np.flatnonzero(orders.is_overridden & is_open).tolist()
        limits = limits.replace(
            fixed_mw={t: float(floor_to(possible_mw[t], tick_mw)) for t in ordered},
            end_mwh=min(unit.end_mwh, fullest_mwh[-1]),
            costs_eur_mwh=None if np.isnan(orders.price_eur_mwh).all() else orders.price_or(unit.wear_eur_mwh),
        )
        if not limits.may_start_outside:
            return limits
        _, emptiest_mwh = follow(limits, most_out_mw, hours)
        least_mwh = np.minimum(np.maximum.accumulate(fullest_mwh), unit.min_mwh)
        return limits.replace(least_mwh=least_mwh, most_mwh=np.maximum(emptiest_mwh, unit.max_mwh))

    @classmethod
    def out_of_reach(cls, unit: Battery, limits: Limits, orders: Orders, delivery: DeliveryDay) -> list[str]:
        said = []
        if limits.may_start_outside:
            said.append(
                f"{unit.name} opens at {limits.start_mwh:.1f} MWh, outside its limits of {unit.min_mwh:g} to "
                f"{unit.max_mwh:g}. The bid takes it back as fast as it can."
            )
        if limits.end_mwh < unit.end_mwh - 1e-6:
            said.append(f"{unit.name} can be sure of only {limits.end_mwh:.1f} MWh at the end, below its end_mwh.")
        if short := [t for t, mw in limits.fixed_mw.items() if mw < orders.offer_mw[t] - 0.1]:
            said.append(f"{unit.name} lacks the energy for its offer in {delivery.spans(short)}.")
        return said

    @classmethod
    def of_plan(cls, unit: Battery, orders: Orders, limits: Limits, plan: StoragePlan, bounds: Bounds) -> Self:
        return cls(unit, orders, plan.power_mw, plan.up_mw, plan.down_mw, limits, plan.stored_mwh, 0 * plan.power_mw)

    @classmethod
    def round_power(cls, shares: Sequence[Share], problem: Problem, tick_mw: float) -> None:
        if batteries := cls.among(shares):
            _round_flows(batteries, PlantShare.among(shares), problem.period_hours, tick_mw)
            charging_mw: dict[str, Array] = {}
            for battery in batteries:
                code = battery.unit.bidding_unit
                charging_mw[code] = charging_mw.get(code, 0) + battery.from_plants_mw
            keep_export_limits(shares, problem, charging_mw)

    @classmethod
    def add_tranches(cls, found: dict[str, list[Tranche]], pricing: Pricing) -> None:
        """What it charges from its plants is not for sale."""
        batteries = cls.among(pricing.shares)
        for battery in (battery for battery in batteries if battery.from_plants_mw.any()):
            code = battery.unit.bidding_unit
            found[code] = without_the_cheapest(found[code], battery.from_plants_mw)
        for code, tranche in _trades(pricing.problem, batteries, at_any_price=pricing.is_change):
            found[code].append(tranche)

    @classmethod
    def add_reach(cls, found: dict[str, Reach], pricing: Pricing) -> None:
        for share in cls.among(pricing.shares):
            sold_mw, own = np.maximum(share.power_mw, 0) - share.from_plants_mw, found[share.unit.bidding_unit]
            own.add(sold_mw, sold_mw, sold_mw * (own.kept_mw > 0))
            if share.unit.purchase_unit:
                found[share.unit.purchase_unit].add(share.power_mw - sold_mw, share.power_mw - sold_mw)

    def most_net_mw(self, *, on_a_curve: bool) -> Array:
        """A purchase may fail, so it makes no room on a shared connection for anything more to be sold."""
        return np.maximum(self.power_mw, 0) - self.from_plants_mw

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        """What is called up must be bought again, and what is called down can be sold again, both with losses."""
        round_trip = self.unit.charge_efficiency * self.unit.discharge_efficiency
        worth = np.sort([price_eur_mwh * round_trip, price_eur_mwh / round_trip], axis=0)
        return {"up": worth[1] + self.unit.wear_eur_mwh, "down": worth[0] - self.unit.wear_eur_mwh}

    def schedule(self) -> UnitSchedule:
        return super().schedule().replace(stored_mwh=self.stored_mwh.round(6) + 0.0)


def _from_its_opening(unit: Battery, bounds: Bounds, most_in_mw: Array, most_out_mw: Array) -> Limits:
    opening = bounds.opening.get(unit.name, Opening(mwh=unit.start_mwh, origin="start_mwh"))
    keys = unit.model_dump(include={"name", *BatteryLimits.model_fields})
    keys |= {"start_mwh": opening.mwh, "end_mwh": 0, "most_charge_mw": most_in_mw, "most_discharge_mw": most_out_mw}
    if unit.max_discharge_mwh is not None:
        keys["max_discharge_mwh"] = max(unit.max_discharge_mwh - opening.discharged_mwh, 0)
    if not unit.min_mwh <= opening.mwh <= unit.max_mwh:
        keys["least_mwh"] = np.full(len(most_in_mw), min(opening.mwh, unit.min_mwh))
    return Limits(**keys)


def _round_flows(batteries: Sequence[BatteryShare], plants: Sequence[PlantShare], hours: float, tick_mw: float) -> None:
    for code in dict.fromkeys(battery.unit.bidding_unit for battery in batteries):
        own = [plant for plant in plants if plant.unit.bidding_unit == code]
        output_mw = sum(plant.power_mw for plant in own)
        for battery in (battery for battery in batteries if battery.unit.bidding_unit == code):
            battery.from_plants_mw = np.minimum(np.maximum(-battery.power_mw, 0), output_mw)
            planned_mw = battery.power_mw
            # A hybrid's sale is rounded together with its plants', so its own part need not be on the tick.
            _follow_the_plan(battery, hours, tick_mw, sale_tick_mw=1e-6 if own else tick_mw)
            battery.from_plants_mw = np.minimum(battery.from_plants_mw, np.maximum(-battery.power_mw, 0))
            output_mw = output_mw - battery.from_plants_mw
            limits, levels_mwh = battery.limits, np.r_[battery.limits.start_mwh, battery.stored_mwh]
            most_up, most_down = room_for_reserve(
                limits, limits.power_mw(len(planned_mw)), battery.power_mw, levels_mwh
            )
            moved_mw = battery.power_mw - planned_mw  # With reserve called, it goes no further than was planned.
            battery.up_mw = np.clip(battery.up_mw - np.maximum(moved_mw, 0), 0, most_up)
            battery.down_mw = np.clip(battery.down_mw + np.minimum(moved_mw, 0), 0, most_down)


def _follow_the_plan(battery: BatteryShare, hours: float, tick_mw: float, sale_tick_mw: float) -> None:
    """Each period aims at the plan's stored energy, so that roundings do not add up, and errs on the full side."""
    limits, periods = battery.limits, len(battery.power_mw)
    most_in, _ = limits.power_mw(periods)
    power, stored, mwh = np.zeros(periods), np.zeros(periods), limits.start_mwh
    for t, planned_mw in enumerate(battery.power_mw.tolist()):
        aim_mw, own_mw = limits.net_mw_to(battery.stored_mwh[t] - mwh, hours), battery.from_plants_mw[t]
        if planned_mw > 0:
            power[t] = floor_to(np.clip(planned_mw if t in limits.fixed_mw else aim_mw, 0, planned_mw), sale_tick_mw)
            power[t] = min(power[t], floor_to(max(limits.net_mw_to(limits.min_mwh - mwh, hours), 0), sale_tick_mw))
        elif planned_mw < 0:
            room_mw = min(most_in[t], -limits.net_mw_to(max(limits.max_mwh - mwh, 0), hours))
            wanted_mw = np.clip(-aim_mw, 0, -planned_mw) - own_mw if battery.unit.purchase_unit else 0
            bought_mw = max(float(np.minimum(ceil_to(wanted_mw, tick_mw), floor_to(room_mw - own_mw, tick_mw))), 0)
            power[t] = -min(own_mw + bought_mw, max(room_mw, 0))
        stored[t] = mwh = mwh + limits.stored_by(power[t], hours)
    battery.power_mw, battery.stored_mwh = power, stored


def _trades(
    problem: Problem, batteries: Sequence[BatteryShare], *, at_any_price: bool
) -> Iterator[tuple[str, Tranche]]:
    """Beyond the price's bounds by their own width. A sale covers its wear wherever the low bound does."""
    price = problem.day_ahead
    margin = np.inf if at_any_price else np.maximum(price.high - price.low, _LEAST_MARGIN_EUR_MWH)
    for battery in batteries:
        wear, orders = battery.unit.wear_eur_mwh, battery.orders
        lowest = np.where(
            (price.low > wear) & (not at_any_price), np.maximum(price.low - margin, wear), price.low - margin
        )
        lowest = np.where(orders.is_overridden | ~np.isnan(orders.price_eur_mwh), orders.price_or(wear), lowest)
        yield battery.unit.bidding_unit, Tranche(lowest, np.maximum(battery.power_mw, 0))
        if battery.unit.purchase_unit:
            bought_mw = np.maximum(-battery.power_mw, 0) - battery.from_plants_mw
            yield battery.unit.purchase_unit, Tranche(price.high + margin, bought_mw)
