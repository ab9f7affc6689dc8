"""A day's settlement as it is stored."""

from datetime import date, datetime

from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.settlement import Money, Settlement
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


class SettledDetail(Versioned):
    actuals: Actuals
    settlement: Settlement
