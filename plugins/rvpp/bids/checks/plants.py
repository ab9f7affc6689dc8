"""Wind and PV: their schedules, and the sales that stand on them."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.checks.audit import TOLERANCE, Audit
from rvpp.market.auctions import Product
from rvpp.market.bid import EnergyStep
from rvpp.portfolio.units.plants import Plant


def limits(audit: Audit) -> Iterator[str]:
    for plant in audit.portfolio.renewables:
        name, row, band = plant.name, audit.row(plant.name), audit.bounds.series[plant.name]
        called_up = row.power_mw + row.up_mw
        yield from audit.at_most(name, "output plus up reserve", called_up, "the forecast", band.median)
        yield from audit.at_most(name, "output plus up reserve", called_up, "max_mw", plant.max_mw)
        yield from audit.at_most(
            name, "min_mw", _least(audit, plant), "output less down reserve", row.power_mw - row.down_mw
        )
        yield from audit.at_most(
            name, "reserve", np.maximum(row.up_mw, row.down_mw), "max_reserve_mw", plant.max_reserve_mw
        )
        if not plant.curtailable:
            # A ratio between the directions can round a last MW or two off the up reserve.
            rounding = audit.rules.energy_tick_mw + (audit.portfolio.reserve.up_down_ratio or 0) * 2
            sure = np.where(band.low < plant.min_mw, 0, band.low) - rounding
            yield from audit.at_most(name, "the low bound", sure, "what it gives, though it cannot curtail", called_up)


def firm_reserve(audit: Audit) -> Iterator[str]:
    if audit.portfolio.reserve.firm and (plants := audit.portfolio.renewables):
        firm = sum(np.maximum(audit.bounds.series[plant.name].low - plant.min_mw, 0) for plant in plants)
        band = audit.scheduled("up_mw", plants) + audit.scheduled("down_mw", plants)
        yield from audit.at_most("the plants", "up plus down reserve", band, "what is firm", firm)


def sales(audit: Audit) -> Iterator[str]:
    if audit.product is not Product.ENERGY:
        return
    for bidding_unit in dict.fromkeys(plant.bidding_unit for plant in audit.portfolio.renewables):
        plants = audit.portfolio.plants_of(bidding_unit)
        steps = [step for step in audit.bid.energy if step.unit == bidding_unit]
        yield from _quantity(audit, bidding_unit, plants, steps)
        yield from _prices(audit, bidding_unit, plants, steps)


def _quantity(audit: Audit, bidding_unit: str, plants: list[Plant], steps: list[EnergyStep]) -> Iterator[str]:
    offered = audit.total(steps) + audit.contracted(bidding_unit) - audit.stored_for(bidding_unit)
    # A contract that the plants cannot cover is no fault of a bid that adds nothing to it.
    raised = offered * ((audit.total(steps) > 0) | (audit.contracted(bidding_unit) == 0))
    costs = [_lowest_price(audit, plant) for plant in plants]
    can_all_sell = np.max(costs) <= audit.rules.price_cap_eur_mwh
    forecast = sum(audit.furthest(p)[1] if audit.leans else audit.bounds.series[p.name].median for p in plants)
    yield from audit.at_most(
        bidding_unit, "the sale plus up reserve", raised + audit.scheduled("up_mw", plants), "the forecast", forecast
    )
    yield from audit.at_most(bidding_unit, "the sale", raised, "max_mw", sum(plant.max_mw for plant in plants))
    if not audit.leans and can_all_sell:
        scheduled = audit.scheduled("power_mw", plants) - audit.rules.energy_tick_mw
        yield from audit.at_most(bidding_unit, "the schedule", scheduled, "the sale", offered)
    if audit.portfolio.bidding.draws_a_curve and can_all_sell:
        # A limit of the grid may hold the schedule below the low bound, and the sale with it.
        low = [np.minimum(audit.furthest(p)[0] - audit.row(p.name).up_mw, audit.row(p.name).power_mw) for p in plants]
        yield from audit.at_most(
            bidding_unit, "the low bound", sum(low) - audit.rules.energy_tick_mw, "the sale", offered
        )


def _prices(audit: Audit, bidding_unit: str, plants: list[Plant], steps: list[EnergyStep]) -> Iterator[str]:
    """What must run takes any price. Up to each price, only plants that cost no more may sell beyond that."""
    rules, stored = audit.rules, audit.stored_for(bidding_unit)
    least = np.array([_least(audit, plant) for plant in plants])
    at_floor = audit.total(s for s in steps if s.price_eur_mwh < rules.price_floor_eur_mwh + rules.price_tick_eur)
    must_sell = least.sum(axis=0) + np.minimum(stored, 0) - audit.contracted(bidding_unit) - rules.energy_tick_mw
    yield from audit.at_most(bidding_unit, "min_mw", must_sell, "the sale at any price", at_floor)
    portfolio = audit.portfolio
    costs = np.array([_lowest_price(audit, plant) for plant in plants])
    if any(limit.max_import_mw is not None for limit in (portfolio.grid, *portfolio.connections)):
        return
    is_barred = any(one.bidding_unit == bidding_unit and not one.purchase_unit for one in portfolio.storing_units)
    if is_barred and "reserve_down" in audit.bounds.series:  # Its plants run at any price for its down reserve.
        return
    high = np.array([audit.bounds.series[plant.name].high for plant in plants])
    cannot_curtail = np.array([[not plant.curtailable] for plant in plants])
    sold = np.zeros(high.shape[1])
    for price, own in groupby(sorted(steps, key=lambda step: step.price_eur_mwh), lambda step: step.price_eur_mwh):
        if price >= costs.max():
            return
        sold = sold + audit.total(own)
        allowed = np.maximum(stored, 0) + np.where((costs <= price + 1e-9) | cannot_curtail, high, least).sum(axis=0)
        yield from audit.at_most(
            bidding_unit,
            f"the sale at {price:g} EUR/MWh",
            sold,
            "what pays or must run",
            allowed + rules.energy_tick_mw,
        )


def _lowest_price(audit: Audit, plant: Plant) -> Array:
    return audit.ordered(plant, "price", audit.portfolio.stop_price_eur_mwh(plant, audit.bid.day))


def _least(audit: Audit, plant: Plant) -> Array:
    """`min_mw`, unless an offer overrides it, or the plant is scheduled off where it may not reach that."""
    row = audit.row(plant.name)
    is_off = (row.power_mw + row.up_mw < TOLERANCE) & (audit.bounds.series[plant.name].low < plant.min_mw)
    return np.where(is_off | audit.is_ordered(plant, "offer"), 0.0, plant.min_mw)
