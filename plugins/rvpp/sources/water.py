"""Refuses a river's or a dam's own measures where a table states no unit, since they would pass for MW or MWh."""

import re

import pandas as pd

from rvpp.errors import BadInput
from rvpp.portfolio.units.reservoirs import Battery, Reservoir
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.formats.series.scaling import VOLUME_NEEDED, WATER_SCALES
from rvpp.tables.words import folded

_HEIGHTS = re.compile(r"(^|_)(cota|altura|nivel|elevation|stage|height|water_level)(_|$)")
_VOLUMES = re.compile(r"(^|_)(volum(en?)?|agua|embalsad[oa]|caudal(es)?|aportacion(es)?|streamflow|q)(_|$)")
_NEARLY_EMPTY_SHARE = 0.05
_FAR_BELOW_SHARE = 0.2


def require_energy(table: ParseReport | None, unit: str) -> None:
    """Raises BadInput if a reservoir's column is named as a height, a volume or a flow. `unit` is the right one."""
    if table is None or not table.is_as_typed:
        return
    what = f"{table.file}: '{table.column}' states no unit"
    otherwise = f'If it is in {unit}, set unit = "{unit}".'
    if _VOLUMES.search(folded(table.column)):
        raise BadInput(f"{what}, and is named as water. {WATER_SCALES} {otherwise}")
    if _HEIGHTS.search(folded(table.column)):
        raise BadInput(f"{what}, and is named as a height in metres. {VOLUME_NEEDED} {otherwise}")


def require_a_level_in_mwh(values: "pd.Series[float]", reservoir: Reservoir, table: ParseReport) -> None:
    """Raises BadInput also if every reading is nearly empty, and far below what the portfolio says that it holds."""
    if isinstance(reservoir, Battery) or not table.is_as_typed:
        return
    require_energy(table, "MWh")
    largest = values.max()
    if largest < min(_NEARLY_EMPTY_SHARE * reservoir.max_mwh, _FAR_BELOW_SHARE * reservoir.start_mwh):
        raise BadInput(
            f"{table.file}: '{table.column}' states no unit and never passes {largest:g}, while start_mwh is "
            f'{reservoir.start_mwh:,g}. For a volume in hm³, set scale to 2.725 × head in m. For MWh, set unit = "MWh".'
        )
