"""Which rows and columns of a table hold the series, and what tells its repeated instants apart."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from rvpp.errors import BadInput
from rvpp.portfolio.sources import Table
from rvpp.sheets.cells import folded
from rvpp.sources.tables import omie
from rvpp.sources.tables.dates import says_no_end
from rvpp.sources.tables.header import ISSUE_WORDS
from rvpp.sources.tables.layout import Layout
from rvpp.sources.tables.times import STAMP

_SPAIN_GEO_IDS = ("3", "8741")
_VALUE_NAMES = ("value", "valor")
_MEMBER_WORDS = re.compile(r"turbin|wtg|aero|inver|unit|unidad|device|asset|equipo|meter|cups|name|nombre|(^|_)id$")
MOST_MEMBERS = 500
REPEATS_OF_MEMBERS = 0.4
"""With a larger share of repeated times, the rows are several members' and not of exports that overlap."""
_VERSION = re.compile(r"version|revision|rev")


def is_esios_export(layout: Layout) -> bool:
    return "geoid" in map(folded, layout.headers)


def is_an_operators_report(layout: Layout) -> bool:
    """Its layout then says where the values are."""
    return layout.headers in (omie.HEADER, omie.BY_INSTANT) or is_esios_export(layout)


def rows_of_the_series(layout: Layout, table: Table) -> tuple[Layout, str | None]:
    """Where one table holds several series under each other. Also the column that is still to be looked for."""
    column = None if layout.headers in (omie.HEADER, omie.BY_INSTANT) else table.column
    if is_esios_export(layout):
        return _spain_in_an_export(layout, column), "value"
    if column is None or layout.find(column) is not None:
        return layout, column
    named = rows_named(layout, column, layout.others)
    return (named, None) if named else (layout, column)


def version_columns(layout: Layout) -> list[int]:
    return [at for at in layout.others if _VERSION.fullmatch(folded(layout.headers[at]))]


def highest_versions(layout: Layout, keys: list[int]) -> Layout:
    """Of the rows that are alike in the columns `keys`, those of the highest version, if a column counts versions."""
    found = version_columns(layout)
    if not found or not layout.body[found[0]].str.fullmatch(r"[vV]?[0-9]{1,6}").all():
        return layout
    versions = layout.body[found[0]].str.lstrip("vV").astype(int).to_numpy()
    highest = pd.Series(versions).groupby(layout.body.groupby(keys).ngroup().to_numpy()).transform("max")
    return replace(layout, body=layout.body[versions == highest.to_numpy()])


def _spain_in_an_export(layout: Layout, wanted: str | None) -> Layout:
    keys = [at for name in ("name", "id") if (at := layout.find(name)) is not None]
    if keys and len(indicators := layout.body[keys[0]].unique()) > 1:
        if not (named := wanted and rows_named(layout, wanted, keys)):
            raise BadInput(f"{layout.origin} holds the indicators {', '.join(indicators)}. Set column to one of them.")
        layout = named
    areas = layout.body[layout.require("geoid")]
    return replace(layout, body=layout.body[areas.isin(_SPAIN_GEO_IDS)]) if areas.nunique() > 1 else layout


def rows_named(layout: Layout, name: str, columns: list[int]) -> Layout | None:
    for at in columns:
        cells = layout.body[at].unique()
        if len(cells) <= MOST_MEMBERS and (same := [cell for cell in cells if folded(cell) == folded(name)]):
            return replace(layout, body=layout.body[layout.body[at].isin(same)])
    return None


def value_column(layout: Layout, table: Table, taken: Collection[int]) -> int:
    """The only column of numbers that is not `taken` by the time."""
    free = [at for at in layout.others if at not in taken]
    numeric = columns_of_numbers(layout, taken)
    if len(numeric) > 1 and layout.is_numbered:  # Without names, codes and flags are known by how little they vary.
        numeric = [at for at in numeric if layout.body[at].nunique() > 2]
    if len(numeric) > 1:
        numeric = [at for at in numeric if folded(layout.headers[at]) in _VALUE_NAMES] or numeric
    if len(numeric or free) == 1:
        return (numeric or free)[0]
    names = ", ".join(layout.headers[at] for at in numeric or free or range(len(layout.headers)))
    if table.column:  # It has chosen the rows, so it cannot also choose a column.
        raise BadInput(f"{layout.origin} has the columns {names}. Give the one with the values the header 'value'.")
    if layout.is_numbered:
        raise BadInput(f"{layout.origin} has no header. Set column to the number of the one that holds the values.")
    raise BadInput(f"{layout.origin} has the columns {names}. Set column to the one that holds the values.")


def columns_of_numbers(layout: Layout, taken: Collection[int]) -> list[int]:
    free = [at for at in layout.others if at not in taken]
    return [at for at in free if layout.body[at].str.match(r"[-+−(]?[.,]?\d").any() and not holds_times(layout, at)]


def holds_times(layout: Layout, at: int) -> bool:
    first = [cell for cell in layout.body[at].head(3) if not says_no_end(cell)]
    return bool(first) and all(STAMP.fullmatch(cell) and not cell.isdigit() for cell in first)


def issue_column(layout: Layout, table: Table, clock: list[int]) -> int | None:
    """The one that is named, or else one whose header says so in a table whose instants repeat."""
    if table.issued_column is not None:
        return layout.require(table.issued_column)
    named = [at for at in layout.others if ISSUE_WORDS.search(folded(layout.headers[at])) and holds_times(layout, at)]
    is_plain = len(named) == 1 and layout.body[named[0]].nunique() > 1 and layout.body.duplicated(clock).mean() > 0.1
    return named[0] if is_plain else None


def member_column(layout: Layout, clock: list[int], taken: Collection[int]) -> int | None:
    """The column that names the turbine or inverter, in a table with a row for each of them at each instant."""
    few = [at for at in layout.others if at not in taken and 1 < layout.body[at].nunique() <= MOST_MEMBERS]
    if not few or layout.body.duplicated(clock).mean() < 0.2:
        return None
    few.sort(key=lambda at: (not _MEMBER_WORDS.search(folded(layout.headers[at])), layout.body[at].nunique()))
    return next((at for at in few if layout.body.duplicated([*clock, at]).mean() < 0.1), None)


def added_up(frame: pd.DataFrame, members: "pd.Series[int]", *, needs_all: bool = True) -> tuple[pd.DataFrame, int]:
    """The sum at each instant, and how many instants are left out because a member is missing there."""
    keys = [frame.index, *([frame["issued"]] if "issued" in frame else [])]
    groups = frame.drop(columns="issued", errors="ignore").groupby(keys)
    counts = members.groupby(keys).nunique()
    is_whole = counts >= (counts.max() if needs_all else 0)
    whole = groups.sum(min_count=1)[is_whole]
    return whole.reset_index("issued") if "issued" in frame else whole, int((~is_whole).sum())
