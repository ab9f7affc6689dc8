"""Reads OMIE's results and programmes by unit."""

import math
from dataclasses import replace
from datetime import date

from rvpp.sources.formats.catalogue import title_of
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.operator_file import first_line, layout_faults, records
from rvpp.sources.formats.programme import Entries, Entry, Programme, checked_programme
from rvpp.tables.grid import read_grid
from rvpp.tables.schema import MOST_ROWS

_OF_A_DAY = ("year", "month", "day", "period", "unit", "mw")
_OF_AN_AUCTION = ("year", "month", "day", "period", "auction", "unit", "mw")
_FIELDS = {
    "pdbc": _OF_A_DAY,
    "pdbf": (*_OF_A_DAY, "contract", "offer_type"),
    "pdvd": _OF_A_DAY,
    "pibci": _OF_AN_AUCTION,
    "pibca": _OF_AN_AUCTION,
    "phf": _OF_AN_AUCTION,
}
_RUNNING_TOTALS = ("pibca", "phf")
_CONTRACT = "4"
"""The type of offer that marks one."""


def read_programme(raw: bytes, origin: str) -> Programme | None:
    """Returns None for any other file. Repeated rows add up, but not exact repeats in a running total."""
    name = published_as(origin)
    is_a_named_workbook = raw.startswith(b"PK") and name and name.kind in _FIELDS
    if not is_a_named_workbook and title_of(raw) not in _FIELDS:
        return None
    grid = read_grid(raw, origin, None, MOST_ROWS)
    if (layout := first_line(grid)) not in _FIELDS:
        return None
    with layout_faults(origin, layout):
        lines = records(grid, _FIELDS[layout])
        if len(lines) and _is_the_time_of_issue(lines.iloc[0].tolist(), _FIELDS[layout].index("mw") + 1):
            lines = lines.iloc[1:]
        if layout in _RUNNING_TOTALS:
            lines = lines.drop_duplicates()
        entries: Entries = {}
        for cells in lines.to_numpy().tolist():
            line = dict(zip(_FIELDS[layout], cells, strict=False))
            entry = Entry(int(line["period"]), float(line["mw"].replace(",", ".")), line.get("offer_type") == _CONTRACT)
            if entry.period < 1 or not math.isfinite(entry.mw):
                raise ValueError(f"'{';'.join(cells)[:60]}' has no period or no MW")
            day = date(int(line["year"]), int(line["month"]), int(line["day"]))
            auction = int(line["auction"]) if "auction" in line else None
            entries.setdefault((day, auction), {}).setdefault(line["unit"], []).append(entry)
        marks = tuple(mark for mark in ".," if lines["mw"].str.contains(mark, regex=False).any())
        return replace(checked_programme(origin, layout, entries), decimal_marks=marks or (".", ","))


def _is_the_time_of_issue(cells: list[str], most_cells: int) -> bool:
    return sum(map(bool, cells)) <= most_cells and not any(map(str.isalpha, "".join(cells)))
