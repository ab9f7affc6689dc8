"""A portfolio and its bounds -> the problem that a model solves."""

from collections.abc import Sequence

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.ladder import floor_to
from rvpp.connections import Connection
from rvpp.forecast.bounds import Band, Bounds, Opening
from rvpp.forecast.orders import Orders, connections_on, orders_on
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Battery as BatteryDay
from rvpp.optimize.problem import Demand, EnergyPrice, Problem, Profile, Renewable, ReservePrice
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import Battery, BatteryLimits, FlexibleDemand, Plant, Unit


def build_problem(portfolio: Portfolio, bounds: Bounds) -> Problem:
    delivery, reserve, series = DeliveryDay(bounds.day), portfolio.reserve, bounds.series
    block_periods = max(1, round(portfolio.bidding.block_minutes / 60 / delivery.period_hours))
    zeros = np.zeros(delivery.periods)

    def blocks(hours: int) -> int:
        return min(hours * delivery.periods_per_hour, delivery.periods) // block_periods

    def reserve_price(name: str, hours: int) -> ReservePrice:
        band = series.get(name, Band(low=zeros, median=zeros, high=zeros))
        return ReservePrice(low=band.low, median=band.median, budget=blocks(hours) if name in series else 0)

    orders, tick_mw = orders_on(portfolio, bounds.notices, bounds.day), portfolio.rules(bounds.day).energy_tick_mw
    max_import_mw = portfolio.grid.max_import_mw
    if max_import_mw is not None:
        max_import_mw = max(0.0, max_import_mw - _import_margin_mw(portfolio.units, tick_mw))
    # The caps on reserve are shares of the plants, so a battery needs its own word that a direction is not offered.
    unpriced = {f"awarded_{way}_mw": zeros for way in ("up", "down") if f"reserve_{way}" not in series}
    return Problem(
        **(unpriced if portfolio.batteries else {}),
        period_hours=delivery.period_hours,
        block_periods=block_periods,
        reserve_minutes=reserve.activation_minutes,
        max_up_share=reserve.max_up_share if "reserve_up" in series else 0.0,
        max_down_mw=reserve.max_down_mw if "reserve_down" in series else 0.0,
        up_down_ratio=None if reserve.up_down_ratio is None else zeros + reserve.up_down_ratio,
        firm_reserve=reserve.firm,
        max_export_mw=portfolio.grid.max_export_mw,
        max_import_mw=max_import_mw,
        day_ahead=EnergyPrice(**dict(series["day_ahead"]), budget=blocks(portfolio.budgets.day_ahead)),
        reserve_up=reserve_price("reserve_up", portfolio.budgets.reserve_up),
        reserve_down=reserve_price("reserve_down", portfolio.budgets.reserve_down),
        renewables=[_plant(plant, bounds, blocks(plant.budget), orders[plant.name]) for plant in portfolio.renewables],
        demands=[
            _demand(_as_ordered(demand, orders[demand.name]), bounds, blocks(demand.budget), reserve.activation_minutes)
            for demand in portfolio.demands
        ],
        batteries=[_battery(portfolio, battery, bounds, orders[battery.name]) for battery in portfolio.batteries],
        connections=[
            _with_margin(one, portfolio, tick_mw) for one in connections_on(portfolio, bounds.notices, bounds.day)
        ],
    )


def _import_margin_mw(units: Sequence[Unit], tick_mw: float) -> float:
    """Rounding buys up to a tick more for each demand, and sells up to a tick less for each bidding unit."""
    demands = sum(not unit.produces for unit in units)
    return (demands + len({unit.bidding_unit for unit in units if unit.produces})) * tick_mw * bool(demands)


def _with_margin(connection: Connection, portfolio: Portfolio, tick_mw: float) -> Connection:
    if (limit_mw := connection.max_import_mw) is None or not any(
        one.name == connection.name for one in portfolio.connections
    ):
        return connection
    margin_mw = _import_margin_mw([unit for unit in portfolio.units if unit.name in connection.units], tick_mw)
    return connection.replace(max_import_mw=np.maximum(limit_mw - margin_mw, 0))


def _plant(plant: Plant, bounds: Bounds, budget: int, orders: Orders) -> Renewable:
    return Renewable(
        **plant.model_dump(include=set(Renewable.model_fields) - {"budget"}),
        budget=budget,
        low=_usable(bounds.series[plant.name].low, plant, orders),
        median=_usable(bounds.series[plant.name].median, plant, orders),
        can_stop=plant.min_mw > 0,
        floor_mw=np.nan_to_num(orders.offer_mw) if orders.is_overridden.any() else None,
        costs_eur_mwh=None if np.isnan(orders.price_eur_mwh).all() else orders.price_or(plant.cost_eur_mwh),
    )


def _battery(portfolio: Portfolio, battery: Battery, bounds: Bounds, orders: Orders) -> BatteryDay:
    """From its opening state, with its power on the tick. Neither an offer nor its end asks more than it can reach."""
    delivery, tick_mw = DeliveryDay(bounds.day), portfolio.rules(bounds.day).energy_tick_mw
    opening = bounds.opening.get(battery.name, Opening(mwh=battery.start_mwh, origin="start_mwh"))
    is_open = np.arange(delivery.periods) >= bounds.first_period
    ordered = np.flatnonzero(orders.is_overridden & is_open).tolist()
    limits = BatteryDay(
        **battery.model_dump(include={"name", *BatteryLimits.model_fields}) | {"start_mwh": opening.mwh},
        most_charge_mw=floor_to(battery.charge_mw * orders.in_service * is_open, tick_mw),
        most_discharge_mw=floor_to(battery.discharge_mw * orders.in_service * is_open, tick_mw),
        costs_eur_mwh=None if np.isnan(orders.price_eur_mwh).all() else orders.price_or(battery.wear_eur_mwh),
    )
    supply_mw = sum((bounds.series[plant.name].low for plant in portfolio.plants_of(battery.bidding_unit)), 0 * is_open)
    wanted_mw = np.where(orders.is_overridden, orders.offer_mw, -np.inf if battery.purchase_unit else -supply_mw)
    possible_mw, fullest_mwh = limits.follow(wanted_mw, delivery.period_hours)
    fixed_mw = {t: float(floor_to(possible_mw[t], tick_mw)) for t in ordered}
    limits = limits.replace(fixed_mw=fixed_mw, end_mwh=min(battery.end_mwh, fullest_mwh[-1]))
    if battery.max_discharge_mwh is None:
        return limits
    return limits.replace(max_discharge_mwh=max(battery.max_discharge_mwh - opening.discharged_mwh, 0))


def _as_ordered(demand: FlexibleDemand, orders: Orders) -> FlexibleDemand:
    """A notice wins over its minimum, its ramps and its energy. Reserve counts on those, so it offers none that day."""
    if not orders.moves_its_power:
        return demand
    return demand.replace(min_mw=0, min_energy_mwh=0, ramp_up_mw_h=None, ramp_down_mw_h=None, flex_up=0, flex_down=0)


def _usable(available_mw: Array, plant: Plant, orders: Orders) -> Array:
    """A plant that cannot reach its minimum is off."""
    return np.where((available_mw < plant.min_mw) & ~orders.is_overridden, 0.0, available_mw)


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
