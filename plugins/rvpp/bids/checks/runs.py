"""A reservoir with a minimum output: it is on or off, stays so for long enough, and no price leaves it in between."""

from collections.abc import Iterator

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.bids.checks.audit import TOLERANCE, Audit
from rvpp.market.auctions import Product
from rvpp.portfolio.units.reservoirs import Reservoir


def minimum_output(audit: Audit, unit: Reservoir) -> Iterator[str]:
    row, least_mw = audit.row(unit.name), unit.min_discharge_mw
    is_on = row.power_mw > TOLERANCE
    yield from audit.at_most(
        unit.name,
        "min_discharge_mw",
        np.where(is_on, least_mw, 0.0),
        "its output less down reserve",
        (row.power_mw - row.down_mw) * is_on,
    )
    yield from audit.at_most(unit.name, "reserve", (row.up_mw + row.down_mw) * ~is_on, "what it has while off", 0)
    if audit.product.trades_energy:  # No other bid decides when it runs.
        yield from _minimum_times(audit, unit, is_on)


def owes_a_run(audit: Audit, unit: Reservoir) -> bool:
    return 0 < hours_on(audit, unit) < unit.min_up_hours


def hours_on(audit: Audit, unit: Reservoir) -> float:
    opening = audit.bounds.opening.get(unit.name)
    on_hours = opening.on_hours if opening else unit.on_hours
    return -np.inf if on_hours is None else on_hours


def _minimum_times(audit: Audit, unit: Reservoir, is_on: Mask) -> Iterator[str]:
    """An operator's order comes first, and a run that began before this bid ends when it cannot go on."""
    first, hours, on_hours = audit.bounds.first_period, audit.delivery.period_hours, hours_on(audit, unit)
    was_on, lasted_h, is_inherited = on_hours > 0, abs(on_hours), True
    is_ordered = audit.is_ordered(unit, "offer")[first:].any()
    for t in range(first, len(is_on)):
        if is_on[t] != was_on:
            key = "min_up_hours" if was_on else "min_down_hours"
            is_excused = is_ordered or (was_on and is_inherited and _cannot_go_on(audit, unit, t))
            if lasted_h < getattr(unit, key) - 1e-6 and not is_excused:
                yield (
                    f"{unit.name}, period {t + 1}: it {'stops' if was_on else 'starts'} after {lasted_h:g} h, "
                    f"and {key} is {getattr(unit, key):g}"
                )
            was_on, lasted_h, is_inherited = bool(is_on[t]), 0.0, False
        lasted_h += hours


def _cannot_go_on(audit: Audit, unit: Reservoir, t: int) -> bool:
    """For want of energy for the hours that it owes, or of power."""
    opening, first, hours = audit.bounds.opening.get(unit.name), audit.bounds.first_period, audit.delivery.period_hours
    owed = int(np.ceil((unit.min_up_hours - hours_on(audit, unit)) / hours - 1e-9))
    least_mw = unit.min_discharge_mw + audit.rules.energy_tick_mw
    inflow_mw = audit.inflow_mw(unit, "low")[first : first + owed]
    drawn_mwh = np.cumsum(least_mw / unit.discharge_efficiency - inflow_mw).max(initial=0) * hours
    if (opening.mwh if opening else unit.start_mwh) - drawn_mwh < unit.min_mwh:
        return True
    given_mwh = (opening.discharged_mwh if opening else 0) + least_mw * owed * hours
    if unit.max_discharge_mwh is not None and given_mwh > unit.max_discharge_mwh:
        return True
    return bool(audit.is_ordered(unit, "available", "limit", "pause")[t : first + owed].any())


def runnable_steps(audit: Audit) -> Iterator[str]:
    """Where such units have a bidding unit to themselves, whatever clears is nothing, or enough to run one."""
    for bidding_unit in dict.fromkeys(unit.bidding_unit for unit in audit.portfolio.storing_units):
        members = audit.members(bidding_unit)
        least_mw = min(unit.least_output_mw * unit.HAS_STORAGE for unit in members)
        for side, sign in (("sell", 1), ("buy", -1)) if least_mw else ():
            held_mw: Array = audit.position.energy_mw(bidding_unit) * (audit.product is Product.CHANGE)
            for step in (step for step in audit.bid.energy if (step.unit, step.side) == (bidding_unit, side)):
                held_mw[step.period - 1] += sign * step.mw
                if audit.rules.energy_tick_mw <= (mw := held_mw[step.period - 1]) < least_mw - TOLERANCE:
                    yield (
                        f"{bidding_unit}, period {step.period}: at {step.price_eur_mwh:g} EUR/MWh it would hold "
                        f"{mw:.3f} MW, which is below min_discharge_mw ({least_mw:g})"
                    )
