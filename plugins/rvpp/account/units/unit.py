"""One unit's part in a day's operation. Arrays run by period, and power into the grid is positive."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from rvpp.account.allocation import Flow
from rvpp.account.facts import Facts, FactType, Opening
from rvpp.account.position import Position
from rvpp.account.restrictions import UnitRestrictions
from rvpp.arrays import Array, Mask
from rvpp.connections import Connection
from rvpp.market.bid import Direction, UnitSchedule
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.portfolio.units.unit import Unit
from rvpp.values import Frozen

if TYPE_CHECKING:
    from rvpp.account.grid import SharedLimits


@dataclass(frozen=True)
class Planning:
    """Makes the pass a plan for a bid. Nothing has cleared yet, so every plant runs and every `offer` is met."""

    limits: Sequence[Connection]
    first_period: int
    """The facts' opening is for this period."""


@dataclass(frozen=True)
class DispatchContext:
    """What all units go by."""

    portfolio: Portfolio
    facts: Facts
    position: Position
    notices: Sequence[Notice]
    """With the limits that follow from REE's cuts."""
    restrictions: Mapping[str, UnitRestrictions]
    flows: Mapping[str, Flow]
    called_mw: Mapping[str, Array]
    planning: Planning | None = None


class StorageDay(Frozen):
    """What became of a reservoir's water, heat or fuel. None of it is cash."""

    spilled_mwh: float
    starts: int
    change_mwh: float
    """Negative where it was drawn down."""
    change_eur: float


class UnitDispatch:
    """A kind sets the range that its unit may be in. The operation then moves it within that range."""

    UNIT: ClassVar[type[Unit]]

    def __init__(self, unit: Unit, context: DispatchContext) -> None:
        self.unit, self.context = unit, context
        self.restrictions = context.restrictions[unit.name]
        self.none = np.zeros(context.position.periods)
        self.net_mw = self.up_mw = self.down_mw = self.none
        self.called_mw = context.called_mw.get(unit.name, self.none)
        """Its part of the balancing energy that was called."""
        self.answered_mw = self.called_mw
        """What it gave of that, on top of `net_mw`."""
        self.least_mw = self.most_mw = self.none
        """Its range with reserve called."""
        self.reserve_cap_mw = math.inf
        self.is_steered: Mask = self.none > 0
        """Where the operation may move its power."""
        self.cut_mw = self.none
        """What a shared limit took from the power that it must run at."""
        self.meter_mw = context.facts.newest("meter", unit.name) * (1 if unit.produces else -1) - self.called_mw
        self.is_metered = ~np.isnan(self.meter_mw)
        self.is_read = self.is_metered
        """Where a reading tells its power, so that nothing can change it."""
        self.is_known: Mask = self.none == 0
        """Elsewhere it has neither a reading nor a forecast, and is taken to do as the position asks."""
        self.stored_mwh: Array | None = None
        """At the end of each period."""
        self.level_gap_mwh = self.none
        """What a reading added to the level that the pass had come to."""
        self.profile: str | None = None

    @property
    def name(self) -> str:
        return self.unit.name

    @property
    def output_mw(self) -> Array:
        return (self.net_mw + self.answered_mw) * self.unit.settled_share

    @property
    def series(self) -> str:
        return self.unit.series(self.context.position.profiles.get(self.name))

    @property
    def price_eur_mwh(self) -> Array:
        """What it must earn to run."""
        return self.restrictions.price_or(self.unit.running_eur_mwh)

    def known(self, topic: FactType) -> Array:
        return self.context.facts.newest(topic, self.series)

    def actual_mw(self, series: str | None = None) -> Array:
        """A simulation knows of no outage, so that is applied to it as to a forecast."""
        facts, series = self.context.facts, series or self.series
        is_simulated = any(fact.word == "simulation" for fact in facts.about("actual", series))
        return facts.newest("actual", series) * (self.restrictions.in_service if is_simulated else 1)

    def had_mw(self, series: str) -> Array:
        """What a plant could have given, or a demand would have taken on that profile."""
        return self.actual_mw(series)

    def follow(self, grid: "SharedLimits") -> None:
        """Run as the position asks, where one period depends on the last."""

    def answer_the_call(self) -> None:
        """As far as its range allows. Where it was read, the reading holds the answer."""
        if self.called_mw.any():
            given_mw = np.clip(self.net_mw + self.called_mw, self.least_mw, self.most_mw)
            self.answered_mw = np.where(self.is_read | (self.called_mw == 0), self.answered_mw, given_mw - self.net_mw)

    def stop_short_of(self, net_mw: Array) -> Array:
        """The power nearest to that one, towards zero, at which it can run."""
        return net_mw

    def reserve_room_mw(self, direction: Direction) -> Array:
        """The most that it may hold, apart from its range."""
        return np.where(self.restrictions.is_overridden, 0, self.reserve_cap_mw)

    def schedule_range_mw(self) -> tuple[Array, Array]:
        """Between which powers it can be told to meet the position."""
        return self.net_mw, self.net_mw

    def by_bidding_unit(self, net_mw: Array) -> dict[str, Array]:
        """That power, by the bidding unit that it counts for. A call that it did not answer goes missing there."""
        return {self.unit.bidding_unit: (net_mw + self.answered_mw) * self.unit.settled_share - self.called_mw}

    def lacks_energy(self) -> Mask:
        """Where it has too little in store for what it sold."""
        return self.none > 0

    def must_run_at_mw(self) -> Array:
        """Where it was cut: the MW that it is left to give, or to take."""
        return np.abs(self.net_mw + self.up_mw * self.unit.produces)

    def opening(self, period: int) -> Opening | None:
        return None

    def running_eur(self) -> Array:
        return -self.unit.running_eur_mwh * np.maximum(self.output_mw, 0) * self.context.facts.delivery.period_hours

    def storage_day(self) -> StorageDay | None:
        return None

    def refill_eur(self) -> float:
        """For a day that is judged alone: what it would cost to end where the next day is taken to open."""
        return 0.0

    def curtailed_mw(self) -> Array:
        """What it could have given beyond its output."""
        return self.none

    def missing(self) -> dict[str, int]:
        """By series, in how many periods a reading that a settlement needs is not there."""
        return {f"meter:{self.name}": int((~self.is_metered).sum())} if self.unit.meter else {}

    def remarks(self) -> list[str]:
        """What had to be assumed, and what did not fit."""
        return []

    def row(self, net_mw: Array) -> UnitSchedule:
        return UnitSchedule(
            name=self.name,
            bidding_unit=self.unit.bidding_unit,
            profile=self.profile,
            power_mw=(net_mw if self.unit.produces else -net_mw).round(6) + 0.0,
            up_mw=self.up_mw.round(6) + 0.0,
            down_mw=self.down_mw.round(6) + 0.0,
            stored_mwh=None if self.stored_mwh is None else self.stored_mwh.round(6) + 0.0,
        )
