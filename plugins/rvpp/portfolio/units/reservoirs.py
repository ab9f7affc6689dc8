"""A reservoir holds energy: water, heat or fuel. A battery is one with no inflow and no minimum output."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from rvpp.market.rules import Side
from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.reservoir_limits import BatteryLimits, ReservoirLimits
from rvpp.portfolio.units.unit import BudgetHours, ForecastUnit, Name, Unit

_FLOOD_MULTIPLE = 10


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
