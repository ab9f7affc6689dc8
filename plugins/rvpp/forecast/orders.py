"""What a day's notices order each unit to do, by period, and what that makes of its bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.connections import NO_LIMIT_MW, Connection
from rvpp.forecast.bounds import Band, Bounds
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, units_under
from rvpp.portfolio.units import Battery, Plant, Unit


@dataclass(frozen=True)
class Orders:
    """Of one unit. NaN is no order."""

    in_service: Array
    """As a share of its size."""
    limit_mw: Array
    offer_mw: Array
    price_eur_mwh: Array
    paused: Mask

    @property
    def is_overridden(self) -> Mask:
        return ~np.isnan(self.offer_mw)

    @property
    def moves_its_power(self) -> bool:
        return bool((self.in_service < 1).any() or np.isfinite(self.limit_mw).any() or self.is_overridden.any())

    def price_or(self, usual_eur_mwh: float) -> Array:
        return np.where(np.isnan(self.price_eur_mwh), usual_eur_mwh, self.price_eur_mwh)

    def applied_to(self, mw: Array) -> Array:
        """The last axis is the period."""
        return np.where(self.is_overridden, self.offer_mw, np.minimum(mw * self.in_service, self.limit_mw))


def orders_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> dict[str, Orders]:
    """By unit. An offer is shared out over what is in service, and a pause wins over it."""
    periods = DeliveryDay(day).periods
    orders = {
        unit.name: Orders(*(np.full(periods, usual) for usual in (1.0, np.inf, np.nan, np.nan, False)))
        for unit in portfolio.units
    }
    for notice in sorted(notices, key=lambda notice: (notice.kind == "pause", notice.kind == "offer")):
        units, at, value = units_under(portfolio, notice), notice.periods(day), notice.value or 0.0
        for unit in units:
            own = orders[unit.name]
            if notice.kind == "available":
                own.in_service[at] = np.minimum(own.in_service[at], value / (sum(u.size_mw for u in units) or 1))
            elif notice.kind == "limit" and _caps_each_of(units):
                own.limit_mw[at] = np.minimum(own.limit_mw[at], value)
            elif notice.kind == "price":
                own.price_eur_mwh[at] = value
            elif notice.kind == "offer":
                own.offer_mw[at] = value * _share_of_offer(unit, units, orders)[at]
            elif notice.kind == "pause":
                own.offer_mw[at], own.paused[at] = 0, True
    return orders


def _caps_each_of(units: list[Unit]) -> bool:
    """Beside a battery or a demand, a plant may give more than the limit on them all."""
    return all(isinstance(unit, Plant) for unit in units) or not any(unit.produces for unit in units)


def _share_of_offer(unit: Unit, units: list[Unit], orders: dict[str, Orders]) -> Array:
    """A battery gets none of an offer that it shares with plants."""
    sharing = [one for one in units if not isinstance(one, Battery)] or units
    room = {
        one.name: np.minimum(one.size_mw * orders[one.name].in_service, orders[one.name].limit_mw) for one in sharing
    }
    return np.asarray(room.get(unit.name, 0) / np.maximum(sum(room.values()), 1e-9))


def connections_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> list[Connection]:
    """The file's connections, each hybrid that may not charge off the grid, and each limit that is not one unit's."""
    ones = np.ones(DeliveryDay(day).periods)
    found = [
        Connection(
            name=one.name,
            units=[unit.name for unit in portfolio.behind(one)],
            **{key: ones * mw for key in ("max_export_mw", "max_import_mw") if (mw := getattr(one, key)) is not None},
        )
        for one in portfolio.connections
    ]
    for code in dict.fromkeys(battery.bidding_unit for battery in portfolio.batteries if not battery.purchase_unit):
        barred = [one for one in portfolio.batteries if one.bidding_unit == code and not one.purchase_unit]
        names = [unit.name for unit in (*portfolio.plants_of(code), *barred)]
        found.append(Connection(name=f"{code} (no purchase_unit)", units=names, max_import_mw=0 * ones))
    # An offer sets one unit's share of an outage aside, so the group's total must then be held by itself.
    caps = ("limit", "available") if any(notice.kind == "offer" for notice in notices) else ("limit",)
    for notice in (notice for notice in notices if notice.kind in caps):
        units = units_under(portfolio, notice)
        if len(units) > 1 or isinstance(units[0], Battery):
            limit_mw = NO_LIMIT_MW * ones
            limit_mw[notice.periods(day)] = notice.value
            key = "max_export_mw" if any(unit.produces for unit in units) else "max_import_mw"
            found.append(Connection(name=f"notice {notice.id}", units=[u.name for u in units], **{key: limit_mw}))
    return found


def under_notices(portfolio: Portfolio, bounds: Bounds, notices: Sequence[Notice]) -> Bounds:
    """In place of any notices that `bounds` were under before."""
    if not notices and not bounds.notices:
        return bounds
    orders, plain = orders_on(portfolio, notices, bounds.day), bounds.series | bounds.before_notices
    _cut_plants_that_would_run_on(portfolio, notices, bounds.replace(series=plain), orders)
    changed = {
        name: orders[unit.name]
        for unit in portfolio.units
        for name in unit.forecasts
        if name in plain and orders[unit.name].moves_its_power
    }
    bands = {name: Band(**{key: own.applied_to(mw) for key, mw in plain[name]}) for name, own in changed.items()}
    drawn = {
        name: list(changed[name].applied_to(np.array(mw))) for name, mw in bounds.scenarios.items() if name in changed
    }
    return bounds.replace(
        series=plain | bands,
        scenarios=bounds.scenarios | drawn,
        notices=notices,
        before_notices={name: plain[name] for name in changed},
    )


def _cut_plants_that_would_run_on(
    portfolio: Portfolio, notices: Sequence[Notice], bounds: Bounds, orders: dict[str, Orders]
) -> None:
    """No price stops them, but the grid operator's order does. They share what it leaves, by their forecasts.

    Where it leaves no room for every plant's minimum, the dearest ones stop.
    """
    for notice in (notice for notice in notices if notice.kind == "limit"):
        plants, at = [u for u in units_under(portfolio, notice) if isinstance(u, Plant)], notice.periods(bounds.day)
        high = {plant.name: orders[plant.name].applied_to(bounds.series[plant.name].high)[at] for plant in plants}
        ordered = {name: orders[name].is_overridden[at] for name in high}
        rigid = {plant.name: high[plant.name] * ~ordered[plant.name] for plant in plants if not plant.curtailable}
        left = np.maximum((notice.value or 0) - sum(high[name] * ordered[name] for name in high), 0)
        minimums = 0 * left
        for plant in sorted((plant for plant in plants if plant.min_mw), key=lambda plant: plant.cost_eur_mwh):
            fits = minimums + plant.min_mw <= left
            orders[plant.name].limit_mw[at] = np.where(fits, orders[plant.name].limit_mw[at], 0)
            minimums = minimums + plant.min_mw * fits
        for name, mw in rigid.items():
            share = mw * np.minimum(left / np.maximum(sum(rigid.values()), 1e-9), 1)
            orders[name].limit_mw[at] = np.minimum(orders[name].limit_mw[at], share)
