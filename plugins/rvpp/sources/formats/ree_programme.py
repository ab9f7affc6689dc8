"""Reads REE's final programme, `p48cierre`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from lxml import etree

from rvpp.market.calendar import ONE_DAY, days_between, instant, madrid_date
from rvpp.sources.formats.operator_file import layout_faults
from rvpp.sources.formats.programme import Entries, Entry, Programme, checked_programme
from rvpp.values import decode

_QUARTER = timedelta(minutes=15)
_QUARTERS_BY_RESOLUTION = {"PT15M": 1, "PT60M": 4, "PT1H": 4}
_SIGNS = {"UPEntrada": 1, "UPSalida": -1}


def read_p48(raw: bytes, origin: str) -> Programme | None:
    """Returns None for any other file."""
    if raw.startswith(b"PK") or not re.search(r"<(\w+:)?P48Cierre", decode(raw[:2000])):
        return None
    with layout_faults(origin, "p48cierre"):
        root = etree.fromstring(raw, etree.XMLParser(resolve_entities=False, no_network=True))
        first, end = map(datetime.fromisoformat, _value(root, "Horizonte").split("/"))
        entries: Entries = {(day, None): {} for day in days_between(madrid_date(first), madrid_date(end) - ONE_DAY)}
        for series in root.iterfind("{*}SeriesTemporales"):
            units = [(unit, sign) for tag, sign in _SIGNS.items() if (unit := _value(series, tag))]
            for start, mw in _quarter_hours(series):
                if (day := madrid_date(start), None) not in entries:
                    raise ValueError(f"{start} lies outside its day")
                period = (start - instant(day)) // _QUARTER + 1
                for unit, sign in units:
                    entries[day, None].setdefault(unit, []).append(Entry(period, sign * mw))
        is_energy = any(_value(series, "UnidadMedida") == "MWH" for series in root.iterfind("{*}SeriesTemporales"))
        return replace(checked_programme(origin, "p48cierre", entries), power_unit="MWh" if is_energy else "MW")


def _quarter_hours(series: etree._Element) -> Iterator[tuple[datetime, float]]:
    """Yields the start and the MW of each quarter-hour that the series has."""
    is_energy = _value(series, "UnidadMedida") == "MWH"
    for span in series.iterfind("{*}Periodo"):
        start = datetime.fromisoformat(_value(span, "IntervaloTiempo").partition("/")[0])
        if (length := _QUARTERS_BY_RESOLUTION.get(_value(span, "Resolucion"))) is None:
            raise ValueError(f"the resolution '{_value(span, 'Resolucion')}' is not known")
        for point in span.iterfind("{*}Intervalo"):
            mw = float(_value(point, "Ctd")) * (4 / length if is_energy else 1)
            first = length * (int(_value(point, "Pos")) - 1)
            yield from ((start + _QUARTER * quarter, mw) for quarter in range(first, first + length))


def _value(element: etree._Element, tag: str) -> str:
    child = element.find(f"{{*}}{tag}")
    return "" if child is None else child.get("v", "")
