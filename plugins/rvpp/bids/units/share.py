"""A unit's part of a plan, while it is rounded and turned into tranches. Arrays run by period."""

from dataclasses import dataclass
from typing import ClassVar

from rvpp.arrays import Array
from rvpp.bids.bid import Direction, UnitSchedule
from rvpp.bids.ladder import Tranche
from rvpp.forecast.orders import Orders
from rvpp.optimize.problem import Problem
from rvpp.portfolio.units import Unit


@dataclass
class Share:
    unit: Unit
    orders: Orders
    power_mw: Array
    up_mw: Array
    down_mw: Array

    SIGN: ClassVar[int] = 1
    """-1 where `power_mw` is consumption."""

    @property
    def net_mw(self) -> Array:
        return self.SIGN * self.power_mw

    def most_net_mw(self, *, on_a_curve: bool) -> Array:
        """The most that it puts into the grid at any price, beside what plants may add to their plan."""
        return self.net_mw

    def reserve_tranches(self, problem: Problem) -> dict[Direction, Tranche]:
        """At what holding it costs the unit: by default, nothing."""
        return {"up": Tranche(0.0, self.up_mw), "down": Tranche(0.0, self.down_mw)}

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        """What a MWh called up must earn, and what one called down may pay, given the day-ahead price."""
        raise NotImplementedError

    def schedule(self) -> UnitSchedule:
        return UnitSchedule(
            name=self.unit.name,
            bidding_unit=self.unit.bidding_unit,
            power_mw=self.power_mw.round(6) + 0.0,
            up_mw=self.up_mw.round(6) + 0.0,
            down_mw=self.down_mw.round(6) + 0.0,
        )
