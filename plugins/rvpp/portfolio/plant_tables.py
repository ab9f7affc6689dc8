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
from rvpp.sheets.cells import NO, YES, folded, is_a_total, read_cells
from rvpp.sheets.numbers import decimal_mark, read_number
from rvpp.values import Frozen, as_typed, nearest, read_bytes

_MOST_TITLE_ROWS = 20
_SERIES = ("forecast", "actual", "meter", "bilateral")
_PLACEHOLDER = re.compile(r"\{([^{}:]+)\}")

Keys = dict[str, Any]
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
    """What the portfolio `file` holds, with the tables' plants after its own."""
    rest = {key: value for key, value in data.items() if key != "plant_tables"}
    plants = [plant for table in _tables(data, file) for plant in _read_plants(table, file.parent)]
    own = rest.get("renewables", [])
    return rest | {"renewables": [*own, *plants] if isinstance(own, list) else own}


def _tables(data: Keys, file: Path) -> tuple[PlantTable, ...]:
    return _Tables.parse({"plant_tables": data["plant_tables"]}, file).plant_tables


def _read_plants(table: PlantTable, folder: Path) -> list[Plant]:
    file = folder / Path(table.path).expanduser()
    cells = read_cells(read_bytes(file), str(file), table.sheet, 50 * MOST_UNITS)
    if doubts := cells.doubts("sheet"):
        raise BadInput(doubts[0])
    rows = _rows(list(cells.rows), file)
    if len(rows) > MOST_UNITS:
        raise BadInput(f"{file} has {len(rows):,} plants, and a portfolio takes {MOST_UNITS:,}. Split it into several.")
    keys = _keys_of(list(next(iter(rows.values()))), table, file)
    numbers = (row[column] for row in rows.values() for column, key in keys.items() if _kind_of(key) is float)
    mark = table.decimal or decimal_mark(numbers) or cells.decimal
    return [_plant(row, keys, table.defaults, mark, f"{file}, line {line}") for line, row in rows.items()]


def _rows(lines: list[list[str]], file: Path) -> dict[int, Row]:
    """By line, below the first that has a column `name`."""
    at = next((at for at, line in enumerate(lines[:_MOST_TITLE_ROWS]) if "name" in map(folded, line)), None)
    if at is None:
        raise BadInput(f"{file} has no header with a column 'name'. Add one.")
    header, rows = [folded(cell) for cell in lines[at]], {}
    if twice := [column for column in header if column and header.count(column) > 1]:
        raise BadInput(f"{file} has two columns named '{twice[0]}'. Rename one.")
    for number, line in enumerate(lines[at + 1 :], at + 2):
        if not any(line) or line[0].startswith("#") or line == lines[at]:
            continue
        if any(cell for place, cell in enumerate(line) if place >= len(header) or not header[place]):
            remedy = "With decimal commas, separate the columns by semicolons."
            raise BadInput(f"{file}, line {number} has a cell under no header. {remedy}")
        padded = [*line, *[""] * len(header)]
        if is_a_total(padded[header.index("name")]):
            continue
        rows[number] = {column: as_typed(cell) for column, cell in zip(header, padded, strict=False) if column}
    if not rows:
        raise BadInput(f"{file} has no plant below its header. Add one, or take the table out of the portfolio.")
    return rows


def _keys_of(columns: list[str], table: PlantTable, file: Path) -> dict[str, tuple[str, ...]]:
    """For each column that is a key of a plant or of one of its sources, the way to that key."""
    of_a_source = {key for kind in get_args(Source) for key in kind.model_fields}
    known: dict[str, tuple[str, ...]] = {
        key: (key,) for key in Plant.model_fields if key not in (*_SERIES, "forecasts")
    }
    ways = known | {f"{one}_{key}": (one, key) for one in _SERIES for key in of_a_source}
    named = {folded(name) for text in _texts(table.defaults) for name in _PLACEHOLDER.findall(text)}
    if lacking := named - {*columns, "day"}:
        raise BadInput(f"{file} has no column for {{{min(lacking)}}} in its defaults. {nearest(min(lacking), columns)}")
    ignored = set(map(folded, table.ignore))
    if unknown := [column for column in columns if column not in {*ways, *named, *ignored}]:
        guess = nearest(unknown[0], [*known, *(f"{one}_path" for one in _SERIES)])
        raise BadInput(f"{file}: the column '{unknown[0]}' is no key of a plant. {guess} Or list it in `ignore`.")
    return {column: ways[column] for column in columns if column in ways and column not in ignored}


def _plant(row: Row, keys: dict[str, tuple[str, ...]], defaults: Keys, mark: str | None, place: str) -> Plant:
    plant = copy.deepcopy(defaults)
    for column, way in keys.items():
        if not row[column]:
            continue
        try:
            value = _value(row[column], way, mark)
        except ValueError as error:
            raise BadInput(f"{place}: {column} '{row[column][:40]}' {error}") from None
        holder = plant if len(way) == 1 else plant.setdefault(way[0], {"source": "file"})
        holder = holder[0] if isinstance(holder, list) and holder else holder
        if isinstance(holder, dict):  # Anything else is refused below.
            holder[way[-1]] = _Own(value)
    return Plant.parse(_filled(plant, row, place), place)


def _value(cell: str, way: tuple[str, ...], mark: str | None) -> object:
    if way == ("former_names",):
        return [name.strip() for name in cell.split("|")]
    kind = _kind_of(way)
    if kind is bool:
        if folded(cell) not in (*YES, *NO):
            raise ValueError("is neither yes nor no.")
        return folded(cell) in YES
    if kind is float:
        number = read_number(cell, mark)
        return int(number) if number.is_integer() else number
    return cell


def _kind_of(way: tuple[str, ...]) -> type:
    """`float` stands for any number."""
    owners: tuple[type[BaseModel], ...] = (Plant,) if len(way) == 1 else get_args(Source)
    hint = str(next(one.model_fields[way[-1]].annotation for one in owners if way[-1] in one.model_fields))
    return bool if re.search(r"\bbool\b", hint) else float if re.search(r"\b(int|float)\b", hint) else str


def _filled(given: Any, row: Row, place: str, key: str = "") -> Any:
    def cell(found: re.Match[str]) -> str:
        if (text := row.get(folded(found[1]))) is None:
            return found[0]
        if not text or (key == "path" and (re.search(r"[/\\*?[]", text) or text == "..") and found[0] != given):
            raise BadInput(f"{place}: '{text}' cannot stand for {found[0]} in {key}. Give the row its own {key}.")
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
