"""What a caller expects of a table, and what its user has said about it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

MOST_ROWS = 2_000_000


class Type(Enum):
    """What the cells of a column hold."""

    TEXT = auto()
    FLAG = auto()
    NUMBER = auto()
    """A unit in the cell is applied, so that '500 kW' is 0.5."""
    QUANTITY = auto()
    """A number as it is typed. Its unit is in `Table.units`, for the caller to apply."""
    DAY = auto()
    INSTANT = auto()
    END = auto()
    """The end of a span. A date takes in its whole day, and an empty cell or 'open' is `times.NO_END`."""
    PERIOD = auto()
    """The time of a row in a series. The order of such rows tells autumn's repeated hours apart."""

    @property
    def is_number(self) -> bool:
        return self in (Type.NUMBER, Type.QUANTITY)

    @property
    def is_time(self) -> bool:
        return self in (Type.DAY, Type.INSTANT, Type.END, Type.PERIOD)


@dataclass(frozen=True)
class Column:
    """One column that a table may have. Its times of day may stand in another, which is then named `NAME_clock`."""

    name: str
    type: Type = Type.TEXT
    aliases: str = ""
    """A regular expression for its other headers, as `words.folded` leaves them."""
    required: bool = False
    start: str | None = None
    """Of an end, the column that starts its span."""


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table.

    Text columns of three names bear on the times. `date` has the day of a time that states none, `zone` has each
    row's zone, and `member` tells apart the series that stand under each other, as the instant `issued` does.
    """

    columns: tuple[Column, ...]
    most_rows: int = MOST_ROWS
    one_of: tuple[str, ...] = ()
    """The header must have at least one of these columns."""
    loose_headers: bool = False
    """A header may go on with a remark, as in 'from (UTC)'. Of two that fit, the better one counts."""

    @property
    def is_series(self) -> bool:
        return any(column.type is Type.PERIOD for column in self.columns)


@dataclass(frozen=True)
class Options:
    """How to read one file. What is left out is settled from the table, once for all its rows."""

    origin: str
    """The file's name in messages."""
    sheet: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    timezone: str | None = None
    time_column: str | None = None
    stamps: Literal["start", "end"] | None = None
    key_prefix: str = ""
    """What stands before these options' keys in the portfolio file."""
