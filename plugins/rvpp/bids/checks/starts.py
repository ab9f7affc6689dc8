"""A unit with a cost of starting: with all of a run's steps cleared at their own prices, the run loses no cash."""

from collections.abc import Iterator

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.bids.checks.audit import TOLERANCE, Audit
from rvpp.bids.checks.runs import hours_on
from rvpp.market.auctions import Product
from rvpp.market.bid import DIRECTIONS
from rvpp.portfolio.units.reservoirs import Reservoir

_ROUNDING_EUR = 1.0


def paid_for(audit: Audit) -> Iterator[str]:
    """Only in a bidding unit of its own is it known which steps are a unit's."""
    for unit in audit.portfolio.storing_units:
        if audit.product is Product.CHANGE and (unit.min_up_hours or unit.min_down_hours or unit.charge_mw):
            continue  # Its repair must clear whole.
        if unit.start_cost_eur and len(audit.members(unit.bidding_unit)) == 1:
            yield from _unpaid_runs(audit, unit)


def _unpaid_runs(audit: Audit, unit: Reservoir) -> Iterator[str]:
    """A run that would not pay at the expected prices either is planned for another reason."""
    power_mw = audit.row(unit.name).power_mw
    is_on = (power_mw > TOLERANCE) & audit.is_open
    edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
    asked, expected = _lowest_asks(audit, unit), _expected_prices(audit)
    is_excused = _runs_anyway(audit, unit) | np.isinf(asked)
    reserve_eur = _reserve_eur(audit, unit)
    for start, end in edges.reshape(-1, 2):
        run = slice(start, end)
        if is_excused[run].any() or (start == audit.bounds.first_period and hours_on(audit, unit) > 0):
            continue
        sold_mwh = power_mw[run] * audit.delivery.period_hours
        cost_eur = unit.start_cost_eur + unit.wear_eur_mwh * sold_mwh.sum() - reserve_eur[run].sum()
        asked_eur = asked[run] @ sold_mwh
        if asked_eur + _ROUNDING_EUR < cost_eur < expected[run] @ sold_mwh - _ROUNDING_EUR:
            yield (
                f"{unit.name}, period {start + 1}: the run that starts here asks {asked_eur:,.0f} EUR, "
                f"and costs {cost_eur:,.0f} with start_cost_eur"
            )


def _lowest_asks(audit: Audit, unit: Reservoir) -> Array:
    asked = np.full(audit.delivery.periods, np.inf)
    for step in audit.bid.energy:
        if (step.unit, step.side) == (unit.bidding_unit, "sell"):
            asked[step.period - 1] = min(asked[step.period - 1], step.price_eur_mwh)
    return asked


def _expected_prices(audit: Audit) -> Array:
    expected = audit.bounds.series["day_ahead"].median
    for auction in audit.position.auctions if audit.product is Product.CHANGE else ():
        if auction.price_eur_mwh is not None and not auction.price_is_assumed:
            expected = auction.price_eur_mwh
    return expected


def _runs_anyway(audit: Audit, unit: Reservoir) -> Mask:
    """Returns where a notice, a contract, an earlier sale or awarded reserve has decided the start already."""
    bidding_unit, row = unit.bidding_unit, audit.row(unit.name)
    is_decided = audit.is_ordered(unit, "offer", "price", "pause") | (audit.contracted(bidding_unit) > 0)
    if audit.product is Product.CHANGE:
        is_awarded = audit.position.reserve_mw("up") + audit.position.reserve_mw("down") > 0
        is_decided |= (audit.position.energy_mw(bidding_unit) > 0) | (is_awarded & (row.up_mw + row.down_mw > 0))
    return np.asarray(is_decided)


def _reserve_eur(audit: Audit, unit: Reservoir) -> Array:
    income_eur = np.zeros(audit.delivery.periods)
    for direction in DIRECTIONS:
        if prices := audit.bounds.series.get(f"reserve_{direction}"):
            income_eur += prices.median * audit.scheduled(f"{direction}_mw", [unit])
    return income_eur
