"""Rechecks a rounded bid against the portfolio file, the forecast and the market's rules.

It shares no code with the model or the rounding, so that a fault there cannot hide itself here.
"""

from collections.abc import Callable, Iterable
from itertools import islice

from rvpp.bids.bid import Bid, Check
from rvpp.bids.checks import demands, market, plants, whole
from rvpp.bids.checks.audit import Audit
from rvpp.forecast.bounds import Bounds
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio

_MOST_FAULTS = 10
_CHECKS: dict[str, Callable[[Audit], Iterable[str]]] = {
    "Day-ahead steps follow the market's rules": market.energy_steps,
    "Reserve steps follow the market's rules": market.reserve_steps,
    "Plants stay within their limits": plants.limits,
    "Demands stay within their limits": demands.limits,
    "Sales match what the plants can give": plants.sales,
    "Purchases match the demand": demands.purchases,
    "Reserve is backed by the schedule": whole.reserve,
    "The grid connection holds": whole.grid,
}


def validate(bid: Bid, portfolio: Portfolio, bounds: Bounds) -> tuple[Check, ...]:
    audit = Audit(bid, portfolio, bounds, DeliveryDay(bid.day), portfolio.rules(bid.day))
    shape = _run(audit, "Units and periods", market.shape)
    if not shape.passed:
        return (shape,)
    return (shape, *(_run(audit, name, check) for name, check in _CHECKS.items()))


def _run(audit: Audit, name: str, check: Callable[[Audit], Iterable[str]]) -> Check:
    return Check(
        name=name, faults=[audit.delivery.with_clock_times(fault) for fault in islice(check(audit), _MOST_FAULTS)]
    )
