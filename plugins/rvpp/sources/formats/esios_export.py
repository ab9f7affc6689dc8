"""Picks one indicator's rows from a table that ESIOS's web page has exported."""

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.market.zones import SPAIN, BiddingZone
from rvpp.sources.formats.price_keys import require_own_zone, require_spain, zone_named
from rvpp.sources.formats.series.columns import rows_named
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded

_SPAIN_GEO_IDS = ("3", "8741")


def is_an_export(sheet: Sheet) -> bool:
    return bool(sheet.unclaimed("geoid"))


def own_rows(sheet: Sheet, column: str | None, kind: Kind, zone: BiddingZone) -> Sheet:
    """Returns the rows of one indicator and one area. `column` may name either, or the column of values."""
    if kind is Kind.IMBALANCE_PRICE:
        require_spain(sheet.origin, zone)
    naming = [*sheet.unclaimed("name"), *sheet.unclaimed("id")]
    of_an_indicator = rows_named(sheet, column, naming) if column else None
    if naming and not of_an_indicator and len(indicators := sheet.body[naming[0]].unique()) > 1:
        raise BadInput(f"{sheet.origin} holds the indicators {', '.join(indicators)}. Set column to one of them.")
    of_the_zone = _rows_of_the_zone(of_an_indicator or sheet, zone if kind.is_zonal else SPAIN)
    if not column or of_an_indicator or sheet.body.empty or kind.is_award or _is_of_the_values(sheet, column):
        return of_the_zone
    areas = sheet.unclaimed("geoname|geoid")
    of_an_area = rows_named(sheet, column, areas)
    if of_an_area and not kind.is_zonal:
        return of_an_area
    named = zone_named(column)
    if rows_named(of_the_zone, str(named.esios_geo_id) if named else column, areas):
        return of_the_zone
    if kind.is_zonal:
        require_own_zone(sheet.origin, column, named, zone)
    raise BadInput(f'{sheet.origin} is an export of ESIOS, to which column = "{column}" cannot apply. Remove column.')


def _is_of_the_values(sheet: Sheet, column: str) -> bool:
    return folded(column) in ("value", "valor", "price", "precio") or sheet.find(column) in sheet.unclaimed("value")


def _rows_of_the_zone(sheet: Sheet, zone: BiddingZone) -> Sheet:
    """Takes an export of a single area as it is, unless the zone is Portugal and the area is not."""
    areas = sheet.body[sheet.require("geoid")]
    if zone is SPAIN:
        return sheet.where(areas.isin(_SPAIN_GEO_IDS)) if areas.nunique() > 1 else sheet
    is_own = areas == str(zone.esios_geo_id)
    if len(areas) and not is_own.any():
        raise BadInput(f'{sheet.origin} has no rows of {zone.name}, but market.zone is "{zone.code}". Export those.')
    return sheet.where(is_own)


def without_merged_hour(rows: pd.DataFrame) -> pd.DataFrame:
    """Drops autumn's 02:00 where it has one row, since the export has then added up two hours."""
    wall = pd.DatetimeIndex(rows.index).tz_convert(MADRID).tz_localize(None)
    occurs_once = np.asarray(wall.tz_localize(MADRID, ambiguous="NaT").notna())
    return rows.iloc[np.flatnonzero(occurs_once | wall.duplicated(keep=False))]
