"""What was settled on in reading one table. `rvpp check` shows it, and advice on a wrong key starts from it."""

from datetime import datetime
from typing import Literal

from rvpp.values import Frozen


class Understood(Frozen):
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
