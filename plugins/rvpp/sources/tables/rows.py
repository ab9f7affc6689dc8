"""Which rows and columns of a table hold the series, and what tells its repeated instants apart."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from rvpp.errors import BadInput
from rvpp.portfolio.sources import Table
from rvpp.sheets.cells import folded
from rvpp.sources.tables import omie
from rvpp.sources.tables.header import ISSUE_WORDS
from rvpp.sources.tables.layout import Layout
from rvpp.sources.tables.times import STAMP

_SPAIN_GEO_IDS = ("3", "8741")
_VALUE_NAMES = ("value", "valor")
_MEMBER_WORDS = re.compile(r"turbin|wtg|aero|inver|unit|unidad|device|asset|equipo|meter|cups|name|nombre|(^|_)id$")
_MOST_MEMBERS = 500
_DIRECTIONS = {"up": ["up", "upwards?", "subir", "subida"], "down": ["down", "downwards?", "bajar", "bajada"]}
_PRICE_WORDS = re.compile(r"price|precio|eur")


def is_esios_export(layout: Layout) -> bool:
    return "geoid" in map(folded, layout.headers)


def rows_of_the_series(layout: Layout, table: Table, *, is_an_award: bool = False) -> tuple[Layout, str | None]:
    """Where one table holds several series under each other. Also the column that is still to be looked for."""
    column = None if layout.headers in (omie.HEADER, omie.BY_INSTANT) else table.column
    if is_esios_export(layout):
        return _spain_in_an_export(layout, column), "value"
    if column is None or layout.find(column) is not None:
        return layout, column
    if named := _rows_named(layout, column, layout.others):
        return named, None
    return (_under_another_name(layout, column) if is_an_award else None) or (layout, column)


def _under_another_name(layout: Layout, name: str) -> tuple[Layout, str | None] | None:
    """No key chooses an award's column, so `up` is also 'Banda a subir (MW)', and `WIND01` also 'WIND01 MW'."""
    words = "|".join(_DIRECTIONS.get(name, [re.escape(folded(name))]))
    pattern = re.compile(rf"(^|_)({words})(_|$)" if name in _DIRECTIONS else rf"^({words})_[km]wh?$")
    headers = [layout.headers[at] for at in layout.others if pattern.search(folded(layout.headers[at]))]
    if len(headers := [header for header in headers if not _PRICE_WORDS.search(folded(header))]) == 1:
        return layout, headers[0]
    for at in layout.others if name in _DIRECTIONS else ():
        cells = layout.body[at].unique()
        if len(cells) <= _MOST_MEMBERS and (same := [cell for cell in cells if pattern.search(folded(cell))]):
            return replace(layout, body=layout.body[layout.body[at].isin(same)]), None
    return None


def _spain_in_an_export(layout: Layout, wanted: str | None) -> Layout:
    keys = [at for name in ("name", "id") if (at := layout.find(name)) is not None]
    if keys and len(indicators := layout.body[keys[0]].unique()) > 1:
        if not (named := wanted and _rows_named(layout, wanted, keys)):
            raise BadInput(f"{layout.origin} holds the indicators {', '.join(indicators)}. Set column to one of them.")
        layout = named
    areas = layout.body[layout.require("geoid")]
    return replace(layout, body=layout.body[areas.isin(_SPAIN_GEO_IDS)]) if areas.nunique() > 1 else layout


def _rows_named(layout: Layout, name: str, columns: list[int]) -> Layout | None:
    for at in columns:
        cells = layout.body[at].unique()
        if len(cells) <= _MOST_MEMBERS and (same := [cell for cell in cells if folded(cell) == folded(name)]):
            return replace(layout, body=layout.body[layout.body[at].isin(same)])
    return None


def value_column(layout: Layout, wanted: str | None, taken: Collection[int]) -> int:
    """The one asked for, or else the only column of numbers that is not `taken` by the time."""
    if wanted is not None:
        return layout.require(wanted)
    free = [at for at in layout.others if at not in taken]
    numeric = [at for at in free if layout.body[at].str.match(r"[-+−(]?[.,]?\d").any() and not holds_times(layout, at)]
    if len(numeric) > 1 and layout.is_numbered:  # Without names, codes and flags are known by how little they vary.
        numeric = [at for at in numeric if layout.body[at].nunique() > 2]
    if len(numeric) > 1:
        numeric = [at for at in numeric if folded(layout.headers[at]) in _VALUE_NAMES] or numeric
    if len(numeric or free) == 1:
        return (numeric or free)[0]
    if layout.is_numbered:
        raise BadInput(f"{layout.origin} has no header. Set column to the number of the one that holds the values.")
    names = ", ".join(layout.headers[at] for at in numeric or free or range(len(layout.headers)))
    raise BadInput(f"{layout.origin} has the columns {names}. Set column to the one that holds the values.")


def holds_times(layout: Layout, at: int) -> bool:
    return all(STAMP.fullmatch(cell) and not cell.isdigit() for cell in layout.body[at].head(3))


def issue_column(layout: Layout, table: Table, clock: list[int]) -> int | None:
    """The one that is named, or else one whose header says so in a table whose instants repeat."""
    if table.issued_column is not None:
        return layout.require(table.issued_column)
    named = [at for at in layout.others if ISSUE_WORDS.search(folded(layout.headers[at])) and holds_times(layout, at)]
    is_plain = len(named) == 1 and layout.body[named[0]].nunique() > 1 and layout.body.duplicated(clock).mean() > 0.1
    return named[0] if is_plain else None


def member_column(layout: Layout, clock: list[int], taken: Collection[int]) -> int | None:
    """The column that names the turbine or inverter, in a table with a row for each of them at each instant."""
    few = [at for at in layout.others if at not in taken and 1 < layout.body[at].nunique() <= _MOST_MEMBERS]
    if not few or layout.body.duplicated(clock).mean() < 0.2:
        return None
    few.sort(key=lambda at: (not _MEMBER_WORDS.search(folded(layout.headers[at])), layout.body[at].nunique()))
    return next((at for at in few if layout.body.duplicated([*clock, at]).mean() < 0.1), None)


def added_up(frame: pd.DataFrame, members: "pd.Series[int]") -> tuple[pd.DataFrame, int]:
    """The sum at each instant, and how many instants are left out because a member is missing there."""
    keys = [frame.index, *([frame["issued"]] if "issued" in frame else [])]
    groups = frame.drop(columns="issued", errors="ignore").groupby(keys)
    counts = members.groupby(keys).nunique()
    whole = groups.sum(min_count=1)[counts == counts.max()]
    return whole.reset_index("issued") if "issued" in frame else whole, int((counts < counts.max()).sum())
