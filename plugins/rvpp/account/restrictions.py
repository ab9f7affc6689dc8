"""What a day's notices order each unit to do, and the limits that units share. Arrays run by period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from rvpp.account.position import Position
from rvpp.arrays import Array, Mask
from rvpp.connections import NO_LIMIT_MW, PORTFOLIO, Connection
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import VIABLE, Notice, caps_intake, units_under
from rvpp.portfolio.settings import Grid
from rvpp.portfolio.units.unit import Unit


@dataclass(frozen=True)
class UnitRestrictions:
    """Of one unit. NaN is no order."""

    in_service: Array
    """As a share of its size."""
    limit_mw: Array
    offer_mw: Array
    price_eur_mwh: Array
    paused: Mask
    intake_mw: Array
    """The most that a unit which stores may take."""

    @property
    def is_overridden(self) -> Mask:
        return ~np.isnan(self.offer_mw)

    @property
    def is_constrained(self) -> Mask:
        return np.asarray((self.in_service < 1) | np.isfinite(self.limit_mw) | self.is_overridden)

    @property
    def moves_its_power(self) -> bool:
        return bool(self.is_constrained.any())

    def price_or(self, usual_eur_mwh: float) -> Array:
        return np.where(np.isnan(self.price_eur_mwh), usual_eur_mwh, self.price_eur_mwh)

    def most_mw(self, size_mw: float) -> Array:
        """What they leave of a unit's size."""
        return self.applied_to(np.full(len(self.in_service), size_mw))

    def applied_to(self, mw: Array) -> Array:
        """The last axis is the period."""
        return np.where(self.is_overridden, self.offer_mw, np.minimum(mw * self.in_service, self.limit_mw))


def restrictions_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> dict[str, UnitRestrictions]:
    """By unit. An offer is shared out over what is in service. A pause wins over it, and so does a cut."""
    periods = DeliveryDay(day).periods
    restrictions = {
        unit.name: UnitRestrictions(
            *(np.full(periods, usual) for usual in (1.0, np.inf, np.nan, np.nan, False, np.inf))
        )
        for unit in portfolio.units
    }
    for notice in sorted(notices, key=lambda one: (one.is_derived, one.kind == "pause", one.kind == "offer")):
        order = _cap_intake if caps_intake(portfolio, notice) else _order
        order(notice, units_under(portfolio, notice), notice.periods(day), restrictions)
    return restrictions


def ceiling_notices(position: Position, day: date) -> list[Notice]:
    """What REE cut may not be traded again, so it binds like a limit on that bidding unit."""
    delivery, found = DeliveryDay(day), []
    ends = [*delivery.starts, delivery.end]
    for bidding_unit, ceiling_mw in position.ceilings_mw.items():
        for mw, alike in groupby(np.flatnonzero(~np.isnan(ceiling_mw)).tolist(), key=ceiling_mw.__getitem__):
            for _, run in groupby(enumerate(alike), key=lambda pair: pair[1] - pair[0]):
                at = [t for _, t in run]
                found.append(
                    Notice(
                        kind="limit", unit=bidding_unit, start=ends[at[0]], end=ends[at[-1] + 1], value=mw, id=VIABLE
                    )
                )
    return found


def _cap_intake(notice: Notice, units: list[Unit], at: list[int], restrictions: dict[str, UnitRestrictions]) -> None:
    """Each unit keeps the same share of its size."""
    share = (notice.value or 0) / (sum(unit.intake_mw * unit.settled_share for unit in units) or 1)
    for unit in units:
        own = restrictions[unit.name]
        for mw in (own.intake_mw,) if unit.HAS_STORAGE else (own.limit_mw, own.offer_mw):
            mw[at] = np.minimum(mw[at], share * unit.intake_mw)


def _order(notice: Notice, units: list[Unit], at: list[int], restrictions: dict[str, UnitRestrictions]) -> None:
    value = notice.value or 0.0
    in_service = value / (sum(unit.size_mw for unit in units) or 1)
    offer_shares = _shares_of_an_offer(units, restrictions) if notice.kind == "offer" else {}
    is_a_cap_on_each = notice.kind == "limit" and _caps_each_of(units)
    for unit in units:
        own = restrictions[unit.name]
        if notice.kind == "available":
            own.in_service[at] = np.minimum(own.in_service[at], in_service)
        elif is_a_cap_on_each:
            own.limit_mw[at] = np.minimum(own.limit_mw[at], value)
        elif notice.kind == "price":
            own.price_eur_mwh[at] = value
        elif notice.kind == "offer":
            own.offer_mw[at] = value * offer_shares[unit.name][at]
        elif notice.kind == "pause":
            own.offer_mw[at], own.paused[at] = 0, True
        if notice.is_derived:
            own.offer_mw[at] = np.minimum(own.offer_mw[at], value)


def _caps_each_of(units: list[Unit]) -> bool:
    """Beside a unit that can take power, a plant may give more than the limit on them all."""
    return all(unit.is_weather_driven for unit in units) or not any(unit.produces for unit in units)


def _shares_of_an_offer(units: list[Unit], restrictions: dict[str, UnitRestrictions]) -> dict[str, Array]:
    """Stored energy is kept for later where others can make the offer."""
    sharing = {unit.name for unit in units if not unit.HAS_STORAGE} or {unit.name for unit in units}
    room_mw = {
        unit.name: np.minimum(unit.size_mw * own.in_service, own.limit_mw) * (unit.name in sharing)
        for unit in units
        for own in [restrictions[unit.name]]
    }
    total_mw = np.maximum(sum(room_mw.values()), 1e-9)
    return {name: mw / total_mw for name, mw in room_mw.items()}


def stop_what_no_price_would(
    portfolio: Portfolio,
    notices: Sequence[Notice],
    day: date,
    high_mw: Mapping[str, Array],
    restrictions: dict[str, UnitRestrictions],
) -> None:
    """Plants that cannot curtail share what a `limit` leaves, by their high bounds.

    Where it leaves no room for every plant's minimum, the dearest ones stop.
    """
    unbending = [plant for plant in portfolio.renewables if plant.min_mw or not plant.curtailable]
    for notice in (notice for notice in notices if notice.kind == "limit" and unbending and not notice.is_cut):
        under, at = {unit.name for unit in units_under(portfolio, notice)}, notice.periods(day)
        plants = [plant for plant in portfolio.renewables if plant.name in under]
        high = {plant.name: restrictions[plant.name].applied_to(high_mw[plant.name])[at] for plant in plants}
        ordered = {name: restrictions[name].is_overridden[at] for name in high}
        rigid = {plant.name: high[plant.name] * ~ordered[plant.name] for plant in plants if not plant.curtailable}
        left = np.maximum((notice.value or 0) - sum(high[name] * ordered[name] for name in high), 0)
        minimums = 0 * left
        for plant in sorted((plant for plant in plants if plant.min_mw), key=lambda plant: plant.cost_eur_mwh):
            fits = minimums + plant.min_mw <= left
            restrictions[plant.name].limit_mw[at] = np.where(fits, restrictions[plant.name].limit_mw[at], 0)
            minimums = minimums + plant.min_mw * fits
        for name, mw in rigid.items():
            share = mw * np.minimum(left / np.maximum(sum(rigid.values()), 1e-9), 1)
            restrictions[name].limit_mw[at] = np.minimum(restrictions[name].limit_mw[at], share)


def limits_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> list[Connection]:
    """The connections, and the grid's limit on all units as one more."""
    found = connections_on(portfolio, notices, day)
    if portfolio.grid != Grid():
        found.append(_permanent(PORTFOLIO, portfolio.units, portfolio.grid, day))
    return found


def connections_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> list[Connection]:
    """The file's connections, each hybrid that may not charge off the grid, and each limit that is not one unit's."""
    found = [_permanent(one.name, portfolio.behind(one), one, day) for one in portfolio.connections]
    barred = [unit for unit in portfolio.units if unit.produces and unit.intake_mw and len(unit.sides) == 1]
    for bidding_unit in dict.fromkeys(unit.bidding_unit for unit in barred):
        units = [*portfolio.plants_of(bidding_unit), *(unit for unit in barred if unit.bidding_unit == bidding_unit)]
        found.append(_permanent(f"{bidding_unit} (no purchase_unit)", units, Grid(max_import_mw=0), day))

    # An offer sets one unit's share of an outage aside, so the group's total must then be held by itself.
    caps = ("limit", "available") if any(notice.kind == "offer" for notice in notices) else ("limit",)
    of_notices: dict[tuple[str, ...], Connection] = {}
    for notice in (notice for notice in notices if notice.kind in caps and not caps_intake(portfolio, notice)):
        group = units_under(portfolio, notice)
        if len(group) > 1 or any(unit.HAS_STORAGE for unit in group):
            _add_cap(of_notices, notice, group, day)
    return [*found, *of_notices.values()]


def _permanent(name: str, units: Sequence[Unit], limits: Grid, day: date) -> Connection:
    given = {key: getattr(limits, key) for key in Grid.model_fields}
    by_period = {key: np.full(DeliveryDay(day).periods, mw) for key, mw in given.items() if mw is not None}
    return Connection(name=name, units=[unit.name for unit in units], **by_period)


def _add_cap(caps: dict[tuple[str, ...], Connection], notice: Notice, units: list[Unit], day: date) -> None:
    """All caps on one group make one limit, since a grid operator may send one for every quarter-hour."""
    names, at = tuple(unit.name for unit in units), notice.periods(day)
    key = "max_export_mw" if any(unit.produces for unit in units) else "max_import_mw"
    limit_mw = np.array(getattr(caps[names], key)) if names in caps else np.full(DeliveryDay(day).periods, NO_LIMIT_MW)
    limit_mw[at] = np.minimum(limit_mw[at], notice.value or 0)
    name = f"the notices on {notice.unit or PORTFOLIO}" if names in caps else f"notice {notice.id}"
    caps[names] = Connection(name=name, units=names, **{key: limit_mw})
