"""Chooses the rows and the columns that hold a series, where its keys leave that open."""

import json
import re
from typing import Literal

import pandas as pd

from rvpp.errors import BadInput
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.series.clock import clock_positions, repeated_share, says_end, with_clock
from rvpp.tables.dates import SERIAL, STAMP, says_no_end
from rvpp.tables.header import END_HEADER, ISSUE_HEADER
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded
from rvpp.tables.zones import ZONE_HEADER
from rvpp.values import nearest

MOST_MEMBERS = 500
SHARE_OF_MEMBERS = 0.4
"""With a larger share of repeated times, the rows are several members' and not of exports that overlap."""
VERSION_HEADER = "version|revision|rev"
_MEMBER_HEADER = r".*(turbin|wtg|aero|inver|unit|unidad|device|asset|equipo|meter|cups|name|nombre).*|(.*_)?id"


def select(sheet: Sheet, keys: TableSettings, *, has_ends: bool = False, by_version: bool = False) -> Sheet:
    """Returns the series' rows with their columns claimed. `keys.column` is a header, or else a name in those rows."""
    column = keys.column
    if column is not None and sheet.find(column) is None and (own := rows_named(sheet, column, sheet.unclaimed())):
        first_row = own.body.iloc[0]
        naming = next(position for position in own.unclaimed() if folded(first_row[position]) == folded(column))
        sheet = own.claim(named=naming)
        column = None
    sheet = claim_columns(sheet, keys, column, has_ends=has_ends)
    return highest_versions(sheet) if by_version else sheet


def rows_where(sheet: Sheet, cells: tuple[tuple[str, str], ...]) -> Sheet:
    """Returns the rows that have each of those cells under its header. Such a column holds none of the values."""
    for header, wanted in cells if len(sheet.body) else ():
        position = sheet.require(header)
        column = sheet.body[position]
        distinct = column.unique().tolist()
        fitting = [wanted] if wanted in distinct else [cell for cell in distinct if folded(cell) == folded(wanted)]
        if not fitting:
            raise BadInput(f"{sheet.origin} has no row with '{wanted}' under '{header}'. {nearest(wanted, distinct)}")
        sheet = sheet.where(column.isin(fitting)).claim(**{f"where_{position}": position})
    return sheet


def where_key(sheet: Sheet, keys: TableSettings, position: int) -> str:
    """Returns the key `where` as a user would type it, to pick the first row's cell in that column too."""
    cells = [*keys.where, (sheet.headers[position], sheet.body[position].iloc[0])]
    quoted = [[json.dumps(text, ensure_ascii=False) for text in pair] for pair in cells]
    return f"where = {{ {', '.join(f'{header} = {cell}' for header, cell in quoted)} }}"


def rows_named(sheet: Sheet, name: str, positions: list[int]) -> Sheet | None:
    """Returns the rows that have `name` in the first of those columns that has it at all."""
    for position in positions:
        cells = sheet.body[position].unique()
        if len(cells) <= MOST_MEMBERS and (own := [cell for cell in cells if folded(cell) == folded(name)]):
            return sheet.where(sheet.body[position].isin(own))
    return None


def claim_columns(sheet: Sheet, keys: TableSettings, column: str | None, *, has_ends: bool) -> Sheet:
    """Claims the columns that keys name, and then finds the others among the rest."""
    named = {"value": column, "low": keys.low_column, "high": keys.high_column, "issued": keys.issued_column}
    sheet = with_clock(sheet).claim(**{name: sheet.require(header) for name, header in named.items() if header})
    if zones := sheet.unclaimed(ZONE_HEADER):
        cells = sheet.body[zones[0]]
        carried_down = cells.mask(cells == "").ffill().fillna("")
        sheet = sheet.claim(typed_zone=zones[0]).with_column("zone", carried_down, zones[0])
    if "issued" not in sheet.positions:
        sheet = sheet.claim(issued=_issue_column(sheet))
    if has_ends and "period" not in sheet.positions and stamps_of(sheet, keys) != "end":
        sheet = with_ends(sheet)
    if keys.add_up:
        numeric = [] if column else columns_of_numbers(sheet)
        others = [position for position in sheet.unclaimed() if [position] != numeric]
        sheet = sheet.claim(member=member_column(sheet, others))
    return sheet if column else sheet.claim(value=_value_column(sheet, keys))


def stamps_of(sheet: Sheet, keys: TableSettings) -> Literal["start", "end"] | None:
    """Returns what the keys or the header say that a row's time is. A counter is read as its period ends."""
    return keys.stamps or ("end" if keys.counter or says_end(sheet) else None)


def highest_versions(sheet: Sheet) -> Sheet:
    """Returns the highest version of each time's and member's rows, if a column counts versions."""
    counting = sheet.unclaimed(VERSION_HEADER)
    if "issued" in sheet.positions or not counting or not sheet.body[counting[0]].str.match(r"[vV]?\d{1,6}$").all():
        return sheet
    versions = pd.Series(sheet.body[counting[0]].str.lstrip("vV").astype(int).to_numpy())
    keys = [sheet.body[position].to_numpy() for position in clock_positions(sheet)]
    highest = versions.groupby([*keys, sheet.cells("member").to_numpy()]).transform("max")
    return sheet.where((versions == highest).to_numpy())


def columns_of_numbers(sheet: Sheet) -> list[int]:
    numeric = [position for position in sheet.unclaimed() if sheet.body[position].str.match(r"[-+−(]?[.,]?\d").any()]
    return [position for position in numeric if not holds_times(sheet, position)]


def holds_times(sheet: Sheet, position: int) -> bool:
    first = [cell for cell in sheet.body[position].iloc[:3] if not says_no_end(cell)]
    return bool(first) and all(STAMP.fullmatch(cell) and not cell.isdigit() for cell in first)


def member_column(sheet: Sheet, positions: list[int]) -> int | None:
    """Returns the column that names the turbine or inverter, in a table with a row for each at each time."""
    counts = {position: sheet.body[position].nunique() for position in positions}
    few = [position for position in positions if 1 < counts[position] <= MOST_MEMBERS]
    if not few or repeated_share(sheet) < 0.2:
        return None
    named = sheet.unclaimed(_MEMBER_HEADER)
    few.sort(key=lambda position: (position not in named, counts[position]))
    return next((position for position in few if repeated_share(sheet, position) < 0.1), None)


def _issue_column(sheet: Sheet) -> int | None:
    """Returns the column whose header says that it holds the times of issue, in a table whose times repeat."""
    named = [position for position in sheet.unclaimed(ISSUE_HEADER) if holds_times(sheet, position)]
    if len(named) == 1 and sheet.body[named[0]].nunique() > 1 and repeated_share(sheet) > 0.1:
        return named[0]
    return None


def with_ends(sheet: Sheet) -> Sheet:
    """Claims the column of the rows' ends, unless it holds something else, as 'sold to' does."""
    if not (named := sheet.unclaimed(END_HEADER)):
        return sheet
    cells = sheet.body[named[0]].unique()
    has_a_time = any(STAMP.fullmatch(cell) or re.match(r"\d\d?:\d\d", cell) for cell in cells)
    are_counts_or_open = all(SERIAL.fullmatch(cell) or says_no_end(cell) for cell in cells)
    if not has_a_time and not (are_counts_or_open and (any(cells) or len(sheet.body) == 1)):
        return sheet
    has_a_clock = len(named) == 2 and sheet.body[named[1]].str.match(r"\d\d?:\d\d").any()
    return sheet.claim(end=named[0], end_clock=named[1] if has_a_clock else None)


def _value_column(sheet: Sheet, keys: TableSettings) -> int:
    """Returns the only column of numbers that is left."""
    numeric = columns_of_numbers(sheet)
    if len(numeric) > 1 and sheet.is_numbered:  # Without names, codes and flags are known by how little they vary.
        numeric = [position for position in numeric if sheet.body[position].nunique() > 2]
    if len(numeric) > 1:
        numeric = [position for position in numeric if position in sheet.unclaimed("value|valor")] or numeric
    candidates = numeric or sheet.unclaimed()
    if len(candidates) == 1:
        return candidates[0]
    names = ", ".join([sheet.headers[position] for position in candidates] or dict.fromkeys(sheet.headers))
    if keys.column:  # It has chosen the rows, so it cannot also choose a column.
        remedy = "Give the one with the values the header 'value'."
        if "named" in sheet.positions:
            remedy = f"Pick the rows with {where_key(sheet, keys, sheet.positions['named'])}, and set column to one."
        raise BadInput(f"{sheet.origin} has the columns {names}. {remedy}")
    if sheet.is_numbered:
        raise BadInput(f"{sheet.origin} has no header. Set column to the number of the one that holds the values.")
    raise BadInput(f"{sheet.origin} has the columns {names}. Set column to the one that holds the values.")
