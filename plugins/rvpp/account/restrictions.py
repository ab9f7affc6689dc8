"""Turns a day's notices into each unit's restrictions, and into the limits that units share. Arrays run by period."""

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
from rvpp.portfolio.settings import GridLimits
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.unit import Unit


@dataclass(frozen=True)
class UnitRestrictions:
    """These are the restrictions that notices put on one unit. NaN means that no notice sets the value."""

    in_service: Array
    """As a share of its size."""
    limit_mw: Array
    offer_mw: Array
    price_eur_mwh: Array
    paused: Mask
    intake_mw: Array
    """The most that a storage unit may take."""

    @classmethod
    def unrestricted(cls, periods: int) -> "UnitRestrictions":
        return cls(
            in_service=np.ones(periods),
            limit_mw=np.full(periods, np.inf),
            offer_mw=np.full(periods, np.nan),
            price_eur_mwh=np.full(periods, np.nan),
            paused=np.zeros(periods, bool),
            intake_mw=np.full(periods, np.inf),
        )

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
        """Returns what the restrictions leave of a unit's size."""
        return self.applied_to(np.full(len(self.in_service), size_mw))

    def applied_to(self, mw: Array) -> Array:
        """Returns what the restrictions make of that power, whose last axis is the period."""
        return np.where(self.is_overridden, self.offer_mw, np.minimum(mw * self.in_service, self.limit_mw))


def restrictions_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> dict[str, UnitRestrictions]:
    """Returns each unit's restrictions. An offer is split over what is in service. A pause or a cut wins over it."""
    periods = DeliveryDay(day).periods
    restrictions = {unit.name: UnitRestrictions.unrestricted(periods) for unit in portfolio.units}
    for notice in sorted(notices, key=_precedence):
        apply = _cap_intake if caps_intake(portfolio, notice) else _restrict
        apply(notice, units_under(portfolio, notice), notice.periods(day), restrictions)
    return restrictions


def _precedence(notice: Notice) -> tuple[bool, bool, bool]:
    return notice.is_derived, notice.kind == "pause", notice.kind == "offer"


def ceiling_notices(position: Position, day: date) -> list[Notice]:
    """Returns a `limit` notice for each span that REE cut, since what it cut may not be traded again."""
    delivery = DeliveryDay(day)
    edges = [*delivery.starts, delivery.end]
    notices = []
    for bidding_unit, ceiling_mw in position.ceilings_mw.items():
        first = 0
        for mw, span in groupby(ceiling_mw.tolist()):
            after = first + len(list(span))
            if not np.isnan(mw):
                start, end = edges[first], edges[after]
                notices.append(Notice(kind="limit", unit=bidding_unit, start=start, end=end, value=mw, id=VIABLE))
            first = after
    return notices


def _cap_intake(
    notice: Notice, units: list[Unit], periods: list[int], restrictions: dict[str, UnitRestrictions]
) -> None:
    """Caps what the units may take, so that each keeps the same share of its size."""
    share = (notice.value or 0) / (sum(unit.intake_mw * unit.settled_share for unit in units) or 1)
    for unit in units:
        restricted = restrictions[unit.name]
        for mw in (restricted.intake_mw,) if unit.HAS_STORAGE else (restricted.limit_mw, restricted.offer_mw):
            mw[periods] = np.minimum(mw[periods], share * unit.intake_mw)


def _restrict(notice: Notice, units: list[Unit], periods: list[int], restrictions: dict[str, UnitRestrictions]) -> None:
    value = notice.value or 0.0
    in_service = value / (sum(unit.size_mw for unit in units) or 1)
    offer_shares = _shares_of_an_offer(units, restrictions) if notice.kind == "offer" else {}
    is_a_cap_on_each = notice.kind == "limit" and _caps_each_of(units)
    for unit in units:
        restricted = restrictions[unit.name]
        if notice.kind == "available":
            restricted.in_service[periods] = np.minimum(restricted.in_service[periods], in_service)
        elif is_a_cap_on_each:
            restricted.limit_mw[periods] = np.minimum(restricted.limit_mw[periods], value)
        elif notice.kind == "price":
            restricted.price_eur_mwh[periods] = value
        elif notice.kind == "offer":
            restricted.offer_mw[periods] = value * offer_shares[unit.name][periods]
        elif notice.kind == "pause":
            restricted.offer_mw[periods] = 0
            restricted.paused[periods] = True
        if notice.is_derived:
            restricted.offer_mw[periods] = np.minimum(restricted.offer_mw[periods], value)


def _caps_each_of(units: list[Unit]) -> bool:
    """Tells whether a limit on all binds each unit. Beside a unit that can take power, a plant may give more."""
    return all(unit.is_weather_driven for unit in units) or not any(unit.produces for unit in units)


def _shares_of_an_offer(units: list[Unit], restrictions: dict[str, UnitRestrictions]) -> dict[str, Array]:
    """Returns each unit's share of an offer. Stored energy is kept for later where others can make the offer."""
    has_only_storage = all(unit.HAS_STORAGE for unit in units)
    room_mw = {}
    for unit in units:
        restricted = restrictions[unit.name]
        size_mw = unit.size_mw if has_only_storage or not unit.HAS_STORAGE else 0
        room_mw[unit.name] = np.minimum(size_mw * restricted.in_service, restricted.limit_mw)
    total_mw = np.maximum(sum(room_mw.values()), 1e-9)
    return {name: mw / total_mw for name, mw in room_mw.items()}


def stop_what_no_price_would(
    portfolio: Portfolio,
    notices: Sequence[Notice],
    day: date,
    high_mw: Mapping[str, Array],
    restrictions: dict[str, UnitRestrictions],
) -> None:
    """Tightens the restrictions of plants that have a minimum or cannot curtail, so that each `limit` can be kept."""
    if not any(plant.min_mw or not plant.curtailable for plant in portfolio.renewables):
        return
    for notice in notices:
        if notice.kind == "limit" and not notice.is_cut:
            names = {unit.name for unit in units_under(portfolio, notice)}
            plants = [plant for plant in portfolio.renewables if plant.name in names]
            plants.sort(key=lambda plant: portfolio.stop_price_eur_mwh(plant, day))
            _fit_under(notice.value or 0, plants, notice.periods(day), high_mw, restrictions)


def _fit_under(
    cap_mw: float,
    plants: list[Plant],
    periods: list[int],
    high_mw: Mapping[str, Array],
    restrictions: dict[str, UnitRestrictions],
) -> None:
    """Splits what offers leave of a cap among the plants that cannot curtail, by their high bounds.

    Where it leaves no room for every plant's minimum, the last ones stop, so give the cheapest first.
    """
    offered_mw = np.zeros(len(periods))
    rigid_mw = {}
    for plant in plants:
        restricted = restrictions[plant.name]
        most_mw = restricted.applied_to(high_mw[plant.name])[periods]
        offered_mw = offered_mw + np.where(restricted.is_overridden[periods], most_mw, 0)
        if not plant.curtailable:
            rigid_mw[plant.name] = np.where(restricted.is_overridden[periods], 0, most_mw)
    left_mw = np.maximum(cap_mw - offered_mw, 0)

    minimums_mw = np.zeros(len(periods))
    for plant in (plant for plant in plants if plant.min_mw):
        fits = minimums_mw + plant.min_mw <= left_mw
        limit_mw = restrictions[plant.name].limit_mw
        limit_mw[periods] = np.where(fits, limit_mw[periods], 0)
        minimums_mw = minimums_mw + np.where(fits, plant.min_mw, 0)

    allowed_share = np.minimum(left_mw / np.maximum(sum(rigid_mw.values()), 1e-9), 1)
    for name, mw in rigid_mw.items():
        limit_mw = restrictions[name].limit_mw
        limit_mw[periods] = np.minimum(limit_mw[periods], mw * allowed_share)


def limits_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> list[Connection]:
    """Returns the connections, and the grid's limit on all units as one more."""
    connections = connections_on(portfolio, notices, day)
    if portfolio.grid != GridLimits():
        connections.append(_permanent(PORTFOLIO, portfolio.units, portfolio.grid, day))
    return connections


def connections_on(portfolio: Portfolio, notices: Sequence[Notice], day: date) -> list[Connection]:
    """Returns the file's connections, each hybrid that may not charge off the grid, and each limit on a group."""
    connections = [
        _permanent(connection.name, portfolio.behind(connection), connection, day)
        for connection in portfolio.connections
    ]
    barred = [unit for unit in portfolio.units if unit.produces and unit.intake_mw and len(unit.sides) == 1]
    for bidding_unit in dict.fromkeys(unit.bidding_unit for unit in barred):
        units = [*portfolio.plants_of(bidding_unit), *(unit for unit in barred if unit.bidding_unit == bidding_unit)]
        connections.append(_permanent(f"{bidding_unit} (no purchase_unit)", units, GridLimits(max_import_mw=0), day))

    # An offer sets one unit's share of an outage aside, so the group's total must then be held by itself.
    caps = ("limit", "available") if any(notice.kind == "offer" for notice in notices) else ("limit",)
    of_notices: dict[tuple[str, ...], Connection] = {}
    for notice in notices:
        if notice.kind not in caps or caps_intake(portfolio, notice):
            continue
        group = units_under(portfolio, notice)
        if len(group) > 1 or any(unit.HAS_STORAGE for unit in group):
            _add_cap(of_notices, notice, group, day)
    return [*connections, *of_notices.values()]


def _permanent(name: str, units: Sequence[Unit], limits: GridLimits, day: date) -> Connection:
    given = {key: getattr(limits, key) for key in GridLimits.model_fields}
    by_period = {key: np.full(DeliveryDay(day).periods, mw) for key, mw in given.items() if mw is not None}
    return Connection(name=name, units=[unit.name for unit in units], **by_period)


def _add_cap(caps: dict[tuple[str, ...], Connection], notice: Notice, units: list[Unit], day: date) -> None:
    """Merges a notice into its group's one limit, since a grid operator may send one for every quarter-hour."""
    names = tuple(unit.name for unit in units)
    periods = notice.periods(day)
    key = "max_export_mw" if any(unit.produces for unit in units) else "max_import_mw"
    limit_mw = np.array(getattr(caps[names], key)) if names in caps else np.full(DeliveryDay(day).periods, NO_LIMIT_MW)
    limit_mw[periods] = np.minimum(limit_mw[periods], notice.value or 0)
    name = f"the notices on {notice.unit or PORTFOLIO}" if names in caps else f"notice {notice.id}"
    caps[names] = Connection(name=name, units=names, **{key: limit_mw})
