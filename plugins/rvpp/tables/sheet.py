"""A table's cells of text under its header."""

import functools
import re
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from rvpp.arrays import Mask
from rvpp.errors import BadInput
from rvpp.tables.grid import Grid
from rvpp.tables.words import folded
from rvpp.values import nearest


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows below a header, without empty lines, comments and repeats of the header."""

    grid: Grid
    headers: tuple[str, ...]
    body: pd.DataFrame
    """Text by line and position."""
    positions: dict[str, int]
    """Where each of the schema's columns stands."""
    title: str = ""
    """All that stands above the header, and the sheet's name."""
    subheaders: dict[int, str] = field(default_factory=dict)
    """By position, what stands between the header and the data, such as a unit."""
    header_width: int | None = None
    """How many cells the header's line has."""
    is_numbered: bool = False
    """The file has no header, so its columns go by number."""

    def __hash__(self) -> int:
        return hash((id(self.body), *self.positions.items()))

    def __eq__(self, other: object) -> bool:
        """Sheets are equal if they place the same columns in the very same body, so that a cache can know them."""
        return isinstance(other, Sheet) and self.body is other.body and self.positions == other.positions

    @classmethod
    def of(cls, grid: Grid, columns: dict[str, "pd.Series[str]"]) -> Self:
        """Returns a sheet of columns that are known without a header."""
        body = pd.DataFrame(dict(enumerate(columns.values())), dtype="str")
        return cls(grid, tuple(columns), body, {name: position for position, name in enumerate(columns)})

    @property
    def origin(self) -> str:
        return self.grid.origin

    def cells(self, name: str) -> "pd.Series[str]":
        """Returns the cells of one of the schema's columns, which are empty if the table lacks it."""
        return self.body[self.positions[name]] if name in self.positions else pd.Series("", self.body.index, "str")

    def label(self, position: int) -> str:
        return f"{self.headers[position]} {self.subheaders.get(position, '')}".strip()

    def find(self, name: str) -> int | None:
        """Returns the position of the column that a user names by its header or its number."""
        exact = [position for position, header in enumerate(self.headers) if header == name]
        matches = exact or [position for position, header in enumerate(self.headers) if folded(header) == folded(name)]
        if len(matches) > 1:
            raise BadInput(f"{self.origin} has two columns named '{name}'. Rename one.")
        if not matches and name.isdecimal() and 1 <= int(name) <= len(self.headers):
            return int(name) - 1
        return matches[0] if matches else None

    def require(self, name: str) -> int:
        if (position := self.find(name)) is None:
            raise BadInput(f"{self.origin} has no column '{name}'. {nearest(name, filter(None, self.headers))}")
        return position

    def unclaimed(self, pattern: str = ".*") -> list[int]:
        """Returns the columns that the schema has not taken, and whose folded header fits `pattern`."""
        claimed = set(self.positions.values())
        return [position for position in _fitting(self.headers, pattern) if position not in claimed]

    def claim(self, **positions: int | None) -> Self:
        """Returns the sheet with more of the schema's columns placed. A position of None places nothing."""
        placed = {name: position for name, position in positions.items() if position is not None}
        return replace(self, positions=self.positions | placed)

    def with_column(self, name: str, cells: "pd.Series[str]", like: int) -> Self:
        """Returns the sheet with a column that was worked out from the one at `like`, whose label it takes."""
        position = len(self.headers)
        body = self.body.copy(deep=False)
        body[position] = cells.array
        return replace(self, headers=(*self.headers, self.label(like)), body=body).claim(**{name: position})

    def where(self, is_kept: "Mask | pd.Series[bool]") -> Self:
        return self if is_kept.all() else replace(self, body=self.body[is_kept])


@functools.lru_cache(maxsize=256)
def _fitting(headers: tuple[str, ...], pattern: str) -> list[int]:
    """Matches the headers. It is cached, since a file may have a thousand plants' columns, and is asked for each."""
    return [position for position, header in enumerate(headers) if header and re.fullmatch(pattern, folded(header))]
