"""Settles the unit of a series, and what turns its numbers into MW, MWh or EUR/MWh."""

import re
from dataclasses import dataclass

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.portfolio import sources
from rvpp.sources.formats.parsed import ParseReport
from rvpp.tables.read import Table
from rvpp.tables.units import (
    ENERGY,
    HEIGHT,
    POWER,
    PRICE,
    UNIT_HEADER,
    WATER,
    any_unit,
    factor_of,
    is_share_or_water,
    stated_unit,
    title_unit,
)

PERCENT, PER_UNIT = "%", "p.u."
"""Of a level. Only `scale` can turn them into MWh."""
WATER_SCALES = (
    "Set scale to turn it into MW or MWh: 0.00981 × head in m for m³/s, a thousandth of that for litres a second, "
    "and 2.725 × head in m for hm³."
)
VOLUME_NEEDED = "A height tells no energy. Give the volume in hm³ instead, with a scale of 2.725 × head in m."
_PERCENT = re.compile(r"(?i)%|pct|percent|porc")
_PER_UNIT = re.compile(
    r"(?i)(?<![a-z])p\.? ?u(?![a-z])|per.unit|por.unidad|por.uno|fraction|fracci|ratio(?!n)|0 ?[-.]+ ?1(?!\d)"
)
_KM_H = re.compile(r"(?i)(?<![a-z])(km ?[/_]? ?h|kph)(?![a-z])")
_A_UNIT = re.compile(r"(?i)[kmg]?wh?|%|p\.?u\.?|h?m[3³](/s)?|l/s|c?m|m\.?s\.?n\.?m\.?|(c|cents?)?(€|eur)?/[km]wh")


@dataclass(frozen=True)
class Scale:
    label: str
    """The values' header, with any unit that their rows state."""
    unit: str | None
    """None where nothing states one, or the key `scale` stands in for it."""
    factor: float
    is_energy: bool = False
    """Each row holds the energy of its own period, so it is also divided by that period's hours."""


def scale_of(table: Table, keys: sources.TableSettings, kind: Kind) -> Scale:
    """Returns the scale that the keys give, or else the one that the table states."""
    sheet = table.sheet
    label = sheet.label(sheet.positions["value"])
    unit: str | None = keys.unit
    if unit and (unit not in (PRICE if kind.is_price else POWER | ENERGY) or kind is Kind.RESERVE_PRICE):
        raise BadInput(f'{sheet.origin}: unit = "{unit}" does not fit this series. Remove it, or use scale.')
    if kind is Kind.WEATHER:
        return _of_weather(label, keys, sheet.origin)
    if keys.unit is None and keys.scale is None:
        of_the_rows = _unit_of_the_rows(table, label)
        if kind not in (Kind.DRIVER, Kind.RESERVE_PRICE):  # A driver's size does not matter, and reserve has one unit.
            unit = stated_unit(of_the_rows, is_price=kind.is_price)
            unit = unit or stated_unit(label, sheet.title, is_price=kind.is_price)
        label = f"{label} {of_the_rows}".strip()
        if kind is Kind.STORED and (_PERCENT.search(label) or (_PER_UNIT.search(label) and not unit)):
            return Scale(label, PERCENT if _PERCENT.search(label) else PER_UNIT, 1.0)
        if kind is not Kind.DRIVER and not unit:
            _require_no_water(f"{label} {title_unit(sheet.title)}".strip(), kind, sheet.origin)
        if label.endswith(" %") or (table.units["value"] == "%").any():
            raise BadInput(f"{sheet.origin}: '{label}' holds percentages. Set scale to what 1% stands for.")
    factor = factor_of(unit) * (1.0 if keys.scale is None else keys.scale)
    return Scale(label, unit, factor, is_energy=(unit in ENERGY or keys.counter) and kind is not Kind.STORED)


def warnings(scale: Scale, report: ParseReport, keys: sources.TableSettings, kind: Kind) -> list[str]:
    """Warns of a share that is read as MW, and of a `scale` that turns kWh into MWh in rows under an hour."""
    is_output = kind in (Kind.FORECAST, Kind.ACTUAL, Kind.METER)
    if is_output and not scale.unit and keys.scale is None and is_share_or_water(scale.label):
        advice = "If it is a share of the size, set scale to the MW that 1 stands for."
        return [f"{report.file}: '{scale.label}' is read as MW. {advice}"]
    if (
        keys.scale is None
        or keys.unit
        or keys.counter
        or kind in (Kind.STORED, Kind.DRIVER, Kind.WEATHER, Kind.RESERVE_PRICE)
    ):
        return []
    stated = stated_unit(scale.label, is_price=kind.is_price) or ""
    if keys.scale != ENERGY.get(stated) or report.row_minutes == 60:
        return []
    return [
        f"{report.file} says {stated} for each row of {report.row_minutes} minutes, and scale = {keys.scale:g} "
        f"overrides that. If the header is right, remove it or set scale = {keys.scale * 60 / report.row_minutes:g}."
    ]


def _require_no_water(label: str, kind: Kind, origin: str) -> None:
    if water := WATER.search(label):
        raise BadInput(f"{origin}: '{label}' is in {water[0]}. {WATER_SCALES}")
    if kind is Kind.STORED and HEIGHT.search(label):
        raise BadInput(f"{origin}: '{label}' is a height in metres. {VOLUME_NEEDED}")


def _of_weather(label: str, keys: sources.TableSettings, origin: str) -> Scale:
    """Returns the scale of a plant's weather, in which W and % are no units to convert, and a speed becomes m/s."""
    if keys.unit:
        raise BadInput(f'{origin}: unit = "{keys.unit}" does not fit weather. Remove it, or use scale.')
    if keys.scale is None and _KM_H.search(label):
        return Scale(label, "km/h", 1 / 3.6)
    return Scale(label, None, 1.0 if keys.scale is None else keys.scale)


def _unit_of_the_rows(table: Table, label: str) -> str:
    """Returns, in brackets, any unit that the values' own cells or a column of units state."""
    sheet = table.sheet
    units = table.units["value"].unique().tolist()
    if in_the_header := any_unit(label):
        if units and len(table.units["value"]) < table.frame["value"].count():
            units.append(in_the_header)
    else:
        cells = [
            cell for position in sheet.unclaimed(f"unit|unidad|{UNIT_HEADER}") for cell in sheet.body[position].unique()
        ]
        units += filter(_A_UNIT.fullmatch, cells)
    distinct = list({any_unit(unit) or unit.lower(): unit for unit in units}.values())
    if len(distinct) > 1:
        raise BadInput(f"{sheet.origin}: its rows are in {distinct[0]} and in {distinct[1]}. Give them all one unit.")
    return f"({distinct[0]})" if distinct else ""
