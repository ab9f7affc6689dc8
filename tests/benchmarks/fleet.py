"""Constructed problems of any size, grown from a real day."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

DAYS = ("2025-10-15", "2025-10-26-100-periods", "2026-02-14-negative-prices", "2026-03-29-92-periods")
"""From easy to hard."""


def grow(problem, plants, demands, seed=0):
    """Every unit gets its own size, cost, weather and bounds, so that none can be merged with another."""
    rng = np.random.default_rng(seed)

    def wobble(spread):
        noise = gaussian_filter1d(rng.normal(size=problem.periods), 2 / problem.period_hours)
        return np.exp(spread * noise / noise.std())

    renewables = []
    for index in range(plants):
        plant, size = problem.renewables[index % len(problem.renewables)], rng.uniform(0.5, 1.5)
        median = np.minimum(plant.median * wobble(0.15), plant.max_mw)
        low = np.maximum(median - (plant.median - plant.low) * wobble(0.2), 0)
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
        demand, shape, width = problem.demands[0], wobble(0.05), wobble(0.2)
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
