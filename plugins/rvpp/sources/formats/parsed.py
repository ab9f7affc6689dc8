"""What the reader of a series is told, and what it hands back."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import pandas as pd

from rvpp.market.zones import SPAIN, BiddingZone
from rvpp.values import Frozen


@dataclass(frozen=True)
class ParseContext:
    """What reading a table must know of the portfolio and the days."""

    bidding_units: tuple[str, ...] = ()
    """Their rows add up in an award of reserve."""
    is_inflow: bool = False
    """A river changes slowly, so one row may stand for many hours."""
    years: range | None = None
    """Those that are asked for. A contract may be open, and is cut into quarter-hours for no others."""
    zone: BiddingZone = SPAIN
    """Whose price to take from a file that has both."""
    programming_units: tuple[str, ...] = ()
    """REE's code for each of the bidding units."""
    subject: str | None = None
    """The bidding unit or direction whose award is wanted. Without it, the key `column` tells."""
    i90_sheet: str | None = None
    """The sheet of REE's workbook that holds the series."""

    def programming_unit(self, bidding_unit: str) -> str:
        return dict(zip(self.bidding_units, self.programming_units, strict=False)).get(bidding_unit, bidding_unit)


class ParseReport(Frozen):
    """How one table was read. `rvpp check` shows it, and advice on a wrong key starts from it."""

    file: str
    time_column: str
    column: str
    issued_column: str | None
    zone: str | None
    """None where the times carry their own offsets."""
    stamps: Literal["start", "end", "numbered"]
    row_minutes: int
    unit: str | None
    unit_is_given: bool
    """By the key `unit`, and not by the header."""
    scale_is_given: bool = False
    shift_minutes: int
    scale: float
    """All that the typed number is multiplied by."""
    line: int
    typed: str
    start: datetime
    value: float
    """With `start`: that line as it was read, in MW or EUR."""

    @property
    def is_as_typed(self) -> bool:
        """Neither the table nor a key says what its numbers are."""
        return self.unit is None and not self.scale_is_given


@dataclass(frozen=True)
class Parsed:
    """The series in one file."""

    frame: pd.DataFrame
    """`value`, and perhaps `low` and `high`, by quarter-hour. With `issued`, in Unix seconds, quarters may repeat."""
    report: ParseReport | None = None
    notes: list[str] = field(default_factory=list)
    layout: str | None = None
    units: frozenset[str] = frozenset()
    """Of one of the operators' programmes: which kind it is, and every unit that it names."""
    meters: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Of one of REE's meter files: each meter's part of `frame`, by its code."""
