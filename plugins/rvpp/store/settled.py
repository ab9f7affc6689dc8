"""The summary of a day's settlement, and its lines, as they are stored. Both are sums over its postings."""

from datetime import date, datetime
from typing import NamedTuple

from pydantic import Field

from rvpp.account.lines import Line
from rvpp.account.postings import Balance, Money
from rvpp.account.revised import Change
from rvpp.forecast.errors import ForecastErrors
from rvpp.market.auctions import FIRST, Market
from rvpp.market.profit_range import ProfitRange
from rvpp.portfolio.settings import Rule
from rvpp.store.files import Versioned

NO_RUN = "awards"


class Earnings(NamedTuple):
    """What one way of bidding came to."""

    net_eur: float
    balance: Balance | None


class Settled(Versioned):
    """What History and the Fleet need of one revision of a day's settlement. Years of these are quick to read."""

    day: date
    revision: int
    run: str
    """Whose folder holds the ledger: the day's first run, or `NO_RUN` on a day of awards alone."""
    reserve_run: str | None
    live: bool
    simulated: bool
    rule: Rule
    basis: str
    """A hash of the facts that were settled."""
    readings: str | None = None
    """Only `store.upgrade` reads it."""
    settled_at: datetime
    money: Money
    yardsticks_eur: dict[str, float]
    yardsticks_balance: dict[str, Balance] = Field(default_factory=dict)
    """With the last, what each baseline would have come to."""
    tails: dict[str, tuple[float, float]]
    """By price or unit, the share of periods below the low bound and above the high one."""
    later_runs: dict[Market, str] = Field(default_factory=dict)
    """Of the intraday auctions and of balancing energy."""
    assumed: tuple[str, ...] = ()
    differences: tuple[str, ...] = ()
    """Between the operator's awards and our own clearing."""
    balance: Balance | None = None
    expected_eur: float | None = None
    splits_hours: bool = False
    """Hourly readings have their shape within the hour. A day keeps the rule that it was first settled by."""
    profit_range: ProfitRange | None = None
    """As the day-ahead bid gave it."""
    misses: dict[str, dict[str, ForecastErrors]] | None = None
    """By plant and vendor, the errors of its forecasts."""
    imbalance_charge_eur_mwh: float = 0.0
    changes: tuple[Change, ...] = ()
    """Since the revision before."""

    @property
    def baselines(self) -> dict[str, Earnings]:
        return {name: Earnings(eur, self.yardsticks_balance.get(name)) for name, eur in self.yardsticks_eur.items()}

    @property
    def home(self) -> str:
        return f"{self.day}/{self.run}"

    @property
    def runs(self) -> dict[Market, str]:
        runs = {FIRST: self.run} if self.run.startswith(FIRST) else {}
        if self.reserve_run:
            runs[Market.RESERVE] = self.reserve_run
        return runs | self.later_runs

    @property
    def trading_runs(self) -> list[str]:
        """Returns the references of the runs whose portfolios make up the day's."""
        trading = [run for market, run in self.runs.items() if market.auction.product.trades_energy]
        return [f"{self.day}/{run}" for run in trading or [self.run]]

    def part(self, name: str) -> str:
        """Returns the name of one of this revision's files in its `home`."""
        return f"{name}-{self.revision:03}"


class Lines(Versioned):
    lines: tuple[Line, ...]
