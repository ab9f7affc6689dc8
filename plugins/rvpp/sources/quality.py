"""What is refused, and what is mended, in a series that has been read."""

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.sources.request import Need

LONGEST_FILLED_QUARTERS = 8
_IMPLAUSIBLE_MULTIPLE = 3


def refuse_wrong_unit(frame: pd.DataFrame, need: Need, origin: str) -> None:
    if need.unit is None:
        return
    over = frame["value"][frame["value"].abs() > _IMPLAUSIBLE_MULTIPLE * need.unit.max_mw]
    if len(over):
        raise BadInput(
            f"{origin} gives {over.iloc[-1]:g} at {madrid_text(over.index[-1])}, and max_mw of '{need.unit.name}' is "
            f"{need.unit.max_mw:g}. If the values are kW, set scale = 0.001; else correct the value or max_mw."
        )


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
