"""How good a forecast was."""

import numpy as np

from rvpp.arrays import Array
from rvpp.values import Frozen


class Accuracy(Frozen):
    periods: int
    mean_absolute_error: float
    pinball_loss: float
    """The mean over the three quantiles."""
    below_low: float
    above_high: float


def accuracy(table: Array, coverage: float) -> Accuracy | None:
    """`table` has the rows actual, low, median and high.

    Periods that were not measured are left out, and so is a PV plant's night. None if none remain.
    """
    actual, low, _, high = table
    kept = ~np.isnan(actual) & ((low != 0) | (high != 0))
    if not kept.any():
        return None
    tail = (1 - coverage) / 2
    misses = actual[kept] - table[1:, kept]
    levels = np.array([[tail], [0.5], [1 - tail]])
    return Accuracy(
        periods=int(kept.sum()),
        mean_absolute_error=np.abs(misses[1]).mean(),
        pinball_loss=np.maximum(levels * misses, (levels - 1) * misses).mean(),
        below_low=(misses[0] < 0).mean(),
        above_high=(misses[2] > 0).mean(),
    )
