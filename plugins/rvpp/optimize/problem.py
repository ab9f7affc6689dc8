"""One delivery day, complete and self-contained: what `rvpp solve` reads and every run stores."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt, field_validator, model_validator

from rvpp.account.level import Course
from rvpp.arrays import Array, Floats, require_ordered
from rvpp.connections import PORTFOLIO, Connection
from rvpp.optimize.problem_parts import Demand, EnergyPrice, Renewable, ReservePrice, Sale
from rvpp.optimize.reservoir import STORAGE_KEYS, BatterySpec, ReservoirSpec
from rvpp.portfolio.settings import FEW_UNITS
from rvpp.values import Frozen, require_unique


class Problem(Frozen):
    format: Literal[1] = 1
    period_hours: float
    block_periods: PositiveInt
    reserve_minutes: NonNegativeFloat
    max_up_share: NonNegativeFloat
    up_down_ratio: Floats | None
    day_ahead: EnergyPrice
    reserve_up: ReservePrice
    reserve_down: ReservePrice
    renewables: tuple[Renewable, ...] = ()
    demands: tuple[Demand, ...] = ()
    batteries: tuple[BatterySpec, ...] = ()
    reservoirs: tuple[ReservoirSpec, ...] = ()
    connections: tuple[Connection, ...] = ()
    firm_reserve: bool = False
    max_down_mw: NonNegativeFloat | None = None
    max_export_mw: NonNegativeFloat | None = None
    max_import_mw: NonNegativeFloat | None = None
    sold: tuple[Sale, ...] = ()
    contracted_mw: Floats | None = None
    """The net power under contracts, which no price touches."""
    first_period: NonNegativeInt = 0
    """Earlier ones, counted from 0, cannot be traded, so no limit is held against them."""
    awarded_up_mw: Floats | None = None
    awarded_down_mw: Floats | None = None
    """Reserve that is already sold: as much of it as possible is held, and no more."""

    @property
    def units(self) -> tuple[Renewable | Demand, ...]:
        """Those that may deviate, which a reservoir does not."""
        return (*self.renewables, *self.demands)

    @property
    def storages(self) -> tuple[ReservoirSpec, ...]:
        return (*self.batteries, *self.reservoirs)

    def with_storages(self, change: Callable[[ReservoirSpec], ReservoirSpec]) -> Self:
        if not self.storages:
            return self
        return self.replace(**{key: [change(one) for one in getattr(self, key)] for key in STORAGE_KEYS})

    def course_of(self, storage: ReservoirSpec, net_mw: Array, down_mw: Array | None = None) -> Course:
        return storage.course(net_mw, self.period_hours, self.first_period, down_mw)

    def running_eur(self, storage: ReservoirSpec, net_mw: Array) -> float:
        """What that power costs in wear and starts, less what the change of its level is worth."""
        wear_eur = float(storage.wear_eur_mwh * np.maximum(net_mw, 0).sum() * self.period_hours)
        starts = self.course_of(storage, net_mw).starts if storage.start_cost_eur else 0
        return wear_eur + storage.start_cost_eur * starts - self.stored_eur(storage, net_mw)

    def stored_eur(self, storage: ReservoirSpec, net_mw: Array) -> float:
        if not storage.end_value_eur_mwh:
            return 0.0
        return storage.end_value_eur_mwh * float(self.course_of(storage, net_mw).stored_mwh[-1] - storage.start_mwh)

    def of_forecast_units_alone(self) -> Self:
        """Without the storages, and the connections that may name them."""
        sold = [sale.replace(storages=[]) for sale in self.sold]
        return self.replace(**dict.fromkeys(STORAGE_KEYS, ()), connections=[], sold=sold)

    @property
    def parts(self) -> tuple[Renewable | Demand | ReservoirSpec, ...]:
        return (*self.units, *self.storages)

    @property
    def is_large(self) -> bool:
        """Then a proof takes far longer than it is worth."""
        return len(self.parts) > FEW_UNITS

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @property
    def limits(self) -> list[Connection]:
        """The connections, and the grid's limit on all units as one more."""
        given = {key: getattr(self, key) for key in ("max_export_mw", "max_import_mw")}
        grid = {key: np.full(self.periods, mw) for key, mw in given.items() if mw is not None}
        return [*self.connections, *([Connection(name=PORTFOLIO, units=self.names, **grid)] if grid else [])]

    @property
    def periods(self) -> int:
        return len(self.day_ahead.median)

    @property
    def blocks(self) -> int:
        return -(-self.periods // self.block_periods)

    @property
    def max_up_mw(self) -> float:
        """The right side of (4e)."""
        return self.max_up_share * sum(plant.max_mw for plant in self.renewables)

    def traded_mw(self, net_mw: Array, taken_mw: Mapping[str, Array]) -> Array:
        """What the market sees of a net power, given each demand's consumption."""
        losses_mw = sum(demand.loss_factor * taken_mw[demand.name] for demand in self.demands)
        return np.asarray(net_mw - losses_mw - self.contracts_or_none_mw)

    @property
    def contracts_or_none_mw(self) -> Array:
        return np.zeros(self.periods) if self.contracted_mw is None else self.contracted_mw

    def block(self, index: int) -> range:
        return range(index * self.block_periods, min((index + 1) * self.block_periods, self.periods))

    def block_sums(self, by_period: Array) -> Array:
        return np.add.reduceat(by_period, np.arange(0, self.periods, self.block_periods), axis=-1)

    def spread(self, by_block: Any) -> Any:
        """Each block's value in each of its periods."""
        return np.repeat(by_block, self.block_periods, axis=-1)[..., : self.periods]

    def with_budgets(self, *, prices: int, plants: int, demands: int) -> Self:
        """An inflow counts as a plant."""
        return self.with_storages(lambda one: one.with_budget(plants)).replace(
            day_ahead=self.day_ahead.replace(budget=prices),
            reserve_up=self.reserve_up.replace(budget=prices),
            reserve_down=self.reserve_down.replace(budget=prices),
            renewables=[plant.replace(budget=plants) for plant in self.renewables],
            demands=[demand.replace(budget=demands) for demand in self.demands],
        )

    def cheapest_profiles(self) -> dict[str, str]:
        """At the median prices, among those that give each demand its energy."""
        price_eur_mw, chosen = self.day_ahead.median * self.period_hours, {}
        for demand in self.demands:
            enough = [one for one in demand.profiles if one.median.sum() * self.period_hours >= demand.min_energy_mwh]
            chosen[demand.name] = min(
                enough or demand.profiles, key=lambda one: one.cost_eur + price_eur_mw @ one.median
            ).name
        return chosen

    def with_profiles(self, chosen: dict[str, str]) -> Self:
        """The same day with each demand held to one profile."""
        demands = [demand.replace(profiles=[demand.profile(chosen[demand.name])]) for demand in self.demands]
        return self.replace(demands=demands)

    def at_bounds(self) -> Self:
        """The day on which every plant and inflow is low and every demand high, throughout."""
        return self.with_storages(lambda one: one.at_low_inflow(self.period_hours)).replace(
            renewables=[plant.replace(median=plant.low) for plant in self.renewables],
            demands=[
                demand.replace(profiles=[profile.replace(median=profile.high) for profile in demand.profiles])
                for demand in self.demands
            ],
        )

    @model_validator(mode="before")
    @classmethod
    def _ratio_by_period(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(ratio := data.get("up_down_ratio"), int | float):
            prices = data.get("day_ahead")
            median = prices.get("median") if isinstance(prices, dict) else getattr(prices, "median", None)
            periods = len(median) if isinstance(median, list | tuple | np.ndarray) else 1
            return {**data, "up_down_ratio": [ratio] * periods}
        return data

    @field_validator("period_hours")
    @classmethod
    def _market_period(cls, hours: float) -> float:
        if hours not in (1.0, 0.25):
            raise ValueError(f"is {hours:g}. Use 1.0 or 0.25.")
        return hours

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_consistent(self)
        return self


def _require_consistent(problem: Problem) -> None:
    """Raises a ValueError, which names the place in the file, unless the sections fit together."""
    if not problem.periods:
        raise ValueError("day_ahead.median is empty. Give one price per period.")
    require_unique(problem.names, "units")
    names = set(problem.names)
    if unknown := [name for connection in problem.connections for name in connection.units if name not in names]:
        raise ValueError(f"connections names '{unknown[0]}', which is not among the units.")
    for demand in problem.demands:
        require_unique((profile.name for profile in demand.profiles), f"profiles of '{demand.name}'")
    for place, section, rising in _sections(problem):
        try:
            _require_sound(problem, section, rising)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
    plants = {plant.name for plant in problem.renewables}
    if unknown := [name for sale in problem.sold for name in sale.plants if name not in plants]:
        raise ValueError(f"sold names '{unknown[0]}', which is not among the renewables.")
    if unknown := [name for sale in problem.sold for name in sale.storages if name not in problem.names]:
        raise ValueError(f"sold names '{unknown[0]}', which is not among the units.")


def _sections(problem: Problem) -> Iterator[tuple[str, Frozen, dict[str, Array | float]]]:
    """Yields each section of the file, with the curves that must rise from first to last."""
    price = problem.day_ahead
    yield "day_ahead", price, {"low": price.low, "median": price.median, "high": price.high}
    for name, reserve in (("reserve_up", problem.reserve_up), ("reserve_down", problem.reserve_down)):
        yield name, reserve, {"low": reserve.low, "median": reserve.median}
    if problem.up_down_ratio is not None:
        yield "up_down_ratio", problem, {"zero": 0, "the ratio": problem.up_down_ratio}
    for plant in problem.renewables:
        place = f"renewables['{plant.name}']"
        yield place, plant, {"min_mw": plant.min_mw, "max_mw": plant.max_mw}
        yield place, plant, {"zero": 0, "low": plant.low, "median": plant.median, "max_mw": plant.max_mw}
    for demand in problem.demands:
        yield f"demands['{demand.name}']", demand, {"min_mw": demand.min_mw, "max_mw": demand.max_mw}
        for profile in demand.profiles:
            place = f"demands['{demand.name}'].profiles['{profile.name}']"
            yield place, profile, {"zero": 0, "median": profile.median, "high": profile.high}
    for key in STORAGE_KEYS:
        for storage in getattr(problem, key):
            place = f"{key}['{storage.name}']"
            if inflow := storage.inflow:
                yield f"{place}.inflow", inflow, {"zero": 0, "low": inflow.low, "median": inflow.median}
            yield place, storage, {}
    for connection in problem.connections:
        yield f"connections['{connection.name}']", connection, {}
    yield "the awarded reserve", problem, {}
    for sale in problem.sold:
        yield "sold", sale, {"zero": 0, "mw": sale.mw}


def _require_sound(problem: Problem, section: Frozen, rising: dict[str, Array | float]) -> None:
    for key, value in section:
        if isinstance(value, np.ndarray) and len(value) != problem.periods:
            raise ValueError(
                f"{key} has {len(value)} values and day_ahead.median has {problem.periods}. Give one per period."
            )
        if key == "budget" and value > problem.blocks:
            raise ValueError(f"budget is {value}, but the day has {problem.blocks} blocks. Lower it.")
    require_ordered(**rising)
    if isinstance(section, ReservoirSpec):
        inflow_mwh = float(section.inflow_mw(problem.periods).sum()) * problem.period_hours
        section.require_reachable_end(problem.periods * problem.period_hours, inflow_mwh)
