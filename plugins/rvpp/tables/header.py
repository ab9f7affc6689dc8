"""Finds a table's header: by the names of the schema's columns, or in a series by the times that stand under it."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rvpp.arrays import Mask
from rvpp.errors import BadInput
from rvpp.tables.dates import SERIAL, STAMP
from rvpp.tables.grid import Grid
from rvpp.tables.numbers import NUMERAL
from rvpp.tables.problems import NoHeader
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import column_name, folded

ISSUE_HEADER = r"(.*_)?(issued?|publish(ed)?|publication|created|run|init|emision|emitido|publicacion)(_.*)?"
END_HEADER = r"(.*_)?(end|ending|he|to|until|fin|final|hasta)(_.*)?|.*(period|interval|hour)end.*"
_TIME_NAMES = "time datetime timestamp date_time start fecha_hora date fecha day dia from desde".split()  # noqa: SIM905
_CLOCK_HEADER = re.compile(r"(?!.*(date|day|fecha|dia))(.*_)?(time|hour|hora)(_.*)?")
_REMARK = r"(_(utc|gmt|cet|cest|local|madrid|time|hora|[kmg]wh?|eur|\d+))*"
_FORMULA_ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]+[!?])")
_SAMPLED_ROWS = 30


class _Header(NamedTuple):
    line: int
    names: list[str]
    """Empty if the data starts below `line` without a header."""
    positions: dict[str, int]


def find_sheet(grid: Grid, schema: Schema, options: Options) -> Sheet:
    """Returns the rows below the header, and where the schema's columns stand."""
    header = _above_the_times(grid, options.time_column) if schema.is_series else _by_names(grid, schema, options)
    names = header.names or [str(number) for number in range(1, len(grid.top[header.line + 1]) + 1)]
    last_title_line = header.line - 1 if header.names else header.line
    title = [" ".join(row) for line, row in grid.top.items() if line <= last_title_line]
    if grid.workbook:
        title.append(grid.workbook.sheet.name)
    headers = (*names, *[""] * (grid.cells.shape[1] - len(names)))
    body = grid.cells.iloc[header.line :]
    sheet = Sheet(grid, headers, body, header.positions, "\n".join(title), {}, len(names), not header.names)
    is_comment = body[0].str.startswith("#").to_numpy(copy=True)
    is_comment[is_comment] = [not _FORMULA_ERROR.fullmatch(cell) for cell in body[0].array[is_comment]]
    sheet = sheet.where(~(is_comment | _rows_like(body, ("",) * len(headers)) | _rows_like(body, headers)))
    return _with_subheaders(sheet, schema)


def _rows_like(body: pd.DataFrame, row: tuple[str, ...]) -> Mask:
    is_alike = np.ones(len(body), bool)
    for position, cell in enumerate(row):
        is_alike &= (body[position] == cell).to_numpy()
        if not is_alike.any():
            break
    return is_alike


def _with_subheaders(sheet: Sheet, schema: Schema) -> Sheet:
    """Moves up to two rows of units from the body into the labels. They have no time, number or required text."""
    required = [column for column in schema.columns if column.required]
    times = [sheet.positions[column.name] for column in required if column.type.is_time]
    texts = [sheet.positions[column.name] for column in required if column.type is Type.TEXT]
    rows = []
    for line in sheet.body.index[:2] if times else ():
        row = sheet.grid.top.get(line, ["0"]) + [""] * len(sheet.headers)
        has_a_time = any(re.search(r"\d\d", row[position]) for position in times)
        if has_a_time or any(map(NUMERAL.fullmatch, row)) or any(row[position] for position in texts):
            break
        rows.append(row)
    subheaders = {position: " ".join(cells) for position, cells in enumerate(zip(*rows, strict=False))}
    return replace(sheet, body=sheet.body.iloc[len(rows) :], subheaders=subheaders) if rows else sheet


def _by_names(grid: Grid, schema: Schema, options: Options) -> _Header:
    """Returns the first row that names every required column."""
    wanted: list[tuple[str, ...]] = [(column.name,) for column in schema.columns if column.required]
    if schema.one_of:
        wanted.append(schema.one_of)
    fewest_missing = wanted
    for line, row in grid.top.items():
        fitting = _fitting_columns(row, schema)
        missing = [names for names in wanted if fitting.keys().isdisjoint(names)]
        if missing:
            fewest_missing = min(fewest_missing, missing, key=len)
            continue
        repeated = [name for name, positions in fitting.items() if len(positions) > 1]
        if repeated and not schema.loose_headers:
            raise BadInput(f"{grid.origin} has two columns named '{repeated[0]}'. Rename or remove one.")
        return _Header(line, row, {name: positions[0] for name, positions in fitting.items()})
    all_wanted = ", ".join(" or ".join(names) for names in wanted)
    message = f"{grid.origin} has no column '{fewest_missing[0][0]}'. Its header must hold {all_wanted}."
    if grid.workbook:
        message += f" Only its sheet '{grid.workbook.sheet.name}' is read"
        message += f", unless you set {options.key_prefix}sheet." if options.key_prefix else "."
    raise NoHeader(message)


def _fitting_columns(row: list[str], schema: Schema) -> dict[str, list[int]]:
    """Returns the positions whose header fits each column, the best first."""
    if schema.loose_headers:
        row = [re.sub(r"[(\[].*[)\]]|€", "", cell) for cell in row]
    words = [column_name(cell) for cell in row]
    fitting = {}
    for column in schema.columns:
        pattern = f"({column.name}|{column.aliases or column.name}){_REMARK if schema.loose_headers else ''}"
        positions = [position for position, word in enumerate(words) if re.fullmatch(pattern, word)]
        positions.sort(key=lambda position: _rank(words[position], column))
        clocks = [position for position in positions if _CLOCK_HEADER.fullmatch(words[position])]
        if column.type.is_time and 0 < len(clocks) < len(positions):
            fitting[f"{column.name}_clock"] = clocks
            positions = [position for position in positions if position not in clocks]
        if positions:
            fitting[column.name] = positions
    return fitting


def _rank(word: str, column: Column) -> tuple[bool, bool]:
    """Ranks the column's own name before an alias, and a row's 'event status' before its 'unit status'."""
    return not word.startswith(column.name), bool(re.search(r"unit|unidad|plant|asset|equip|grupo", word))


def _above_the_times(grid: Grid, wanted: str | None) -> _Header:
    """Returns the row with the most times under it, since a title may hold dates too."""
    rows = {line: row for line, row in grid.top.items() if not row[0].startswith("#")}
    if header := _best_header(rows, wanted):
        return header
    first_line = next(iter(rows), 0)
    for line in reversed(range(first_line)):
        names = grid.top.get(line, [])
        is_as_wide = len(names) == len(rows[first_line])
        if is_as_wide and (header := _best_header({line: [names[0].lstrip("# "), *names[1:]]} | rows, wanted)):
            return header
    for line, row in rows.items():
        for position in range(len(row)):
            if _holds_time(row, position, or_serial=False) and wanted in (None, str(position + 1)):
                return _Header(line - 1, [], {"time": position})
    times = f"the time_column '{wanted}'" if wanted else "a column of times"
    raise BadInput(f"{grid.origin}: found no header row with {times} and data under it. Add one, or set time_column.")


def _best_header(rows: dict[int, list[str]], wanted: str | None) -> _Header | None:
    candidates = []
    cells = list(rows.values())
    for index, (line, names) in enumerate(rows.items()):
        if not any(names[1:]) or any(map(STAMP.fullmatch, names)):
            continue
        below = cells[index + 1 : index + 1 + _SAMPLED_ROWS]
        if (position := _time_position(names, below, wanted)) is not None:
            count = sum(_holds_time(row, position, or_serial=True) and not any(row[len(names) :]) for row in below)
            candidates.append(
                (_is_named_time(names[position]), max(count, 1), _Header(line, names, {"time": position}))
            )
    most = max((count for _, count, _ in candidates), default=0)
    likely = [candidate for candidate in candidates if candidate[1] > most / 2]
    return max(likely, key=lambda candidate: candidate[:2])[2] if likely else None


def _time_position(names: list[str], below: list[list[str]], wanted: str | None) -> int | None:
    """Returns the column of times, if `names` is the header of the rows `below`."""
    words = [folded(name) for name in names]

    def holds_times(position: int, depth: int) -> bool:
        or_serial = wanted is not None or _is_named_time(names[position])
        return any(_holds_time(row, position, or_serial=or_serial) for row in below[:depth])

    # A column that is named may have rows of units under it. ESIOS's `datetime` beats its `datetime_utc`.
    named = [words.index(name) for name in (_TIME_NAMES if wanted is None else [folded(wanted)]) if name in words]
    if not named and wanted and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        named = [int(wanted) - 1]
    named = [position for position in named if holds_times(position, 3)]
    if named or wanted is not None:
        return named[0] if named else None
    others = [position for position in range(len(names)) if holds_times(position, 1)]
    return min(others, key=lambda position: _is_another_time(words[position]), default=None)


def _is_another_time(word: str) -> tuple[bool, bool]:
    return bool(re.fullmatch(ISSUE_HEADER, word)), bool(re.fullmatch(END_HEADER, word))


def _is_named_time(name: str) -> bool:
    return folded(name).split("_")[0] in _TIME_NAMES


def _holds_time(row: list[str], position: int, *, or_serial: bool) -> bool:
    if position >= len(row) or len(row) - row.count("") < 2:
        return False
    return bool(STAMP.fullmatch(row[position]) or (or_serial and SERIAL.fullmatch(row[position])))
