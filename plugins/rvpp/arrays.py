"""One number per period, as a read-only array that can be a field of a frozen value."""

import math
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_SLACK_TICKS = 1e-5
"""A solver's 14.9999999 is 15."""


def _read(values: Any) -> Array:
    if not isinstance(values, np.ndarray):
        if not isinstance(values, list | tuple):
            raise ValueError(f"is {values!r}, but it must be a list with one number per period.")
        for period, value in enumerate(values if set(map(type, values)) - {int, float} else (), 1):
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise ValueError(f"period {period} is {value!r}. Give a finite number.")
    array = np.array(values, dtype=float)
    if len(bad := np.flatnonzero(~np.isfinite(array))):
        raise ValueError(f"period {bad[0] + 1} is {array.flat[bad[0]]}. Give a finite number.")
    array.flags.writeable = False
    return array


Floats = Annotated[Array, PlainValidator(_read), PlainSerializer(np.ndarray.tolist)]


def _read_with_gaps(values: Any) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def listed_with_gaps(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


FloatsWithGaps = Annotated[Array, PlainValidator(_read_with_gaps), PlainSerializer(listed_with_gaps)]
"""NaN is "not known". A file has null for it."""


def require_ordered(**curves: Array | float) -> None:
    """Raise ValueError, naming the period, unless each curve is at or below the next."""
    for below, above in pairwise(curves):
        lower, upper = np.broadcast_arrays(curves[below], curves[above])
        if len(bad := np.flatnonzero(lower > upper + 1e-9)):
            at = bad[0]
            when = f"in period {at + 1}, " if lower.ndim else ""
            raise ValueError(
                f"{when}{below} ({lower.flat[at]:g}) is above {above} ({upper.flat[at]:g}). Correct one of them."
            )


def fill_in_order(wanted: Array, room: Array) -> Array:
    """Share `wanted` among the rows of `room`: each row takes all it can before the next gets any."""
    room = np.maximum(room, 0)
    return np.clip(wanted - (np.cumsum(room, axis=0) - room), 0, room)


def floor_to(values: Array | float, tick: float) -> Array:
    return np.asarray(np.round(np.floor(values / tick + _SLACK_TICKS) * tick, 6) + 0.0)


def ceil_to(values: Array | float, tick: float) -> Array:
    return 0.0 - floor_to(-np.asarray(values), tick)
