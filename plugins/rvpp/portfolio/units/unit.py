"""What every kind of unit states, and what other code may ask of it without knowing its kind."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from rvpp.market.charges import Technology
from rvpp.market.rules import Side
from rvpp.portfolio.sources import Sources
from rvpp.values import Frozen

if TYPE_CHECKING:
    from rvpp.arrays import Array


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} is blank or holds a control character. Use printable text.")
    return name


Name = Annotated[str, Field(max_length=80), AfterValidator(_printable)]
BudgetHours = Annotated[int, Field(ge=0, le=24, strict=True)]
Share = Annotated[float, Field(ge=0, le=1)]


class Unit(Frozen):
    name: Name
    bidding_unit: Name
    programming_unit: Name | None = None
    """REE's code for its bidding unit, where that is not OMIE's."""
    actual: Sources | None = None
    meter: Sources | None = None
    """The MW that crossed its meter: output, consumption, or discharge less charge."""
    former_names: tuple[Name, ...] = ()
    """Days that were bid under one of these are settled on this unit's measurements."""
    owner: Name | None = None
    technology: Technology | None = None
    """OMIE's monthly fee goes by it."""

    HAS_STORAGE: ClassVar[bool] = False
    """Whether it holds energy. Its `actual` is then a level, and its day opens where the last one ended."""

    @property
    def size_mw(self) -> float:
        raise NotImplementedError

    @property
    def intake_mw(self) -> float:
        """The most that it can take."""
        return 0.0

    @property
    def capacity_mwh(self) -> float:
        return 0.0

    @property
    def believable_mwh(self) -> tuple[float, float]:
        """The least and the most that a true reading of its level can be. `max_mwh` may stand below the real top."""
        return -0.05 * self.capacity_mwh, 1.25 * self.capacity_mwh

    @property
    def fastest_change_mw(self) -> tuple[float, float]:
        """By how many MWh an hour its level can fall, and rise."""
        return 0.0, 0.0

    @property
    def least_output_mw(self) -> float:
        """It gives at least this, or nothing."""
        return 0.0

    @property
    def running_eur_mwh(self) -> float:
        """What a MWh of its output costs."""
        return 0.0

    @property
    def settled_share(self) -> float:
        """What is traded and settled for each MW at its meter."""
        return 1.0

    @property
    def contracts(self) -> Sources | None:
        return None

    @property
    def is_weather_driven(self) -> bool:
        return self.produces and not self.HAS_STORAGE

    @property
    def inflows(self) -> "tuple[ForecastUnit, ...]":
        """Returns what fills its reservoir, where that is forecast."""
        return ()

    @property
    def links_days(self) -> bool:
        """Whether one day's end matters so much to the next that a backtest must play them in order."""
        return False

    def with_budget(self, hours: int) -> Self:
        """This unit, where it has anything that may deviate."""
        return self

    def cycles(self, output_mwh: float) -> float | None:
        """Returns how many times that much output empties its storage."""
        return None

    def series(self, profile: str | None = None) -> str:
        """The name of the forecast that it follows on a day with that profile."""
        return self.name

    def keeping(self, profile: str | None) -> Self:
        """This unit, once a bid has chosen its profile."""
        return self

    def able_to(self, series_mw: "Mapping[str, Array]", period_hours: float) -> Self:
        """This unit, with any limit of its own that those series break widened to fit."""
        return self

    def without_its_meter(self) -> Self:
        """For bids that were never sent. The meter followed other ones, so it only stands in for a missing `actual`."""
        return self.replace(actual=self.actual or (None if self.HAS_STORAGE else self.meter), meter=None)

    def on_paper(self, *, is_first_day: bool) -> Self:
        """This unit on a day of a backtest."""
        return self.without_its_meter()

    def require_a_place(self, others: "Sequence[Unit]") -> None:
        """Raises ValueError if it cannot work among the portfolio's units."""

    @property
    def produces(self) -> bool:
        return self.sides[self.bidding_unit] == "sell"

    @property
    def forecast_sources(self) -> dict[str, Sources]:
        """By the name of the series that it may follow. The first is the usual one."""
        return {}

    @property
    def is_learned(self) -> bool:
        """Whether its forecast is learned from its weather."""
        return False

    @property
    def vendors(self) -> dict[str, Sources]:
        """By name, the forecasts that its own is blended from."""
        return {}

    @property
    def sides(self) -> dict[str, Side]:
        """By bidding unit, what it does in the day-ahead market."""
        return {self.bidding_unit: "sell"}

    @property
    def programming_units(self) -> dict[str, str]:
        """REE's codes that it states, by bidding unit."""
        return {self.bidding_unit: self.programming_unit} if self.programming_unit else {}

    def with_programming_units(self, codes: Mapping[str, str]) -> Self:
        """Returns this unit with those of REE's codes, by bidding unit, in place of its own."""
        return self.replace(programming_unit=codes.get(self.bidding_unit))

    def with_sources_of(self, successor: Self) -> Self:
        """This unit of a past day, read from where its successor's series come from."""
        return self.replace(actual=successor.actual or self.actual, meter=successor.meter or self.meter)

    @model_validator(mode="before")
    @classmethod
    def _own_bidding_unit(cls, data: object) -> object:
        return {"bidding_unit": data.get("name", "?"), **data} if isinstance(data, dict) else data


class ForecastUnit(Unit):
    """One whose power is forecast, and so has bounds."""

    min_mw: NonNegativeFloat = 0.0
    max_mw: PositiveFloat
    budget: BudgetHours = 0
    max_lean: Share = 1.0
    """How far its bid may move from the median towards a bound."""
    bilateral: Sources | None = None
    """The MW under physical contracts."""

    SIZE_KEY: ClassVar[str] = "max_mw"

    @property
    def least_reading_mw(self) -> float:
        """A reading below this is a meter's own noise."""
        return 0.0

    def with_budget(self, hours: int) -> Self:
        return self.replace(budget=hours)

    @property
    def contracts(self) -> Sources | None:
        return self.bilateral

    def with_sources_of(self, successor: Self) -> Self:
        """A day that was bid without a contract takes one that is told later, as it does any late fact."""
        return super().with_sources_of(successor).replace(bilateral=successor.bilateral or self.bilateral)

    @property
    def size_mw(self) -> float:
        return self.max_mw

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}). Correct one of them.")
        return self
