"""Refuses or leaves out the readings of a storage level that cannot be true."""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.units.reservoirs import Reservoir
from rvpp.portfolio.units.unit import Unit
from rvpp.series import unix_seconds
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.formats.series.scaling import PER_UNIT, PERCENT
from rvpp.sources.water import require_a_level_in_mwh

_SLACK_SHARE = 0.05
"""Of `max_mwh`: a controller's estimate of its level is no better than this."""
_WHOLE = 1 + _SLACK_SHARE
"""The most that a fraction of the size can be."""
_GLITCH_SHARE = 0.02
_STRAY_SHARE = 0.1
"""Of all readings: so many may be wrong within the unit's size, and so many beyond it."""
_UNEVEN_POLLS = 1.25
_CONFIRMING_READINGS = 2
_LEAST_MWH_TO_TELL = 3
"""In a smaller reservoir, values up to 1 may well be MWh."""
_SHARE_NAME = re.compile(r"(?i)(?<![a-z])so[ce](?![a-z])|state.of.(charge|energy)|estado.de.carga")


def screen_levels(
    values: "pd.Series[float]", since: datetime, unit: Unit, origin: str, table: ParseReport | None
) -> tuple["pd.Series[float]", list[str]]:
    """Returns the readings from `since` that can be true, and warnings. All the values tell whether they are MWh."""
    values = values.dropna()
    warnings = []
    if table is not None and table.scale == 1 and not table.scale_is_given and values.max() > 0:
        warnings = _require_mwh(values, unit, table)
    believable, beyond = _within_its_size(values[values.index >= since], unit, origin)
    sound, leaps = _without_leaps(believable, unit, origin)
    return sound, [*warnings, *beyond, *leaps]


def _require_mwh(values: "pd.Series[float]", unit: Unit, table: ParseReport) -> list[str]:
    """Raises BadInput if they are in another unit. Returns a warning if they may be."""
    size_mwh = unit.capacity_mwh
    what = f"{table.file}: '{table.column}'"
    largest = _largest(values, unit)
    usual = min(largest, float(values.quantile(1 - _GLITCH_SHARE)))
    share, scale = ("a fraction", size_mwh) if usual <= _WHOLE else ("a percentage", size_mwh / 100)
    if table.unit in (PERCENT, PER_UNIT):
        raise BadInput(f"{what} is {share} of the size, and not MWh. Set scale = {scale:g}.")
    if table.unit is not None:
        return []
    either_way = f'Set scale = {scale:g} if so, or else unit = "MWh".'
    if 0 < largest <= _WHOLE and size_mwh > _LEAST_MWH_TO_TELL:
        raise BadInput(f"{what} never passes 1, so it may be a fraction of the size. {either_way}")
    is_named_a_share = bool(_SHARE_NAME.search(table.column)) and abs(size_mwh - 100) > 1
    is_too_large = largest > (size_mwh * (1 + _SLACK_SHARE) if is_named_a_share else unit.believable_mwh[1])
    if isinstance(unit, Reservoir):
        require_a_level_in_mwh(values, unit, table)
    if is_too_large and largest <= 100 * _WHOLE:
        raise BadInput(f"{what} reaches {largest:g}, above max_mwh, so it may be a percentage. {either_way}")
    if largest > unit.believable_mwh[1]:
        raise BadInput(f"{what} reaches {largest:g}, and max_mwh is {size_mwh:g}. {_remedy(largest / size_mwh)}")
    is_mostly_a_fraction = values.median() > 0 and usual <= _WHOLE and size_mwh > _LEAST_MWH_TO_TELL
    if is_mostly_a_fraction or (is_named_a_share and largest <= 100 * _WHOLE):
        return [f"{what} states no unit, and is read as MWh. Is it a share of the size? {either_way}"]
    return []


def _largest(values: "pd.Series[float]", unit: Unit) -> float:
    """Returns the largest value but for a few glitches, which say nothing of the unit that the rest are in."""
    is_beyond = values > unit.believable_mwh[1]
    are_glitches = is_beyond.sum() <= max(1, _STRAY_SHARE * len(values)) and not is_beyond.all()
    return float(values[~is_beyond].max() if are_glitches else values.max())


def _remedy(times_its_size: float) -> str:
    for name, factor in (("kWh", 1e-3), ("Wh", 1e-6)):
        if 0.02 < times_its_size * factor <= 1.25:
            return f'If the values are {name}, set unit = "{name}".'
    return "Check the column and max_mwh, or set scale to the MWh that 1 stands for."


def _within_its_size(values: "pd.Series[float]", unit: Unit, origin: str) -> tuple["pd.Series[float]", list[str]]:
    is_believable = values.between(*unit.believable_mwh)
    if is_believable.all():
        return values, []
    last = _reading(values[~is_believable], -1)
    return values[is_believable], [f"{origin}: {last} is not used, since it is far outside 0 to max_mwh."]


def _reading(values: "pd.Series[float]", row: int) -> str:
    return f"the reading of {values.iloc[row]:g} MWh at {madrid_text(values.index[row])}"


def _without_leaps(values: "pd.Series[float]", unit: Unit, origin: str) -> tuple["pd.Series[float]", list[str]]:
    """Leaves out a reading that the unit's power could not have reached, unless the next ones bear it out.

    The first reading follows none, so it is the one left out if the next two agree against it.
    """
    mwh = values.to_numpy()
    hours = unix_seconds(values.index) / 3600
    fall_mw, rise_mw = np.array(unit.fastest_change_mw) * _UNEVEN_POLLS
    slack_mwh = _SLACK_SHARE * unit.capacity_mwh

    def can_follow(before: int | slice, after: int | slice) -> np.ndarray:
        rise_mwh = mwh[after] - mwh[before]
        apart_h = hours[after] - hours[before]
        return np.asarray((rise_mwh <= rise_mw * apart_h + slack_mwh) & (-rise_mwh <= fall_mw * apart_h + slack_mwh))

    follows = can_follow(slice(None, -1), slice(1, None))
    if follows.all():
        return values, []

    def left_out(row: int, cause: str) -> list[str]:
        return [f"{origin}: {_reading(values, row)} is not used, since {unit.name} cannot get {cause} in that time."]

    kept = [0]
    warnings = []
    if len(mwh) > 2 and follows[1] and not follows[0] and not can_follow(0, 2):
        kept = [1]
        warnings = left_out(0, f"from there to {mwh[1]:g} MWh")
    for row in range(kept[0] + 1, len(mwh)):
        if can_follow(kept[-1], row):
            kept.append(row)
            continue
        from_there = f"there from {mwh[kept[-1]]:g} MWh"
        # A logger that has lost its link writes zeros, so they bear nothing out.
        if mwh[row] != 0 and follows[row : row + _CONFIRMING_READINGS].sum() == _CONFIRMING_READINGS:
            kept.append(row)
            leap = f"{unit.name} cannot get {from_there} in that time"
            warnings = [f"{origin}: {_reading(values, row)} counts, since the next ones agree, although {leap}."]
        else:
            warnings = left_out(row, from_there)
    return values.iloc[kept], warnings
