"""Puts what a source gave on the view's quarter-hours, and takes out of it what cannot be true."""

from dataclasses import replace
from datetime import datetime

import pandas as pd

from rvpp.arrays import Mask
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.units.reservoirs import Inflow
from rvpp.portfolio.units.unit import ForecastUnit, Unit
from rvpp.sources import awards, levels, quality
from rvpp.sources.horizon import Horizon
from rvpp.sources.hourly import with_shape
from rvpp.sources.plausibility import Implausible, Series, why_implausible, without_implausible_weeks
from rvpp.sources.request import Reading, Request
from rvpp.sources.resample import HOURLY, on_grid
from rvpp.sources.water import require_energy


def screened(
    reading: Reading, request: Request, horizon: Horizon, index: pd.DatetimeIndex, forecast: Series | None, outage: Mask
) -> Reading:
    """Returns the reading on `index`. Measurements are held against their `forecast`, apart from an `outage`."""
    spec = request.spec
    origin = reading.origin or ""
    # Whatever lies past the view's last day is dropped here, before anything looks at it.
    frame = on_grid(reading.frame, index)
    is_hourly = frame.pop(HOURLY).to_numpy() > 0 if HOURLY in frame else None
    failure = None
    notes: list[str] = []
    if isinstance(spec.unit, Inflow):
        require_energy(reading.newest_report, "MW")
    if spec.kind is Kind.PROGRAMME:
        frame, failure = awards.screen_award(frame, request, origin)
        notes = [] if failure else awards.other_days(frame, reading.frame, request, origin)
    elif spec.storage_unit and len(index):
        frame, notes = _sound_levels(frame, reading, spec.storage_unit, horizon.as_of)
    elif spec.unit and forecast:
        frame, notes = _plausible_measurements(frame, reading, spec.unit, forecast, outage)
    elif horizon.market and spec.kind is Kind.ENERGY_PRICE:
        frame, notes = quality.without_false_zeros(frame)

    frame, ignored = quality.screen(frame, request, origin, reading.newest_report)
    notes = [*reading.skipped, *reading.notes, *notes, *ignored]
    if horizon.market:
        notes += quality.suspicions(frame["value"], request, reading.newest_report)
    if len(reading.frame) and reading.frame.index[-1] < index[0] and not spec.kind.is_result:
        last_day = madrid_date(reading.frame.index[-1])
        notes.append(f"The data ends on {last_day}, before the days that are needed. Bring it up to date.")
    if len(frame) < len(index):
        frame = on_grid(frame, index)
    if is_hourly is not None:
        frame = with_shape(frame, is_hourly, spec, horizon)
    return replace(reading, frame=frame, notes=notes, failure=reading.failure or failure)


def _sound_levels(frame: pd.DataFrame, reading: Reading, unit: Unit, as_of: datetime) -> tuple[pd.DataFrame, list[str]]:
    index = frame.index
    so_far = reading.frame["value"][reading.frame.index <= min(index[-1], as_of)]
    sound, notes = levels.screen_levels(so_far, index[0] - ONE_DAY, unit, reading.origin or "", reading.newest_report)
    frame["value"] = frame["value"].where(index.isin(sound.index) | (index > pd.Timestamp(as_of)))
    return frame, notes


def _plausible_measurements(
    frame: pd.DataFrame, reading: Reading, unit: ForecastUnit, forecast: Series, outage: Mask
) -> tuple[pd.DataFrame, list[str]]:
    telling = frame["value"].mask(outage)
    if cause := why_implausible(unit, Series(telling.to_numpy(), reading.newest_report), forecast):
        raise Implausible(cause)
    if unit.is_learned:  # Its forecast is only where it starts, so a week far from that proves nothing.
        return frame, []
    telling, notes = without_implausible_weeks(telling, forecast.values)
    frame["value"] = frame["value"].where(outage, telling)
    return frame, notes
