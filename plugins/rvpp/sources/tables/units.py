"""The unit that a header states, and what turns it into MW or EUR/MWh."""

import re
from dataclasses import dataclass

from rvpp.market.auctions import Kind
from rvpp.portfolio.sources import Table
from rvpp.sheets.cells import folded
from rvpp.sources.tables.layout import Layout
from rvpp.sources.tables.understood import Understood

_POWER = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_ENERGY = {f"{name}h": factor for name, factor in _POWER.items()}
_PRICE = {"EUR/MWh": 1.0, "EUR/kWh": 1e3, "cents/kWh": 10.0, "cents/MWh": 0.01}
_SPELLING = {name.lower(): name for name in (*_POWER, *_ENERGY)}

# A word of its own, or the end of one such as `surplusEnergyKWh`. A bare W only in brackets: it may be "west".
_POWER_WORD = re.compile(r"(?i)([kmg]wh?|(?<![a-z])wh|(?-i:(?<=[a-z])Wh)|(?<=[(\[])w(?=[)\]])|^w$)(?![a-z])(?! ?/ ?m)")
_NOT_A_UNIT = re.compile(r"(?i)(\d ?|/ ?|eur_)$")
"""What stands before a nameplate ("Sierra 48 MW") or in a price."""
_PRICE_WORD = re.compile(
    r"(?i)((?<![a-z])(?:c|cts?|c[eé]nt[a-z]*?)(?: de)?[ ._]?(?:€|eur(?:os?)?)?|€|eur(?:os?)?|euro?cents?)"
    r"[ /_]+(?:per[ _])?([km])wh"
)
PERCENT, PER_UNIT = "%", "p.u."
"""Of a level. Only `scale` can turn them into MWh."""
_PERCENT = re.compile(r"(?i)%|pct|percent|porc")
_PER_UNIT = re.compile(
    r"(?i)(?<![a-z])p\.? ?u(?![a-z])|per.unit|por.unidad|por.uno|fraction|fracci|ratio(?!n)|0 ?[-.]+ ?1(?!\d)"
)
_WATER = re.compile(r"(?i)(?<![a-z])(h?m\^?[3³](?:[ /_]?s)?)(?![a-z\d])")
_SHARE = re.compile(r"(?i)(^|[(\[ ])(%|pct|percent|p\.? ?u\.?)([)\]]|$)")
_A_UNIT = re.compile(r"(?i)[kmg]?wh?|%|p\.?u\.?|h?m[3³](/s)?|(c|cents?)?(€|eur)?/[km]wh")
UNIT_HEADER = r"(value_)?units|value_unit|uom|unit_of_measure(ment)?|unidad(es)?_(de_)?medida|unidades"
_TITLE_UNIT = re.compile(r"(?i)\b(?:units?|unidad(?:es)?|valores en|values in)\b\W+(.+)")


@dataclass(frozen=True)
class Conversion:
    unit: str | None
    """None where nothing states one, or `scale` stands in for it."""
    factor: float
    is_energy: bool
    """Each row holds the energy of its own period, so it is also divided by that period's hours."""


def conversion(label: str, title: str, table: Table, kind: Kind) -> Conversion:
    unit = table.unit or (stated_unit(label, title, kind) if table.scale is None else None)
    fitting = _PRICE if kind.is_price else _POWER | _ENERGY
    if unit is not None and (unit not in fitting or kind is Kind.RESERVE_PRICE):
        raise ValueError(f'unit = "{unit}" does not fit this series. Remove it, or use scale.')
    factor = factor_of(unit) * (1.0 if table.scale is None else table.scale)
    if table.scale is None and table.unit is None:
        if kind is Kind.STORED and (_PERCENT.search(label) or (_PER_UNIT.search(label) and not unit)):
            return Conversion(PERCENT if _PERCENT.search(label) else PER_UNIT, 1.0, False)
        if kind is not Kind.DRIVER and not unit and (water := _WATER.search(label)):
            raise ValueError(
                f"'{label}' is in {water[0]}. Set scale to turn it into MW or MWh: 0.00981 × head in m for m³/s, "
                "and 2.725 × head in m for hm³."
            )
        if label.endswith(" %"):
            raise ValueError(f"'{label[:-2]}' holds percentages. Set scale to what 1% stands for.")
    return Conversion(unit, factor, (unit in _ENERGY or table.counter) and kind is not Kind.STORED)


def factor_of(unit: str | None) -> float:
    return (_POWER | _ENERGY | _PRICE)[unit] if unit else 1.0


def label_of(layout: Layout, at: int, table: Table) -> str:
    """Column `at`'s header, with the unit that its cells, or a column of units, give."""
    label = layout.label(at)
    if any(text.endswith("%") for text in layout.body[at].array[:20]):
        return f"{label} %"
    if table.unit or table.scale is not None or _power_unit(label) or _price_unit(label):
        return label
    if not (found := _units_of_the_rows(layout)):
        return label
    if len({one.lower() for one in found}) > 1:
        raise ValueError(f"its rows are in {found[0]} and in {found[1]}. Give them all one unit.")
    return f"{label} ({found[0]})"


def _units_of_the_rows(layout: Layout) -> list[str]:
    if UNIT_HEADER not in layout.memo:
        named = [at for at in layout.others if re.fullmatch(f"unit|unidad|{UNIT_HEADER}", folded(layout.headers[at]))]
        cells = [cell for at in named for cell in layout.body[at].unique()]
        layout.memo[UNIT_HEADER] = [cell for cell in cells if _A_UNIT.fullmatch(cell)]
    found: list[str] = layout.memo[UNIT_HEADER]
    return found


def is_no_power(label: str) -> bool:
    """It states a share, or water."""
    return bool(_SHARE.search(label) or _WATER.search(label)) and not (_power_unit(label) or _price_unit(label))


def doubted_share(label: str, read: Understood, kind: Kind) -> list[str]:
    if kind not in (Kind.FORECAST, Kind.ACTUAL, Kind.METER) or read.unit or read.scale_is_given:
        return []
    advice = "If it is a share of the size, set scale to the MW that 1 stands for."
    return [f"{read.file}: '{label}' is read as MW. {advice}"] * is_no_power(label)


def overridden_energy(label: str, read: Understood, table: Table, kind: Kind) -> list[str]:
    """A `scale` that turns kWh into MWh is a common slip where a row is shorter than an hour."""
    stated = stated_unit(label, "", kind)
    if kind is Kind.STORED:
        return []
    if stated not in _ENERGY or table.unit or table.counter or read.row_minutes == 60 or table.scale != _ENERGY[stated]:
        return []
    return [
        f"{read.file} says {stated} for each row of {read.row_minutes} minutes, and scale = {table.scale:g} overrides "
        f"that. If the header is right, remove it or set scale = {_ENERGY[stated] * 60 / read.row_minutes:g}."
    ]


def stated_unit(label: str, title: str, kind: Kind) -> str | None:
    if kind in (Kind.DRIVER, Kind.RESERVE_PRICE):  # A driver's size does not matter, and reserve has one unit.
        return None
    in_title = _TITLE_UNIT.search(title)
    recognise = _price_unit if kind.is_price else _power_unit
    return recognise(label) or (recognise(in_title[1]) if in_title else None)


def _power_unit(text: str) -> str | None:
    text = re.sub(r"(?i)(?<![a-z])([kmg])[ _](?=wh)", r"\1", text)
    for found in reversed(list(_POWER_WORD.finditer(text))):
        if not _NOT_A_UNIT.search(text[: found.start()]):
            is_per_hour = re.match(r" ?/ ?h\b", text[found.end() :])
            return _SPELLING[found[1].lower().removesuffix("h" if is_per_hour else "")]
    return None


def _price_unit(text: str) -> str | None:
    if not (found := _PRICE_WORD.search(text)):
        return None
    money = "cents" if "c" in found[1].lower() else "EUR"
    return f"{money}/{'kWh' if found[2].lower() == 'k' else 'MWh'}"
