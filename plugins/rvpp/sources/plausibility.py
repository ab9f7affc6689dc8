"""Explains measurements that cannot be true beside their forecasts: the likely cause, and the keys that mend it."""

import math
from dataclasses import dataclass
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.market.calendar import MADRID, madrid_date
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.mismatch import PLAUSIBLE_RATIOS, Mismatch, find_mismatch, is_plausible, ratios_of

_WEEK_QUARTERS = 7 * 96
_LEARNABLE_RATIOS = (0.05, 20.0)
_NEAR = 1.45
"""How far a ratio may be from a change of unit, and still be put down to it."""
_PREFIXES = (1e-6, 1e-3, 1, 1e3, 1e6)


class Implausible(Exception):
    """A source's measurements were read, and cannot be true."""


@dataclass(frozen=True)
class Series:
    values: Array
    table: ParseReport | None
    """None for a source that is no table."""

    @property
    def row_minutes(self) -> int:
        return self.table.row_minutes if self.table else 15


def why_implausible(unit: ForecastUnit, measured: Series, forecast: Series) -> str | None:
    """Returns why the measurements must not be used, or None if they may be."""
    rows = {minutes for minutes in (measured.row_minutes, forecast.row_minutes) if minutes % 15 == 0}
    # A model learns a plant's own size and timing, however far they are from what it starts on.
    shifts_minutes = set() if unit.is_learned else {60, 120, *rows}
    ratios = _LEARNABLE_RATIOS if unit.is_learned else PLAUSIBLE_RATIOS
    if not (mismatch := find_mismatch(measured.values, forecast.values, measured.row_minutes, shifts_minutes, ratios)):
        return None
    whose = "actual"
    causes = []
    keys: list[str | None] = []
    if mismatch.is_counter:
        causes.append("only rise, like a counter")
        keys.append("counter = true")
    if mismatch.ratio != 1:
        causes.append(_size_cause(mismatch.ratio))
        whose, scale = _scale_key(unit, mismatch, measured, forecast)
        keys.append(scale)
    if mismatch.late_minutes:
        side = "behind" if mismatch.late_minutes > 0 else "ahead of"
        causes.append(f"run {abs(mismatch.late_minutes)} minutes {side} the forecast")
        keys.append(_time_key(mismatch, measured.table) if whose == "actual" else None)
    remedy = "No change of unit explains that: check that both cover the whole unit, and the right columns."
    if all(keys):
        remedy = f"Set {' and '.join(filter(None, keys))} in its `{whose}`."
    if mismatch.late_minutes and not mismatch.is_counter:
        remedy += " If the forecast's times are the wrong ones, correct those."
    return f"The measurements {', and '.join(causes)}, so they are not used. {remedy}"


def without_implausible_weeks(measured: "pd.Series[float]", forecast: Array) -> tuple["pd.Series[float]", list[str]]:
    """Drops the weeks in which a meter that is right now was exported in another unit, or with another sign."""
    kept = np.array(measured, float)
    lacking = -len(measured) % _WEEK_QUARTERS
    by_week = (np.r_[np.full(lacking, np.nan), values].reshape(-1, _WEEK_QUARTERS) for values in (kept, forecast))
    notes = []
    for week, ratio in enumerate(ratios_of(*by_week).tolist()):
        if ratio <= 0.3 or ratio >= 3.3:
            end = (week + 1) * _WEEK_QUARTERS - lacking
            start = max(end - _WEEK_QUARTERS, 0)
            kept[start:end] = np.nan
            first_day = madrid_date(measured.index[start])
            notes = [f"The week from {first_day} is not used: its values {_size_cause(ratio)}."]
    return pd.Series(kept, measured.index), notes


def _size_cause(ratio: float) -> str:
    size = abs(ratio)
    times = f"are {size:,.1f} times the forecast" if size > 1 else f"are 1/{1 / size:,.1f} of the forecast"
    if ratio > 0:
        return times
    return "have the opposite sign" if is_plausible(size) else f"have the opposite sign and {times}"


def _scale_key(unit: ForecastUnit, mismatch: Mismatch, measured: Series, forecast: Series) -> tuple[str, str | None]:
    """Returns which source is wrong, and its right `scale` if a change of unit brings the two together."""
    fits = np.nanmax(np.abs(measured.values)) <= 1.2 * unit.max_mw
    if not mismatch.is_counter and mismatch.ratio > 1 and fits:
        whose, wrong, wanted = "forecast", forecast, mismatch.ratio
    else:
        whose, wrong, wanted = "actual", measured, 1 / mismatch.ratio
    per_row = 1 if mismatch.is_counter else 60 / wrong.row_minutes
    factors = {prefix * energy for prefix in _PREFIXES for energy in (1, per_row, 1 / per_row)}
    factor = min(factors, key=lambda factor: abs(math.log(factor / abs(wanted))))
    off_by = factor / abs(wanted)
    if not (1 / _NEAR < off_by < _NEAR or (factor in _PREFIXES and is_plausible(off_by))):
        return whose, None
    in_use = wrong.table.scale if wrong.table else 1.0
    if mismatch.is_counter and wrong.table and (wrong.table.unit or "").endswith("h"):
        in_use /= 60 / wrong.row_minutes
    scale = f"scale = {math.copysign(factor, wanted) * in_use:.6g}"
    if wrong.table is None:
        return whose, f"{scale}, times any scale that it has,"
    return whose, f"{scale} and no `unit`" if wrong.table.unit_is_given else scale


def _time_key(mismatch: Mismatch, table: ParseReport | None) -> str | None:
    if table is None:
        return None
    late = mismatch.late_minutes
    ends = table.stamps == "end" or mismatch.is_counter
    if table.stamps != "numbered" and late == (-table.row_minutes if ends else table.row_minutes):
        return f'stamps = "{"start" if ends else "end"}"'
    if table.zone in (MADRID.key, "UTC") and late % 60 == 0:
        in_use, madrids = (table.start.astimezone(ZoneInfo(zone)).utcoffset() for zone in (table.zone, MADRID.key))
        names = {timedelta(hours=1): "Etc/GMT-1", timedelta(0): "UTC", madrids: MADRID.key}
        if zone := names.get((in_use or timedelta(0)) + timedelta(minutes=late)):
            return f'timezone = "{zone}"'
    return f"shift_minutes = {table.shift_minutes - late}"
