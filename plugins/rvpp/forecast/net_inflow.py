"""Turns a net inflow, which may be below zero, into one that a plan can spill from."""

import numpy as np

from rvpp.arrays import Array


def never_negative(net_mw: Array) -> Array:
    """Takes each loss of water from the inflow before it, or else from the next, so that no water is made up.

    30, −20, 10 becomes 10, 0, 10. What a whole day loses is beyond it, and gives zeros. A gap stays a gap.
    """
    if not (net_mw < 0).any():
        return net_mw
    so_far = np.nancumsum(net_mw)
    safe = np.minimum.accumulate(so_far[::-1])[::-1].clip(min=0)
    return np.where(np.isnan(net_mw), np.nan, np.diff(safe, prepend=0))
