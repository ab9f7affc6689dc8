"""What every check is given, and the one comparison that they all make. Arrays run by period."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rvpp.account.position import Position
from rvpp.arrays import Array, Mask
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Product
from rvpp.market.bid import BalancingStep, Bid, EnergyStep, ReserveStep, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.market.rules import Rules
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, units_under
from rvpp.portfolio.units.reservoirs import Reservoir
from rvpp.portfolio.units.unit import ForecastUnit, Unit

TOLERANCE = 1e-4


@dataclass(frozen=True)
class Audit:
    bid: Bid
    portfolio: Portfolio
    bounds: Bounds
    delivery: DeliveryDay
    rules: Rules
    position: Position
    _kept: dict[Hashable, Array] = field(default_factory=dict)

    def once(self, key: Hashable, work: Callable[[], Array]) -> Array:
        """For what many notices ask alike."""
        if key not in self._kept:
            self._kept[key] = work()
        return self._kept[key]

    @cached_property
    def _notices_on(self) -> dict[tuple[str, str], list[Notice]]:
        """By unit and kind."""
        found: dict[tuple[str, str], list[Notice]] = {}
        for notice in self.bounds.notices:
            for unit in units_under(self.portfolio, notice):
                found.setdefault((unit.name, notice.kind), []).append(notice)
        return found

    @cached_property
    def _rows(self) -> dict[str, UnitSchedule]:
        return {row.name: row for row in self.bid.schedule}

    @property
    def product(self) -> Product:
        return self.bid.market.auction.product

    @property
    def leans(self) -> bool:
        """Whether a quantity may be anywhere between its bounds, and not just the plan's."""
        return self.portfolio.bidding.leans

    @property
    def plans_reserve(self) -> bool:
        """Later auctions only hold what was awarded, whatever the caps on an offer say."""
        return self.product in (Product.ENERGY, Product.CAPACITY)

    @property
    def is_open(self) -> Mask:
        """The periods that this bid can still change."""
        return np.arange(self.delivery.periods) >= self.bounds.first_period

    def at_most(
        self, who: str, what: str, amount: Array | float, limit_name: str, limit: Array | float | None, unit: str = "MW"
    ) -> Iterator[str]:
        """A period that the auction cannot trade is never held against its bid."""
        if limit is not None:
            amounts, limits = np.broadcast_arrays(amount, limit)
            for t in np.flatnonzero((amounts > limits + TOLERANCE) & self.is_open):
                found, allowed = (f"{values[t]:.3f} {unit}" for values in (amounts, limits))
                yield f"{who}, period {t + 1}: {what} ({found}) is above {limit_name} ({allowed})"

    def is_cut(self, units: Iterable[Unit]) -> Mask:
        """Where the bid says that a shared limit leaves one of them no room for all that it must do."""
        found = np.zeros(self.delivery.periods, bool)
        for notice in (one for unit in units for one in self._notices_on.get((unit.name, "limit"), ())):
            found[notice.periods(self.bid.day)] |= notice.is_derived
        return found

    def ordered(self, unit: Unit, kind: str, usual: float = np.nan) -> Array:
        """By period, the value of that kind of notice on a unit or on its group. A pause reads as 0."""
        values = np.full(self.delivery.periods, usual)
        for notice in self._notices_on.get((unit.name, kind), ()):
            values[notice.periods(self.bid.day)] = notice.value or 0
        return values

    def is_ordered(self, unit: Unit, *kinds: str) -> Mask:
        return np.asarray(np.any([~np.isnan(self.ordered(unit, kind)) for kind in kinds], axis=0))

    def members(self, bidding_unit: str) -> list[Unit]:
        return self.portfolio.members(bidding_unit)

    def offered(self, bidding_unit: str, side: str) -> Array:
        return self.total(step for step in self.bid.energy if (step.unit, step.side) == (bidding_unit, side))

    def contracted(self, bidding_unit: str) -> Array:
        return self.bounds.contracted_mw(unit.name for unit in self.members(bidding_unit))

    def stored_for(self, bidding_unit: str) -> Array:
        """What a selling unit's stored energy adds to its sale. Negative where it is charged from its plants."""
        net = self.scheduled(
            "power_mw", (one for one in self.portfolio.storing_units if one.bidding_unit == bidding_unit)
        )
        return np.maximum(net, -self.scheduled("power_mw", self.portfolio.plants_of(bidding_unit)))

    def inflow_mw(self, unit: Reservoir, bound: str = "median") -> Array:
        forecast_mw = getattr(self.bounds.series.get(unit.inflow_series), bound, 0)
        return np.asarray((forecast_mw + unit.steady_inflow_mw) * self.is_open)

    def furthest(self, unit: ForecastUnit) -> tuple[Array, Array]:
        """The least and the most that its bid may lean to."""
        band = self.bounds.series[self.row(unit.name).series]
        return band.median - unit.max_lean * (band.median - band.low), band.median + unit.max_lean * (
            band.high - band.median
        )

    def row(self, name: str) -> UnitSchedule:
        return self._rows[name]

    def scheduled(self, column: str, units: Iterable[Unit]) -> Array:
        return sum((getattr(self.row(unit.name), column) for unit in units), np.zeros(self.delivery.periods))

    def scheduled_net(self, units: Iterable[Unit]) -> Array:
        return self.scheduled("net_mw", units)

    def reserve(self, direction: str) -> Array:
        return self.total(step for step in self.bid.reserve if step.direction == direction)

    def total(self, steps: Iterable[EnergyStep | ReserveStep | BalancingStep]) -> Array:
        mw = np.zeros(self.delivery.periods)
        for step in steps:
            mw[step.period - 1] += step.mw
        return mw
