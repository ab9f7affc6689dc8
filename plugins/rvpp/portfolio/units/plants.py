"""A plant follows the weather."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from pydantic import NonNegativeFloat

from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.unit import ForecastUnit

if TYPE_CHECKING:
    from rvpp.arrays import Array


class Plant(ForecastUnit):
    cost_eur_mwh: float = 0.0
    curtailable: bool = True
    max_reserve_mw: NonNegativeFloat | None = None
    forecast: Sources

    @property
    def reserve_cap_mw(self) -> float:
        return math.inf if self.max_reserve_mw is None else self.max_reserve_mw

    @property
    def forecasts(self) -> dict[str, Sources]:
        return {self.name: self.forecast}

    @property
    def least_output_mw(self) -> float:
        return self.min_mw

    @property
    def running_eur_mwh(self) -> float:
        return self.cost_eur_mwh

    def able_to(self, series_mw: "Mapping[str, Array]", period_hours: float) -> Self:
        return self.replace(min_mw=min(self.min_mw, series_mw[self.name].min()))

    def with_sources_of(self, successor: Self) -> Self:
        return super().with_sources_of(successor).replace(forecast=successor.forecast)
