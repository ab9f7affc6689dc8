"""Plants, demands and batteries, as the portfolio file states them."""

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
    actual: Sources | None = None
    former_names: tuple[Name, ...] = ()
    """Days that were bid under one of these are settled on this unit's measurements."""

    @property
    def size_mw(self) -> float:
        raise NotImplementedError

    @property
    def produces(self) -> bool:
        return self.sides[self.bidding_unit] == "sell"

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


class ForecastUnit(Unit):
    """One whose power is forecast, and so has bounds."""

    min_mw: NonNegativeFloat = 0.0
    max_mw: PositiveFloat
    budget: BudgetHours = 0
    max_lean: Share = 1.0
    """How far its bid may move from the median towards a bound."""

    @property
    def size_mw(self) -> float:
        return self.max_mw

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}). Correct one of them.")
        return self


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

    def with_sources_of(self, successor: Self) -> Self:
        return super().with_sources_of(successor).replace(forecast=successor.forecast)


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


class BatteryLimits(Frozen):
    """The keys that the portfolio file and the problem file share. Power is at the meter."""

    charge_mw: NonNegativeFloat
    discharge_mw: NonNegativeFloat
    min_mwh: NonNegativeFloat = 0.0
    max_mwh: PositiveFloat
    start_mwh: NonNegativeFloat
    end_mwh: NonNegativeFloat
    """The least that it holds after the last period."""
    charge_efficiency: float = Field(default=0.93, gt=0, le=1)
    discharge_efficiency: float = Field(default=0.93, gt=0, le=1)
    wear_eur_mwh: NonNegativeFloat = 0.0
    max_discharge_mwh: NonNegativeFloat | None = None
    reserve_hours: NonNegativeFloat = 1.0
    max_reserve_mw: NonNegativeFloat | None = None

    @property
    def reserve_cap_mw(self) -> float:
        return math.inf if self.max_reserve_mw is None else self.max_reserve_mw

    def stored_by(self, net_mw: float, hours: float) -> float:
        """The MWh that go into store, or come out of it, at a net power that is positive when it discharges."""
        return -net_mw * hours * (1 / self.discharge_efficiency if net_mw > 0 else self.charge_efficiency)

    def net_mw_to(self, change_mwh: float, hours: float) -> float:
        """The inverse of `stored_by`."""
        return -change_mwh / hours * (self.discharge_efficiency if change_mwh < 0 else 1 / self.charge_efficiency)

    def reserve_mw(self, stored_mwh: float) -> tuple[float, float]:
        """The up and the down reserve that this much energy can keep up for `reserve_hours`."""
        if not self.reserve_hours:
            return math.inf, math.inf
        up_mwh = (stored_mwh - self.min_mwh) * self.discharge_efficiency
        return up_mwh / self.reserve_hours, (self.max_mwh - stored_mwh) / self.charge_efficiency / self.reserve_hours

    def require_reachable_end(self, hours: float) -> None:
        if (most := self.start_mwh + self.stored_by(-self.charge_mw, hours)) < self.end_mwh - 1e-9:
            raise ValueError(
                f"end_mwh ({self.end_mwh:g}) cannot be reached: from start_mwh, {hours:g} hours at charge_mw "
                f"give {most:g}. Lower end_mwh."
            )

    @model_validator(mode="before")
    @classmethod
    def _empty_to_empty(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        start = data.get("start_mwh", data.get("min_mwh", 0.0))
        return {"start_mwh": start, "end_mwh": start, **data}

    @model_validator(mode="after")
    def _energies_in_order(self) -> Self:
        if self.min_mwh > self.max_mwh:
            raise ValueError(f"min_mwh ({self.min_mwh:g}) is above max_mwh ({self.max_mwh:g}). Correct one of them.")
        if not self.min_mwh <= self.start_mwh <= self.max_mwh:
            limits = f"min_mwh to max_mwh ({self.min_mwh:g} to {self.max_mwh:g})"
            raise ValueError(f"start_mwh ({self.start_mwh:g}) is outside {limits}. Correct it.")
        if self.end_mwh > self.max_mwh:
            raise ValueError(f"end_mwh ({self.end_mwh:g}) is above max_mwh ({self.max_mwh:g}). Lower it.")
        return self


class Battery(BatteryLimits, Unit):
    """Its `actual` is the measured state of charge."""

    purchase_unit: Name | None = None
    """Without one, it charges only from the plants in its bidding unit."""

    @property
    def size_mw(self) -> float:
        return self.discharge_mw

    @property
    def sides(self) -> dict[str, Side]:
        buys: dict[str, Side] = {self.purchase_unit: "buy"} if self.purchase_unit else {}
        return {self.bidding_unit: "sell", **buys}

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.purchase_unit == self.bidding_unit:
            raise ValueError("purchase_unit is the same as bidding_unit, but a bidding unit either sells or buys.")
        self.require_reachable_end(24)
        return self
