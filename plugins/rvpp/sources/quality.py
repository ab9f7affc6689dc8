"""What is refused, and what is mended, in a series that has been read."""

from datetime import date

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.series import local_days
from rvpp.sources.request import Kind, Request

LONGEST_FILLED_QUARTERS = 8
_IMPLAUSIBLE_MULTIPLE = 3
_STRAY_SHARE = 0.1


def screen(frame: pd.DataFrame, request: Request, origin: str) -> tuple[pd.DataFrame, list[str]]:
    """Take out what cannot be true. A fault in old history is dropped and noted; a wider one refuses the source."""
    need, values = request.need, frame["value"]
    frame, blank_days = without_blank_prices(frame, need.kind)
    notes = [f"Ignored {blank_days[-1]}: a whole day of zeros is not a price."] if blank_days else []
    if need.unit is not None:
        wrong = values.abs() > _IMPLAUSIBLE_MULTIPLE * need.unit.max_mw
        limit = f"max_mw of '{need.unit.name}' is {need.unit.max_mw:g}"
    elif need.kind is Kind.ENERGY_PRICE:
        # The limits have only ever widened, so the last day's hold for all before it.
        rules = request.portfolio.rules(request.days[-1])
        wrong = (values < rules.price_floor_eur_mwh) | (values > rules.price_cap_eur_mwh)
        limit = f"the market's limits are {rules.price_floor_eur_mwh:g} to {rules.price_cap_eur_mwh:g}"
    else:
        return frame, notes
    if not wrong.any():
        return frame, notes
    days = local_days(values.index)
    spoiled = days.isin(days[wrong])
    is_wrong_unit = need.unit is not None and wrong.sum() > _STRAY_SHARE * values[spoiled].count()
    remedy = "If the values are kW, set scale = 0.001." if is_wrong_unit else "Correct it, or leave it empty."
    fault = (
        f"{origin} gives {values[wrong].iloc[-1]:g} at {madrid_text(values.index[wrong][-1])}, and {limit}. {remedy}"
    )
    if values[spoiled].count() > values.count() / 2 or (need.kind is Kind.FORECAST and spoiled[-1]):
        raise BadInput(fault)
    dropped = values.index[spoiled if is_wrong_unit else wrong]
    return frame.drop(dropped, errors="ignore"), [*notes, f"Ignored {len(dropped)} quarter-hours. {fault}"]


def without_blank_prices(frame: pd.DataFrame, kind: Kind) -> tuple[pd.DataFrame, list[date]]:
    """A whole day of zeros is a service's way of saying "not yet". Returns those days too."""
    if not kind.is_price or not (frame["value"] == 0).any():
        return frame, []
    days = local_days(frame.index)
    blank = (frame["value"] == 0).groupby(days).agg(["all", "size"]).query("all and size >= 92").index
    return frame[~days.isin(blank)], [day.date() for day in blank]


def fill_short_gaps(frame: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """Bridge gaps of up to two hours in a frame with a row for every quarter, and say where."""
    missing = frame["value"].isna().to_numpy()
    run = np.cumsum(~missing)
    short = missing & (np.bincount(run, missing)[run] <= LONGEST_FILLED_QUARTERS)
    if not short.any() or missing.all():
        return frame, None
    filled = frame.copy()
    filled[short] = frame.interpolate(limit_direction="both")[short]
    gaps, last = len(set(run[short])), frame.index[short & (run == run[short][-1])]
    what = "a gap" if gaps == 1 else f"{gaps} gaps, the last"
    return filled, f"Filled {what} of {15 * len(last)} minutes from {madrid_text(last[0])}."
