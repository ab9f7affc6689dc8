"""A demand follows one of its profiles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from pydantic import Field, NonNegativeFloat, model_validator

from rvpp.market.rules import Side
from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.unit import ForecastUnit, Name, Share
from rvpp.values import Frozen, require_unique

if TYPE_CHECKING:
    from rvpp.arrays import Array


class DemandProfile(Frozen):
    name: Name
    cost_eur: float = 0.0
    forecast: Sources


class FlexibleDemand(ForecastUnit):
    """A ramp that is left out does not limit."""

    flex_up: Share = 0.0
    flex_down: Share = 0.0
    ramp_up_mw_h: NonNegativeFloat | None = None
    ramp_down_mw_h: NonNegativeFloat | None = None
    reserve_ramp_up_mw_min: NonNegativeFloat | None = None
    reserve_ramp_down_mw_min: NonNegativeFloat | None = None
    min_energy_mwh: NonNegativeFloat = 0.0
    bid_price_eur_mwh: float | None = None
    """By default the market's cap."""
    loss_factor: Share = 0.0
    """The network's losses, as a share of its meter."""
    profiles: tuple[DemandProfile, ...] = Field(min_length=1)
    """The first is what the demand follows when no bid chose another."""

    @property
    def forecast_sources(self) -> dict[str, Sources]:
        return {f"{self.name}/{profile.name}": profile.forecast for profile in self.profiles}

    @property
    def sides(self) -> dict[str, Side]:
        return {self.bidding_unit: "buy"}

    @property
    def intake_mw(self) -> float:
        return self.max_mw

    @property
    def settled_share(self) -> float:
        return 1 + self.loss_factor

    def profile(self, name: str | None) -> DemandProfile:
        return next((profile for profile in self.profiles if profile.name == name), self.profiles[0])

    def series(self, profile: str | None = None) -> str:
        return f"{self.name}/{self.profile(profile).name}"

    def keeping(self, profile: str | None) -> Self:
        return self.replace(profiles=[self.profile(profile)])

    def able_to(self, series_mw: "Mapping[str, Array]", period_hours: float) -> Self:
        loads = [series_mw[name] for name in self.forecast_sources if name in series_mw]
        change_mw_h = max(abs(mw[1:] - mw[:-1]).max() for mw in loads) / period_hours
        ramps = {key: getattr(self, key) for key in ("ramp_up_mw_h", "ramp_down_mw_h")}
        return self.replace(
            min_mw=min(self.min_mw, *(mw.min() for mw in loads)),
            max_mw=max(self.max_mw, *(mw.max() for mw in loads)),
            min_energy_mwh=min(self.min_energy_mwh, *(mw.sum() * period_hours for mw in loads)),
            **{key: max(ramp, change_mw_h) for key, ramp in ramps.items() if ramp is not None},
        )

    def with_sources_of(self, successor: Self) -> Self:
        current = {profile.name: profile for profile in successor.profiles}
        profiles = [current.get(profile.name, profile) for profile in self.profiles]
        return super().with_sources_of(successor).replace(profiles=profiles)

    @model_validator(mode="after")
    def _distinct_profiles(self) -> Self:
        require_unique((profile.name for profile in self.profiles), "profiles")
        return self
