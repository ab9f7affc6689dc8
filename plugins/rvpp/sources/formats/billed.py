"""What another party says that each day came to, whichever kind of file said it."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

from rvpp.values import Frozen

RATIOS = ("captured_eur_mwh", "cycles", "net_eur_mw")
"""The statement's columns that a total row does not add up, and that may be left empty."""


class Amount(NamedTuple):
    """The sum of some rows in one column."""

    value: float | None
    """None if all of them are empty."""
    rounding: float
    """How far their rounding can have moved it: half of the last digit, for each row."""


Amounts = dict[tuple[date, str | None], dict[str, Amount]]
"""By day and unit, and then by the statement's column. The unit None is the whole portfolio."""


class WrongTotal(Frozen):
    """A total that is not the sum of its own table's rows."""

    sheet: str | None
    line: int
    column: str
    stated: float
    sum_of_rows: float

    def __str__(self) -> str:
        place = f"line {self.line}" + (f" of sheet '{self.sheet}'" if self.sheet else "")
        digits = 2 if self.column.endswith("_eur") else 3
        stated, summed = (f"{number:,.{digits}f}" for number in (self.stated, self.sum_of_rows))
        return f"The total of {self.column} in {place} is {stated}, and its rows add up to {summed}."


@dataclass(frozen=True)
class Invoice:
    """A file's amounts, and what else it holds."""

    amounts: Amounts
    span: tuple[date, date]
    """The days that it should have."""
    wrong_totals: list[WrongTotal] = field(default_factory=list)
    ignored_columns: list[str] = field(default_factory=list)
    ignored_sheets: list[str] = field(default_factory=list)
    ignored_segments_eur: dict[str, float] = field(default_factory=dict)

    @cached_property
    def columns_by_unit(self) -> dict[str | None, list[str]]:
        """The columns that each unit has on any day."""
        columns: dict[str | None, dict[str, Amount]] = {}
        for (_, unit), amounts in self.amounts.items():
            columns.setdefault(unit, {}).update(amounts)
        return {unit: list(names) for unit, names in columns.items()}
