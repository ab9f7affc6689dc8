"""What each bidding unit can hold, and what it should hold at a price. Arrays run by period, and sales are positive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rvpp.account.day import Account
from rvpp.account.dispatch import by_bidding_unit
from rvpp.account.schedule import scheduled_mw
from rvpp.account.units.demands import DemandDispatch
from rvpp.account.units.plants import PlantDispatch, usable_mw
from rvpp.account.units.unit import UnitDispatch
from rvpp.arrays import Array, Mask
from rvpp.bids.curve import leaning_mw
from rvpp.connections import Connection

_NOTHING_MW = 1e-6


@dataclass(frozen=True)
class UnitRange:
    """This is a plant's or a demand's power at its meter, with its awarded reserve set aside."""

    member: UnitDispatch
    band_mw: tuple[Array, Array, Array]
    """At a lean of -1, 0 and 1."""
    least_mw: Array
    most_mw: Array
    cost_eur_mwh: Array
    """Below this price it would rather stay at `least_mw`."""
    is_restricted: Mask


@dataclass(frozen=True)
class BiddingUnitRange:
    """This is what one bidding unit may hold. Storage counts with just what it will run, so it never speculates."""

    units: Sequence[UnitRange]
    storage_mw: Array
    has_storage: bool

    @property
    def least_mw(self) -> Array:
        return sum((unit.least_mw * unit.member.unit.settled_share for unit in self.units), self.storage_mw)

    @property
    def most_mw(self) -> Array:
        return sum((unit.most_mw * unit.member.unit.settled_share for unit in self.units), self.storage_mw)

    @property
    def is_firm(self) -> Mask:
        """Returns where a notice, a limit or stored energy sets its range, and not just a forecast."""
        has_storage = np.full(len(self.storage_mw), self.has_storage)
        return np.asarray(np.any([has_storage, *(unit.is_restricted for unit in self.units)], axis=0))

    def wanted_mw(self, lean: Array, price_eur_mwh: Array) -> Array:
        """Returns what it should hold at each lean and price. Both are tables by level and period."""
        wanted_mw = np.zeros(lean.shape) + self.storage_mw
        for unit in self.units:
            running_mw = np.minimum(np.maximum(leaning_mw(lean, *unit.band_mw), unit.least_mw), unit.most_mw)
            unit_mw = np.where(price_eur_mwh >= unit.cost_eur_mwh, running_mw, unit.least_mw)
            wanted_mw += unit_mw * unit.member.unit.settled_share
        return wanted_mw


def ranges_of(account: Account) -> dict[str, BiddingUnitRange]:
    """Returns each bidding unit's range. All of them can be at either end at once, within the limits they share."""
    members = account.dispatch.units.values()
    units = [_plant_range(member) for member in members if isinstance(member, PlantDispatch)]
    units += [_demand_range(member) for member in members if isinstance(member, DemandDispatch)]
    if account.dispatch.limits:
        units = _within_shared_limits(account, units)

    storage_mw = by_bidding_unit((member, member.net_mw) for member in members if member.unit.HAS_STORAGE)
    units_of: dict[str, list[UnitRange]] = {name: [] for name in account.portfolio.sides}
    for unit in units:
        units_of[unit.member.unit.bidding_unit].append(unit)
    nothing_mw = np.zeros(account.position.periods)
    return {
        name: BiddingUnitRange(own, storage_mw.get(name, nothing_mw), has_storage=name in storage_mw)
        for name, own in units_of.items()
    }


def _band_mw(member: UnitDispatch, max_lean: float) -> Array:
    """Returns its newest low, median and high under its notices, as far as it may lean. A bound may be unknown."""
    median_mw = np.nan_to_num(member.known("forecast"))
    band_mw = np.array([np.fmin(member.known("low"), median_mw), median_mw, np.fmax(member.known("high"), median_mw)])
    return member.restrictions.applied_to(median_mw + max_lean * (band_mw - median_mw))


def _plant_range(member: PlantDispatch) -> UnitRange:
    plant = member.unit
    band_mw = usable_mw(plant, member.restrictions, _band_mw(member, plant.max_lean))
    is_open_ended = (member.most_mw > 0) & (member.cut_mw == 0)
    high_mw = np.where(is_open_ended, np.minimum(band_mw[2], plant.max_mw), member.most_mw)
    least_mw = member.least_mw + member.down_mw
    low_mw, median_mw, bold_mw = band_mw - member.up_mw
    return UnitRange(
        member,
        band_mw=(low_mw, median_mw, bold_mw),
        least_mw=least_mw,
        most_mw=np.maximum(high_mw - member.up_mw, least_mw),
        cost_eur_mwh=member.price_eur_mwh if plant.curtailable else member.none - np.inf,
        is_restricted=member.restrictions.is_constrained | (member.cut_mw > 0),
    )


def _demand_range(member: DemandDispatch) -> UnitRange:
    bold_mw, median_mw, cautious_mw = -_band_mw(member, member.unit.max_lean)
    return UnitRange(
        member,
        band_mw=(cautious_mw, median_mw, bold_mw),
        least_mw=np.minimum(np.maximum(cautious_mw, member.least_mw + member.down_mw), member.net_mw),
        most_mw=np.maximum(np.minimum(bold_mw, member.most_mw - member.up_mw), member.net_mw),
        cost_eur_mwh=member.none - np.inf,
        is_restricted=member.restrictions.is_constrained | (member.cut_mw > 0),
    )


def _within_shared_limits(account: Account, units: list[UnitRange]) -> list[UnitRange]:
    """Narrows each range to its schedule plus a share of the room that is left. The cheapest get theirs first."""
    dispatch = account.dispatch
    ranges_mw = {name: (member.net_mw, member.net_mw) for name, member in dispatch.units.items()}
    ranges_mw |= {unit.member.name: (unit.least_mw, unit.most_mw) for unit in units}
    net_mw = scheduled_mw(dispatch, ranges_mw)
    given_mw = by_bidding_unit((member, net_mw[name]) for name, member in dispatch.units.items())
    unmet_mw = {name: account.position.energy_mw(name) - mw for name, mw in given_mw.items()}

    rooms_mw: dict[str, tuple[list[Array], list[Array]]] = {name: ([], []) for name in dispatch.units}
    for limit in dispatch.limits:
        for index, room_mw in enumerate(_rooms_mw(account, limit, net_mw, unmet_mw)):
            for name in limit.units:
                rooms_mw[name][index].append(room_mw)

    narrowed = []
    for unit in sorted(units, key=lambda unit: unit.member.stop_price_eur_mwh):
        own_mw = net_mw[unit.member.name]
        to_export_mw, to_import_mw = rooms_mw[unit.member.name]
        most_mw = own_mw + _take(unit.most_mw - own_mw, to_export_mw)
        least_mw = own_mw - _take(own_mw - unit.least_mw, to_import_mw)
        is_limited = (most_mw < unit.most_mw - _NOTHING_MW) | (least_mw > unit.least_mw + _NOTHING_MW)
        narrowed.append(
            replace(unit, least_mw=least_mw, most_mw=most_mw, is_restricted=unit.is_restricted | is_limited)
        )
    return narrowed


def _rooms_mw(
    account: Account, limit: Connection, net_mw: dict[str, Array], unmet_mw: dict[str, Array]
) -> tuple[Array, Array]:
    """Returns a limit's room to export and to import. A trade that cannot be run takes room until it is undone."""
    members = [account.dispatch.units[name] for name in limit.units]
    bidding_units = dict.fromkeys(name for member in members for name in member.unit.sides)
    own_unmet_mw = np.array([unmet_mw[name] for name in bidding_units])
    export_mw = sum(net_mw[member.name] + member.up_mw for member in members) + own_unmet_mw.clip(min=0).sum(axis=0)
    import_mw = sum(member.down_mw - net_mw[member.name] for member in members) - own_unmet_mw.clip(max=0).sum(axis=0)
    most_export_mw = np.inf if limit.max_export_mw is None else limit.max_export_mw
    most_import_mw = np.inf if limit.max_import_mw is None else limit.max_import_mw
    return np.asarray(most_export_mw - export_mw), np.asarray(most_import_mw - import_mw)


def _take(wanted_mw: Array, rooms_mw: list[Array]) -> Array:
    """Returns as much of that as fits all the rooms, and takes it out of each."""
    taken_mw: Array = np.maximum(np.min([wanted_mw, *rooms_mw], axis=0), 0)
    for room_mw in rooms_mw:
        room_mw -= taken_mw
    return taken_mw
