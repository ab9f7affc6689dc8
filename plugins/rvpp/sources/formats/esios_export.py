"""Picks one indicator's rows from a table that ESIOS's web page has exported."""

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID
from rvpp.sources.formats.series.columns import rows_named
from rvpp.tables.sheet import Sheet

_SPAIN_GEO_IDS = ("3", "8741")


def is_an_export(sheet: Sheet) -> bool:
    return bool(sheet.unclaimed("geoid"))


def rows_of_spain(sheet: Sheet, indicator: str | None) -> Sheet:
    """Returns the rows of Spain and, where the export has several, of the indicator of that name or number."""
    naming = [*sheet.unclaimed("name"), *sheet.unclaimed("id")]
    if naming and len(indicators := sheet.body[naming[0]].unique()) > 1:
        if not (named := indicator and rows_named(sheet, indicator, naming)):
            raise BadInput(f"{sheet.origin} holds the indicators {', '.join(indicators)}. Set column to one of them.")
        sheet = named
    areas = sheet.body[sheet.require("geoid")]
    return sheet.where(areas.isin(_SPAIN_GEO_IDS)) if areas.nunique() > 1 else sheet


def without_merged_hour(rows: pd.DataFrame) -> pd.DataFrame:
    """Drops autumn's 02:00 where it has one row, since the export has then added up two hours."""
    wall = pd.DatetimeIndex(rows.index).tz_convert(MADRID).tz_localize(None)
    occurs_once = np.asarray(wall.tz_localize(MADRID, ambiguous="NaT").notna())
    return rows.iloc[np.flatnonzero(occurs_once | wall.duplicated(keep=False))]
