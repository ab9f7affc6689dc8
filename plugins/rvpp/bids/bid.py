"""A bid as the markets take it: rounded steps, and the schedule that stands behind them."""

from datetime import date
from typing import Literal

from rvpp.arrays import Floats
from rvpp.market.auctions import Market, Product
from rvpp.portfolio.units import Side
from rvpp.values import Frozen

Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, ...] = ("up", "down")


class EnergyStep(Frozen):
    unit: str
    """A bidding unit."""
    side: Side
    period: int
    step: int
    price_eur_mwh: float
    mw: float


class ReserveStep(Frozen):
    direction: Direction
    period: int
    step: int
    price_eur_mw: float
    mw: float


class UnitSchedule(Frozen):
    name: str
    bidding_unit: str
    profile: str | None = None
    """None for a plant."""
    power_mw: Floats
    up_mw: Floats
    down_mw: Floats

    @property
    def series(self) -> str:
        """The name of the forecast that it follows."""
        return self.name if self.profile is None else f"{self.name}/{self.profile}"


class Bid(Frozen):
    day: date
    market: Market
    """The day-ahead bid carries indicative reserve steps. The reserve bid carries no energy steps."""
    energy: tuple[EnergyStep, ...]
    reserve: tuple[ReserveStep, ...]
    schedule: tuple[UnitSchedule, ...]

    @property
    def offerers(self) -> set[str]:
        """The bidding units, or at the reserve gate the directions, that have a step in what is sent."""
        if self.market.auction.product is Product.CAPACITY:
            return {step.direction for step in self.reserve}
        return {step.unit for step in self.energy}

    @property
    def profiles(self) -> dict[str, str]:
        return {unit.name: unit.profile for unit in self.schedule if unit.profile is not None}


class Check(Frozen):
    name: str
    faults: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.faults
