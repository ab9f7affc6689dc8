"""Whether the parts of a problem fit together. A fault is a ValueError that names its place in the file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rvpp.arrays import Array, require_ordered
from rvpp.optimize.reservoir import STORAGE_KEYS, ReservoirSpec
from rvpp.values import Frozen, require_unique

if TYPE_CHECKING:
    from rvpp.optimize.problem import Problem


def require_consistent(problem: "Problem") -> None:
    if not problem.periods:
        raise ValueError("day_ahead.median is empty. Give one price per period.")
    require_unique(problem.names, "units")
    names = set(problem.names)
    if unknown := [name for one in problem.connections for name in one.units if name not in names]:
        raise ValueError(f"connections names '{unknown[0]}', which is not among the units.")
    for demand in problem.demands:
        require_unique((profile.name for profile in demand.profiles), f"profiles of '{demand.name}'")
    for place, part, rising in _parts(problem):
        try:
            _check(problem, part, rising)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
    plants = {plant.name for plant in problem.renewables}
    if unknown := [name for sale in problem.sold for name in sale.plants if name not in plants]:
        raise ValueError(f"sold names '{unknown[0]}', which is not among the renewables.")
    if unknown := [name for sale in problem.sold for name in sale.storages if name not in problem.names]:
        raise ValueError(f"sold names '{unknown[0]}', which is not among the units.")


def _parts(problem: "Problem") -> Iterator[tuple[str, Frozen, dict[str, Array | float]]]:
    """Each part of the file, with the curves that must rise from first to last."""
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
            place, inflow = f"{key}['{storage.name}']", storage.inflow
            if inflow:
                yield f"{place}.inflow", inflow, {"zero": 0, "low": inflow.low, "median": inflow.median}
            yield place, storage, {}
    for connection in problem.connections:
        yield f"connections['{connection.name}']", connection, {}
    yield "the awarded reserve", problem, {}
    for sale in problem.sold:
        yield "sold", sale, {"zero": 0, "mw": sale.mw}


def _check(problem: "Problem", part: Frozen, rising: dict[str, Array | float]) -> None:
    for key, value in part:
        if isinstance(value, np.ndarray) and len(value) != problem.periods:
            raise ValueError(
                f"{key} has {len(value)} values and day_ahead.median has {problem.periods}. Give one per period."
            )
        if key == "budget" and value > problem.blocks:
            raise ValueError(f"budget is {value}, but the day has {problem.blocks} blocks. Lower it.")
    require_ordered(**rising)
    if isinstance(part, ReservoirSpec):
        inflow_mwh = float(part.inflow_mw(problem.periods).sum()) * problem.period_hours
        part.require_reachable_end(problem.periods * problem.period_hours, inflow_mwh)
