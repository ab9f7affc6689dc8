"""A unit's part of a plan, while it is rounded and turned into tranches. Arrays run by period."""

from dataclasses import dataclass
from typing import ClassVar

from rvpp.arrays import Array
from rvpp.bids.bid import Direction, UnitSchedule
from rvpp.bids.ladder import Tranche
from rvpp.optimize.problem import Problem


@dataclass
class Share:
    name: str
    bidding_unit: str
    power_mw: Array
    up_mw: Array
    down_mw: Array

    SIGN: ClassVar[int] = 1
    """-1 where `power_mw` is consumption."""

    @property
    def net_mw(self) -> Array:
        return self.SIGN * self.power_mw

    def reserve_tranches(self, problem: Problem) -> dict[Direction, Tranche]:
        """At what holding it costs the unit: by default, nothing."""
        return {"up": Tranche(0.0, self.up_mw), "down": Tranche(0.0, self.down_mw)}

    def schedule(self) -> UnitSchedule:
        return UnitSchedule(
            name=self.name,
            bidding_unit=self.bidding_unit,
            power_mw=self.power_mw.round(6) + 0.0,
            up_mw=self.up_mw.round(6) + 0.0,
            down_mw=self.down_mw.round(6) + 0.0,
        )
