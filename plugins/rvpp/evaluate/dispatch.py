"""How each kind of unit runs on the day. Tables run by plant and period, with the cheapest plant first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.bids.bid import UnitSchedule
from rvpp.bids.position import Position
from rvpp.evaluate.actuals import Actuals
from rvpp.forecast.imbalance import ImbalancePrices
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import Plant


@dataclass
class Dispatch:
    """Each kind of unit adds itself in turn. Arrays run by period."""

    portfolio: Portfolio
    position: Position
    schedule: Mapping[str, UnitSchedule]
    actuals: Actuals
    power_mw: dict[str, Array]
    running_eur: dict[str, Array]
    net_mw: Array
    """What the units so far put into the grid."""
    up_mw: Array
    down_mw: Array
    """With `up_mw`, the awarded reserve that no unit holds yet."""

    @property
    def owed_mw(self) -> Array:
        """What was sold and is not yet delivered. Once all units have run, the shortfall."""
        return sum(map(self.position.energy_mw, self.position.codes), -self.net_mw)


def dispatch(
    portfolio: Portfolio,
    position: Position,
    schedule: Mapping[str, UnitSchedule],
    actuals: Actuals,
    prices: ImbalancePrices,
) -> Dispatch:
    """The plants come last, since they make up for the others."""
    up, down = position.reserve_mw("up"), position.reserve_mw("down")
    day = Dispatch(portfolio, position, schedule, actuals, {}, {}, np.zeros(actuals.periods), up, down)
    run_demands(day)
    run_plants(day, prices)
    return day


def run_demands(day: Dispatch) -> None:
    """A demand takes what it takes, and holds its scheduled reserve as far as that leaves room."""
    periods = day.actuals.periods
    for demand in day.portfolio.demands:
        profile = next(profile for profile in demand.profiles if profile.name == day.position.profiles[demand.name])
        mw, row = day.actuals.units_mw[f"{demand.name}/{profile.name}"], day.schedule[demand.name]
        day.power_mw[demand.name], day.net_mw = mw, day.net_mw - mw
        day.running_eur[demand.name] = np.full(periods, -profile.cost_eur / periods)
        day.up_mw = np.maximum(day.up_mw - np.clip(mw - demand.min_mw, 0, row.up_mw), 0)
        day.down_mw = np.maximum(day.down_mw - np.clip(demand.max_mw - mw, 0, row.down_mw), 0)


def run_plants(day: Dispatch, prices: ImbalancePrices) -> None:
    plants = sorted(day.portfolio.renewables, key=lambda plant: plant.cost_eur_mwh)
    available = np.reshape([day.actuals.units_mw[plant.name] for plant in plants], (-1, day.actuals.periods))
    least, most = hold_reserve(day, plants, available)
    cost, owed = _column(plants, "cost_eur_mwh"), day.owed_mw - least.sum(axis=0)
    if prices.are_real:
        unsold = sum(map(day.position.energy_mw, day.portfolio.selling_units), -least.sum(axis=0))
        wanted = run_by_the_day_ahead_price(unsold, most - least, cost, day.actuals.day_ahead)
    else:
        wanted = worth_running(owed, most - least, cost, prices)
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


def _column(plants: list[Plant], key: str) -> Array:
    return np.reshape([float(getattr(plant, key)) for plant in plants], (-1, 1))
