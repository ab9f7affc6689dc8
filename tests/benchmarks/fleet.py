"""Constructed problems and portfolios of any size, grown from a real day."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from tests.benchmarks.measure import SPAIN_2025

DAYS = ("2025-10-15", "2025-10-26-100-periods", "2026-02-14-negative-prices", "2026-03-29-92-periods")
"""From easy to hard."""


def wobble(rng, length, spread, width):
    smooth = gaussian_filter1d(rng.normal(size=length), width)
    return np.exp(spread * smooth / smooth.std())


def grow(problem, plants, demands, seed=0):
    """Every unit gets its own size, cost, weather and bounds, so that none can be merged with another."""
    rng = np.random.default_rng(seed)

    def noise(spread):
        return wobble(rng, problem.periods, spread, 2 / problem.period_hours)

    renewables = []
    for index in range(plants):
        plant, size = problem.renewables[index % len(problem.renewables)], rng.uniform(0.5, 1.5)
        median = np.minimum(plant.median * noise(0.15), plant.max_mw)
        low = np.maximum(median - (plant.median - plant.low) * noise(0.2), 0)
        cost = round(plant.cost_eur_mwh * rng.uniform(0.6, 1.4), 2)
        renewables.append(
            plant.replace(
                name=f"plant{index}",
                max_mw=plant.max_mw * size,
                median=median * size,
                low=low * size,
                cost_eur_mwh=cost,
            )
        )
    loads = []
    for index in range(demands):
        demand, shape, width = problem.demands[0], noise(0.05), noise(0.2)
        profiles = [
            profile.replace(
                cost_eur=profile.cost_eur * rng.uniform(0.3, 1.2),
                median=profile.median * shape,
                high=profile.median * shape + (profile.high - profile.median) * width,
            )
            for profile in demand.profiles
        ]
        loads.append(
            demand.replace(
                name=f"load{index}",
                profiles=profiles,
                max_mw=1.5 * demand.max_mw,
                min_energy_mwh=demand.min_energy_mwh * min(1, shape.mean()),
            )
        )
    return problem.replace(renewables=renewables, demands=loads)


def write_plants(folder, plants, more=""):
    """A portfolio of made-up plants under four bidding units, each with a file of its own, at the real prices."""
    folder.mkdir(parents=True)
    rng, data = np.random.default_rng(0), SPAIN_2025.parent
    real = {name: pd.read_csv(data / f"{name}.csv") for name in ("wind", "pv1", "pv2")}
    text = SPAIN_2025.read_text().partition("[[renewables]]")[0].replace('path = "', f'path = "{data}/') + more
    for index in range(plants):
        kind, size_mw = list(real)[index % 3], round(rng.uniform(2, 20), 1)
        weather, error = (wobble(rng, len(real[kind]), spread, 3) for spread in (0.15, 0.1))
        shares = real[kind][["forecast_mw", "actual_mw"]] / 50 * np.c_[weather, weather * error]
        table = (shares.clip(upper=1) * size_mw).round(3).set_index(real[kind]["time"])
        table.to_csv(folder / f"plant{index}.csv")
        text += f"""
[[renewables]]
name = "plant{index}"
bidding_unit = "{kind[:-1].upper()}{index % 2}"
max_mw = {size_mw}
cost_eur_mwh = {rng.uniform(2, 14):.2f}
budget = 5
forecast = {{ source = "file", path = "plant{index}.csv", column = "forecast_mw" }}
actual = {{ source = "file", path = "plant{index}.csv", column = "actual_mw" }}
"""
    (folder / "portfolio.toml").write_text(text)
    return folder
