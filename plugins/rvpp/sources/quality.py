"""Refuses or mends what cannot be true in a series that has been read."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY, madrid_date, madrid_text
from rvpp.portfolio.units.plants import IRRADIANCE, TEMPERATURE, WIND_DIRECTION, WIND_SPEED, Plant
from rvpp.portfolio.units.reservoirs import Inflow
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import local_days, quarters
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.formats.series.scaling import WATER_SCALES
from rvpp.sources.mismatch import is_counter
from rvpp.sources.request import Request

LONGEST_FILLED_QUARTERS = 8
_IMPLAUSIBLE_MULTIPLE = 3
_LEAST_UNEQUAL_QUARTERS = 48
_STRAY_SHARE = 0.1
_HIGH_PRICE_EUR_MWH = 40
_POSSIBLE_WEATHER = {WIND_SPEED: (0, 75), WIND_DIRECTION: (-360, 360), IRRADIANCE: (-50, 1600), TEMPERATURE: (-60, 90)}
_SMALL_SHARE = 0.3
_FLOOD_SHARE = 0.3
_FORTNIGHT_QUARTERS = 14 * 96


class Mend(NamedTuple):
    """A mend tells what was changed in a series. Only on the newest day is it worth a warning."""

    text: str
    last_at: datetime

    def is_on(self, day: date) -> bool:
        return madrid_date(self.last_at) >= day


def screen(
    frame: pd.DataFrame, request: Request, origin: str, table: ParseReport | None
) -> tuple[pd.DataFrame, list[str]]:
    """Takes out what cannot be true. A fault in old history is dropped and noted; a wider one refuses the source."""
    spec = request.spec
    values = frame["value"]
    frame, blank_days = without_blank_prices(frame, spec.kind)
    notes = [f"Ignored {blank_days[-1]}: a whole day of zeros is not a price."] if blank_days else []
    if spec.unit is not None:
        wrong = np.abs(values.to_numpy()) > _IMPLAUSIBLE_MULTIPLE * spec.unit.max_mw
        limit = f"{spec.unit.SIZE_KEY} of '{spec.unit.name}' is {spec.unit.max_mw:g}"
    elif spec.weather_key in _POSSIBLE_WEATHER:
        least, most = _POSSIBLE_WEATHER[spec.weather_key]
        wrong = (values.to_numpy() < least) | (values.to_numpy() > most)
        limit = f"{spec.weather_key} lies between {least} and {most}, so check its unit and its scale"
    elif spec.kind is Kind.ENERGY_PRICE:
        # The limits have only ever widened, so the last day's hold for all before it.
        rules = request.portfolio.rules(request.days[-1])
        wrong = (values.to_numpy() < rules.price_floor_eur_mwh) | (values.to_numpy() > rules.price_cap_eur_mwh)
        limit = f"the market's limits are {rules.price_floor_eur_mwh:g} to {rules.price_cap_eur_mwh:g}"
    else:
        return frame, notes
    if not wrong.any():
        return frame, notes
    days = local_days(values.index)
    spoiled = days.isin(days[wrong])
    dropped = values.index[wrong]
    fault = f"{origin} gives {values[wrong].iloc[-1]:g} at {madrid_text(dropped[-1])}, and {limit}. "
    if spec.unit is not None and wrong.sum() > _STRAY_SHARE * values[spoiled].count():
        fault += _unit_remedy(values[spoiled], spec.unit, table)
        dropped = values.index[spoiled]
    else:
        fault += "Correct it, or leave it empty."
    if values[spoiled].count() > values.count() / 2 or (spec.kind in (Kind.FORECAST, Kind.CONTRACT) and spoiled[-1]):
        raise BadInput(fault)
    return frame.drop(dropped, errors="ignore"), [*notes, f"Ignored {len(dropped)} quarter-hours. {fault}"]


def _unit_remedy(values: "pd.Series[float]", unit: ForecastUnit, table: ParseReport | None) -> str:
    """Names a scale only if it would bring the values to the unit's size."""
    if is_counter(np.asarray(values, float)):
        return "The values only rise, like a counter. Set counter = true."
    if isinstance(unit, Inflow) and table and table.is_as_typed:
        return f"Is it a flow of water? {WATER_SCALES}"
    scale = table.scale if table else 1.0
    per_hour = 60 / table.row_minutes if table else 1.0
    for name, factor in (("kW", 1e-3), ("W", 1e-6)):
        if 0.01 < values.abs().max() * factor / unit.max_mw <= 1.2:
            as_power = f"If the values are {name}, set scale = {scale * factor:g}."
            as_energy = f"If they are {name}h a row, set scale = {scale * factor * per_hour:g}."
            return f"{as_power} {as_energy}" if per_hour > 1 else as_power
    return f"No change of unit explains that. Check the column, and {unit.SIZE_KEY}."


def suspicions(values: "pd.Series[float]", request: Request, table: ParseReport | None) -> list[str]:
    """Returns warnings about what is used as it is, though it looks wrong."""
    spec = request.spec
    size = values.abs().max()
    if spec.kind in (Kind.ENERGY_PRICE, Kind.IMBALANCE_PRICE) and 0 < size < 1.5 and values.count() >= 96:
        scale = 1000 * (table.scale if table else 1)
        return [f"No price is above {size:.2g}, which says EUR/kWh. If so, set scale = {scale:g}."]
    is_taught = (
        spec.kind is Kind.ACTUAL and spec.unit and spec.unit.is_learned and values.count() >= _FORTNIGHT_QUARTERS
    )
    if is_taught and spec.unit and 0 < size < _SMALL_SHARE * spec.unit.max_mw:
        return [
            f"The measurements never pass {size:.3g} MW, and max_mw is {spec.unit.max_mw:g}. The model learns from "
            "them as they are, so check their unit."
        ]
    if (
        isinstance(spec.unit, Inflow)
        and table
        and table.is_as_typed
        and values.median() > _FLOOD_SHARE * spec.unit.max_mw
    ):
        return [
            f"'{table.column}' states no unit, and at {values.median():,.0f} MW it is mostly a flood. {WATER_SCALES}"
        ]
    if spec.kind is not Kind.FORECAST or spec.unit is None or spec.vendor:  # The blend judges a vendor.
        return []
    if 0 < size < spec.unit.max_mw / 200 and not isinstance(spec.unit, Inflow):
        return [f"The forecast never passes {size:.3g} MW, and max_mw is {spec.unit.max_mw:g}. Is max_mw in kW?"]
    today, yesterday = (values.reindex(quarters(day, day)).to_numpy() for day in (request.due, request.due - ONE_DAY))
    # A demand may well follow the same profile every day.
    if isinstance(spec.unit, Plant) and np.array_equal(today, yesterday) and len(np.unique(today)) > 3:
        return [f"The forecast for {request.due} repeats the day before, value for value. Has its vendor stopped?"]
    return []


def seem_swapped(columns: "Mapping[str, pd.Series[float]] | pd.DataFrame") -> str | None:
    """Returns a warning if the imbalance prices seem swapped. Only periods in which they differ can tell."""
    if not set(IMBALANCE_SERIES) <= set(columns):
        return None
    surplus, shortfall = (columns[name] for name in IMBALANCE_SERIES)
    apart = (surplus - shortfall).to_numpy()
    apart = apart[np.abs(apart) > 0.011]
    if len(apart) < _LEAST_UNEQUAL_QUARTERS or (apart > 0).mean() < 2 / 3:
        return None
    return (
        "The imbalance prices seem swapped: where they differ, a surplus earns more than a shortfall costs in "
        "most periods. Swap their sources: REE's 'a subir' is the surplus, and 'a bajar' the shortfall."
    )


def without_false_zeros(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Drops short runs of zeros between high prices. They are gaps, since a real price falls through low ones."""
    prices = frame["value"]
    others = prices.mask(prices == 0)
    before, after = others.ffill(limit=LONGEST_FILLED_QUARTERS), others.bfill(limit=LONGEST_FILLED_QUARTERS)
    is_false = (prices == 0) & (before > _HIGH_PRICE_EUR_MWH) & (after > _HIGH_PRICE_EUR_MWH)
    if not is_false.any():
        return frame, []
    last = frame.index[is_false & ~is_false.shift(fill_value=False)][-1]
    note = (
        f"Ignored {is_false.sum()} zeros between prices of about {before[last]:.0f}, the last from {madrid_text(last)}."
    )
    return frame.mask(is_false, axis=0), [note]


def without_blank_prices(frame: pd.DataFrame, kind: Kind) -> tuple[pd.DataFrame, list[date]]:
    """Drops the days whose prices are all zero, which is a service's "not yet". Returns those days too."""
    if not kind.is_price or kind is Kind.ACTIVATION_PRICE or np.count_nonzero(frame["value"].to_numpy() == 0) < 92:
        return frame, []
    days = local_days(frame.index)
    blank = (frame["value"] == 0).groupby(days).agg(["all", "size"]).query("all and size >= 92").index
    return frame[~days.isin(blank)], [day.date() for day in blank]


def fill_short_gaps(frame: pd.DataFrame, *, is_an_angle: bool = False) -> tuple[pd.DataFrame, Mend | None]:
    """Bridges gaps of up to two hours in a frame with a row for every quarter, and says where."""
    missing = frame["value"].isna().to_numpy()
    run = np.cumsum(~missing)
    short = missing & (np.bincount(run, missing)[run] <= LONGEST_FILLED_QUARTERS)
    if not short.any() or missing.all():
        return frame, None
    filled = frame.copy()
    if is_an_angle:  # The short way round.
        filled.loc[~missing, "value"] = np.unwrap(frame["value"].to_numpy()[~missing], period=360)
        filled = frame.mask(pd.Series(short, frame.index), filled.interpolate(limit_direction="both") % 360, axis=0)
    else:
        filled[short] = frame.interpolate(limit_direction="both")[short]
    gaps = len(set(run[short]))
    last = frame.index[short & (run == run[short][-1])]
    what = "a gap" if gaps == 1 else f"{gaps} gaps, the last"
    return filled, Mend(f"Filled {what} of {15 * len(last)} minutes from {madrid_text(last[0])}.", last[-1])
