"""Batteries: the stored energy is followed through the rounded power, with the reserve called."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.bids.checks.audit import Audit
from rvpp.market.auctions import Product
from rvpp.portfolio.units.batteries import Battery
from rvpp.portfolio.units.unit import Unit


def limits(audit: Audit) -> Iterator[str]:
    for battery in audit.portfolio.batteries:
        yield from _power(audit, battery)
        yield from _energy(audit, battery)
    if audit.product.trades_energy:
        yield from _steps(audit)


def is_spent(audit: Audit, units: Sequence[Unit], offer_mw: float) -> Mask:
    """Where batteries fall short of an offer, and one has given nearly all that it holds or may give in a day."""
    batteries, hours = [unit for unit in units if isinstance(unit, Battery)], audit.delivery.period_hours
    if len(batteries) < len(units):
        return np.zeros(audit.delivery.periods, bool)
    left_mwh = []
    for battery in batteries:
        row = audit.row(battery.name)
        given_mwh = np.cumsum(np.maximum(row.power_mw, 0) * audit.is_open) * hours
        left_mwh += [
            audit.scheduled("stored_mwh", [battery]) - battery.min_mwh,
            _allowed_mwh(audit, battery) - given_mwh,
        ]
    return np.asarray(
        (audit.scheduled("power_mw", units) < offer_mw) & (np.min(left_mwh, axis=0) < 2 * offer_mw * hours)
    )


def _allowed_mwh(audit: Audit, battery: Battery) -> float:
    """What is left of the day's discharge."""
    opening = audit.bounds.opening.get(battery.name)
    most_mwh = np.inf if battery.max_discharge_mwh is None else battery.max_discharge_mwh
    return max(most_mwh - (opening.discharged_mwh if opening else 0), 0)


def _power(audit: Audit, battery: Battery) -> Iterator[str]:
    name, row = battery.name, audit.row(battery.name)
    yield from audit.at_most(
        name, "discharge plus up reserve", row.power_mw + row.up_mw, "discharge_mw", battery.discharge_mw
    )
    yield from audit.at_most(
        name, "charge plus down reserve", row.down_mw - row.power_mw, "charge_mw", battery.charge_mw
    )
    yield from audit.at_most(
        name, "reserve", np.maximum(row.up_mw, row.down_mw), "max_reserve_mw", battery.max_reserve_mw
    )
    if not battery.purchase_unit:
        barred = [
            b for b in audit.portfolio.batteries if b.bidding_unit == battery.bidding_unit and not b.purchase_unit
        ]
        output = audit.scheduled("power_mw", [*audit.portfolio.plants_of(battery.bidding_unit), *barred])
        yield from audit.at_most(
            name, "the charge from the grid", -output, "what it may take without a purchase_unit", 0
        )


def _energy(audit: Audit, battery: Battery) -> Iterator[str]:
    name, row, hours = battery.name, audit.row(battery.name), audit.delivery.period_hours
    opening, still_open = audit.bounds.opening.get(name), np.arange(len(row.power_mw)) >= audit.bounds.first_period
    start_mwh = opening.mwh if opening else battery.start_mwh
    charge, discharge = np.maximum(-row.power_mw, 0) * still_open, np.maximum(row.power_mw, 0) * still_open
    after = start_mwh + np.cumsum(charge * battery.charge_efficiency - discharge / battery.discharge_efficiency) * hours
    ends = np.array([np.r_[start_mwh, after[:-1]], after])
    emptiest = ends.min(axis=0) - row.up_mw * battery.reserve_hours / battery.discharge_efficiency
    fullest = ends.max(axis=0) + row.down_mw * battery.reserve_hours * battery.charge_efficiency
    # A level that was measured outside the limits may only move towards them.
    emptiest = np.where((discharge > 0) | (row.up_mw > 0), emptiest, np.inf)
    fullest = np.where((charge > 0) | (row.down_mw > 0), fullest, 0)
    yield from audit.at_most(name, "min_mwh", battery.min_mwh, "the energy with up reserve called", emptiest, "MWh")
    yield from audit.at_most(name, "the energy with down reserve called", fullest, "max_mwh", battery.max_mwh, "MWh")

    discharged_mwh = discharge.sum() * hours
    if discharged_mwh > _allowed_mwh(audit, battery) + 1e-3:
        limit = f"max_discharge_mwh is {battery.max_discharge_mwh:g}"
        yield f"{name}: {discharged_mwh:.3f} MWh more is discharged, and {limit}"
    # An outage can make the end unreachable. A bid may still not run the battery down below it.
    least_end_mwh = min(battery.end_mwh, start_mwh) - 2 * audit.rules.energy_tick_mw * hours
    is_ordered = audit.is_ordered(battery, "offer").any()
    if audit.product is Product.ENERGY and after[-1] < least_end_mwh and not is_ordered:
        yield f"{name}: it ends the day with {after[-1]:.3f} MWh, and end_mwh is {battery.end_mwh:g}"


def _steps(audit: Audit) -> Iterator[str]:
    """With all of them cleared, the steps are the schedule that was just followed. Plants check a hybrid's sale."""
    portfolio, tick_mw = audit.portfolio, audit.rules.energy_tick_mw
    slack = max(portfolio.intraday.min_trade_mw, tick_mw) if audit.product is Product.CHANGE else 0
    for code in dict.fromkeys(code for battery in portfolio.batteries for code in battery.sides):
        batteries = [unit for unit in audit.members(code) if isinstance(unit, Battery)]
        if len(batteries) < len(audit.members(code)):
            continue
        traded = audit.position.energy_mw(code) + audit.offered(code, "sell") - audit.offered(code, "buy")
        miss = np.abs(traded - _scheduled_trade(audit, code, batteries))
        is_free = ~np.any([audit.is_ordered(one, "pause", "price", "offer") for one in batteries], axis=0)
        counts = (np.arange(len(miss)) >= audit.bounds.first_period) & (is_free | (audit.product is Product.ENERGY))
        yield from audit.at_most(code, "the miss of the schedule", miss * counts, "what may be skipped", slack)


def _scheduled_trade(audit: Audit, code: str, batteries: list[Battery]) -> Array:
    powers = [audit.row(battery.name).power_mw for battery in batteries]
    if audit.portfolio.sides[code] == "sell":
        return np.asarray(np.maximum(powers, 0).sum(axis=0))
    from_plants = sum(np.minimum(audit.stored_for(own), 0) for own in {battery.bidding_unit for battery in batteries})
    return np.asarray(np.minimum(np.minimum(powers, 0).sum(axis=0) - from_plants, 0))
