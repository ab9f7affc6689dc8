"""Scenarios from Weibull distributions fitted to each period's bounds and median, as in the paper's case 2."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import weibull_min

from rvpp.arrays import Array
from rvpp.optimize.problem import Problem

_SHAPES = np.geomspace(0.3, 60, 400)


@dataclass(frozen=True)
class Draws:
    prices: Array
    """By market (day-ahead, up, down), scenario and period."""
    available_mw: Array
    """By plant, scenario and period."""


def draw(problem: Problem, count: int, seed: int, coverage: float) -> Draws:
    """Periods and series are independent. The bounds are taken to hold `coverage` between them."""
    rng, tail, price = np.random.default_rng(seed), (1 - coverage) / 2, problem.day_ahead

    def chances() -> Array:
        return rng.uniform(size=(count, problem.periods))

    prices = [with_location(chances(), price.low, price.median, price.high, tail)]
    prices += [
        from_zero(chances(), reserve.low, reserve.median, tail)
        for reserve in (problem.reserve_up, problem.reserve_down)
    ]
    plants = [
        np.minimum(from_zero(chances(), plant.low, plant.median, tail), plant.max_mw) for plant in problem.renewables
    ]
    return Draws(np.array(prices), np.reshape(plants, (-1, count, problem.periods)))


def from_zero(chances: Array, low: Array, median: Array, tail: float) -> Array:
    """Two quantiles fix the shape and scale of a quantity that cannot be negative."""
    share = np.clip(low / np.maximum(median, 1e-12), 0.01, 1 - 1e-12)
    shape = np.log(np.log1p(-tail) / np.log(0.5)) / np.log(share)
    return np.asarray(median * weibull_min.ppf(chances, shape) / weibull_min.median(shape))


def with_location(chances: Array, low: Array, median: Array, high: Array, tail: float) -> Array:
    """Three quantiles fix a location too. A Weibull leans right, so one that leans left is mirrored."""
    below, above = median - low, high - median
    lean = np.maximum(below, above) / np.maximum(np.minimum(below, above), 1e-12)
    lows, medians, highs = (weibull_min.ppf(chance, _SHAPES) for chance in (tail, 0.5, 1 - tail))
    shape = np.interp(lean, ((highs - medians) / (medians - lows))[::-1], _SHAPES[::-1])
    scale = (high - low) / (weibull_min.ppf(1 - tail, shape) - weibull_min.ppf(tail, shape))
    return np.asarray(
        median + np.where(above >= below, scale, -scale) * (weibull_min.ppf(chances, shape) - weibull_min.median(shape))
    )
