"""A round's list of orders, for every day that is open: proposed, validated, and with all that a reader should know."""

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from rvpp.account.day import Account
from rvpp.bids.orders.outlook import Outlook
from rvpp.bids.orders.propose import propose_orders, within_collateral
from rvpp.bids.orders.withheld import FAULTS, Cause, Withheld
from rvpp.bids.tables import csv_bytes
from rvpp.bids.validate import validate_orders
from rvpp.desk.gather import Gatherer
from rvpp.desk.order_alerts import OrderWarning, silent_fills, stale_readings, unanswered_since
from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID, DeliveryDay, madrid_date
from rvpp.market.collateral import order_collateral_eur
from rvpp.market.continuous import CONTINUOUS, ROUND, open_days, round_of
from rvpp.market.order import Order
from rvpp.portfolio.model import Portfolio
from rvpp.sources.request import Tokens, environment_token
from rvpp.store.order_lists import OrderLists
from rvpp.values import Frozen, as_text

COLUMNS = ("unit", "side", "period", "start", "price_eur_mwh", "mw", "valid_until")


class Omission(Frozen):
    """This is why some of a day's open periods have no order."""

    day: date
    cause: Cause
    text: str


class DayOrders(Frozen):
    orders: tuple[Order, ...] = ()
    withheld: tuple[Omission, ...] = ()


class OrderList(Frozen):
    portfolio: str
    as_of: datetime
    valid_until: datetime
    """The end of the round. An order may end sooner."""
    simulated: bool
    orders: tuple[Order, ...]
    withheld: tuple[Omission, ...]
    warnings: tuple[OrderWarning, ...]
    """What a person must look at."""
    notes: tuple[str, ...]
    assumptions: tuple[str, ...]
    trades_by_day: dict[date, int]
    unanswered_since: datetime | None

    @property
    def collateral_eur(self) -> float:
        return round(order_collateral_eur(self.orders), 2)

    @property
    def errors(self) -> list[str]:
        """Returns why a day has no valid list at all."""
        return [omission.text for omission in self.withheld if omission.cause in ("unreadable", "invalid")]


def order_lists(portfolio: Portfolio) -> OrderLists:
    return OrderLists(portfolio.address("store"), portfolio.address("outbox"))


def order_list(portfolio: Portfolio, now: datetime, tokens: Tokens = environment_token) -> OrderList:
    """Returns the orders for every period that can still be traded. Raises BadInput unless the market is on."""
    if not portfolio.continuous.enabled:
        raise BadInput(f"{portfolio.file} does not trade in the continuous market. Set continuous.enabled = true.")
    gatherer = Gatherer(portfolio, now, tokens)
    accounts = []
    orders: list[Order] = []
    withheld: list[Omission] = []
    for day in open_days(now):
        try:
            accounts.append(gatherer.account(day))
        except BadInput as error:
            withheld.append(Omission(day=day, cause="unreadable", text=f"No orders for {day}: {error}"))
            continue
        of_the_day = day_orders(gatherer, accounts[-1])
        orders += of_the_day.orders
        withheld += of_the_day.withheld
    orders = within_collateral(orders, portfolio.guards.max_collateral_eur)

    trades_by_day = {account.day: _continuous_trades(account) for account in accounts}
    since = unanswered_since(order_lists(portfolio).latest(), trades_by_day, now if orders else None)
    faults = [omission for omission in withheld if omission.cause in FAULTS]
    warnings = [OrderWarning(kind="no_orders", day=fault.day, text=fault.text) for fault in faults]
    warnings += [stale for account in accounts if account.day == madrid_date(now) for stale in stale_readings(account)]
    if orders and since:
        warnings += silent_fills(portfolio, since, now)
    return OrderList(
        portfolio=portfolio.name,
        as_of=now,
        valid_until=round_of(now) + ROUND,
        simulated=any(account.facts.simulated for account in accounts),
        orders=orders,
        withheld=withheld,
        warnings=warnings,
        notes=list(dict.fromkeys(text for account in accounts for text in account.notes())),
        assumptions=list(dict.fromkeys(text for account in accounts for text in account.assumptions())),
        trades_by_day=trades_by_day,
        unanswered_since=since,
    )


def day_orders(gatherer: Gatherer, account: Account) -> DayOrders:
    """Returns one day's orders. If the validator finds any fault, the day has none."""
    day = account.day
    bids = gatherer.reader.bids(day, gatherer.as_of)
    proposal = propose_orders(account, Outlook.of(account, bids.bounds(bids.last_run)))
    withheld = [_omission(account.facts.delivery, reason) for reason in proposal.withheld]
    if not proposal.orders:
        return DayOrders(withheld=withheld)
    checks = validate_orders(proposal.orders, account.portfolio, account.facts, account.position, account.schedule())
    if faults := [fault for check in checks for fault in check.faults]:
        text = f"No orders for {day}: they failed the validator. {faults[0]}."
        return DayOrders(withheld=[*withheld, Omission(day=day, cause="invalid", text=text)])
    return DayOrders(orders=proposal.orders, withheld=withheld)


def _omission(delivery: DeliveryDay, reason: Withheld) -> Omission:
    spans = "" if reason.periods.all() else f" in {delivery.some_spans(np.flatnonzero(reason.periods).tolist())}"
    return Omission(day=delivery.day, cause=reason.cause, text=f"No orders for {delivery.day}{spans}: {reason.text}")


def _continuous_trades(account: Account) -> int:
    return sum(trade.market == CONTINUOUS for trade in account.facts.standing_trades)


def orders_csv(orders: Sequence[Order]) -> bytes:
    rows = (
        (
            as_text(order.unit),
            order.side,
            order.period,
            order.start.astimezone(MADRID).isoformat(),
            f"{order.price_eur_mwh:.2f}",
            f"{order.mw:.1f}",
            order.valid_until.astimezone(MADRID).isoformat(),
        )
        for order in orders
    )
    return csv_bytes(",".join(COLUMNS), rows)
