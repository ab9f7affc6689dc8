"""How each kind of unit runs on the day. Tables run by plant and period, with the cheapest plant first."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.bids.bid import UnitSchedule
from rvpp.bids.holdings import battery_flows, owed_by_plants
from rvpp.bids.position import Position
from rvpp.bids.units.batteries import room_for_reserve
from rvpp.connections import Connection, within_export_limits
from rvpp.evaluate.actuals import Actuals
from rvpp.forecast.imbalance import ImbalancePrices
from rvpp.forecast.orders import Orders, connections_on, orders_on
from rvpp.optimize.problem import Battery as BatteryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import BatteryLimits, Plant


@dataclass
class Dispatch:
    """Each kind of unit adds itself in turn. Arrays run by period."""

    portfolio: Portfolio
    position: Position
    actuals: Actuals
    orders: Mapping[str, Orders]
    """By unit. Empty without notices."""
    connections: list[Connection]
    net_mw: Array
    """What the units so far put into the grid."""
    up_mw: Array
    down_mw: Array
    """With `up_mw`, the awarded reserve that no unit holds yet."""
    power_mw: dict[str, Array] = field(default_factory=dict)
    running_eur: dict[str, Array] = field(default_factory=dict)
    stored_mwh: dict[str, Array] = field(default_factory=dict)
    called_up_mw: dict[str, Array] = field(default_factory=dict)
    """By unit, what it would put into the grid with its up reserve called."""
    charging_mw: dict[str, Array] = field(default_factory=dict)
    """By bidding unit, what its plants must give its batteries."""

    def row(self, name: str) -> UnitSchedule:
        return next(row for row in self.position.schedule if row.name == name)

    def hold(self, name: str, net_mw: Array, most_up_mw: Array, most_down_mw: Array) -> None:
        """A demand or a battery runs, and holds its scheduled reserve as far as that leaves room."""
        up = np.minimum(self.up_mw, np.clip(most_up_mw, 0, self.row(name).up_mw))
        self.down_mw = np.maximum(self.down_mw - np.clip(most_down_mw, 0, self.row(name).down_mw), 0)
        self.up_mw, self.net_mw, self.called_up_mw[name] = self.up_mw - up, self.net_mw + net_mw, net_mw + up

    def available_mw(self, plant: Plant) -> Array:
        limit_mw = self.orders[plant.name].limit_mw if self.orders else np.inf
        return np.minimum(self.actuals.units_mw[plant.name], limit_mw)

    @property
    def owed_mw(self) -> Array:
        """What was sold and is not yet delivered. Once all units have run, the shortfall."""
        return sum(map(self.position.energy_mw, self.position.codes), -self.net_mw)


def dispatch(
    portfolio: Portfolio,
    delivered: date,
    position: Position,
    actuals: Actuals,
    prices: ImbalancePrices,
    start_mwh: Mapping[str, float],
) -> Dispatch:
    """The plants come last, since they make up for the others."""
    up, down = position.reserve_mw("up"), position.reserve_mw("down")
    orders = orders_on(portfolio, actuals.notices, delivered) if actuals.notices else {}
    connections = connections_on(portfolio, actuals.notices, delivered)
    day = Dispatch(portfolio, position, actuals, orders, connections, np.zeros(actuals.periods), up, down)
    run_demands(day)
    run_batteries(day, start_mwh)
    run_plants(day, prices)
    return day


def run_demands(day: Dispatch) -> None:
    """A demand takes what it takes."""
    periods = day.actuals.periods
    for demand in day.portfolio.demands:
        profile = next(profile for profile in demand.profiles if profile.name == day.position.profiles[demand.name])
        day.power_mw[demand.name] = mw = day.actuals.units_mw[f"{demand.name}/{profile.name}"]
        day.running_eur[demand.name] = np.full(periods, -profile.cost_eur / periods)
        day.hold(demand.name, -mw, mw - demand.min_mw, demand.max_mw - mw)


def run_batteries(day: Dispatch, start_mwh: Mapping[str, float]) -> None:
    """A battery does what was traded for it, until it is full or empty. The rest becomes imbalance."""
    hours, none = day.actuals.period_hours, np.zeros(day.actuals.periods)
    for battery, flow in zip(day.portfolio.batteries, battery_flows(day.portfolio, day.position).values(), strict=True):
        name, code = battery.name, battery.bidding_unit
        in_service = day.orders[name].in_service if day.orders else none + 1
        limits = BatteryDay(
            **battery.model_dump(include={"name", *BatteryLimits.model_fields}) | {"start_mwh": start_mwh[name]},
            most_charge_mw=battery.charge_mw * in_service,
            most_discharge_mw=battery.discharge_mw * in_service,
        )
        output_mw = sum(map(day.available_mw, day.portfolio.plants_of(code)), -day.charging_mw.get(code, none))
        sold_mw = within_export_limits(day.connections, day.called_up_mw, {name: flow.sold_mw})[name]
        wanted_mw = sold_mw - flow.bought_mw - np.minimum(flow.from_plants_mw, output_mw)
        net_mw, day.stored_mwh[name] = limits.follow(wanted_mw, hours)
        day.charging_mw[code] = day.charging_mw.get(code, none) + np.maximum(-net_mw - flow.bought_mw, 0)
        day.power_mw[name], day.running_eur[name] = net_mw, -battery.wear_eur_mwh * np.maximum(net_mw, 0) * hours
        day.hold(name, net_mw, *room_for_reserve(limits, net_mw, day.stored_mwh[name]))


def run_plants(day: Dispatch, prices: ImbalancePrices) -> None:
    plants = sorted(day.portfolio.renewables, key=lambda plant: plant.cost_eur_mwh)
    available = _table(day, [day.available_mw(plant) for plant in plants])
    least, most = hold_reserve(day, plants, available)
    for code, charging_mw in day.charging_mw.items():
        is_its_own = np.reshape([plant.bidding_unit == code for plant in plants], (-1, 1))
        least = least + fill_in_order(charging_mw - (least * is_its_own).sum(axis=0), (most - least) * is_its_own)
    cost = _column(plants, "cost_eur_mwh")
    if day.orders:
        cost = _table(day, [day.orders[plant.name].price_or(plant.cost_eur_mwh) for plant in plants])
    if prices.are_real:
        unsold = sum(owed_by_plants(day.portfolio, day.position).values(), -least.sum(axis=0))
        wanted = run_by_the_day_ahead_price(unsold, most - least, cost, day.actuals.day_ahead)
    else:
        wanted = worth_running(day.owed_mw - least.sum(axis=0), most - least, cost, prices)
    names = [plant.name for plant in plants]
    taken = day.called_up_mw | dict(zip(names, least + available - most, strict=True))
    wanted = _table(
        day, [*within_export_limits(day.connections, taken, dict(zip(names, wanted, strict=True))).values()]
    )
    output = least + fill_in_order(export_room_mw(day) - least.sum(axis=0), wanted)
    for plant, mw in zip(plants, output, strict=True):
        day.power_mw[plant.name], day.net_mw = mw, day.net_mw + mw
        day.running_eur[plant.name] = -plant.cost_eur_mwh * mw * day.actuals.period_hours


def hold_reserve(day: Dispatch, plants: list[Plant], available_mw: Array) -> tuple[Array, Array]:
    """Reserve is held first: down on the cheapest plants, which must run for it, and up on the dearest.

    Returns the least and the most that each plant may then run at.
    """
    minimum, cap = np.minimum(_column(plants, "min_mw"), available_mw), _column(plants, "reserve_cap_mw")
    down = fill_in_order(day.down_mw, np.minimum(available_mw - minimum, cap))
    up = fill_in_order(day.up_mw, np.minimum(available_mw - minimum - down, cap)[::-1])[::-1]
    day.up_mw, day.down_mw = day.up_mw - up.sum(axis=0), day.down_mw - down.sum(axis=0)
    return np.where(_column(plants, "curtailable"), minimum + down, available_mw - up), available_mw - up


def run_by_the_day_ahead_price(sold_mw: Array, room_mw: Array, cost_eur_mwh: Array, price_eur_mwh: Array) -> Array:
    """Real imbalance prices are not known in time. A plant runs in full where the day-ahead price pays its cost,
    and otherwise only as far as is sold."""
    return np.maximum(fill_in_order(sold_mw, room_mw), room_mw * (cost_eur_mwh <= price_eur_mwh))


def worth_running(owed_mw: Array, room_mw: Array, cost_eur_mwh: Array, prices: ImbalancePrices) -> Array:
    """Under a rule that is known in advance, a plant meets the sale while that beats a shortfall, and runs beyond
    it while a surplus pays."""
    for_the_sale = fill_in_order(owed_mw, room_mw * (cost_eur_mwh < prices.short_eur_mwh))
    return np.maximum(for_the_sale, room_mw * (cost_eur_mwh < prices.over_eur_mwh))


def export_room_mw(day: Dispatch) -> Array:
    """What the plants may give together, with the awarded up reserve called."""
    limit = day.portfolio.grid.max_export_mw
    return (np.inf if limit is None else limit) - day.net_mw - day.position.reserve_mw("up")


def _table(day: Dispatch, rows: list[Array]) -> Array:
    return np.reshape(rows, (-1, day.actuals.periods))


def _column(plants: list[Plant], key: str) -> Array:
    return np.reshape([float(getattr(plant, key)) for plant in plants], (-1, 1))
