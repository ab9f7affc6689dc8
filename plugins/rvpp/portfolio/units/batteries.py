"""A battery holds energy."""

import math
from collections.abc import Sequence
from typing import ClassVar, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from rvpp.market.rules import Side
from rvpp.portfolio.units.unit import Name, Unit
from rvpp.values import Frozen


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

    @property
    def may_start_outside(self) -> bool:
        """A level that was measured can lie beyond the limits. One that the user states cannot."""
        return False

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
        if not self.min_mwh <= self.start_mwh <= self.max_mwh and not self.may_start_outside:
            limits = f"min_mwh to max_mwh ({self.min_mwh:g} to {self.max_mwh:g})"
            raise ValueError(f"start_mwh ({self.start_mwh:g}) is outside {limits}. Correct it.")
        if self.end_mwh > self.max_mwh:
            raise ValueError(f"end_mwh ({self.end_mwh:g}) is above max_mwh ({self.max_mwh:g}). Lower it.")
        return self


class Battery(BatteryLimits, Unit):
    """Its `actual` is the measured state of charge."""

    purchase_unit: Name | None = None
    """Without one, it charges only from the plants in its bidding unit."""

    STORES: ClassVar[bool] = True

    @property
    def size_mw(self) -> float:
        return self.discharge_mw

    @property
    def intake_mw(self) -> float:
        return self.charge_mw

    @property
    def capacity_mwh(self) -> float:
        return self.max_mwh

    @property
    def fastest_change_mw(self) -> tuple[float, float]:
        return self.discharge_mw / self.discharge_efficiency, self.charge_mw

    @property
    def running_eur_mwh(self) -> float:
        return self.wear_eur_mwh

    def cycles(self, output_mwh: float) -> float:
        return output_mwh / self.discharge_efficiency / max(self.max_mwh - self.min_mwh, 1e-9)

    def on_paper(self, *, is_first_day: bool) -> Self:
        """It starts where the day before had to end, so that a backtest's days can run side by side."""
        start_mwh = self.start_mwh if is_first_day else max(self.end_mwh, self.min_mwh)
        return self.replace(actual=None, meter=None, start_mwh=start_mwh)

    def require_a_place(self, others: Sequence[Unit]) -> None:
        has_a_plant = any(unit.is_weather_driven and unit.bidding_unit == self.bidding_unit for unit in others)
        if not self.purchase_unit and not has_a_plant:
            raise ValueError(
                f"batteries['{self.name}'] has nothing to charge from. "
                "Give it a purchase_unit, or the bidding_unit of its plant."
            )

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
