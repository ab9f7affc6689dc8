"""The part of a table of awards that is one unit's, or one direction's. No key can choose it, so words must."""

import re
from collections.abc import Collection
from dataclasses import replace

from rvpp.errors import BadInput
from rvpp.sheets.cells import folded
from rvpp.sources.tables import placing, rows
from rvpp.sources.tables.layout import Layout

_DIRECTIONS = {"up": "up|upwards?|subir|subida", "down": "down|downwards?|bajar|bajada"}
_INITIALS = ({"up": "s", "down": "b"}, {"up": "u", "down": "d"})
_NO_AMOUNT = re.compile(r"price|precio|eur|importe|offer|ofert|(^|_)(bid|version|revision|id)(_|$)")
_AMOUNT = re.compile(r"match|casad|award|asignad|assigned|clear|accept|(^|_)(value|valor)$")
_UNIT = re.compile(r"(^|_)(unit|unidad|up|uof|upr|code|codigo)(_|$)")
_STATUS = re.compile(r"(.*_)?(status|estado|result|resultado)")
_NOT_AWARDED = re.compile(
    r"(not?_|un)(match|casad|award|asignad|assign|clear|accept|acept).*|(reject|rechaz|cancel|anul).*"
)


def rows_of_the_award(layout: Layout, name: str) -> tuple[Layout, str | None]:
    """Of a bidding unit, `up` or `down`. Also its column, if the headers tell."""
    if (at := layout.find(name)) is not None and at not in _columns_of_units(layout):
        return layout, name
    named = rows.rows_named(layout, name, layout.others)
    layout, column = (named, None) if named else _under_another_name(layout, name)
    if column:
        return layout, column
    numeric = rows.columns_of_numbers(layout, placing.find_clock(layout).columns)
    return layout, _the_awarded([layout.headers[at] for at in numeric])


def has_only_the_other_way(layout: Layout, way: str) -> bool:
    """As in a log of calls on a day that had none in this direction."""
    other = re.compile(rf"(a_)?({_DIRECTIONS['up' if way == 'down' else 'down']})")
    return any(all(other.fullmatch(folded(cell)) for cell in layout.body[at].unique()) for at in layout.others)


def our_rows(layout: Layout, name: str, ours: Collection[str]) -> tuple[Layout, int | None]:
    """Reserve is the whole portfolio's, so the rows of its bidding units add up. Also the column that names them."""
    for at in _columns_of_units(layout) if name in _DIRECTIONS else ():
        if (is_ours := layout.body[at].str.upper().isin([code.upper() for code in ours])).any():
            return replace(layout, body=layout.body[is_ours]), at
    return layout, None


def require_one_unit(layout: Layout, clock: list[int]) -> None:
    """Two units' equal awards would pass for one repeated row."""
    for at in _columns_of_units(layout):
        if layout.body.duplicated(clock).sum() > layout.body.duplicated([*clock, at]).sum():
            raise BadInput(
                f"{layout.origin} has rows for several units under '{layout.headers[at]}'. "
                "If all are this portfolio's, set add_up = true. Otherwise remove the others' rows."
            )


def without_unmatched(layout: Layout, at: int) -> Layout:
    """A row that was offered and not matched awards nothing in column `at`."""
    for status in (other for other in layout.others if _STATUS.fullmatch(folded(layout.headers[other]))):
        words = [word for word in layout.body[status].unique() if _NOT_AWARDED.fullmatch(folded(word))]
        body = layout.body.copy()
        body.loc[body[status].isin(words), at] = "0"
        layout = replace(layout, body=body)
    return layout


def _columns_of_units(layout: Layout) -> list[int]:
    """REE's `UP` is a programming unit, and no direction."""
    named = [at for at in layout.others if _UNIT.search(folded(layout.headers[at]))]
    return [at for at in named if layout.body[at].str.contains(r"^[A-Za-z]").all()]


def _under_another_name(layout: Layout, name: str) -> tuple[Layout, str | None]:
    """`up` is also 'Banda a subir (MW)', and `WIND01` also 'WIND01 MW'."""
    words = _DIRECTIONS.get(name)
    pattern = re.compile(rf"(^|_)({words})(_|$)" if words else rf"^{re.escape(folded(name))}_[km]wh?$")
    of_units = _columns_of_units(layout)
    free = [layout.headers[at] for at in layout.others if at not in of_units]
    if column := _the_awarded([header for header in free if pattern.search(folded(header))]):
        return layout, column
    for at in layout.others if words else ():
        cells = {cell: folded(cell) for cell in layout.body[at].unique()[: rows.MOST_MEMBERS]}
        initials = [one[name] for one in _INITIALS if set(cells.values()) == set(one.values())]
        if same := [cell for cell, word in cells.items() if pattern.search(word) or word in initials]:
            return replace(layout, body=layout.body[layout.body[at].isin(same)]), None
    raise BadInput(
        f"{layout.origin} has no column '{name}', and no row that names it. Add one, with 0 where nothing was awarded."
    )


def _the_awarded(headers: list[str]) -> str | None:
    amounts = [header for header in headers if not _NO_AMOUNT.search(folded(header.replace("€", " eur ")))]
    amounts = [header for header in amounts if _AMOUNT.search(folded(header))] or amounts
    return amounts[0] if len(amounts) == 1 else None
