"""Publishes a round's orders for the continuous market."""

from datetime import timedelta

from rvpp import clock
from rvpp.desk.orders import OrderList, order_lists, orders_csv
from rvpp.market.calendar import madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.store.order_lists import TABLE, OrdersManifest
from rvpp.store.outbox import hashes


def publish_orders(portfolio: Portfolio, listed: OrderList) -> str:
    """Puts the list in the outbox in place of the last, even if it is empty. Returns its folder."""
    table = orders_csv(listed.orders)
    manifest = OrdersManifest(
        portfolio=portfolio.name,
        as_of=listed.as_of,
        valid_until=listed.valid_until,
        simulated=listed.simulated,
        orders=len(listed.orders),
        sha256=hashes({TABLE: table}),
        trades_by_day=listed.trades_by_day,
        unanswered_since=listed.unanswered_since,
    )
    lists = order_lists(portfolio)
    lists.publish(table, manifest, clock.now)
    lists.prune(before=madrid_date(listed.as_of) - timedelta(days=portfolio.continuous.keep_days))
    return lists.address
