"""The limits that units share, and the room that is left under each while the operation moves them.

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
    parts: list[UnitDispatch]
    export_room_mw: Array
    import_room_mw: Array


class SharedLimits:
    def __init__(self, connections: Sequence[Connection], parts: Sequence[UnitDispatch]) -> None:
        self.parts = sorted(parts, key=lambda part: part.unit.running_eur_mwh)
        """Cheapest first."""
        self._none = self.parts[0].none
        self._limits = [self._limit(one) for one in sorted(connections, key=lambda one: len(one.units))]
        self._of: dict[str, list[_Limit]] = {part.name: [] for part in parts}
        for limit in self._limits:
            for part in limit.parts:
                self._of[part.name].append(limit)

    def export_room_mw(self, part: UnitDispatch) -> Array:
        """Negative where a limit is passed, like `import_room_mw`."""
        return np.asarray(np.min([self._none + np.inf, *(one.export_room_mw for one in self._of[part.name])], axis=0))

    def import_room_mw(self, part: UnitDispatch) -> Array:
        return np.asarray(np.min([self._none + np.inf, *(one.import_room_mw for one in self._of[part.name])], axis=0))

    def move(
        self,
        part: UnitDispatch,
        *,
        net_mw: Array | None = None,
        up_mw: Array | None = None,
        down_mw: Array | None = None,
    ) -> None:
        called_up_mw, called_down_mw = part.net_mw + part.up_mw, part.net_mw - part.down_mw
        part.net_mw = part.net_mw if net_mw is None else net_mw
        part.up_mw = part.up_mw if up_mw is None else up_mw
        part.down_mw = part.down_mw if down_mw is None else down_mw
        for limit in self._of[part.name]:
            limit.export_room_mw = limit.export_room_mw - (part.net_mw + part.up_mw - called_up_mw)
            limit.import_room_mw = limit.import_room_mw + (part.net_mw - part.down_mw - called_down_mw)

    def headroom_mw(self, part: UnitDispatch) -> Array:
        """How much higher it can go with its up reserve called."""
        return np.maximum(np.minimum(part.most_mw - part.net_mw - part.up_mw, self.export_room_mw(part)), 0)

    def footroom_mw(self, part: UnitDispatch) -> Array:
        """How much lower it can go with its down reserve called."""
        return np.maximum(np.minimum(part.net_mw - part.down_mw - part.least_mw, self.import_room_mw(part)), 0)

    def lift(self, part: UnitDispatch, wanted_mw: Array) -> Array:
        """Raises its power by as much of that as it can, and returns how much."""
        more_mw = np.clip(wanted_mw, 0, self.headroom_mw(part)) * part.is_steered
        self.move(part, net_mw=part.net_mw + more_mw)
        return np.asarray(more_mw)

    def make_room_to_import(self, part: UnitDispatch, wanted_mw: Array) -> None:
        """Other units behind its limits run higher, so that it can go that much lower."""
        for limit in self._of[part.name]:
            self._supply(limit, wanted_mw, besides=part)

    def supply_mw(self, bidding_unit: str) -> Array:
        """What the plants of a bidding unit can give, less what its other units already take of that."""
        members = [part for part in self.parts if part.unit.bidding_unit == bidding_unit]
        given = (
            part.most_mw if part.unit.is_weather_driven else part.by_bidding_unit(part.net_mw)[bidding_unit].clip(max=0)
            for part in members
        )
        return np.maximum(sum(given, self._none), 0)

    def let_through(self, part: UnitDispatch, wanted_mw: Array) -> Array:
        """The part of that power which the limits allow a unit that is still idle. Plants run for its charging."""
        discharge_mw = np.clip(wanted_mw, 0, self.export_room_mw(part).clip(min=0))
        charge_mw = np.maximum(-wanted_mw, 0) * ~part.is_metered
        self.move(part, net_mw=part.net_mw - charge_mw)  # First, since charging makes room for the plants to run.
        self.make_room_to_import(part, self._none)
        return np.asarray(discharge_mw - np.clip(charge_mw + self.import_room_mw(part), 0, charge_mw))

    def lower_to(self, floors_mw: dict[str, Array]) -> None:
        """Takes back what was raised for an import limit and is no longer needed."""
        for part in reversed(self.parts if self._limits else []):
            less_mw = np.clip(part.net_mw - floors_mw[part.name], 0, self.footroom_mw(part)) * part.is_steered
            self.move(part, net_mw=part.net_mw - less_mw)

    def enforce(self) -> None:
        """Where what must run passes a limit, the dearest units are cut. A reading is never changed.

        A cut for one limit can break another. That comes last, and never where a meter is what passes the first.
        """
        for attempt in range(len(self._limits) + 1):
            for limit in self._limits:
                self._supply(limit, self._none)
                is_unmetered = ~np.any([part.is_metered for part in limit.parts], axis=0)
                for part in reversed(limit.parts):
                    self._cut(part, limit, may_break_another=is_unmetered & (attempt > 0))

    def _cut(self, part: UnitDispatch, limit: _Limit, may_break_another: Mask) -> None:
        gives = part.net_mw > 0
        over_mw = np.where(gives, -limit.export_room_mw, -limit.import_room_mw)
        if not (is_cut := (over_mw > _NOTHING_MW) & ~part.is_read).any():
            return
        room_mw = np.where(gives, self.import_room_mw(part), self.export_room_mw(part)).clip(min=0)
        room_mw = np.where(may_break_another, np.inf, room_mw)
        left_mw = np.maximum(np.abs(part.net_mw) - np.clip(over_mw, 0, room_mw), 0)
        net_mw = part.stop_short_of(np.sign(part.net_mw) * left_mw)
        is_cut &= (net_mw != part.net_mw) & (np.abs(part.net_mw - net_mw) <= room_mw + _NOTHING_MW)
        net_mw = np.where(is_cut, net_mw, part.net_mw)
        part.cut_mw = part.cut_mw + np.abs(part.net_mw - net_mw)
        part.least_mw = np.where(is_cut, np.minimum(part.least_mw, net_mw), part.least_mw)
        part.most_mw = np.where(is_cut, net_mw, part.most_mw)
        self.move(part, net_mw=net_mw)

    def _supply(self, limit: _Limit, wanted_room_mw: Array, besides: UnitDispatch | None = None) -> None:
        for part in limit.parts:
            if (lacking_mw := wanted_room_mw - limit.import_room_mw).max() <= _NOTHING_MW:
                return
            if part is not besides:
                self.lift(part, lacking_mw)

    def _limit(self, connection: Connection) -> _Limit:
        names = set(connection.units)
        parts = [part for part in self.parts if part.name in names]
        called_up_mw = sum((part.net_mw + part.up_mw for part in parts), self._none)
        called_down_mw = sum((part.net_mw - part.down_mw for part in parts), self._none)
        export_mw, import_mw = (
            np.inf if mw is None else mw for mw in (connection.max_export_mw, connection.max_import_mw)
        )
        return _Limit(parts, export_mw - called_up_mw, import_mw + called_down_mw)
