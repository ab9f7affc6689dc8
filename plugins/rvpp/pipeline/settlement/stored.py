"""A day's settlement as it is stored."""

from datetime import date, datetime

from pydantic import Field

from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.lines import Line
from rvpp.evaluate.settlement import Money, Settlement
from rvpp.market.auctions import FIRST, Market
from rvpp.portfolio.settings import Rule
from rvpp.store.files import Versioned


class Settled(Versioned):
    day: date
    revision: int
    run: str
    reserve_run: str | None
    live: bool
    simulated: bool
    rule: Rule
    basis: str
    """A hash of the bids and measurements that were settled."""
    settled_at: datetime
    money: Money
    yardsticks_eur: dict[str, float]
    tails: dict[str, tuple[float, float]]
    """By price or unit, the share of periods below the low bound and above the high one."""
    later_runs: dict[Market, str] = Field(default_factory=dict)
    """Of the intraday auctions and of balancing energy."""
    assumed: tuple[str, ...] = ()
    differences: tuple[str, ...] = ()
    """Between the operator's awards and our own clearing."""

    @property
    def runs(self) -> dict[Market, str]:
        return {FIRST: self.run} | ({Market.RESERVE: self.reserve_run} if self.reserve_run else {}) | self.later_runs


class Lines(Versioned):
    lines: tuple[Line, ...]


class SettledDetail(Versioned):
    actuals: Actuals
    settlement: Settlement
