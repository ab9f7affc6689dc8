"""Plants and demands, as the portfolio file states them."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from rvpp.portfolio.sources import Sources
from rvpp.values import Frozen, require_unique


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} is blank or holds a control character. Use printable text.")
    return name


Name = Annotated[str, Field(max_length=80), AfterValidator(_printable)]
Side = Literal["sell", "buy"]
BudgetHours = Annotated[int, Field(ge=0, le=24, strict=True)]
Share = Annotated[float, Field(ge=0, le=1)]


class Unit(Frozen):
    name: Name
    bidding_unit: Name
    min_mw: NonNegativeFloat = 0.0
    max_mw: PositiveFloat
    budget: BudgetHours = 0
    max_lean: Share = 1.0
    """How far its bid may move from the median towards a bound."""
    actual: Sources | None = None
    former_names: tuple[Name, ...] = ()
    """Days that were bid under one of these are settled on this unit's measurements."""

    @property
    def forecasts(self) -> dict[str, Sources]:
        """By the name of the series that it may follow. The first is the usual one."""
        return {}

    @property
    def sides(self) -> dict[str, Side]:
        """By bidding unit, what it does in the day-ahead market."""
        return {self.bidding_unit: "sell"}

    def with_sources_of(self, successor: Self) -> Self:
        """This unit of a past day, read from where its successor's series come from."""
        return self.replace(actual=successor.actual or self.actual)

    @model_validator(mode="before")
    @classmethod
    def _own_bidding_unit(cls, data: object) -> object:
        return {"bidding_unit": data.get("name", "?"), **data} if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}). Correct one of them.")
        return self


class Plant(Unit):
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

    def with_sources_of(self, successor: Self) -> Self:
        return super().with_sources_of(successor).replace(forecast=successor.forecast)


class DemandProfile(Frozen):
    name: Name
    cost_eur: float = 0.0
    forecast: Sources


class FlexibleDemand(Unit):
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
    profiles: tuple[DemandProfile, ...] = Field(min_length=1)
    """The first is what the demand follows when no bid chose another."""

    @property
    def forecasts(self) -> dict[str, Sources]:
        return {f"{self.name}/{profile.name}": profile.forecast for profile in self.profiles}

    @property
    def sides(self) -> dict[str, Side]:
        return {self.bidding_unit: "buy"}

    def with_sources_of(self, successor: Self) -> Self:
        current = {profile.name: profile for profile in successor.profiles}
        profiles = [current.get(profile.name, profile) for profile in self.profiles]
        return super().with_sources_of(successor).replace(profiles=profiles)

    @model_validator(mode="after")
    def _distinct_profiles(self) -> Self:
        require_unique((profile.name for profile in self.profiles), "profiles")
        return self
