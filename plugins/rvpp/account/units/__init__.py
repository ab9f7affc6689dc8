"""Holds how each kind of unit runs on the day. The dispatch asks them, and does not know their kinds."""

from rvpp.account.units.demands import DemandDispatch
from rvpp.account.units.plants import PlantDispatch
from rvpp.account.units.reservoirs import ReservoirDispatch
from rvpp.account.units.unit import DispatchContext, UnitDispatch
from rvpp.portfolio.units.unit import Unit

_KINDS: tuple[type[UnitDispatch], ...] = (PlantDispatch, DemandDispatch, ReservoirDispatch)


def dispatch_of(unit: Unit, context: DispatchContext) -> UnitDispatch:
    kind = next(kind for kind in _KINDS if isinstance(unit, kind.UNIT))
    return kind(unit, context)
