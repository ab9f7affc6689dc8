"""What holds from one delivery day to another."""

from datetime import date
from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from rvpp.values import Frozen


def _no_number(given: object) -> object:
    if isinstance(given, int | float):
        raise ValueError(f"is {given}, but it must be a date, as in 2026-01-31.")
    return given


Day = Annotated[date, BeforeValidator(_no_number)]


class Dated(Frozen):
    """Its keys are `from` and `to`. Both days are included, and either may be left open."""

    model_config = ConfigDict(validate_by_name=True)

    first: Day | None = Field(default=None, alias="from")
    last: Day | None = Field(default=None, alias="to")

    def holds_on(self, day: date) -> bool:
        return self.touches(day, day)

    def touches(self, first: date, last: date) -> bool:
        return (self.first or date.min) <= last and first <= (self.last or date.max)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"from ({self.first}) is after to ({self.last}). Correct one of them.")
        return self
