"""The prices, plants, demands and sales that a problem is made of."""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from rvpp.arrays import Array, Floats
from rvpp.values import Frozen

Name = Annotated[str, Field(min_length=1)]


class ReservePrice(Frozen):
    """EUR/MW per period: never multiplied by the period's length."""

    low: Floats
    median: Floats
    budget: NonNegativeInt


class EnergyPrice(ReservePrice):
    """EUR/MWh."""

    high: Floats


class Renewable(Frozen):
    name: Name
    min_mw: NonNegativeFloat
    max_mw: NonNegativeFloat
    cost_eur_mwh: float
    curtailable: bool
    budget: NonNegativeInt
    low: Floats
    median: Floats
    max_reserve_mw: NonNegativeFloat | None = None
    can_stop: bool = False
    """With nothing available it is off, and `min_mw` does not bind."""

    floor_mw: Floats | None = None
    """Where positive, it takes the place of `min_mw`, as far as the plant has it."""
    costs_eur_mwh: Floats | None = None
    """By period, in place of `cost_eur_mwh`."""

    def least_mw(self, available_mw: Array) -> Array:
        """The least that it runs at, by period: the left side of (5a)."""
        usual = np.where(self.can_stop & (available_mw <= 0), 0.0, self.min_mw)
        if self.floor_mw is None:
            return usual
        return np.where(self.floor_mw > 0, np.minimum(self.floor_mw, available_mw), usual)

    @property
    def cost_by_period(self) -> Array:
        return np.full(len(self.median), self.cost_eur_mwh) if self.costs_eur_mwh is None else self.costs_eur_mwh

    @property
    def reserve_cap_mw(self) -> float:
        return np.inf if self.max_reserve_mw is None else self.max_reserve_mw


class Profile(Frozen):
    name: Name
    cost_eur: float
    median: Floats
    high: Floats


class Demand(Frozen):
    name: Name
    min_mw: NonNegativeFloat
    max_mw: NonNegativeFloat
    flex_up: NonNegativeFloat
    flex_down: NonNegativeFloat
    ramp_up_mw_h: NonNegativeFloat
    ramp_down_mw_h: NonNegativeFloat
    reserve_ramp_up_mw_min: NonNegativeFloat
    reserve_ramp_down_mw_min: NonNegativeFloat
    min_energy_mwh: NonNegativeFloat
    budget: NonNegativeInt
    profiles: tuple[Profile, ...] = Field(min_length=1)
    loss_factor: NonNegativeFloat = 0.0

    def profile(self, name: str | None) -> Profile:
        return next(profile for profile in self.profiles if profile.name == name)


class Sale(Frozen):
    """Energy that has already been sold from a group of plants."""

    plants: tuple[Name, ...]
    mw: Floats
    is_contract: bool = False
    """The group may then give more."""
    storages: tuple[Name, ...] = ()
    """Under a contract, those whose power counts too."""
