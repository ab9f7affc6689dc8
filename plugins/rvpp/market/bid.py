"""A bid as the markets take it: rounded steps, and the schedule that stands behind them."""

import hashlib
from datetime import date
from typing import Literal

from rvpp.arrays import Array, Floats
from rvpp.market.auctions import Market, Product
from rvpp.market.rules import Side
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


class BalancingStep(Frozen):
    direction: Direction
    period: int
    step: int
    price_eur_mwh: float
    mw: float


class UnitSchedule(Frozen):
    name: str
    bidding_unit: str
    profile: str | None = None
    """Only a demand has one."""
    power_mw: Floats
    up_mw: Floats
    down_mw: Floats
    stored_mwh: Floats | None = None
    """A storage unit's level at the end of each period. Its `power_mw` is negative while it charges."""

    @property
    def net_mw(self) -> Array:
        return self.power_mw if self.profile is None else -self.power_mw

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
    balancing: tuple[BalancingStep, ...] = ()
    first_period: int = 0
    """Counted from 0. Its schedule says nothing of earlier ones."""

    @property
    def offers(self) -> set[tuple[str, str | None]]:
        """Each bidding unit and side that has a step in what is sent. For reserve, each direction."""
        product = self.market.auction.product
        if product.trades_energy:
            return {(step.unit, step.side) for step in self.energy}
        return {(step.direction, None) for step in (self.reserve if product is Product.CAPACITY else self.balancing)}

    @property
    def offerers(self) -> set[str]:
        return {name for name, _ in self.offers}

    @property
    def steps_sha256(self) -> str:
        steps = self.model_dump_json(include={"energy", "reserve", "balancing"})
        return hashlib.sha256(steps.encode()).hexdigest()

    @property
    def profiles(self) -> dict[str, str]:
        return {unit.name: unit.profile for unit in self.schedule if unit.profile is not None}


class Check(Frozen):
    name: str
    faults: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.faults
