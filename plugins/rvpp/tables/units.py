"""Recognises the unit that a header, a title or a cell states."""

import re

from rvpp.tables.problems import CellError, Fault

POWER = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
ENERGY = {f"{name}h": factor for name, factor in POWER.items()}
PRICE = {"EUR/MWh": 1.0, "EUR/kWh": 1e3, "cents/kWh": 10.0, "cents/MWh": 0.01}
UNIT_HEADER = r"(value_)?units|value_unit|uom|unit_of_measure(ment)?|unidad(es)?_(de_)?medida|unidades"
WATER = re.compile(
    r"(?i)(?<![a-z])((?:h|da|k|m)?m\^?[3³](?:[ /_]?(?:s|seg|h|d))?"
    r"|l[/_]s(?:eg)?|lps|lit(?:ro|re|er)s?|cumecs?|cfs)(?![a-z\d])"
)
"""A volume or a flow."""
HEIGHT = re.compile(
    r"(?i)(?<![a-z])(m\.?s\.?n\.?m|m\.?a\.?s\.?l|met(?:ro|re|er)s|(?<=[(\[])c?m(?=[)\]])|(?<=[ _])c?m$)(?![a-z])"
)

_SPELLING = {name.lower(): name for name in (*POWER, *ENERGY)}
# A word of its own, or the end of one such as `surplusEnergyKWh`. A bare W only in brackets: it may be "west".
_POWER_WORD = re.compile(r"(?i)([kmg]wh?|(?<![a-z])wh|(?-i:(?<=[a-z])Wh)|(?<=[(\[])w(?=[)\]])|^w$)(?![a-z])(?! ?/ ?m)")
_NOT_A_UNIT = re.compile(r"(?i)(\d ?|/ ?|eur_)$")
"""What stands before a nameplate ("Sierra 48 MW") or in a price."""
_PRICE_WORD = re.compile(
    r"(?i)((?<![a-z])(?:c|cts?|c[eé]nt[a-z]*?)(?: de)?[ ._]?(?:€|eur(?:os?)?)?|€|eur(?:os?)?|euro?cents?)"
    r"[ /_]+(?:per[ _])?([km])wh"
)
_SHARE = re.compile(r"(?i)(^|[(\[ ])(%|pct|percent|p\.? ?u\.?)([)\]]|$)")
_IN_A_TITLE = re.compile(r"(?i)\b(?:units?|unidad(?:es)?|valores en|values in)\b\W+(.+)")


def factor_of(unit: str | None) -> float:
    """Returns what turns the unit into MW, MWh or EUR/MWh."""
    return (POWER | ENERGY | PRICE)[unit] if unit else 1.0


def factor_into(name: str, text: str) -> float:
    """Returns what turns a cell's unit into the one that its column's name ends in, as `max_mw` does."""
    unit = any_unit(text)
    is_of_its_kind = any({unit, any_unit(name)} <= set(units) for units in (POWER, ENERGY, PRICE))
    if not is_of_its_kind and (factor_of(unit) != 1 or text.lower().startswith("p")):
        raise CellError(Fault.OTHER_UNIT)
    return factor_of(unit)


def stated_unit(label: str, title: str = "", *, is_price: bool) -> str | None:
    """Returns the unit of price, or else of power or energy, that the label or the title states."""
    recognise = _price_unit if is_price else _power_unit
    return recognise(label) or recognise(title_unit(title))


def title_unit(title: str) -> str:
    """Returns what follows words such as "Units:" in a title."""
    match = _IN_A_TITLE.search(title)
    return match[1] if match else ""


def any_unit(label: str) -> str | None:
    return _price_unit(label) or _power_unit(label)


def is_share_or_water(label: str) -> bool:
    return bool(_SHARE.search(label) or WATER.search(label)) and not any_unit(label)


def _power_unit(text: str) -> str | None:
    text = re.sub(r"(?i)(?<![a-z])([kmg])[ _](?=wh|w\b)", r"\1", text)
    for match in reversed(list(_POWER_WORD.finditer(text))):
        if not _NOT_A_UNIT.search(text[: match.start()]):
            is_per_hour = re.match(r" ?/ ?h\b", text[match.end() :])
            return _SPELLING[match[1].lower().removesuffix("h" if is_per_hour else "")]
    return None


def _price_unit(text: str) -> str | None:
    if not (match := _PRICE_WORD.search(text)):
        return None
    money = "cents" if "c" in match[1].lower() else "EUR"
    return f"{money}/{'kWh' if match[2].lower() == 'k' else 'MWh'}"
