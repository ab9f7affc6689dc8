"""Whose the position is, where several units share a bidding unit. Arrays run by period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.account.position import Position
from rvpp.arrays import Array
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit

ByName = dict[str, Array]


@dataclass(frozen=True)
class Flow:
    """What the position asks of a unit that stores energy."""

    sold_mw: Array
    bought_mw: Array
    from_plants_mw: Array

    @property
    def net_mw(self) -> Array:
        return self.sold_mw - self.bought_mw - self.from_plants_mw

    def by_bidding_unit(self, unit: Unit) -> ByName:
        """Its part of each of its bidding units' positions."""
        parts = {"sell": self.sold_mw - self.from_plants_mw, "buy": -self.bought_mw}
        return {bidding_unit: parts[side] for bidding_unit, side in unit.sides.items()}


def planned_flows(portfolio: Portfolio, planned_mw: Mapping[str, Array], periods: int) -> dict[str, Flow]:
    """As a plan means them. A unit charges from the plants of its bidding unit first."""
    none, flows, output_mw = np.zeros(periods), {}, ByName()
    for unit in portfolio.storing_units:
        bidding_unit, net_mw = unit.bidding_unit, planned_mw.get(unit.name, none)
        if bidding_unit not in output_mw:
            output_mw[bidding_unit] = sum(
                (planned_mw.get(plant.name, none) for plant in portfolio.plants_of(bidding_unit)), none
            )
        charge_mw = np.maximum(-net_mw, 0)
        from_plants_mw = np.minimum(charge_mw, output_mw[bidding_unit])
        output_mw[bidding_unit] = output_mw[bidding_unit] - from_plants_mw
        flows[unit.name] = Flow(np.maximum(net_mw, 0), charge_mw - from_plants_mw, from_plants_mw)
    return flows


def traded_flows(portfolio: Portfolio, position: Position) -> dict[str, Flow]:
    """Each owes its planned part of what was traded. The last owes the rest, unless a plant or demand can."""
    planned = planned_flows(portfolio, {row.name: row.power_mw for row in position.schedule}, position.periods)
    left_mw = {
        bidding_unit: np.abs(position.energy_mw(bidding_unit))
        for unit in portfolio.storing_units
        for bidding_unit in unit.sides
    }

    def take(unit: Unit, side: str, planned_mw: Array) -> Array:
        for bidding_unit in (bidding_unit for bidding_unit, own_side in unit.sides.items() if own_side == side):
            members = portfolio.members(bidding_unit)
            owes_the_rest = unit is members[-1] and all(member.HAS_STORAGE for member in members)
            part_mw = left_mw[bidding_unit] if owes_the_rest else np.minimum(planned_mw, left_mw[bidding_unit])
            if side == "sell" and not owes_the_rest:
                part_mw = part_mw * (part_mw > unit.least_output_mw - 1e-6)
            left_mw[bidding_unit] = left_mw[bidding_unit] - part_mw
            return part_mw
        return np.zeros(position.periods)

    return {
        unit.name: Flow(take(unit, "sell", plan.sold_mw), take(unit, "buy", plan.bought_mw), plan.from_plants_mw)
        for unit in portfolio.storing_units
        for plan in [planned[unit.name]]
    }


def called_by_unit(portfolio: Portfolio, position: Position) -> ByName:
    """Up is positive. Units answer a call by the reserve that was planned for them, and else by their size."""
    found: ByName = {}
    standing_by = portfolio.storing_units or portfolio.units
    for direction, called_mw in position.called_mw.items():
        planned_mw = {row.name: getattr(row, f"{direction}_mw") for row in position.schedule}
        is_unplanned = sum(planned_mw.values(), np.zeros(position.periods)) <= 0
        weights = planned_mw | {
            unit.name: planned_mw.get(unit.name, 0) + unit.size_mw * is_unplanned for unit in standing_by
        }
        each_mw = called_mw * (1 if direction == "up" else -1) / np.maximum(sum(weights.values()), 1e-12)
        found |= {name: found.get(name, 0) + weight * each_mw for name, weight in weights.items()}
    return found


def planned_by_bidding_unit(portfolio: Portfolio, bid: Bid) -> ByName:
    """What each bidding unit must trade for the bid's plan to be run."""
    periods, net_mw = DeliveryDay(bid.day).periods, {row.name: row.net_mw for row in bid.schedule}
    flows, totals = planned_flows(portfolio, net_mw, periods), dict.fromkeys(portfolio.sides, np.zeros(periods))
    for unit in (unit for unit in portfolio.units if unit.name in net_mw):
        parts = (
            flows[unit.name].by_bidding_unit(unit)
            if unit.HAS_STORAGE
            else {unit.bidding_unit: net_mw[unit.name] * unit.settled_share}
        )
        totals |= {bidding_unit: totals[bidding_unit] + mw for bidding_unit, mw in parts.items()}
    return totals


def share_out(portfolio: Portfolio, by_bidding_unit: Mapping[str, Array], forecast_mw: Mapping[str, Array]) -> ByName:
    """Bidding units' MW, by unit. Stored energy gets a part only where no plant or demand is in the bidding unit."""
    shares: ByName = {}
    for bidding_unit, mw in by_bidding_unit.items():
        members = [unit for unit in portfolio.members(bidding_unit) if not unit.HAS_STORAGE] or portfolio.members(
            bidding_unit
        )
        for name, part in _by_cost_and_forecast(np.abs(mw), members, forecast_mw).items():
            shares[name] = shares.get(name, 0) + np.sign(mw) * part
    return shares


def _by_cost_and_forecast(mw: Array, units: Sequence[Unit], forecast_mw: Mapping[str, Array]) -> ByName:
    """The cheapest first, up to their forecasts. Units of one cost, and all for what is left, go by forecast."""
    weights = {unit.name: forecast_mw.get(unit.name, 0 * mw) + 1e-9 * (unit.size_mw + 1e-3) for unit in units}
    tiers: dict[float, list[str]] = {}
    for unit in units:
        tiers.setdefault(0.0 if unit.HAS_STORAGE else unit.running_eur_mwh, []).append(unit.name)
    parts: ByName = {}
    left_mw = mw
    for _, names in sorted(tiers.items()):
        tier_mw = sum(weights[name] for name in names)
        taken_mw = np.minimum(left_mw, tier_mw)
        parts |= {name: taken_mw * weights[name] / tier_mw for name in names}
        left_mw = left_mw - taken_mw
    total_mw = sum(weights.values())
    return {name: part + left_mw * weights[name] / total_mw for name, part in parts.items()}


def offered_by_unit(portfolio: Portfolio, bid: Bid, forecast_mw: Mapping[str, Array]) -> ByName:
    """All steps of a day-ahead bid. A unit that stores counts with its sales alone."""
    from_storage = {row.name: np.maximum(row.power_mw, 0) for row in bid.schedule if row.stored_mwh is not None}
    bidding_units = [unit.bidding_unit for unit in portfolio.units if not unit.HAS_STORAGE]
    totals = {bidding_unit: np.zeros(DeliveryDay(bid.day).periods) for bidding_unit in bidding_units}
    for step in (step for step in bid.energy if step.unit in totals):
        totals[step.unit][step.period - 1] += step.mw if step.side == "sell" else -step.mw
    for row in (row for row in bid.schedule if row.name in from_storage and row.bidding_unit in totals):
        totals[row.bidding_unit] = np.maximum(totals[row.bidding_unit] - from_storage[row.name], 0)
    return share_out(portfolio, totals, forecast_mw) | from_storage
