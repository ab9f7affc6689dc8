"""A reservoir holds energy: water, heat or fuel. A battery is one with no inflow and no minimum output."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from rvpp.market.rules import Side
from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.unit import BudgetHours, ForecastUnit, Name, Unit
from rvpp.values import Frozen

_NEED_A_MINIMUM = ("start_cost_eur", "min_up_hours", "min_down_hours")
_BEYOND_A_BATTERY = (
    *_NEED_A_MINIMUM, "min_discharge_mw", "on_hours", "end_value_eur_mwh",
    "inflow", "inflow_actual", "steady_inflow_mw", "max_inflow_mw", "budget",
)  # fmt: skip
_FLOOD_MULTIPLE = 10


class ReservoirLimits(Frozen):
    """The keys that the portfolio file and the problem file share. Power is at the meter."""

    charge_mw: NonNegativeFloat = 0.0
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
    min_discharge_mw: NonNegativeFloat = 0.0
    """It runs at this or more, or not at all."""
    start_cost_eur: NonNegativeFloat = 0.0
    min_up_hours: NonNegativeFloat = 0.0
    min_down_hours: NonNegativeFloat = 0.0
    on_hours: float | None = None
    """How long it has run before the first period, or if not above 0, stood still. None is long stopped."""
    end_value_eur_mwh: NonNegativeFloat = 0.0
    """What a stored MWh is worth after the day."""

    @property
    def has_a_minimum(self) -> bool:
        return self.min_discharge_mw > 0

    @property
    def needs_room_for_down(self) -> bool:
        """Whether down reserve may make it charge. Otherwise it only gives less."""
        return self.charge_mw > 0 and not self.has_a_minimum

    @property
    def marginal_eur_mwh(self) -> float:
        """What a MWh of output costs, with the stored energy that it uses up."""
        return self.wear_eur_mwh + self.end_value_eur_mwh / self.discharge_efficiency

    def owed_periods(self, on_hours: float | None, period_hours: float) -> int:
        """For how many more periods it must stay as it is, on or off."""
        if on_hours is None:
            return 0
        owed_hours = self.min_up_hours - on_hours if on_hours > 0 else self.min_down_hours + on_hours
        return periods_in(owed_hours, period_hours)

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
        down_mwh = (self.max_mwh - stored_mwh) / self.charge_efficiency if self.needs_room_for_down else math.inf
        return up_mwh / self.reserve_hours, down_mwh / self.reserve_hours

    def require_reachable_end(self, hours: float, inflow_mwh: float = 0.0) -> None:
        if (most := self.start_mwh + inflow_mwh + self.stored_by(-self.charge_mw, hours)) < self.end_mwh - 1e-7:
            raise ValueError(
                f"end_mwh ({self.end_mwh:g}) cannot be reached: from start_mwh, {hours:g} hours at charge_mw "
                f"{'and the inflow ' if inflow_mwh else ''}give {most:g}. Lower end_mwh."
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

    @model_validator(mode="after")
    def _minimum_fits(self) -> Self:
        if self.min_discharge_mw > self.discharge_mw:
            raise ValueError(
                f"min_discharge_mw ({self.min_discharge_mw:g}) is above discharge_mw ({self.discharge_mw:g}). "
                "Correct one of them."
            )
        for key in (key for key in _NEED_A_MINIMUM if getattr(self, key) and not self.has_a_minimum):
            raise ValueError(
                f"{key} is {getattr(self, key):g}, but without min_discharge_mw it could stay on at 0 MW. "
                f"Set min_discharge_mw above 0, or remove {key}."
            )
        return self


class BatteryLimits(ReservoirLimits):
    charge_mw: NonNegativeFloat

    @property
    def needs_room_for_down(self) -> bool:
        return True

    @model_validator(mode="after")
    def _is_only_a_battery(self) -> Self:
        for key in (key for key in _BEYOND_A_BATTERY if getattr(self, key, None)):
            raise ValueError(f"a battery takes no {key}. List the unit under reservoirs instead.")
        return self


def periods_in(hours: float, period_hours: float) -> int:
    """Rounded up."""
    return max(math.ceil(hours / period_hours - 1e-9), 0)


class Inflow(ForecastUnit):
    """What flows into a reservoir, in stored MWh an hour. It is forecast like a plant, and trades nothing."""

    name: str
    forecast: Sources

    SIZE_KEY: ClassVar[str] = "max_inflow_mw"

    @property
    def forecast_sources(self) -> dict[str, Sources]:
        return {self.name: self.forecast}

    @property
    def least_reading_mw(self) -> float:
        """It may be a net one, worked out from the change of the level."""
        return -self.max_mw


class Reservoir(ReservoirLimits, Unit):
    """Its `actual` is the measured level."""

    purchase_unit: Name | None = None
    """Without one, it charges only from the plants in its bidding unit."""
    purchase_programming_unit: Name | None = None
    """REE's code for its purchase unit, where that is not OMIE's."""
    inflow: Sources | None = None
    inflow_actual: Sources | None = None
    steady_inflow_mw: NonNegativeFloat = 0.0
    """Such as deliveries of fuel. It comes on top of `inflow`."""
    max_inflow_mw: PositiveFloat | None = None
    budget: BudgetHours = 0

    KEY: ClassVar[str] = "reservoirs"
    HAS_STORAGE: ClassVar[bool] = True

    @property
    def inflow_series(self) -> str:
        return f"{self.name}/inflow"

    @property
    def inflows(self) -> tuple[Inflow, ...]:
        if not self.inflow:
            return ()
        sources = {"forecast": self.inflow, "actual": self.inflow_actual}
        return (Inflow(name=self.inflow_series, bidding_unit=self.bidding_unit, max_mw=self._flood_mw, **sources),)

    @property
    def _flood_mw(self) -> float:
        return self.max_inflow_mw or _FLOOD_MULTIPLE * max(self.discharge_mw, 1) / self.discharge_efficiency

    @property
    def _is_charged(self) -> bool:
        return self.charge_mw > 0 or self.needs_room_for_down

    @property
    def has_inflow(self) -> bool:
        return bool(self.inflow or self.steady_inflow_mw)

    @property
    def links_days(self) -> bool:
        return True

    @property
    def least_output_mw(self) -> float:
        return self.min_discharge_mw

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
        inflow_mw = self.steady_inflow_mw + (self._flood_mw if self.inflow else 0)
        return self.discharge_mw / self.discharge_efficiency, self.charge_mw + inflow_mw

    @property
    def running_eur_mwh(self) -> float:
        return self.wear_eur_mwh

    def cycles(self, output_mwh: float) -> float | None:
        if self.has_inflow or not self._is_charged:
            return None
        return output_mwh / self.discharge_efficiency / max(self.max_mwh - self.min_mwh, 1e-9)

    def with_budget(self, hours: int) -> Self:
        return self.replace(budget=hours) if self.inflow else self

    def on_paper(self, *, is_first_day: bool) -> Self:
        return self.replace(actual=None, meter=None)

    def with_sources_of(self, successor: Self) -> Self:
        inflow = successor.inflow or self.inflow
        measured = successor.inflow_actual or self.inflow_actual
        return super().with_sources_of(successor).replace(inflow=inflow, inflow_actual=measured)

    def require_a_place(self, others: Sequence[Unit]) -> None:
        if self.purchase_unit or not self._is_charged:
            return
        if not any(unit.is_weather_driven and unit.bidding_unit == self.bidding_unit for unit in others):
            raise ValueError(
                f"{self.KEY}['{self.name}'] has nothing to charge from. "
                "Give it a purchase_unit, or the bidding_unit of its plant."
            )

    @property
    def sides(self) -> dict[str, Side]:
        buys: dict[str, Side] = {self.purchase_unit: "buy"} if self.purchase_unit else {}
        return {self.bidding_unit: "sell", **buys}

    @property
    def programming_units(self) -> dict[str, str]:
        if self.purchase_unit and self.purchase_programming_unit:
            return super().programming_units | {self.purchase_unit: self.purchase_programming_unit}
        return super().programming_units

    def with_programming_units(self, codes: Mapping[str, str]) -> Self:
        code = codes.get(self.purchase_unit) if self.purchase_unit else None
        return super().with_programming_units(codes).replace(purchase_programming_unit=code)

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.purchase_programming_unit and not self.purchase_unit:
            raise ValueError("it has purchase_programming_unit and no purchase_unit. Add the one, or remove the other.")
        if self.purchase_unit == self.bidding_unit:
            raise ValueError("purchase_unit is the same as bidding_unit, but a bidding unit either sells or buys.")
        for key in (key for key in ("budget", "inflow_actual", "max_inflow_mw") if getattr(self, key)):
            if not self.inflow:
                raise ValueError(f"it has {key} and no inflow. Add the source of its inflow, or remove {key}.")
        least_mwh = self.min_discharge_mw * self.min_up_hours
        if self.max_discharge_mwh is not None and self.max_discharge_mwh < min(least_mwh, 24 * self.min_discharge_mw):
            raise ValueError(
                f"one run of min_up_hours at min_discharge_mw gives {least_mwh:g} MWh, and max_discharge_mwh is "
                f"{self.max_discharge_mwh:g}. Correct one of them."
            )
        self.require_reachable_end(24, math.inf if self.inflow else 24 * self.steady_inflow_mw)
        return self


class Battery(BatteryLimits, Reservoir):
    KEY: ClassVar[str] = "batteries"

    @property
    def links_days(self) -> bool:
        return False

    def on_paper(self, *, is_first_day: bool) -> Self:
        """It starts where the day before had to end, so that a backtest's days can run side by side."""
        start_mwh = self.start_mwh if is_first_day else max(self.end_mwh, self.min_mwh)
        return self.replace(actual=None, meter=None, start_mwh=start_mwh)
