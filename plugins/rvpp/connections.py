"""A limit on some units together, by period: a shared connection, the grid, or a notice's cap."""

from collections.abc import Mapping, Sequence

import numpy as np

from rvpp.arrays import Array, Floats
from rvpp.values import Frozen

NO_LIMIT_MW = 1e6
PORTFOLIO = "the portfolio"


class Connection(Frozen):
    name: str
    units: tuple[str, ...]
    max_export_mw: Floats | None = None
    """Net, with up reserve called."""
    max_import_mw: Floats | None = None
    """Net, with down reserve called."""

    def total(self, by_unit: Mapping[str, Array]) -> Array:
        return np.asarray(sum(by_unit[name] for name in self.units if name in by_unit))


def within_export_limits(
    connections: Sequence[Connection], taken_mw: Mapping[str, Array], wanted_mw: Mapping[str, Array]
) -> dict[str, Array]:
    """What each unit gets of the MW that it wants on top, in the order of `wanted_mw`."""
    rooms = [(one, one.max_export_mw - one.total(taken_mw)) for one in connections if one.max_export_mw is not None]
    granted = {}
    for name, wanted in wanted_mw.items():
        own = [room for one, room in rooms if name in one.units]
        granted[name] = np.maximum(np.min([wanted, *own], axis=0), 0)
        for room in own:
            room -= granted[name]
    return granted


def to_keep_import_limits(
    connections: Sequence[Connection], given_mw: Mapping[str, Array], room_mw: Mapping[str, Array]
) -> dict[str, Array]:
    """What each unit must give on top, out of its room and in that order, for the import limits to hold."""
    more = {name: 0 * room for name, room in room_mw.items()}
    for one in sorted(connections, key=lambda one: len(one.units)):
        if one.max_import_mw is not None:
            lacking = -one.total(given_mw) - one.total(more) - one.max_import_mw
            for name in (name for name in room_mw if name in one.units):
                part = np.maximum(np.minimum(lacking, room_mw[name] - more[name]), 0)
                more[name], lacking = more[name] + part, lacking - part
    return more
