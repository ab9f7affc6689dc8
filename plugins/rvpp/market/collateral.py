"""The collateral that OMIE asks for a bid, by its rules 28.4.3 and 30.1.b, before tax."""

from collections import defaultdict
from collections.abc import Iterable

from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.market.order import Order


def collateral_eur(bid: Bid) -> float:
    """Only steps that could cost money count, each at its own price: purchases above zero, and sales below.

    A period's purchase of 10 MW at 300 and 20 MW more at 120 can cost 10 × 300 or 30 × 120 an hour. The larger counts.
    """
    ladders: dict[tuple[str, str, int], list[tuple[float, float]]] = defaultdict(list)
    for step in bid.energy:
        if (cost_eur_mwh := step.price_eur_mwh * (1 if step.side == "buy" else -1)) > 0:
            ladders[step.unit, step.side, step.period].append((cost_eur_mwh, step.mw))
    eur_h = sum(
        max(price * sum(mw for other, mw in ladder if other >= price) for price, _ in ladder)
        for ladder in ladders.values()
    )
    return round(float(eur_h) * DeliveryDay(bid.day).period_hours, 2)


def order_collateral_eur(orders: Iterable[Order]) -> float:
    """Returns what the orders could cost. Each may fill at its own limit, so unlike an auction's steps they add up."""
    costs_eur_h = ((order, order.price_eur_mwh * (order.mw if order.side == "buy" else -order.mw)) for order in orders)
    return float(sum(max(eur_h, 0) * order.hours for order, eur_h in costs_eur_h))
