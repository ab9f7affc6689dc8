"""A limit order for the continuous market. It is no trade, and moves no position."""

from datetime import date, datetime, timedelta

from rvpp.market.calendar import DeliveryDay
from rvpp.market.rules import Side
from rvpp.values import Frozen


class Order(Frozen):
    unit: str
    """A bidding unit."""
    side: Side
    day: date
    period: int
    """Counted from 1."""
    start: datetime
    price_eur_mwh: float
    """The least that a sale takes, or the most that a purchase pays."""
    mw: float
    valid_until: datetime
    is_repair: bool = False
    """It undoes a trade that cannot be run, as after an outage. Any other order follows a forecast."""

    @property
    def hours(self) -> float:
        return DeliveryDay(self.day).period_hours

    @property
    def end(self) -> datetime:
        return self.start + timedelta(hours=self.hours)
