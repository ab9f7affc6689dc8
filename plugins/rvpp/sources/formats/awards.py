"""Reads one unit's or one direction's part of a table of awards or calls, which the table's own words mark."""

import re
from dataclasses import replace

import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.portfolio.sources import TableSettings
from rvpp.series import local_days
from rvpp.sources.formats.parsed import ParseContext, Parsed
from rvpp.sources.formats.series import clock, columns, spans
from rvpp.sources.formats.series.table import SeriesTable
from rvpp.sources.resample import empty, with_lengths
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import column_name, folded

_DIRECTIONS = {"up": "up|upwards?|subir|subida", "down": "down|downwards?|bajar|bajada"}
_INITIALS = ({"up": "s", "down": "b"}, {"up": "u", "down": "d"})
_NO_AMOUNT = re.compile(r"price|precio|eur|importe|offer|ofert|(^|_)(bid|version|revision|id)(_|$)")
_AMOUNT = re.compile(r"match|casad|award|asignad|assigned|clear|accept|(^|_)(value|valor)$")
_UNIT_HEADER = r"(.*_)?(unit|unidad|up|uof|upr|code|codigo)(_.*)?"
_STATUS_HEADER = r"(.*_)?(status|estado|result|resultado)"
_NOT_AWARDED = re.compile(
    r"(not?_|un)(match|casad|award|asignad|assign|clear|accept|acept).*|(reject|rechaz|cancel|anul).*"
)


def read_award(sheet: Sheet, keys: TableSettings, kind: Kind, context: ParseContext) -> Parsed:
    """Returns the MW of the context's subject, which is a bidding unit, `up` or `down`."""
    name = context.subject or keys.column
    if kind is Kind.ACTIVATION and name and _has_only_the_other_direction(sheet, name):
        return Parsed(empty())
    own = _select(sheet, keys, name, context) if name else columns.select(sheet, keys, has_ends=True)
    table = SeriesTable(own, keys, kind)
    rows = with_lengths(spans.each_amount_once(table), ends=table.are_ends)
    if "end" in rows:
        rows = spans.with_stated_lengths(table, rows, may_add_up=True)
    elif kind is Kind.ACTIVATION and table.are_starts:
        rows = _as_quarter_hours(rows, sheet)
    rows = table.converted(rows)
    return table.parsed(rows, spans.in_whole_quarters(rows))


def _select(sheet: Sheet, keys: TableSettings, name: str, context: ParseContext) -> Sheet:
    our_units = (*context.bidding_units, *context.programming_units)
    chosen = keys.column if keys.column != name else None
    code = context.programming_unit(name)
    if code != name and (sheet.find(code) is not None or columns.rows_named(sheet, code, sheet.unclaimed())):
        name = code
    column: str | None = chosen
    if chosen:
        sheet = _rows_of(sheet, name, chosen, is_the_only_unit=len(context.bidding_units) == 1)
    else:
        sheet, column = _rows_and_column(sheet, name)
    member = None
    # Reserve is the whole portfolio's, so the rows of its bidding units add up.
    for position in _columns_of_units(sheet) if name in _DIRECTIONS else ():
        if (is_ours := sheet.body[position].str.upper().isin([code.upper() for code in our_units])).any():
            sheet, member = sheet.where(is_ours), position
            break
    of_units = _columns_of_units(sheet)
    sheet = columns.claim_columns(sheet, keys, column, has_ends=True)
    if member is not None and "member" not in sheet.positions:
        sheet = sheet.claim(member=member)
    elif not keys.add_up:
        _require_one_unit(sheet, of_units)
    return columns.highest_versions(_without_unmatched(sheet))


def _rows_of(sheet: Sheet, name: str, column: str, *, is_the_only_unit: bool) -> Sheet:
    """Returns the rows of `name`, where a key has chosen the column. One column cannot be several units' awards."""
    if own := columns.rows_named(sheet, name, sheet.unclaimed()):
        return own
    if name in _DIRECTIONS and (own := _rows_of_a_direction(sheet, name)):
        return own
    if is_the_only_unit and name not in _DIRECTIONS and not _columns_of_units(sheet):
        return sheet
    raise BadInput(
        f"{sheet.origin} has no row that names '{name}', so column = \"{column}\" cannot tell its award from "
        "another's. Remove column, and give each bidding unit or direction a column of its name."
    )


def _rows_and_column(sheet: Sheet, name: str) -> tuple[Sheet, str | None]:
    """Returns the rows of `name`, and its column if the headers tell. `up` is also 'Banda a subir (MW)'."""
    of_units = _columns_of_units(sheet)
    if sheet.find(name) not in (None, *of_units):
        return sheet, name
    if not (own := columns.rows_named(sheet, name, sheet.unclaimed())):
        pattern = rf"(.*_)?({_DIRECTIONS[name]})(_.*)?" if name in _DIRECTIONS else rf"{folded(name)}_[km]wh?"
        fitting = [position for position in sheet.unclaimed(pattern) if position not in of_units]
        if column := _the_awarded(sheet, fitting):
            return sheet, column
        if name not in _DIRECTIONS or not (own := _rows_of_a_direction(sheet, name)):
            remedy = "Add one, with 0 where nothing was awarded."
            raise BadInput(f"{sheet.origin} has no column '{name}', and no row that names it. {remedy}")
    return own, _the_awarded(own, columns.columns_of_numbers(columns.with_ends(clock.with_clock(own))))


def _rows_of_a_direction(sheet: Sheet, name: str) -> Sheet | None:
    pattern = rf"(.*_)?({_DIRECTIONS[name]})(_.*)?"
    for position in sheet.unclaimed():
        words = {cell: folded(cell) for cell in sheet.body[position].unique()[: columns.MOST_MEMBERS]}
        initials = [pair[name] for pair in _INITIALS if set(words.values()) == set(pair.values())]
        if own := [cell for cell, word in words.items() if re.fullmatch(pattern, word) or word in initials]:
            return sheet.where(sheet.body[position].isin(own))
    return None


def _the_awarded(sheet: Sheet, positions: list[int]) -> str | None:
    """Returns the header of the only one of these columns that can hold what was awarded."""
    headers = [sheet.headers[position] for position in positions]
    amounts = [header for header in headers if not _NO_AMOUNT.search(column_name(header))]
    amounts = [header for header in amounts if _AMOUNT.search(folded(header))] or amounts
    return amounts[0] if len(amounts) == 1 else None


def _columns_of_units(sheet: Sheet) -> list[int]:
    """Returns the columns whose cells name units. REE's `UP` is a programming unit, and no direction."""
    return [position for position in sheet.unclaimed(_UNIT_HEADER) if sheet.body[position].str.match("[A-Za-z]").all()]


def _has_only_the_other_direction(sheet: Sheet, direction: str) -> bool:
    """Tells whether it is a log of calls from a day that had none in this direction."""
    other = re.compile(rf"(a_)?({_DIRECTIONS['up' if direction == 'down' else 'down']})")
    cells = (sheet.body[position].unique() for position in sheet.unclaimed())
    return any(all(other.fullmatch(folded(cell)) for cell in column) for column in cells)


def _require_one_unit(sheet: Sheet, of_units: list[int]) -> None:
    """Refuses rows of several units, whose equal awards would pass for one repeated row."""
    for position in of_units:
        if clock.repeated_share(sheet) > clock.repeated_share(sheet, position):
            raise BadInput(
                f"{sheet.origin} has rows for several units under '{sheet.headers[position]}'. "
                "If all are this portfolio's, set add_up = true. Otherwise remove the others' rows."
            )


def _without_unmatched(sheet: Sheet) -> Sheet:
    """Returns the sheet with 0 for each row that was offered and not matched."""
    body = sheet.body.copy(deep=False)
    for position in replace(sheet, positions={}).unclaimed(_STATUS_HEADER):
        words = [word for word in body[position].unique() if _NOT_AWARDED.fullmatch(folded(word))]
        body.loc[body[position].isin(words), sheet.positions["value"]] = "0"
    return replace(sheet, body=body)


def _as_quarter_hours(rows: pd.DataFrame, whole: Sheet) -> pd.DataFrame:
    """Shortens the rows of a log by quarter-hour on a day whose few calls all happen to start an hour."""
    whole = clock.with_clock(whole)
    if not (whole.cells("time") + " " + whole.cells("time_clock")).str.contains(r"\d:(?:15|30|45)").any():
        return rows
    is_sparse = rows["value"].groupby(local_days(rows.index)).transform("size") < clock.LEAST_HOURS_OF_A_DAY
    return rows.assign(minutes=rows["minutes"].mask(is_sparse, rows["minutes"].clip(upper=15)))
