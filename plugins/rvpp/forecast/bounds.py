"""The forecast of one delivery day."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Self

import numpy as np
from pydantic import Field, InstanceOf

from rvpp.account.contracts import Covers
from rvpp.account.facts import Fact, Opening
from rvpp.arrays import Array, Floats, FloatsWithGaps
from rvpp.market.bid import Bid
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.values import Frozen

Table = InstanceOf[np.ndarray]


class Band(Frozen):
    low: Floats
    median: Floats
    high: Floats

    def narrowed(self, share: float) -> Self:
        """With each bound that share of its way from the median."""
        if share == 1:
            return self
        return self.replace(
            low=self.median - share * (self.median - self.low), high=self.median + share * (self.high - self.median)
        )


class Losses(Frozen):
    """What a MWh of imbalance is expected to lose against the day-ahead price, as a broken line in that price."""

    prices_eur_mwh: Floats
    eur_mwh: tuple[Floats, ...]
    """By period, at each of those prices."""

    def at(self, price_eur_mwh: Array) -> Array:
        """The last axis is the period."""
        lines = [np.interp(price_eur_mwh[..., t], self.prices_eur_mwh, line) for t, line in enumerate(self.eur_mwh)]
        return np.stack(lines, axis=-1)


class RecentHours(Frozen):
    """The last 30 days, by day and clock hour: what a balanced curve is centred on."""

    price_eur_mwh: tuple[Floats, ...]
    below_mw: tuple[Floats, ...]
    above_mw: tuple[Floats, ...]
    """How far the units' net power could have leaned from its median, each way, on those days' forecasts."""


class Vendor(Frozen):
    """One of a plant's several forecasts."""

    mw: FloatsWithGaps
    weight: float


class Bounds(Frozen):
    day: date
    series: dict[str, Band]
    """By `day_ahead`, `reserve_up`, `reserve_down`, a plant's name, or `demand/profile`."""
    imbalance: dict[str, Losses] = Field(default_factory=dict)
    """By `imbalance_surplus` and `imbalance_shortfall`, where there is history to go by."""
    pooling: float = 1.0
    """The size of the units' netted error, as a share of the sum of their own."""
    notices: tuple[Notice, ...] = ()
    before_notices: dict[str, Band] = Field(default_factory=dict)
    """The series that a notice has changed, as they were forecast."""
    given: dict[str, FloatsWithGaps] = Field(default_factory=dict)
    """The units' forecasts as their sources gave them, before any correction."""
    vendors: dict[str, dict[str, Vendor]] = Field(default_factory=dict)
    """By plant and name. Its `given` is their blend."""
    quantiles: dict[str, tuple[Floats, ...]] = Field(default_factory=dict)
    """By plant whose forecast is learned: a row for each of `quantiles.LEVELS`, before any notice."""
    contracts: dict[str, Floats] = Field(default_factory=dict)
    """By unit, the MW under physical contracts."""
    hedges: dict[str, Floats] = Field(default_factory=dict)
    """By baseload contract, the MW that its source gives."""
    imbalance_charge_eur_mwh: float = 0.0
    recent: RecentHours | None = None
    opening: dict[str, Opening] = Field(default_factory=dict)
    first_period: int = 0
    """Earlier ones, counted from 0, can no longer be bid."""
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    scenarios: dict[str, tuple[Floats, ...]] = Field(default_factory=dict)
    """Whole days that may happen. Row k of every series replays the errors of the same past day."""
    outlook: dict[str, Table] = Field(default_factory=dict, exclude=True, repr=False)
    """The scenarios that the range of profit is played through, before any notice. An imbalance price has its
    distance from the expected one. They are too many for JSON, so a run keeps them in a file of their own."""

    @property
    def plain(self) -> dict[str, Band]:
        """Every series as it was forecast, before any notice."""
        return self.series | self.before_notices

    def contracted_mw(self, names: Iterable[str]) -> Array:
        return np.asarray(sum((self.contracts.get(name, 0) for name in names), 0 * self.series["day_ahead"].median))

    def covers(self, portfolio: Portfolio) -> Covers:
        return Covers.of(portfolio, portfolio.contracts_on(self.day), self.hedges, self.contracts)

    def medians_mw(self, bid: Bid) -> dict[str, Array]:
        """Returns each unit's median, on the profile that the bid chose."""
        return {row.name: self.series[row.series].median for row in bid.schedule if row.series in self.series}

    def as_facts(self, known_at: datetime) -> list[Fact]:
        return [
            Fact(topic=topic, subject=name, values=values, known_at=known_at, word="own")
            for name, band in self.plain.items()
            for topic, values in (("forecast", band.median), ("low", band.low), ("high", band.high))
        ]
