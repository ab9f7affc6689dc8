"""How each kind of unit runs on the day. The operation asks them, and does not know their kinds."""

from rvpp.account.units.demands import DemandPart
from rvpp.account.units.part import Part, Setting
from rvpp.account.units.plants import PlantPart
from rvpp.account.units.reservoirs import ReservoirPart
from rvpp.portfolio.units.unit import Unit

_KINDS: tuple[type[Part], ...] = (PlantPart, DemandPart, ReservoirPart)


def part_of(unit: Unit, setting: Setting) -> Part:
    kind = next(kind for kind in _KINDS if isinstance(unit, kind.UNIT))
    return kind(unit, setting)
