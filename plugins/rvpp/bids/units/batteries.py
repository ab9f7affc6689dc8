"""Batteries: power on the tick that keeps the stored energy legal, at prices that let the plan clear whole.

Nothing at the market links a purchase to the sale that needs it. Arrays run by period.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import Direction, UnitSchedule
from rvpp.bids.ladder import Tranche, ceil_to, floor_to
from rvpp.bids.units.plants import PlantShare
from rvpp.bids.units.share import Share
from rvpp.optimize.problem import Battery as Limits
from rvpp.optimize.problem import Problem
from rvpp.portfolio.units import Battery

_LEAST_MARGIN_EUR_MWH = 50.0


@dataclass
class BatteryShare(Share):
    limits: Limits
    stored_mwh: Array
    from_plants_mw: Array
    """The part of its charging that the plants of its bidding unit give."""
    unit: Battery

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        """What is called up must be bought again, and what is called down can be sold again, both with losses."""
        round_trip = self.unit.charge_efficiency * self.unit.discharge_efficiency
        worth = np.sort([price_eur_mwh * round_trip, price_eur_mwh / round_trip], axis=0)
        return {"up": worth[1] + self.unit.wear_eur_mwh, "down": worth[0] - self.unit.wear_eur_mwh}

    def schedule(self) -> UnitSchedule:
        return super().schedule().replace(stored_mwh=self.stored_mwh.round(6) + 0.0)


def round_flows(batteries: Sequence[BatteryShare], plants: Sequence[PlantShare], hours: float, tick_mw: float) -> None:
    for code in dict.fromkeys(battery.unit.bidding_unit for battery in batteries):
        output_mw = sum(plant.power_mw for plant in plants if plant.unit.bidding_unit == code)
        for battery in (battery for battery in batteries if battery.unit.bidding_unit == code):
            battery.from_plants_mw = np.minimum(np.maximum(-battery.power_mw, 0), output_mw)
            planned_mw = battery.power_mw
            # A hybrid's sale is rounded together with its plants', so its own part need not be on the tick.
            _follow_the_plan(battery, hours, tick_mw, sale_tick_mw=1e-6 if np.ndim(output_mw) else tick_mw)
            battery.from_plants_mw = np.minimum(battery.from_plants_mw, np.maximum(-battery.power_mw, 0))
            output_mw = output_mw - battery.from_plants_mw
            most_up, most_down = room_for_reserve(battery.limits, battery.power_mw, battery.stored_mwh)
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
            room_mw = min(most_in[t], -limits.net_mw_to(limits.max_mwh - mwh, hours))
            wanted_mw = np.clip(-aim_mw, 0, -planned_mw) - own_mw if battery.unit.purchase_unit else 0
            bought_mw = max(float(np.minimum(ceil_to(wanted_mw, tick_mw), floor_to(room_mw - own_mw, tick_mw))), 0)
            power[t] = -min(own_mw + bought_mw, max(room_mw, 0))
        stored[t] = mwh = mwh + limits.stored_by(power[t], hours)
    battery.power_mw, battery.stored_mwh = power, stored


def room_for_reserve(limits: Limits, net_mw: Array, stored_mwh: Array) -> tuple[Array, Array]:
    """Up and down: within its power, and within its energy at both ends of each period."""
    most_in, most_out = limits.power_mw(len(net_mw))
    by_energy = np.array([limits.reserve_mw(mwh) for mwh in (limits.start_mwh, *stored_mwh.tolist())])
    for_up, for_down = np.minimum(by_energy[:-1], by_energy[1:]).T
    return np.maximum(np.minimum(most_out - net_mw, for_up), 0), np.maximum(np.minimum(most_in + net_mw, for_down), 0)


def trades(problem: Problem, batteries: Sequence[BatteryShare], *, at_any_price: bool) -> Iterator[tuple[str, Tranche]]:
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
