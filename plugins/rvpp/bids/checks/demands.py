"""Flexible demand: its schedule, and the purchase that stands on it."""

from collections.abc import Iterator

import numpy as np

from rvpp.bids.checks.audit import TOLERANCE, Audit
from rvpp.market.auctions import Product
from rvpp.portfolio.units.demands import FlexibleDemand


def limits(audit: Audit) -> Iterator[str]:
    for demand in audit.portfolio.demands:
        yield from _power(audit, demand)
        yield from _reserve(audit, demand)


def _power(audit: Audit, demand: FlexibleDemand) -> Iterator[str]:
    name, row, hours = demand.name, audit.row(demand.name), audit.delivery.period_hours
    least, most = row.power_mw - row.up_mw, row.power_mw + row.down_mw
    forecast = audit.bounds.series[row.series].median - audit.rules.energy_tick_mw
    yield from audit.at_most(name, "the forecast", forecast, "the consumption", row.power_mw)
    yield from audit.at_most(name, "consumption plus down reserve", most, "max_mw", demand.max_mw)
    if not row.up_mw.any() and not row.down_mw.any() and _is_restricted(audit, demand):
        return  # A notice sets its minimum, its ramps and its energy aside, as long as no reserve counts on them.
    # After the first auction the profile is chosen, so a bid answers only for what its reserve adds to the forecast.
    is_chosen_here, holds = audit.product is Product.ENERGY, (row.up_mw > 0) | (row.down_mw > 0)
    counts = holds | is_chosen_here
    yield from audit.at_most(name, "min_mw", np.where(counts, demand.min_mw, 0), "consumption less up reserve", least)
    for key, change in (("ramp_up_mw_h", most[1:] - least[:-1]), ("ramp_down_mw_h", most[:-1] - least[1:])):
        limit = None if (rate := getattr(demand, key)) is None else rate * hours
        yield from audit.at_most(
            name, "the change with reserve called", np.r_[0, change * (counts[1:] | counts[:-1])], key, limit
        )
    energy = least.sum() * hours
    if (is_chosen_here or row.up_mw.any()) and energy < demand.min_energy_mwh - TOLERANCE * len(least):
        yield f"{name}: {energy:.3f} MWh with up reserve called is below min_energy_mwh ({demand.min_energy_mwh:g})"


def _is_restricted(audit: Audit, demand: FlexibleDemand) -> bool:
    return bool(audit.is_ordered(demand, "available", "limit", "offer", "pause").any())


def _reserve(audit: Audit, demand: FlexibleDemand) -> Iterator[str]:
    name, row, settings = demand.name, audit.row(demand.name), audit.portfolio.reserve
    band = audit.bounds.series[row.series]
    for what, mw, flex, key, firm in (
        ("up reserve", row.up_mw, demand.flex_down, "reserve_ramp_down_mw_min", band.median - demand.min_mw),
        ("down reserve", row.down_mw, demand.flex_up, "reserve_ramp_up_mw_min", demand.max_mw - band.high),
    ):
        rate = getattr(demand, key)
        yield from audit.at_most(name, what, mw, "its flexibility", flex * band.median)
        yield from audit.at_most(name, what, mw, key, None if rate is None else rate * settings.activation_minutes)
        yield from audit.at_most(
            name, what, mw, "what is firm", np.maximum(firm, 0) if settings.firm and audit.plans_reserve else None
        )


def purchases(audit: Audit) -> Iterator[str]:
    if audit.product is not Product.ENERGY:
        return
    for bidding_unit in dict.fromkeys(demand.bidding_unit for demand in audit.portfolio.demands):
        demands = [demand for demand in audit.portfolio.demands if demand.bidding_unit == bidding_unit]
        steps_mw, unit_bids = audit.offered(bidding_unit, "buy"), np.array([demand.settled_share for demand in demands])
        bought = steps_mw + audit.contracted(bidding_unit)
        least = unit_bids @ [audit.row(demand.name).power_mw for demand in demands]
        off_the_tick = audit.rules.energy_tick_mw * ((unit_bids > 1).sum() + (audit.contracted(bidding_unit) > 0))
        least, most = least - off_the_tick, least + off_the_tick
        if audit.leans or any(demand.max_lean < 1 for demand in demands):
            low, high = np.tensordot(unit_bids, [audit.furthest(demand) for demand in demands], axes=1)
            rounding = audit.rules.energy_tick_mw * len(demands) + off_the_tick
            least, most = np.minimum(least, low - rounding), np.maximum(most, high + rounding)
        charging_mw = sum(one.charge_mw for one in audit.portfolio.storing_units if one.purchase_unit == bidding_unit)
        if any(_is_restricted(audit, demand) for demand in demands):  # A cap need not lie on the tick.
            least = least - audit.rules.energy_tick_mw * len(demands)
        yield from audit.at_most(bidding_unit, "the demand", least, "the purchase", bought)
        bought = (bought - charging_mw) * (steps_mw > 0)
        yield from audit.at_most(bidding_unit, "the purchase", bought, "the demand", most)
        yield from audit.at_most(
            bidding_unit, "the purchase", bought, "max_mw", unit_bids @ [one.max_mw for one in demands] + off_the_tick
        )
