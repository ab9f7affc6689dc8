"""A day's settlement as it is stored."""

from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from pydantic import Field

from rvpp.account.lines import Line
from rvpp.account.money import Balance, Money, Settlement
from rvpp.account.position import Position, Trade
from rvpp.desk.actuals import Actuals
from rvpp.errors import BadInput
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule
from rvpp.store.files import Versioned
from rvpp.store.runs import Damaged, Store

NO_RUN = "awards"
RECENT_DAYS = 30
_LOST = "A day's last settlement cannot be read. `rvpp settle --day` makes a new one."


class ForecastErrors(NamedTuple):
    """By how much a plant's forecast was off."""

    error_mwh: float
    bias_mwh: float
    """Positive if the forecast was too high."""
    full_load_mwh: float
    """What the plant would give at `max_mw` over the periods that were judged."""


class Earnings(NamedTuple):
    """What one way of bidding came to."""

    net_eur: float
    balance: Balance | None
    """None where an earlier release kept none."""


class Settled(Versioned):
    day: date
    revision: int
    run: str
    """Whose folder holds the detail: the day's first run, or `NO_RUN` on a day of awards alone."""
    reserve_run: str | None
    live: bool
    simulated: bool
    rule: Rule
    basis: str
    """A hash of the bids, prices and awards that were settled, and of each unit's `actual`."""
    readings: str | None = None
    """A hash of the meters, the levels and the opening."""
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
    balance: Balance | None = None
    """Earlier releases kept it in the detail alone. See `with_balance`."""
    expected_eur: float | None = None
    misses: dict[str, dict[str, ForecastErrors]] | None = None
    """See `desk.measured`."""
    yardsticks_balance: dict[str, Balance] = Field(default_factory=dict)
    """Earlier releases kept none of the last three."""

    @property
    def baselines(self) -> dict[str, Earnings]:
        return {name: Earnings(eur, self.yardsticks_balance.get(name)) for name, eur in self.yardsticks_eur.items()}

    @property
    def home(self) -> str:
        return f"{self.day}/{self.run}"

    @property
    def runs(self) -> dict[Market, str]:
        first = {FIRST: self.run} if self.run.startswith(FIRST) else {}
        return first | ({Market.RESERVE: self.reserve_run} if self.reserve_run else {}) | self.later_runs


class Lines(Versioned):
    lines: tuple[Line, ...]


class SettledDetail(Versioned):
    actuals: Actuals
    settlement: Settlement

    @property
    def position(self) -> Position:
        """The first release kept only what the day-ahead market cleared."""
        cleared = self.settlement.cleared_mw
        only = Trade(market=FIRST, mw=cleared, own_mw=cleared, price_eur_mwh=self.actuals.day_ahead)
        return self.settlement.position or Position(periods=self.actuals.periods, trades=[only])

    def with_curtailment(self, portfolio: Portfolio) -> Settlement:
        """Earlier releases did not keep it."""
        had_mw, gave_mw = self.actuals.units_mw, self.settlement.dispatch_mw
        if self.settlement.curtailed_mw:
            return self.settlement
        return self.settlement.replace(
            curtailed_mw={one.name: had_mw[one.name] - gave_mw[one.name] for one in portfolio.renewables}
        )


def detail_of(store: Store, settled: Settled) -> SettledDetail:
    return store.load(settled.home, f"settlement-{settled.revision:03}", SettledDetail)


def last_settlements(store: Store, first: date, last: date) -> tuple[dict[date, Settled], list[Damaged]]:
    """Returns each day's last revision, or its fault. An older one never stands in, since its figure was replaced."""
    settlements, damaged = store.by_day("settlements", Settled, first, last)
    readable = {settled.day: settled for settled in settlements}
    names = {str(day): f"{settled.revision:03}.json" for day, settled in readable.items()}
    lost = {file.day: file.with_advice(_LOST) for file in damaged if file.name > names.get(file.day, "")}
    return {day: settled for day, settled in readable.items() if str(day) not in lost}, list(lost.values())


def with_balance(store: Store, settled: Settled) -> Settled:
    """It stays without one only if its detail is lost too."""
    if settled.balance is None:
        with suppress(BadInput):
            detail = detail_of(store, settled)
            return settled.replace(balance=detail.settlement.balance(detail.actuals.period_hours))
    return settled


def recent_balance(store: Store, today: date) -> Balance:
    """Of the days that were really traded."""
    settlements = last_settlements(store, today - RECENT_DAYS * ONE_DAY, today - ONE_DAY)[0].values()
    return sum((with_balance(store, one).balance or Balance() for one in settlements if one.live), Balance())
