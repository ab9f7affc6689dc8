"""Tranches -> the steps that a market takes: on its ticks, at distinct prices, and few enough."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rvpp.arrays import Array, Indices, ceil_to, fill_in_order, floor_to


@dataclass(frozen=True)
class Tranche:
    """So many MW at one price, each by period."""

    price_eur: Array | float
    mw: Array
    least_mw: Array | float = 0.0
    """What the first step should cover, though it be off the tick."""


class Step(NamedTuple):
    period: int
    number: int
    price_eur: float
    mw: float


def without_the_cheapest(tranches: Sequence[Tranche], mw: Array) -> list[Tranche]:
    """With so many MW taken out, from the lowest price up."""
    order = np.argsort([np.broadcast_to(tranche.price_eur, len(mw)) for tranche in tranches], axis=0, kind="stable")
    quantities = np.array([tranche.mw for tranche in tranches])
    taken = np.zeros(quantities.shape)
    np.put_along_axis(taken, order, fill_in_order(mw, np.take_along_axis(quantities, order, axis=0)), axis=0)
    return [
        Tranche(tranche.price_eur, tranche.mw - part, np.maximum(tranche.least_mw - mw, 0))
        for tranche, part in zip(tranches, taken, strict=True)
    ]


def rising_steps(tranches: Sequence[Tranche], tick_mw: float, most_steps: int) -> Iterator[Step]:
    quantities = np.array([tranche.mw for tranche in tranches])  # By tranche and period, like `prices`.
    periods = quantities.shape[1]
    prices = np.array([np.broadcast_to(tranche.price_eur, periods) for tranche in tranches])
    least_mw = ceil_to(sum((tranche.least_mw for tranche in tranches), np.zeros(periods)), tick_mw)
    for t in range(periods):
        levels, running_mw = _running_totals(prices[:, t], quantities[:, t], tick_mw)
        running_mw = np.maximum(running_mw, min(least_mw[t], running_mw[-1]))
        kept = _few_enough(levels, np.flatnonzero(np.diff(running_mw, prepend=0) > tick_mw / 2), most_steps)
        for number, (level, mw) in enumerate(zip(levels[kept], np.diff(running_mw[kept], prepend=0), strict=True), 1):
            yield Step(t + 1, number, float(level) + 0.0, round(float(mw), 6))


def _running_totals(prices: Array, quantities: Array, tick_mw: float) -> tuple[Array, Array]:
    """The distinct prices, and the MW offered up to each. Totals are rounded, so that remainders do not add up."""
    levels, which = np.unique(prices, return_inverse=True)
    return levels, floor_to(np.cumsum(np.bincount(which, quantities)), tick_mw)


def _few_enough(levels: Array, kept: Indices, most_steps: int) -> Indices:
    """A step joins its nearest dearer neighbour, so that nothing is offered below its price. The first stays."""
    while len(kept) > most_steps:
        kept = np.delete(kept, 1 + np.diff(levels[kept[1:]]).argmin())
    return kept
