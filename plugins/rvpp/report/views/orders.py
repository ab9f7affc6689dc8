"""A list of orders as data for other programs."""

from datetime import date
from typing import Any

from rvpp.desk.orders import COLUMNS, OrderList
from rvpp.market.calendar import MADRID


def of_day(listed: OrderList, day: date | None) -> OrderList:
    """Returns the list with the orders of one delivery day, or with all."""
    return listed.replace(orders=[order for order in listed.orders if order.day == day]) if day else listed


def orders_data(listed: OrderList) -> dict[str, Any]:
    rows = [
        {key: getattr(order, key) for key in (*COLUMNS, "day", "is_repair")}
        | {"start": order.start.astimezone(MADRID), "valid_until": order.valid_until.astimezone(MADRID)}
        for order in listed.orders
    ]
    return {
        "portfolio": listed.portfolio,
        "as_of": listed.as_of,
        "valid_until": listed.valid_until,
        "simulated": listed.simulated,
        "collateral_eur": listed.collateral_eur,
        "orders": rows,
        "withheld": [dict(omission) for omission in listed.withheld],
        "warnings": [warning.text for warning in listed.warnings],
        "notes": list(listed.notes),
        "assumptions": list(listed.assumptions),
    }
