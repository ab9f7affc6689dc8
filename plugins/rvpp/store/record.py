"""The record of one run: where it stands, and the headline of what it made."""

from datetime import date, datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field

from rvpp.market.auctions import Kind, Market
from rvpp.market.bid import Check
from rvpp.market.profit_range import ProfitRange
from rvpp.portfolio.notices import Notice
from rvpp.store.files import Versioned
from rvpp.values import Frozen

Mode = Literal["live", "backfill"]
"""Only a live run may touch the outbox."""
State = Literal["running", "needs_approval", "validated", "published", "superseded", "rejected", "failed"]
SIMULATED_WARNING = "SIMULATED: made from simulated data. Send nothing of it to a market."
RANGE_KEYS = ("profit_p10_eur", "profit_p50_eur", "profit_p90_eur")


class SeriesState(Frozen):
    name: str
    kind: Kind | None = None
    """None for the notices, and in the records of earlier releases."""
    sources: tuple[str, ...]
    updated_at: datetime | None
    known_until: datetime | None
    due_until: datetime
    complete: bool
    """The last day that is due has every value."""
    notes: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    """What was mended in it, which asks nothing of anyone."""
    failures: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    """Those of `failures` that only say that a file is not there."""
    skipped: tuple[str, ...] = ()
    """Those of `notes` that name a file which could not be read, while others could."""
    doubt: str | None = None
    """Why measurements that were read are not used."""
    is_due: bool = True
    """False for the result of an auction that need not be out yet."""
    recalled_at: datetime | None = None
    """If its sources gave nothing: when an earlier run read the values that stand in."""


class Outcome(Frozen):
    model: str
    solver: str
    solver_reason: str
    status: str
    gap: float | None
    seconds: float
    objective_eur: float
    """The model's own figure. For `profit`, the paper's worst case."""
    expected_eur: float
    """With every price and unit at its median."""
    worst_case_eur: float
    """The least profit over every pattern within the budgets."""
    sold_mwh: float
    bought_mwh: float
    profiles: dict[str, str]
    held_to_mw: dict[str, dict[int, float]] = Field(default_factory=dict)
    """By plant and period from 0: its output, where the plan kept it below what it had."""
    reserve_eur: float | None = None
    """What the reserve alone earns at its forecast prices. It is part of `expected_eur`."""
    offered_mwh: tuple[float, float] | None = None
    """For sale and for purchase, or up and down, over all the steps that are sent."""
    collateral_eur: float | None = None
    stored_eur: float = 0.0
    """What the change of the reservoirs' levels is worth. It is no cash, so only the objective counts it."""
    profit_p10_eur: float | None = None
    profit_p50_eur: float | None = None
    profit_p90_eur: float | None = None
    """Of a day-ahead bid: the range of what the day will settle at, with imbalance counted."""

    @property
    def profit_range(self) -> ProfitRange | None:
        if self.profit_p10_eur is None or self.profit_p50_eur is None or self.profit_p90_eur is None:
            return None
        return ProfitRange(self.profit_p10_eur, self.profit_p50_eur, self.profit_p90_eur)

    def with_range(self, profit_range: ProfitRange | None) -> Self:
        return self.replace(**dict(zip(RANGE_KEYS, profit_range or (), strict=False)))


class Brief(Versioned):
    """The part of a record that a calendar needs. Years of these are quick to read."""

    model_config = ConfigDict(extra="ignore")

    day: date
    market: Market
    run: str
    mode: Mode
    gate: datetime
    started_at: datetime
    state: State = "running"
    fallbacks: dict[str, str] = Field(default_factory=dict)
    """By step, why it did not take the usual way."""
    revision: int | None = None
    is_empty: bool = False
    """There was nothing to trade."""
    dag_run_id: str | None = None
    step: str = "fetch"

    @property
    def fallback(self) -> str | None:
        return " ".join(self.fallbacks.values()) or None

    @property
    def reference(self) -> str:
        return f"{self.day}/{self.run}"


class Record(Brief):
    model_config = ConfigDict(extra="forbid")

    portfolio: str
    updated_at: datetime
    versions: dict[str, str]
    simulated: bool = False
    series: tuple[SeriesState, ...] = ()
    warnings: tuple[str, ...] = ()
    """What a person should see to now."""
    assumptions: tuple[str, ...] = ()
    """What the bid takes as given, which asks nothing of anyone."""
    outcome: Outcome | None = None
    checks: tuple[Check, ...] = ()
    guards: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    """Those that it obeyed."""
    differences: tuple[str, ...] = ()
    """Between the operator's awards and our own clearing."""
    cutoff: datetime | None = None
    by_default: Literal["approve", "reject"] | None = None
    """When an approval stops waiting, and what happens then."""
    decision: str | None = None
    steps_sha256: str | None = None
    """The same for any two runs that bid the same steps."""
    pruned_at: datetime | None = None
    error: str | None = None

    @property
    def warnings_beside_the_label(self) -> list[str]:
        """Returns the warnings for a page, which has a badge for simulated data."""
        return [warning for warning in self.warnings if warning != SIMULATED_WARNING]
