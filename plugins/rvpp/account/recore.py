"""RECORE's equivalent hours: a plant's output over its size, by RD 413/2014 art. 21. Arrays run by clock hour.

A plant of 10 MW gives 8 MW all day, and the price is negative from 10:00 to 17:00. Those seven hours are left out, so
the day counts 17 × 8 ÷ 10 = 13.6 hours. With a run of five hours, or with a price of 0, it would count 19.2.
"""

from itertools import groupby

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.portfolio.contracts import Contract

_LEAST_RUN_HOURS = 6


def hours_left_out(by_quarter_eur_mwh: Array) -> Mask:
    """Returns the hours in a run of six or more whose price is negative throughout. A run may cross midnight."""
    is_negative = by_quarter_eur_mwh.reshape(-1, 4).max(axis=1) < 0
    runs = [(negative, len(list(hours))) for negative, hours in groupby(is_negative.tolist())]
    is_left_out = [negative and length >= _LEAST_RUN_HOURS for negative, length in runs]
    return np.repeat(is_left_out, [length for _, length in runs])


def support_share(contract: Contract, hours: float) -> float | None:
    """Returns the share of the year's support that so many hours earn. It is None without `min_hours`."""
    if contract.min_hours is None:
        return None
    share = (hours - contract.threshold_hours) / (contract.min_hours - contract.threshold_hours)
    return min(max(share, 0.0), 1.0)
