"""`[[plant_tables]]`: plants from a spreadsheet, one row each, as if each row were a `[[renewables]]` block."""

import copy
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args
from urllib.parse import quote

from pydantic import BaseModel, Field

from rvpp.errors import BadInput
from rvpp.portfolio.settings import MOST_UNITS
from rvpp.portfolio.sources import Source
from rvpp.portfolio.units.plants import Plant
from rvpp.tables.problems import TableRefused
from rvpp.tables.read import read_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import column_name, is_a_total
from rvpp.values import Frozen, as_typed, nearest, read_bytes

_SERIES = ("forecast", "actual", "meter", "bilateral")
_PLACEHOLDER = re.compile(r"\{([^{}:]+)\}")

Keys = dict[str, Any]
Key = tuple[str, ...]
"""The way to one key, such as ("forecast", "path")."""
Row = dict[str, str]


class PlantTable(Frozen):
    path: str = Field(min_length=1)
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    ignore: tuple[str, ...] = ()
    """Columns that are for people alone."""
    defaults: Keys = Field(default_factory=dict)
    """Keys of a plant. In their text, `{COLUMN}` stands for the row's cell."""


class _Own(NamedTuple):
    """A row's own value. Unlike a default, it is taken as it is typed."""

    value: object


class _Tables(Frozen):
    plant_tables: tuple[PlantTable, ...]


def with_their_plants(data: Keys, file: Path) -> Keys:
    """Returns what the portfolio `file` holds, with the tables' plants after its own."""
    rest = {key: value for key, value in data.items() if key != "plant_tables"}
    plants = [plant for table in _tables(data, file) for plant in _read_plants(table, file.parent)]
    own = rest.get("renewables", [])
    return rest | {"renewables": [*own, *plants] if isinstance(own, list) else own}


def _tables(data: Keys, file: Path) -> tuple[PlantTable, ...]:
    return _Tables.parse({"plant_tables": data["plant_tables"]}, file).plant_tables


def _read_plants(settings: PlantTable, folder: Path) -> list[Plant]:
    file = folder / Path(settings.path).expanduser()
    ignored = set(map(column_name, settings.ignore))
    keys = {column: key for column, key in _keys_by_column().items() if column not in ignored - {"name"}}
    columns = [Column(column, _type_of(key), required=column == "name") for column, key in keys.items()]
    schema = Schema(tuple(columns), most_rows=50 * MOST_UNITS)
    table = read_table(read_bytes(file), schema, Options(str(file), settings.sheet, settings.decimal))
    rows = _rows_as_typed(table.sheet)
    for problem in table.problems:
        if problem.line is None or problem.line in rows:
            raise TableRefused(problem, str(file))
    _require_known_columns(list(next(iter(rows.values()))), settings, file)
    plants = []
    parsed = table.frame.loc[list(rows)].to_dict("records")
    for (line, row), values in zip(rows.items(), parsed, strict=True):
        own = {keys[column]: _value(column, values[column]) for column in row if column in values and row[column]}
        plants.append(_plant(own, row, settings.defaults, f"{file}, line {line}"))
    return plants


def _rows_as_typed(sheet: Sheet) -> dict[int, Row]:
    """Returns the plants' rows by line, each with its cells by header."""
    headers = [column_name(header) for header in sheet.headers]
    if repeated := [header for header in headers if header and headers.count(header) > 1]:
        raise BadInput(f"{sheet.origin} has two columns named '{repeated[0]}'. Rename one.")
    body = sheet.body[~sheet.cells("name").map(is_a_total).astype(bool)]
    if body.empty:
        raise BadInput(
            f"{sheet.origin} has no plant below its header. Add one, or take the table out of the portfolio."
        )
    if len(body) > MOST_UNITS:
        limit = f"a portfolio takes {MOST_UNITS:,}"
        raise BadInput(f"{sheet.origin} has {len(body):,} plants, and {limit}. Split it into several.")
    rows = {}
    for line, cells in zip(body.index, body.to_numpy(), strict=True):
        if any(cell and not header for header, cell in zip(headers, cells, strict=True)):
            remedy = "With decimal commas, separate the columns by semicolons."
            raise BadInput(f"{sheet.origin}, line {line} has a cell under no header. {remedy}")
        rows[line] = {header: as_typed(cell) for header, cell in zip(headers, cells, strict=True) if header}
    return rows


def _keys_by_column() -> dict[str, Key]:
    """Returns the key of a plant, or of one of its sources, that each column stands for."""
    of_a_source = sorted({key for kind in get_args(Source) for key in kind.model_fields})
    keys: dict[str, Key] = {key: (key,) for key in Plant.model_fields if key not in (*_SERIES, "forecasts", "weather")}
    return keys | {f"{series}_{key}": (series, key) for series in _SERIES for key in of_a_source}


def _type_of(key: Key) -> Type:
    owners: tuple[type[BaseModel], ...] = (Plant,) if len(key) == 1 else get_args(Source)
    hint = str(next(owner.model_fields[key[-1]].annotation for owner in owners if key[-1] in owner.model_fields))
    if re.search(r"\bbool\b", hint):
        return Type.FLAG
    return Type.NUMBER if re.search(r"\b(int|float)\b", hint) else Type.TEXT


def _require_known_columns(columns: list[str], settings: PlantTable, file: Path) -> None:
    """Refuses a placeholder without a column, and a column that nothing uses."""
    named = {column_name(name) for text in _texts(settings.defaults) for name in _PLACEHOLDER.findall(text)}
    if lacking := named - {*columns, "day"}:
        raise BadInput(f"{file} has no column for {{{min(lacking)}}} in its defaults. {nearest(min(lacking), columns)}")
    keys = _keys_by_column()
    used = {*keys, *named, *(column_name(header) for header in settings.ignore)}
    if unknown := [column for column in columns if column not in used]:
        guess = nearest(unknown[0], [column for column, key in keys.items() if len(key) == 1 or key[1] == "path"])
        raise BadInput(f"{file}: the column '{unknown[0]}' is no key of a plant. {guess} Or list it in `ignore`.")


def _value(column: object, value: object) -> object:
    """Returns a cell's value as a portfolio file would hold it."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, str) and column == "former_names":
        return [name.strip() for name in as_typed(value).split("|")]
    return as_typed(value) if isinstance(value, str) else value


def _plant(own: dict[Key, object], row: Row, defaults: Keys, place: str) -> Plant:
    """Returns the plant that has the row's `own` keys, and the defaults for the rest."""
    plant = copy.deepcopy(defaults)
    for key, value in own.items():
        holder = plant if len(key) == 1 else plant.setdefault(key[0], {"source": "file"})
        holder = holder[0] if isinstance(holder, list) and holder else holder
        if isinstance(holder, dict):  # Anything else is refused below.
            holder[key[-1]] = _Own(value)
    return Plant.parse(_filled(plant, row, place), place)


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
