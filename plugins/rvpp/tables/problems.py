"""What can be wrong with a table. The caller chooses whether a problem refuses the file or costs its row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rvpp.arrays import Mask
from rvpp.errors import BadInput


class Fault(Enum):
    """A kind of problem, with the words that explain it and the option that mends it."""

    NOT_A_NUMBER = "is not a finite number. Correct it or leave the cell empty."
    AMBIGUOUS_NUMBER = "may hold a decimal mark or a thousands separator.", "decimal"
    OTHER_DECIMAL_MARK = "does not fit the decimal mark of the table. Use one mark throughout."
    OTHER_UNIT = "is in a unit that does not fit its column. Correct it."
    NOT_A_FLAG = "is neither yes nor no."
    NOT_A_TIME = "is not a time. Write it as 2026-03-14 or 2026-03-14 09:30."
    NOT_AN_END = "is not a time. Write it as 2026-03-14 or 2026-03-14 09:30, or 'open' if it has no end yet."
    NOT_A_DATE = "is not a date, with the day and the month in the order of the other rows. Correct it."
    NO_25TH_HOUR = "is not a time of that day. Only autumn's long day has a 25th hour."

    MIXED_DECIMAL_MARKS = "has another decimal mark than the rows before it. Use one mark throughout."
    SPLIT_NUMBER = "is in a row with more cells than the header. If numbers hold commas, separate them by semicolons."
    AMBIGUOUS_DATE = "may have the day or the month first.", "day_first"
    MIXED_COUNTS = "is a Unix time among a spreadsheet's days. Use only one of them."
    SKIPPED_TIME = "does not exist, since the clocks skip that hour.", "timezone"
    REPEATED_TIME = "occurs twice when the clocks go back, in no order. Sort the rows by time, or add UTC offsets."
    UNKNOWN_ZONE = "is not known as a time zone. Write UTC or Europe/Madrid."
    UNREAD_SHEET = "is another sheet with the same header, and is not read.", "sheet"

    def __init__(self, explanation: str, option: str = "") -> None:
        self.explanation = explanation
        self.option = option


DOUBTS = {
    Fault.MIXED_DECIMAL_MARKS,
    Fault.SPLIT_NUMBER,
    Fault.AMBIGUOUS_DATE,
    Fault.MIXED_COUNTS,
    Fault.SKIPPED_TIME,
    Fault.REPEATED_TIME,
    Fault.UNKNOWN_ZONE,
    Fault.UNREAD_SHEET,
}
"""With these faults the table holds the likeliest reading. With any other, the cell has no value."""

Faults = dict[Fault, Mask]
"""The rows of one column that have each fault."""


def advice_on_keys(prefix: str = "") -> dict[str, str]:
    """Returns how to set each option in a portfolio file, where its key may have a prefix such as `notices.`."""
    return {
        "decimal": f'Set {prefix}decimal = "." or {prefix}decimal = ",".',
        "day_first": f"Set {prefix}day_first = true or {prefix}day_first = false.",
        "timezone": f'If the times are UTC, set {prefix}timezone = "UTC".',
        "sheet": f"Put all rows in one sheet, or set {prefix}sheet.",
    }


@dataclass(frozen=True, slots=True)
class TableProblem:
    """A fault in one cell, or without a line, in the table as a whole."""

    fault: Fault
    text: str
    column: str = ""
    """Its name in the schema."""
    header: str = ""
    line: int | None = None
    row: int | None = None
    """Its position in the table's frame."""

    def describe(self, origin: str, advice: Mapping[str, str] | None = None) -> str:
        """Returns the message for the user. `advice` says how this user sets each option."""
        place = origin
        if self.header:
            place += f", column '{self.header}'"
        if self.line:
            place += f", line {self.line}"
        remedy = (advice or advice_on_keys()).get(self.fault.option, "")
        return f"{place}: '{self.text[:40]}' {self.fault.explanation} {remedy}".rstrip()


class TableRefused(BadInput):
    """A file is refused for a problem in it."""

    def __init__(self, problem: TableProblem, origin: str, advice: Mapping[str, str] | None = None) -> None:
        super().__init__(problem.describe(origin, advice))
        self.problem = problem
        self.origin = origin

    def with_advice(self, advice: Mapping[str, str]) -> str:
        """Returns the message for a user who sets the options in another way."""
        return self.problem.describe(self.origin, advice)

    def __reduce__(self) -> tuple[type[BadInput], tuple[str]]:
        return BadInput, (str(self),)  # Another process gets the message alone.


class NoHeader(BadInput):
    """No row of a sheet names the columns that are required."""


class CellError(ValueError):
    """One cell cannot be parsed."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault.explanation)
        self.fault = fault


def parse_cells(cells: "pd.Series[str]", parse: Callable[[str], Any], missing: Any) -> tuple[NDArray[Any], Faults]:
    """Parses each distinct cell once. Returns the rows' values, with `missing` for a CellError, and their faults."""
    codes, distinct = cells.factorize()
    values = [missing]  # It gives even an empty column its type.
    failed: dict[Fault, list[int]] = {}
    for code, text in enumerate(map(str, distinct.tolist())):
        try:
            values.append(parse(text))
        except CellError as error:
            values.append(missing)
            failed.setdefault(error.fault, []).append(code)
    return np.array(values)[codes + 1], {fault: np.isin(codes, own) for fault, own in failed.items()}
