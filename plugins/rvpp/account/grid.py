"""Tracks the room that is left under the limits that units share, while the dispatch moves the units.

Arrays run by period. An export limit holds with up reserve called, and an import limit with down reserve called.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.account.units.unit import UnitDispatch
from rvpp.arrays import Array, Mask
from rvpp.connections import Connection

_NOTHING_MW = 1e-9


@dataclass
class _Limit:
    members: list[UnitDispatch]
    export_room_mw: Array
    import_room_mw: Array


class SharedLimits:
    """The shared limits move units' power and reserve, and keep each connection's room up to date."""

    def __init__(self, connections: Sequence[Connection], members: Sequence[UnitDispatch]) -> None:
        self.members = sorted(members, key=lambda member: member.stop_price_eur_mwh)
        """The units, cheapest first."""
        self._zeros = np.zeros_like(self.members[0].net_mw)
        innermost_first = sorted(connections, key=lambda connection: len(connection.units))
        self._limits = [self._limit(connection) for connection in innermost_first]
        self._limits_of: dict[str, list[_Limit]] = {member.name: [] for member in members}
        for limit in self._limits:
            for member in limit.members:
                self._limits_of[member.name].append(limit)

    def export_room_mw(self, member: UnitDispatch) -> Array:
        """Returns the room under the unit's tightest export limit, which is negative where that is passed."""
        return self._tightest([limit.export_room_mw for limit in self._limits_of[member.name]])

    def import_room_mw(self, member: UnitDispatch) -> Array:
        """Returns the room under the unit's tightest import limit, which is negative where that is passed."""
        return self._tightest([limit.import_room_mw for limit in self._limits_of[member.name]])

    def move(
        self,
        member: UnitDispatch,
        *,
        net_mw: Array | None = None,
        up_mw: Array | None = None,
        down_mw: Array | None = None,
    ) -> None:
        """Sets the unit's power or reserve, and takes the change from the room under its limits."""
        called_up_mw = member.net_mw + member.up_mw
        called_down_mw = member.net_mw - member.down_mw
        member.net_mw = member.net_mw if net_mw is None else net_mw
        member.up_mw = member.up_mw if up_mw is None else up_mw
        member.down_mw = member.down_mw if down_mw is None else down_mw
        for limit in self._limits_of[member.name]:
            limit.export_room_mw = limit.export_room_mw - (member.net_mw + member.up_mw - called_up_mw)
            limit.import_room_mw = limit.import_room_mw + (member.net_mw - member.down_mw - called_down_mw)

    def headroom_mw(self, member: UnitDispatch) -> Array:
        """Returns how much higher it can go with its up reserve called."""
        return np.maximum(np.minimum(member.most_mw - member.net_mw - member.up_mw, self.export_room_mw(member)), 0)

    def footroom_mw(self, member: UnitDispatch) -> Array:
        """Returns how much lower it can go with its down reserve called."""
        return np.maximum(np.minimum(member.net_mw - member.down_mw - member.least_mw, self.import_room_mw(member)), 0)

    def lift(self, member: UnitDispatch, wanted_mw: Array) -> Array:
        """Raises its power by as much of that as it can, and returns how much."""
        more_mw = np.where(member.is_steered, np.clip(wanted_mw, 0, self.headroom_mw(member)), 0)
        self.move(member, net_mw=member.net_mw + more_mw)
        return np.asarray(more_mw)

    def make_room_to_import(self, member: UnitDispatch, wanted_mw: Array) -> None:
        """Runs the other units behind its limits higher, so that it can go that much lower."""
        for limit in self._limits_of[member.name]:
            self._supply(limit, wanted_mw, besides=member)

    def supply_mw(self, bidding_unit: str) -> Array:
        """Returns what the plants of a bidding unit can give, less what its other units already take of that."""
        supply_mw = self._zeros
        for member in self.members:
            if member.unit.bidding_unit != bidding_unit:
                continue
            if member.unit.is_weather_driven:
                supply_mw = supply_mw + member.most_mw
            else:
                supply_mw = supply_mw + member.by_bidding_unit(member.net_mw)[bidding_unit].clip(max=0)
        return np.maximum(supply_mw, 0)

    def let_through(self, member: UnitDispatch, wanted_mw: Array) -> Array:
        """Returns how much of that power the limits allow a unit that is still idle. Plants run for its charging."""
        discharge_mw = np.clip(wanted_mw, 0, self.export_room_mw(member).clip(min=0))
        charge_mw = np.where(member.is_metered, 0, np.maximum(-wanted_mw, 0))
        self.move(member, net_mw=member.net_mw - charge_mw)  # First, since charging makes room for the plants to run.
        self.make_room_to_import(member, self._zeros)
        return np.asarray(discharge_mw - np.clip(charge_mw + self.import_room_mw(member), 0, charge_mw))

    def lower_to(self, floors_mw: dict[str, Array]) -> None:
        """Takes back what was raised for an import limit and is no longer needed."""
        if not self._limits:
            return
        for member in reversed(self.members):
            less_mw = np.clip(member.net_mw - floors_mw[member.name], 0, self.footroom_mw(member))
            self.move(member, net_mw=np.where(member.is_steered, member.net_mw - less_mw, member.net_mw))

    def enforce(self) -> None:
        """Cuts the dearest units where what must run passes a limit. A reading is never changed.

        A cut for one limit can break another. That comes last, and never where a meter is what passes the first.
        """
        for attempt in range(len(self._limits) + 1):
            for limit in self._limits:
                self._supply(limit, self._zeros)
                is_unmetered = ~np.any([member.is_metered for member in limit.members], axis=0)
                for member in reversed(limit.members):
                    self._cut(member, limit, may_break_another=is_unmetered & (attempt > 0))

    def _cut(self, member: UnitDispatch, limit: _Limit, may_break_another: Mask) -> None:
        is_exporting = member.net_mw > 0
        over_mw = np.where(is_exporting, -limit.export_room_mw, -limit.import_room_mw)
        is_cut = (over_mw > _NOTHING_MW) & ~member.is_read
        if not is_cut.any():
            return
        room_mw = np.where(is_exporting, self.import_room_mw(member), self.export_room_mw(member)).clip(min=0)
        room_mw = np.where(may_break_another, np.inf, room_mw)
        left_mw = np.maximum(np.abs(member.net_mw) - np.clip(over_mw, 0, room_mw), 0)
        net_mw = member.stop_short_of(np.sign(member.net_mw) * left_mw)
        is_cut &= (net_mw != member.net_mw) & (np.abs(member.net_mw - net_mw) <= room_mw + _NOTHING_MW)
        net_mw = np.where(is_cut, net_mw, member.net_mw)
        member.cut_mw = member.cut_mw + np.abs(member.net_mw - net_mw)
        member.least_mw = np.where(is_cut, np.minimum(member.least_mw, net_mw), member.least_mw)
        member.most_mw = np.where(is_cut, net_mw, member.most_mw)
        self.move(member, net_mw=net_mw)

    def _supply(self, limit: _Limit, wanted_room_mw: Array, besides: UnitDispatch | None = None) -> None:
        """Runs the units behind a limit higher, cheapest first, until it has that much room to import."""
        for member in limit.members:
            lacking_mw = wanted_room_mw - limit.import_room_mw
            if lacking_mw.max() <= _NOTHING_MW:
                return
            if member is not besides:
                self.lift(member, lacking_mw)

    def _limit(self, connection: Connection) -> _Limit:
        names = set(connection.units)
        members = [member for member in self.members if member.name in names]
        called_up_mw = sum((member.net_mw + member.up_mw for member in members), self._zeros)
        called_down_mw = sum((member.net_mw - member.down_mw for member in members), self._zeros)
        export_mw = np.inf if connection.max_export_mw is None else connection.max_export_mw
        import_mw = np.inf if connection.max_import_mw is None else connection.max_import_mw
        return _Limit(members, export_mw - called_up_mw, import_mw + called_down_mw)

    def _tightest(self, rooms_mw: list[Array]) -> Array:
        return np.asarray(np.min([self._zeros + np.inf, *rooms_mw], axis=0))
