"""The forecast of one delivery day."""

from datetime import date

from pydantic import Field

from rvpp.arrays import Floats
from rvpp.values import Frozen


class Band(Frozen):
    low: Floats
    median: Floats
    high: Floats


class Bounds(Frozen):
    day: date
    series: dict[str, Band]
    """By `day_ahead`, `reserve_up`, `reserve_down`, a plant's name, or `demand/profile`."""
    warnings: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    scenarios: dict[str, tuple[Floats, ...]] = Field(default_factory=dict)
    """Whole days that may happen. Row k of every series replays the errors of the same past day."""
