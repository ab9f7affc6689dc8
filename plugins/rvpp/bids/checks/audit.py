"""What every check is given, and the one comparison that they all make. Arrays run by period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import Bid, EnergyStep, ReserveStep, UnitSchedule
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Product
from rvpp.market.calendar import DeliveryDay
from rvpp.market.rules import Rules
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import Unit

TOLERANCE = 1e-4


def at_most(who: str, what: str, amount: Array | float, limit_name: str, limit: Array | float | None) -> Iterator[str]:
    if limit is not None:
        amounts, limits = np.broadcast_arrays(amount, limit)
        for t in np.flatnonzero(amounts > limits + TOLERANCE):
            yield f"{who}, period {t + 1}: {what} ({amounts[t]:.3f} MW) is above {limit_name} ({limits[t]:.3f} MW)"


@dataclass(frozen=True)
class Audit:
    bid: Bid
    portfolio: Portfolio
    bounds: Bounds
    delivery: DeliveryDay
    rules: Rules

    @property
    def product(self) -> Product:
        return self.bid.market.auction.product

    @property
    def leans(self) -> bool:
        """Whether a quantity may be anywhere between its bounds, and not just the plan's."""
        return self.portfolio.bidding.leans

    def furthest(self, unit: Unit) -> tuple[Array, Array]:
        """The least and the most that its bid may lean to."""
        band = self.bounds.series[self.row(unit.name).series]
        return band.median - unit.max_lean * (band.median - band.low), band.median + unit.max_lean * (
            band.high - band.median
        )

    def row(self, name: str) -> UnitSchedule:
        return next(row for row in self.bid.schedule if row.name == name)

    def scheduled(self, column: str, units: Iterable[Unit]) -> Array:
        return sum((getattr(self.row(unit.name), column) for unit in units), np.zeros(self.delivery.periods))

    def scheduled_net(self, units: Iterable[Unit]) -> Array:
        rows = (self.row(unit.name) for unit in units)
        return sum(
            (row.power_mw if row.profile is None else -row.power_mw for row in rows), np.zeros(self.delivery.periods)
        )

    def reserve(self, direction: str) -> Array:
        return self.total(step for step in self.bid.reserve if step.direction == direction)

    def total(self, steps: Iterable[EnergyStep | ReserveStep]) -> Array:
        mw = np.zeros(self.delivery.periods)
        for step in steps:
            mw[step.period - 1] += step.mw
        return mw
