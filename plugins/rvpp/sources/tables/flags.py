"""A logger's column of quality flags. What stands beside `Bad` is a filler, often 0, and no reading."""

import re

import numpy as np

from rvpp.arrays import Array
from rvpp.sheets.cells import folded
from rvpp.sources.tables.layout import Layout

_HEADER = re.compile(r"(?:(.+?)_)??(?:data_|opc_)?(?:quality|calidad|status|estado|flag|validity|validez)(?:_(.+))?")
_GENERAL = re.compile(r"|code|flag|text|(del?_)?(la_)?(datos?|medida|lectura)|reading|value|meter|signal")
_BAD = re.compile(
    r"bad.*|mal[ao]|invalid[ao]?|not?_valid[ao]?|missing|no_?data|sin_(datos?|comunicacion(es)?)"
    r"|comm?s?_?(fail|err|lost|loss).*|communication_(fail|err|lost|loss).*|(fallo|error)_(de_)?comunicacion(es)?"
)
"""Words about the data. `Fault` or `Stopped` may be about the plant, whose 0 is then true."""


def without_flagged(numbers: Array, layout: Layout, at: int, notes: list[str]) -> Array:
    """`numbers` are those of column `at`."""
    if (flags_at := _flags_of(layout, at)) is None:
        return numbers
    flags = layout.body[flags_at]
    words = [word for word in flags.unique() if _BAD.fullmatch(folded(word))]
    is_bad = flags.isin(words).to_numpy() & ~np.isnan(numbers)
    if is_bad.any():
        first = f"{layout.origin}, line {flags.index[is_bad][0]}: '{layout.headers[flags_at]}'"
        notes.append(f"{first} is '{flags[is_bad].iloc[0][:40]}'. All {is_bad.sum()} such rows count as missing.")
    return np.where(is_bad, np.nan, numbers)


def _flags_of(layout: Layout, at: int) -> int | None:
    """The column that names this one, or else the only one that names none."""
    if _HEADER not in layout.memo:
        matches = {other: _HEADER.fullmatch(folded(layout.headers[other])) for other in layout.others}
        layout.memo[_HEADER] = {other: found[1] or found[2] or "" for other, found in matches.items() if found}
    subjects: dict[int, str] = layout.memo[_HEADER]
    name = re.sub(r"_([kmg]wh?|value|valor)$", "", header := folded(layout.headers[at]))
    own = [other for other, subject in subjects.items() if subject in (name, header)]
    general = [other for other, subject in subjects.items() if _GENERAL.fullmatch(subject)]
    return (own or general)[0] if len(own or general) == 1 else None
