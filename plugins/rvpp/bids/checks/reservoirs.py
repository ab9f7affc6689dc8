"""Reservoirs: the stored energy is followed through the rounded power, with the reserve called."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.bids.checks.audit import Audit
from rvpp.bids.checks.runs import minimum_output, owes_a_run, runnable_steps
from rvpp.market.auctions import Product
from rvpp.portfolio.units.reservoirs import Reservoir
from rvpp.portfolio.units.unit import Unit


def limits(audit: Audit) -> Iterator[str]:
    for reservoir in audit.portfolio.storing_units:
        yield from _power(audit, reservoir)
        yield from _energy(audit, reservoir)
        if reservoir.has_a_minimum:
            yield from minimum_output(audit, reservoir)
    if audit.product.trades_energy:
        yield from _steps(audit)
        yield from runnable_steps(audit)


def is_spent(audit: Audit, units: Sequence[Unit], offer_mw: float) -> Mask:
    """Where reservoirs fall short of an offer, and one has given nearly all that it holds or may give in a day."""
    reservoirs, hours = [unit for unit in units if isinstance(unit, Reservoir)], audit.delivery.period_hours
    if len(reservoirs) < len(units):
        return np.zeros(audit.delivery.periods, bool)
    left_mwh = []
    for reservoir in reservoirs:
        row = audit.row(reservoir.name)
        given_mwh = np.cumsum(np.maximum(row.power_mw, 0) * audit.is_open) * hours
        left_mwh += [
            audit.scheduled("stored_mwh", [reservoir]) - reservoir.min_mwh,
            _allowed_mwh(audit, reservoir) - given_mwh,
        ]
    return np.asarray(
        (audit.scheduled("power_mw", units) < offer_mw) & (np.min(left_mwh, axis=0) < 2 * offer_mw * hours)
    )


def _allowed_mwh(audit: Audit, reservoir: Reservoir) -> float:
    """What is left of the day's discharge."""
    opening = audit.bounds.opening.get(reservoir.name)
    most_mwh = np.inf if reservoir.max_discharge_mwh is None else reservoir.max_discharge_mwh
    return max(most_mwh - (opening.discharged_mwh if opening else 0), 0)


def _power(audit: Audit, reservoir: Reservoir) -> Iterator[str]:
    name, row = reservoir.name, audit.row(reservoir.name)
    yield from audit.at_most(
        name, "discharge plus up reserve", row.power_mw + row.up_mw, "discharge_mw", reservoir.discharge_mw
    )
    yield from audit.at_most(
        name, "charge plus down reserve", row.down_mw - row.power_mw, "charge_mw", reservoir.charge_mw
    )
    yield from audit.at_most(
        name, "reserve", np.maximum(row.up_mw, row.down_mw), "max_reserve_mw", reservoir.max_reserve_mw
    )
    if not reservoir.purchase_unit:
        barred = [
            b for b in audit.portfolio.storing_units if b.bidding_unit == reservoir.bidding_unit and not b.purchase_unit
        ]
        output = audit.scheduled("power_mw", [*audit.portfolio.plants_of(reservoir.bidding_unit), *barred])
        yield from audit.at_most(
            name, "the charge from the grid", -output, "what it may take without a purchase_unit", 0
        )


def _energy(audit: Audit, reservoir: Reservoir) -> Iterator[str]:
    name, row, hours = reservoir.name, audit.row(reservoir.name), audit.delivery.period_hours
    opening, still_open = audit.bounds.opening.get(name), np.arange(len(row.power_mw)) >= audit.bounds.first_period
    start_mwh = opening.mwh if opening else reservoir.start_mwh
    charge, discharge = np.maximum(-row.power_mw, 0) * still_open, np.maximum(row.power_mw, 0) * still_open
    change_mwh = (charge * reservoir.charge_efficiency - discharge / reservoir.discharge_efficiency) * hours
    after = start_mwh + np.cumsum(change_mwh)
    if reservoir.has_inflow:  # The schedule says when it spills.
        after = np.where(still_open, audit.scheduled("stored_mwh", [reservoir]), start_mwh)
        kept_mwh = np.diff(after, prepend=start_mwh) - change_mwh
        inflow_mwh = audit.inflow_mw(reservoir) * hours
        yield from audit.at_most(name, "the inflow that it keeps", kept_mwh, "the inflow", inflow_mwh, "MWh")
        yield from audit.at_most(name, "its spill", inflow_mwh - kept_mwh, "the inflow", inflow_mwh, "MWh")
        yield from _at_a_low_inflow(audit, reservoir, start_mwh, change_mwh)
    ends = np.array([np.r_[start_mwh, after[:-1]], after])
    emptiest = ends.min(axis=0) - row.up_mw * reservoir.reserve_hours / reservoir.discharge_efficiency
    fullest = ends.max(axis=0) + row.down_mw * reservoir.reserve_hours * reservoir.charge_efficiency
    # A level that was measured outside the limits may only move towards them.
    emptiest = np.where((discharge > 0) | (row.up_mw > 0), emptiest, np.inf)
    fullest = np.where((charge > 0) | (row.down_mw > 0), fullest, 0)
    if not reservoir.needs_room_for_down:
        fullest = np.where(after > ends[0], after, 0)
    if reservoir.has_inflow:  # It may pass on what comes in, from a level outside its limits too.
        emptiest = np.where((row.up_mw > 0) | (after < ends[0]), emptiest, np.inf)
    yield from audit.at_most(name, "min_mwh", reservoir.min_mwh, "the energy with up reserve called", emptiest, "MWh")
    yield from audit.at_most(name, "the energy with down reserve called", fullest, "max_mwh", reservoir.max_mwh, "MWh")

    discharged_mwh = discharge.sum() * hours
    if discharged_mwh > _allowed_mwh(audit, reservoir) + 1e-3:
        limit = f"max_discharge_mwh is {reservoir.max_discharge_mwh:g}"
        yield f"{name}: {discharged_mwh:.3f} MWh more is discharged, and {limit}"
    # An outage can make the end unreachable. A bid may still not run the reservoir down below it.
    least_end_mwh = min(reservoir.end_mwh, start_mwh) - 2 * audit.rules.energy_tick_mw * hours
    is_ordered = audit.is_ordered(reservoir, "offer").any() or owes_a_run(audit, reservoir)
    if audit.product is Product.ENERGY and after[-1] < least_end_mwh and not is_ordered:
        yield f"{name}: it ends the day with {after[-1]:.3f} MWh, and end_mwh is {reservoir.end_mwh:g}"


def _at_a_low_inflow(audit: Audit, reservoir: Reservoir, start_mwh: float, change_mwh: Array) -> Iterator[str]:
    """The least that it can hold is followed for each number of low blocks so far."""
    bidding, hours = audit.portfolio.bidding, audit.delivery.period_hours
    is_forced = audit.is_ordered(reservoir, "offer").any() or owes_a_run(audit, reservoir)
    if audit.product is not Product.ENERGY or bidding.model not in ("energy", "profit") or is_forced:
        return
    block = max(1, round(bidding.block_minutes / 60 / hours))
    budget = min(reservoir.budget * audit.delivery.periods_per_hour, len(change_mwh)) // block
    median_mwh, low_mwh = (audit.inflow_mw(reservoir, bound) * hours + change_mwh for bound in ("median", "low"))
    least_mwh, lowest_mwh = np.full(budget + 1, start_mwh), np.zeros(len(change_mwh))
    for first in range(0, len(change_mwh), block):
        if_usual, if_low = least_mwh, np.r_[least_mwh[0], least_mwh[:-1]]
        for t in range(first, min(first + block, len(change_mwh))):
            most_mwh = max(reservoir.max_mwh, start_mwh)
            if_usual = np.minimum(if_usual + median_mwh[t], most_mwh)
            if_low = np.r_[if_usual[0], np.minimum(if_low[1:] + low_mwh[t], most_mwh)]
            least_mwh = np.minimum(if_usual, if_low)
            lowest_mwh[t] = least_mwh[-1]
    floor_mwh = min(reservoir.min_mwh, start_mwh)
    yield from audit.at_most(reservoir.name, "min_mwh", floor_mwh, "the energy at a low inflow", lowest_mwh, "MWh")


def _steps(audit: Audit) -> Iterator[str]:
    """With all of them cleared, the steps are the schedule that was just followed. Plants check a hybrid's sale."""
    portfolio, tick_mw = audit.portfolio, audit.rules.energy_tick_mw
    slack = max(portfolio.intraday.min_trade_mw, tick_mw) if audit.product is Product.CHANGE else 0
    for bidding_unit in dict.fromkeys(
        bidding_unit for reservoir in portfolio.storing_units for bidding_unit in reservoir.sides
    ):
        reservoirs = [unit for unit in audit.members(bidding_unit) if isinstance(unit, Reservoir)]
        if len(reservoirs) < len(audit.members(bidding_unit)):
            continue
        traded = (
            audit.position.energy_mw(bidding_unit)
            + audit.offered(bidding_unit, "sell")
            - audit.offered(bidding_unit, "buy")
        )
        miss = np.abs(traded - _scheduled_trade(audit, bidding_unit, reservoirs))
        is_free = ~np.any([audit.is_ordered(one, "pause", "price", "offer") for one in reservoirs], axis=0)
        counts = (np.arange(len(miss)) >= audit.bounds.first_period) & (is_free | (audit.product is Product.ENERGY))
        yield from audit.at_most(bidding_unit, "the miss of the schedule", miss * counts, "what may be skipped", slack)


def _scheduled_trade(audit: Audit, bidding_unit: str, reservoirs: list[Reservoir]) -> Array:
    powers = [audit.row(reservoir.name).power_mw for reservoir in reservoirs]
    if audit.portfolio.sides[bidding_unit] == "sell":
        return np.asarray(np.maximum(powers, 0).sum(axis=0))
    from_plants = sum(
        np.minimum(audit.stored_for(own), 0) for own in {reservoir.bidding_unit for reservoir in reservoirs}
    )
    return np.asarray(np.minimum(np.minimum(powers, 0).sum(axis=0) - from_plants, 0))
