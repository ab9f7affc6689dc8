"""A plant follows the weather."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from pydantic import Field, NonNegativeFloat, model_validator

from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.unit import ForecastUnit, Name

if TYPE_CHECKING:
    from rvpp.arrays import Array


class Plant(ForecastUnit):
    cost_eur_mwh: float = 0.0
    curtailable: bool = True
    max_reserve_mw: NonNegativeFloat | None = None
    forecast: Sources | None = None
    forecasts: dict[Name, Sources] = Field(default_factory=dict)
    """By vendor, in place of `forecast`. They are blended."""

    @property
    def reserve_cap_mw(self) -> float:
        return math.inf if self.max_reserve_mw is None else self.max_reserve_mw

    @property
    def forecast_sources(self) -> dict[str, Sources]:
        return {self.name: self.forecast or ()}

    @property
    def vendors(self) -> dict[str, Sources]:
        return self.forecasts

    @property
    def least_output_mw(self) -> float:
        return self.min_mw

    @property
    def running_eur_mwh(self) -> float:
        return self.cost_eur_mwh

    def able_to(self, series_mw: "Mapping[str, Array]", period_hours: float) -> Self:
        return self.replace(min_mw=min(self.min_mw, series_mw[self.name].min()))

    def with_sources_of(self, successor: Self) -> Self:
        return super().with_sources_of(successor).replace(forecast=successor.forecast, forecasts=successor.forecasts)

    @model_validator(mode="after")
    def _is_forecast_one_way(self) -> Self:
        if self.forecast and self.forecasts:
            raise ValueError("it has both forecast and forecasts. Move the one into the other, under a vendor's name.")
        if not self.forecast and not self.forecasts:
            raise ValueError("the key forecast is missing. Add it, or give several vendors' as forecasts.")
        return self
