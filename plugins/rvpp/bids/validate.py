"""Rechecks a rounded bid, or a list of orders, against the portfolio file, the forecast and the market's rules.

It shares no code with the model or the rounding, so that a fault there cannot hide itself here.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from rvpp.account.facts import Facts
from rvpp.account.position import Position
from rvpp.bids.checks import changes, demands, market, orders, plants, restrictions, starts, stored_energy, whole
from rvpp.bids.checks.audit import Audit
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Product
from rvpp.market.bid import Bid, Check, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.market.order import Order
from rvpp.portfolio.model import Portfolio

_MOST_FAULTS = 10
_Checks = dict[str, Callable[[Audit], Iterable[str]]]
_OF_THE_STEPS: dict[Product, _Checks] = {
    Product.CHANGE: {
        "Intraday steps follow the market's rules": market.energy_steps,
        "With every step cleared, each programme stays between zero and the available power": changes.programmes,
        "The awarded reserve is left free": changes.awarded_band,
    },
    Product.ACTIVATION: {
        "Balancing steps follow the market's rules": market.balancing_steps,
        "The award is offered as far as the units can give it": changes.balancing,
    },
}
_OF_THE_FIRST_STEPS: _Checks = {
    "Day-ahead steps follow the market's rules": market.energy_steps,
    "Reserve steps follow the market's rules": market.reserve_steps,
    "Sales match what the plants can give": plants.sales,
    "Purchases match the demand": demands.purchases,
    "Reserve is backed by the schedule": whole.reserve,
}
_OF_ORDERS = {
    "With every order filled, each programme stays between zero and the available power": orders.programmes,
    "The awarded down reserve keeps running": orders.down_reserve,
    "Shared connections and notices hold": orders.shared_limits,
    "The collateral covers every order": orders.collateral,
}


def _checks(audit: Audit) -> _Checks:
    found = _OF_THE_STEPS.get(audit.product, _OF_THE_FIRST_STEPS) | {
        "Plants stay within their limits": plants.limits,
        "Demands stay within their limits": demands.limits,
        "The grid connection holds": whole.grid,
    }
    if audit.portfolio.storing_units:
        found["The stored energy covers the steps and the reserve"] = stored_energy
    if audit.product.trades_energy and any(unit.start_cost_eur for unit in audit.portfolio.storing_units):
        found["The steps of a run pay for its start"] = starts.paid_for
    if audit.portfolio.connections:
        found["Shared connections hold"] = whole.connections
    if audit.bounds.notices:
        found["Notices are obeyed"] = restrictions.obeyed
    return found


def validate(bid: Bid, portfolio: Portfolio, bounds: Bounds, position: Position | None = None) -> tuple[Check, ...]:
    delivery, rules = DeliveryDay(bid.day), portfolio.rules(bid.day)
    rules = rules.intraday if bid.market.auction.product is Product.CHANGE else rules
    audit = Audit(bid, portfolio, bounds, delivery, rules, position or Position(periods=delivery.periods))
    shape = _run(audit, "Units and periods", market.shape)
    if not shape.passed:
        return (shape,)
    return (shape, *(_run(audit, name, check) for name, check in _checks(audit).items()))


def validate_orders(
    listed: Sequence[Order], portfolio: Portfolio, facts: Facts, position: Position, schedule: Sequence[UnitSchedule]
) -> tuple[Check, ...]:
    """Returns the checks of one delivery day's orders, as of `facts.now`."""
    audit = orders.OrderAudit(listed, portfolio, facts, position, {row.name: row for row in schedule})
    rules = Check(
        name="Orders follow the market's rules", faults=list(islice(orders.market_rules(audit), _MOST_FAULTS))
    )
    if not rules.passed:
        return (rules,)
    others = (Check(name=name, faults=list(islice(check(audit), _MOST_FAULTS))) for name, check in _OF_ORDERS.items())
    return (rules, *others)


def _run(audit: Audit, name: str, check: Callable[[Audit], Iterable[str]]) -> Check:
    return Check(
        name=name, faults=[audit.delivery.with_clock_times(fault) for fault in islice(check(audit), _MOST_FAULTS)]
    )
