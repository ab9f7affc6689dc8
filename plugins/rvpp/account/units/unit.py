"""Holds what all kinds of unit share in a dispatch. Arrays run by period, and power into the grid is positive."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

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


@dataclass(frozen=True)
class Planning:
    """Planning makes a dispatch the plan of a bid.

    Nothing has cleared, so every plant runs and every `offer` is met.
    """

    limits: Sequence[Connection]
    first_period: int
    """The facts' opening is for this period."""


@dataclass(frozen=True)
class DispatchContext:
    """The context is what all units of a dispatch go by."""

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
    """A storage day tells what became of a reservoir's water, heat or fuel. None of it is cash."""

    spilled_mwh: float
    starts: int
    change_mwh: float
    """Negative where it was drawn down."""
    change_eur: float


class GridAccess(Protocol):
    """This is what a unit may ask of the limits that it shares with others."""

    def supply_mw(self, bidding_unit: str) -> Array: ...
    def export_room_mw(self, member: "UnitDispatch") -> Array: ...
    def let_through(self, member: "UnitDispatch", wanted_mw: Array) -> Array: ...
    def move(self, member: "UnitDispatch", *, net_mw: Array) -> None: ...


class UnitDispatch:
    """This is how one unit runs. Its kind sets the range that it may be in, and the dispatch moves it within that."""

    UNIT: ClassVar[type[Unit]]

    def __init__(self, unit: Unit, context: DispatchContext) -> None:
        self.unit = unit
        self.context = context
        self.restrictions = context.restrictions[unit.name]
        self.stop_price_eur_mwh = context.portfolio.stop_price_eur_mwh(unit, context.facts.day)
        self.none = np.zeros(context.position.periods)
        self.net_mw = self.up_mw = self.down_mw = self.none
        self.called_mw = context.called_mw.get(unit.name, self.none)
        """Its share of the balancing energy that was called."""
        self.answered_mw = self.called_mw
        """What it gave of that, on top of `net_mw`."""
        self.least_mw = self.most_mw = self.none
        """Its range with reserve called."""
        self.reserve_cap_mw = math.inf
        self.is_steered: Mask = np.zeros(context.position.periods, bool)
        """Where the dispatch may move its power."""
        self.cut_mw = self.none
        """What a shared limit took from the power that it must run at."""
        self.meter_mw = context.facts.newest("meter", unit.name) * (1 if unit.produces else -1) - self.called_mw
        self.is_metered = ~np.isnan(self.meter_mw)
        self.is_read = self.is_metered
        """Where a reading tells its power, so that nothing can change it."""
        self.is_known: Mask = np.ones(context.position.periods, bool)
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
        """Returns what it must earn to run."""
        return self.restrictions.price_or(self.stop_price_eur_mwh)

    def known(self, fact_type: FactType) -> Array:
        return self.context.facts.newest(fact_type, self.series)

    def actual_mw(self, series: str | None = None) -> Array:
        """Returns its `actual` series. A simulation knows of no outage, so outages are applied to it."""
        facts = self.context.facts
        series = series or self.series
        is_simulated = any(fact.word == "simulation" for fact in facts.about("actual", series))
        return facts.newest("actual", series) * (self.restrictions.in_service if is_simulated else 1)

    def had_mw(self, series: str) -> Array:
        """Returns what a plant could have given, or a demand would have taken on that profile."""
        return self.actual_mw(series)

    def follow(self, grid: GridAccess) -> None:
        """Runs as the position asks, for a kind whose periods depend on each other."""

    def answer_the_call(self) -> None:
        """Gives the balancing energy that its range allows. Where it was read, the reading holds the answer."""
        if self.called_mw.any():
            given_mw = np.clip(self.net_mw + self.called_mw, self.least_mw, self.most_mw)
            self.answered_mw = np.where(self.is_read | (self.called_mw == 0), self.answered_mw, given_mw - self.net_mw)

    def stop_short_of(self, net_mw: Array) -> Array:
        """Returns the nearest power towards zero at which it can run."""
        return net_mw

    def reserve_room_mw(self, direction: Direction) -> Array:
        """Returns the most reserve that it may hold, apart from its range."""
        return np.where(self.restrictions.is_overridden, 0, self.reserve_cap_mw)

    def schedule_range_mw(self) -> tuple[Array, Array]:
        """Returns the least and the most power at which it can be told to meet the position."""
        return self.net_mw, self.net_mw

    def has_run(self) -> bool:
        """Returns whether a meter or a call shows that it ran. Hours that it merely owed show nothing."""
        return bool(self.output_mw[self.is_metered].any() or self.answered_mw.any())

    def by_bidding_unit(self, net_mw: Array) -> dict[str, Array]:
        """Splits that power by the bidding unit that it counts for. A call that it did not answer is missing there."""
        return {self.unit.bidding_unit: (net_mw + self.answered_mw) * self.unit.settled_share - self.called_mw}

    def lacks_energy(self) -> Mask:
        """Returns where it has too little stored energy for what it sold."""
        return np.zeros(len(self.none), bool)

    def must_run_at_mw(self) -> Array:
        """Returns the MW that it is left to give, or to take, where it was cut."""
        return np.abs(self.net_mw + self.up_mw if self.unit.produces else self.net_mw)

    def opening(self, period: int) -> Opening | None:
        """Returns what a storage unit holds at the start of the period. After the last, the next day opens so."""
        return None

    def running_eur(self) -> Array:
        return -self.unit.running_eur_mwh * np.maximum(self.output_mw, 0) * self.context.facts.delivery.period_hours

    def storage_day(self) -> StorageDay | None:
        return None

    def refill_eur(self) -> float:
        """Returns what it would cost to end where the next day is taken to open, for a day that is judged alone."""
        return 0.0

    def curtailed_mw(self) -> Array:
        """Returns what it could have given beyond its output."""
        return self.none

    def missing(self) -> dict[str, int]:
        """Counts, by series, the periods that lack a reading which a settlement needs."""
        return {f"meter:{self.name}": int((~self.is_metered).sum())} if self.unit.meter else {}

    def remarks(self) -> list[str]:
        """Returns what had to be assumed, and what did not fit."""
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
