"""Plants, contracts and owners from spreadsheets, as if each row were a block of the portfolio file."""

import copy
import functools
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args
from urllib.parse import quote

from pydantic import BaseModel, Field

from rvpp.errors import BadInput
from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.owners import Owner
from rvpp.portfolio.settings import MOST_UNITS
from rvpp.portfolio.sources import Source
from rvpp.portfolio.units.plants import Plant
from rvpp.tables.problems import TableRefused
from rvpp.tables.read import read_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import column_name, is_a_total
from rvpp.values import Frozen, as_typed, nearest, read_bytes

_LISTS = ("former_names", "units")
_PLACEHOLDER = re.compile(r"\{([^{}:]+)\}")

Keys = dict[str, Any]
Key = tuple[str, ...]
"""The way to one key, such as ("forecast", "path")."""
Row = dict[str, str]


class _Kind(NamedTuple):
    """What the rows of one kind of table become."""

    noun: str
    key: str
    model: type[Frozen]
    series: tuple[str, ...] = ()
    """Its keys that take a source, which has a column for each of its own keys."""
    without_a_column: tuple[str, ...] = ()


_PLANTS_SERIES = ("forecast", "actual", "meter", "bilateral")
_KINDS = {
    "plant_tables": _Kind("plant", "renewables", Plant, _PLANTS_SERIES, (*_PLANTS_SERIES, "forecasts", "weather")),
    "contract_tables": _Kind("contract", "contracts", Contract, ("mw",)),
    "owner_tables": _Kind("owner", "owners", Owner),
}


class RowTable(Frozen):
    path: str = Field(min_length=1)
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    ignore: tuple[str, ...] = ()
    """Columns that are for people alone."""
    defaults: Keys = Field(default_factory=dict)
    """Keys for every row. In their text, `{COLUMN}` stands for the row's cell."""


class _Own(NamedTuple):
    """A row's own value. Unlike a default, it is taken as it is typed."""

    value: object


class _Tables(Frozen):
    plant_tables: tuple[RowTable, ...] = ()
    contract_tables: tuple[RowTable, ...] = ()
    owner_tables: tuple[RowTable, ...] = ()


def with_their_rows(data: Keys, file: Path) -> Keys:
    """Returns what the portfolio `file` holds, with each table's rows after the file's own blocks."""
    whole = {key: value for key, value in data.items() if key not in _KINDS}
    for name, tables in _Tables.parse({key: data[key] for key in _KINDS if key in data}, file):
        kind = _KINDS[name]
        rows = [row for table in tables for row in _read_rows(kind, table, file.parent)]
        if rows and isinstance(own := whole.get(kind.key, []), list):
            whole[kind.key] = [*own, *rows]
    return whole


def _read_rows(kind: _Kind, settings: RowTable, folder: Path) -> list[Frozen]:
    file = folder / Path(settings.path).expanduser()
    ignored = set(map(column_name, settings.ignore))
    keys = {column: key for column, key in _keys_by_column(kind).items() if column not in ignored - {"name"}}
    columns = [Column(column, _type_of(kind, key), required=column == "name") for column, key in keys.items()]
    schema = Schema(tuple(columns), most_rows=50 * MOST_UNITS)
    options = Options(str(file), settings.sheet, settings.decimal, settings.day_first)
    table = read_table(read_bytes(file), schema, options)
    rows = _rows_as_typed(kind, table.sheet)
    for problem in table.problems:
        is_left_open = problem.column in ("from", "to") and not problem.text
        if (problem.line is None or problem.line in rows) and not is_left_open:
            raise TableRefused(problem, str(file))
    _require_known_columns(kind, list(next(iter(rows.values()))), settings, file)
    entries = []
    parsed = table.frame.loc[list(rows)].to_dict("records")
    for (line, row), values in zip(rows.items(), parsed, strict=True):
        own = {keys[column]: _value(column, values[column]) for column in row if column in values and row[column]}
        entries.append(_entry(kind, own, row, settings.defaults, f"{file}, line {line}"))
    return entries


def _rows_as_typed(kind: _Kind, sheet: Sheet) -> dict[int, Row]:
    """Returns the rows by line, each with its cells by header."""
    headers = [column_name(header) for header in sheet.headers]
    if repeated := [header for header in headers if header and headers.count(header) > 1]:
        raise BadInput(f"{sheet.origin} has two columns named '{repeated[0]}'. Rename one.")
    body = sheet.body[~sheet.cells("name").map(is_a_total).astype(bool)]
    if body.empty:
        raise BadInput(
            f"{sheet.origin} has no {kind.noun} below its header. Add one, or take the table out of the portfolio."
        )
    if len(body) > MOST_UNITS:
        limit = f"a portfolio takes {MOST_UNITS:,}"
        raise BadInput(f"{sheet.origin} has {len(body):,} {kind.noun}s, and {limit}. Split it into several.")
    rows = {}
    for line, cells in zip(body.index, body.to_numpy(), strict=True):
        if any(cell and not header for header, cell in zip(headers, cells, strict=True)):
            remedy = "With decimal commas, separate the columns by semicolons."
            raise BadInput(f"{sheet.origin}, line {line} has a cell under no header. {remedy}")
        rows[line] = {header: as_typed(cell) for header, cell in zip(headers, cells, strict=True) if header}
    return rows


def _keys_by_column(kind: _Kind) -> dict[str, Key]:
    """Returns the key of a block, or of one of its sources, that each column stands for."""
    of_a_source = sorted({key for source in get_args(Source) for key in source.model_fields})
    keys: dict[str, Key] = {key: (key,) for key in _hints(kind.model) if key not in kind.without_a_column}
    return keys | {f"{series}_{key}": (series, key) for series in kind.series for key in of_a_source}


@functools.cache
def _hints(model: type[BaseModel]) -> dict[str, str]:
    return {field.alias or name: str(field.annotation) for name, field in model.model_fields.items()}


def _type_of(kind: _Kind, key: Key) -> Type:
    models: tuple[type[BaseModel], ...] = (kind.model,) if len(key) == 1 else get_args(Source)
    hint = next(hints[key[-1]] for hints in map(_hints, models) if key[-1] in hints)
    if re.search(r"\bdate\b", hint):
        return Type.DAY
    if re.search(r"\bbool\b", hint):
        return Type.FLAG
    return Type.NUMBER if re.search(r"\b(int|float)\b", hint) else Type.TEXT


def _require_known_columns(kind: _Kind, columns: list[str], settings: RowTable, file: Path) -> None:
    """Refuses a placeholder without a column, and a column that nothing uses."""
    named = {column_name(name) for text in _texts(settings.defaults) for name in _PLACEHOLDER.findall(text)}
    if lacking := named - {*columns, "day"}:
        raise BadInput(f"{file} has no column for {{{min(lacking)}}} in its defaults. {nearest(min(lacking), columns)}")
    keys = _keys_by_column(kind)
    used = {*keys, *named, *(column_name(header) for header in settings.ignore)}
    if unknown := [column for column in columns if column not in used]:
        guess = nearest(unknown[0], [column for column, key in keys.items() if len(key) == 1 or key[1] == "path"])
        fault = f"the column '{unknown[0]}' is no key of {'an' if kind.noun == 'owner' else 'a'} {kind.noun}"
        raise BadInput(f"{file}: {fault}. {guess} Or list it in `ignore`.")


def _value(column: object, value: object) -> object:
    """Returns a cell's value as a portfolio file would hold it."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, str) and column in _LISTS:
        return [name.strip() for name in as_typed(value).split("|")]
    return as_typed(value) if isinstance(value, str) else value


def _entry(kind: _Kind, own: dict[Key, object], row: Row, defaults: Keys, place: str) -> Frozen:
    """Returns the block that has the row's `own` keys, and the defaults for the rest."""
    block = copy.deepcopy(defaults)
    for key, value in own.items():
        holder = block if len(key) == 1 else block.setdefault(key[0], {"source": "file"})
        holder = holder[0] if isinstance(holder, list) and holder else holder
        if isinstance(holder, dict):  # Anything else is refused below.
            holder[key[-1]] = _Own(value)
    return kind.model.parse(_filled(block, row, place), place)


def _filled(given: Any, row: Row, place: str, key: str = "") -> Any:
    """Returns the keys with the row's cells in place of their placeholders."""

    def cell(placeholder: re.Match[str]) -> str:
        if (text := row.get(column_name(placeholder[1]))) is None:
            return placeholder[0]
        leaves_the_folder = key == "path" and (re.search(r"[/\\*?[]", text) or text == "..")
        if not text or (leaves_the_folder and placeholder[0] != given):
            raise BadInput(f"{place}: '{text}' cannot stand for {placeholder[0]} in {key}. Give the row its own {key}.")
        return quote(text, safe="") if key == "url" else text

    if isinstance(given, _Own):
        return given.value
    if isinstance(given, dict):
        return {name: _filled(value, row, place, name) for name, value in given.items()}
    if isinstance(given, list):
        return [_filled(value, row, place, key) for value in given]
    return _PLACEHOLDER.sub(cell, given) if isinstance(given, str) else given


def _texts(given: Any) -> Iterator[str]:
    if isinstance(given, str):
        yield given
    elif isinstance(given, dict | list):
        for value in given.values() if isinstance(given, dict) else given:
            yield from _texts(value)
