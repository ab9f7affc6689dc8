"""What a reservoir or a battery can store and give, as the portfolio file and the problem file both state it."""

import math
from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from rvpp.values import Frozen

_NEED_A_MINIMUM = ("start_cost_eur", "min_up_hours", "min_down_hours")
_BEYOND_A_BATTERY = (
    *_NEED_A_MINIMUM, "min_discharge_mw", "on_hours", "end_value_eur_mwh",
    "inflow", "inflow_actual", "steady_inflow_mw", "max_inflow_mw", "budget",
)  # fmt: skip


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
