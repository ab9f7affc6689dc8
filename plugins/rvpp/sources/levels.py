"""What is refused, and what is left out, in the readings of a stored level."""

import re

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.units.unit import Unit
from rvpp.series import unix_seconds
from rvpp.sources.tables.understood import Understood
from rvpp.sources.tables.units import PER_UNIT, PERCENT

_SLACK_SHARE = 0.05
"""Of `max_mwh`: a controller's estimate of its level is no better than this."""
_UNEVEN_POLLS = 1.25
_CONFIRMING_READINGS = 3
_LEAST_MWH_TO_TELL = 3
"""In a smaller store, values up to 1 may well be MWh."""
_SHARE_NAME = re.compile(r"(?i)(?<![a-z])so[ce](?![a-z])|state.of.(charge|energy)|estado.de.carga")


def require_mwh(values: "pd.Series[float]", unit: Unit, table: Understood | None) -> list[str]:
    """Raises BadInput if they are shares of its size. Returns a warning if they may be."""
    if table is None or table.scale != 1 or table.scale_is_given or not (largest := values.max()) > 0:
        return []
    size_mwh, what = unit.capacity_mwh, f"{table.file}: '{table.column}'"
    advice = {True: f"scale = {size_mwh:g}", False: f"scale = {size_mwh / 100:g}"}[bool(largest <= 1.05)]
    if table.unit in (PERCENT, PER_UNIT):
        share = "a percentage" if table.unit == PERCENT and largest > 1.05 else "a fraction"
        raise BadInput(f"{what} is {share} of the size, and not MWh. Set {advice}.")
    either_way = f'Set {advice} if so, or else unit = "MWh".'
    if table.unit is None and largest <= 1.05 and size_mwh > _LEAST_MWH_TO_TELL:
        raise BadInput(f"{what} never passes 1, so it may be a fraction of the size. {either_way}")
    if table.unit is None and _SHARE_NAME.search(table.column) and largest <= 105 and abs(size_mwh - 100) > 1:
        if largest > size_mwh * (1 + _SLACK_SHARE):
            raise BadInput(f"{what} reaches {largest:g}, above max_mwh, so it may be a percentage. {either_way}")
        return [f"{what} states no unit, and is read as MWh. Is it a share of the size? {either_way}"]
    return []


def without_leaps(values: "pd.Series[float]", unit: Unit, origin: str) -> tuple["pd.Series[float]", list[str]]:
    """Leaves out a reading that the unit's power could not have reached, unless the next ones bear it out.

    The first reading follows none, so it is the one left out if the next two agree against it.
    """
    values = values.dropna()
    mwh, hours = values.to_numpy(), unix_seconds(values.index) / 3600
    fall_mw, rise_mw = np.array(unit.fastest_change_mw) * _UNEVEN_POLLS
    slack_mwh = _SLACK_SHARE * unit.capacity_mwh

    def can_follow(before: int | slice, after: int | slice) -> np.ndarray:
        change_mwh, apart_h = mwh[after] - mwh[before], hours[after] - hours[before]
        return np.asarray(
            (change_mwh <= rise_mw * apart_h + slack_mwh) & (-change_mwh <= fall_mw * apart_h + slack_mwh)
        )

    follows = can_follow(slice(None, -1), slice(1, None))
    if follows.all():
        return values, []

    def left_out(at: int, cause: str) -> list[str]:
        reading = f"the reading of {mwh[at]:g} MWh at {madrid_text(values.index[at])}"
        return [f"{origin}: {reading} is not used, since {unit.name} cannot get {cause} in that time."]

    kept, said = [0], []
    if len(mwh) > 2 and follows[1] and not follows[0] and not can_follow(0, 2):
        kept, said = [1], left_out(0, f"from there to {mwh[1]:g} MWh")
    for at in range(kept[0] + 1, len(mwh)):
        next_ones = follows[at : at + _CONFIRMING_READINGS - 1]
        if can_follow(kept[-1], at) or next_ones.sum() == _CONFIRMING_READINGS - 1:
            kept.append(at)
        else:
            said = left_out(at, f"there from {mwh[kept[-1]]:g} MWh")
    return values.iloc[kept], said
