"""A unit's part of a plan, while it is rounded and turned into tranches. Arrays run by period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from rvpp.account.restrictions import UnitRestrictions
from rvpp.arrays import Array
from rvpp.bids.curve import Curve
from rvpp.bids.ladder import Tranche
from rvpp.forecast.bounds import Bounds
from rvpp.market.bid import Direction, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.market.rules import Rules
from rvpp.optimize.problem import Problem
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit
from rvpp.values import Frozen


@dataclass(frozen=True)
class Described:
    """What a unit's part of the problem is made from."""

    portfolio: Portfolio
    bounds: Bounds

    @property
    def delivery(self) -> DeliveryDay:
        return DeliveryDay(self.bounds.day)

    @property
    def block_periods(self) -> int:
        return max(1, round(self.portfolio.bidding.block_minutes / 60 / self.delivery.period_hours))

    def blocks(self, hours: int) -> int:
        return min(hours * self.delivery.periods_per_hour, self.delivery.periods) // self.block_periods


@dataclass(frozen=True)
class Pricing:
    """What the units' tranches are made from."""

    problem: Problem
    unit_bids: Sequence["UnitBid"]
    rules: Rules
    curve: Curve | None
    is_change: bool = False


@dataclass
class Reach:
    """Of one bidding unit. A position outside `low_mw` to `high_mw` is traded at a price that will clear."""

    low_mw: Array
    high_mw: Array
    kept_mw: Array
    """What must run for the awarded down reserve."""

    def add(self, low_mw: Array, high_mw: Array, kept_mw: Array | float = 0.0) -> None:
        self.low_mw, self.high_mw, self.kept_mw = self.low_mw + low_mw, self.high_mw + high_mw, self.kept_mw + kept_mw


@dataclass
class UnitBid:
    unit: Unit
    restrictions: UnitRestrictions
    power_mw: Array
    up_mw: Array
    down_mw: Array

    SIGN: ClassVar[int] = 1
    """-1 where `power_mw` is consumption."""

    @classmethod
    def describe(cls, unit: Any, day: Described, restrictions: UnitRestrictions) -> Frozen:
        """The unit as the problem states it."""
        raise NotImplementedError

    @classmethod
    def of_plan(cls, unit: Any, restrictions: UnitRestrictions, limits: Any, plan: Any, bounds: Bounds) -> Self:
        """From the unit as the portfolio, the problem and the plan state it."""
        raise NotImplementedError

    @classmethod
    def among(cls, unit_bids: Sequence["UnitBid"]) -> list[Self]:
        return [share for share in unit_bids if isinstance(share, cls)]

    @classmethod
    def round_power(cls, unit_bids: Sequence["UnitBid"], problem: Problem, tick_mw: float) -> None:
        """Before the reserve is rounded. Like the next two, it acts on all of this kind among `unit_bids`."""

    @classmethod
    def add_tranches(cls, found: dict[str, list[Tranche]], pricing: Pricing) -> None:
        """What they would trade at each price, by bidding unit."""
        raise NotImplementedError

    @classmethod
    def add_reach(cls, found: dict[str, Reach], pricing: Pricing) -> None:
        """Their bounds, less the reserve that they hold and within the limits that they share."""
        raise NotImplementedError

    @classmethod
    def out_of_reach(cls, unit: Any, limits: Any, restrictions: UnitRestrictions, delivery: DeliveryDay) -> list[str]:
        """Warnings for targets that the problem could not take over in full."""
        return []

    @property
    def net_mw(self) -> Array:
        return self.SIGN * self.power_mw

    def most_net_mw(self, *, on_a_curve: bool) -> Array:
        """The most that it puts into the grid at any price, beside what plants may add to their plan."""
        return self.net_mw

    def reserve_tranches(self, problem: Problem) -> dict[Direction, Tranche]:
        """At what holding it costs the unit: by default, nothing."""
        return {"up": Tranche(0.0, self.up_mw), "down": Tranche(0.0, self.down_mw)}

    def start_prices(self, problem: Problem) -> Array:
        """Returns the least that a sale may ask so as to pay for starting the unit: by default, any price."""
        return np.full(problem.periods, -np.inf)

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
