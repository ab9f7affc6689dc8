"""Allocates a bidding unit's position to the units that share it. Arrays run by period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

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
    """A flow is what the position asks of a unit that stores energy."""

    sold_mw: Array
    bought_mw: Array
    from_plants_mw: Array

    @property
    def net_mw(self) -> Array:
        return self.sold_mw - self.bought_mw - self.from_plants_mw

    def by_bidding_unit(self, unit: Unit) -> ByName:
        """Returns the unit's share of the position of each of its bidding units."""
        by_side = {"sell": self.sold_mw - self.from_plants_mw, "buy": -self.bought_mw}
        return {bidding_unit: by_side[side] for bidding_unit, side in unit.sides.items()}


def planned_flows(portfolio: Portfolio, planned_mw: Mapping[str, Array], periods: int) -> dict[str, Flow]:
    """Returns each storage unit's flow under a plan. It charges from the plants of its bidding unit first."""
    zeros = np.zeros(periods)
    flows = {}
    spare_output_mw: ByName = {}
    for unit in portfolio.storing_units:
        bidding_unit = unit.bidding_unit
        if bidding_unit not in spare_output_mw:
            plants = portfolio.plants_of(bidding_unit)
            spare_output_mw[bidding_unit] = sum((planned_mw.get(plant.name, zeros) for plant in plants), zeros)
        net_mw = planned_mw.get(unit.name, zeros)
        charge_mw = np.maximum(-net_mw, 0)
        from_plants_mw = np.minimum(charge_mw, spare_output_mw[bidding_unit])
        spare_output_mw[bidding_unit] = spare_output_mw[bidding_unit] - from_plants_mw
        flows[unit.name] = Flow(np.maximum(net_mw, 0), charge_mw - from_plants_mw, from_plants_mw)
    return flows


def traded_flows(portfolio: Portfolio, position: Position) -> dict[str, Flow]:
    """Returns each storage unit's flow under what was traded.

    Each owes its planned share. The last of a bidding unit owes the rest, unless a plant or demand can deliver it.
    """
    plans = planned_flows(portfolio, {row.name: row.power_mw for row in position.schedule}, position.periods)
    left_mw = {
        bidding_unit: np.maximum(position.energy_mw(bidding_unit) * (1 if side == "sell" else -1), 0)
        for unit in portfolio.storing_units
        for bidding_unit, side in unit.sides.items()
    }

    def take(unit: Unit, side: str, planned_mw: Array) -> Array:
        bidding_unit = next((name for name, its_side in unit.sides.items() if its_side == side), None)
        if bidding_unit is None:
            return np.zeros(position.periods)
        members = portfolio.members(bidding_unit)
        owed_mw = left_mw[bidding_unit]
        owes_the_rest = unit is members[-1] and all(member.HAS_STORAGE for member in members)
        if not owes_the_rest:
            owed_mw = np.minimum(planned_mw, owed_mw)
            if side == "sell":
                owed_mw = np.where(owed_mw > unit.least_output_mw - 1e-6, owed_mw, 0)
        left_mw[bidding_unit] = left_mw[bidding_unit] - owed_mw
        return owed_mw

    flows = {}
    for unit in portfolio.storing_units:
        plan = plans[unit.name]
        sold_mw = take(unit, "sell", plan.sold_mw)
        bought_mw = take(unit, "buy", plan.bought_mw)
        flows[unit.name] = Flow(sold_mw, bought_mw, plan.from_plants_mw)
    return flows


def called_by_unit(portfolio: Portfolio, position: Position) -> ByName:
    """Returns each unit's share of the balancing energy that was called. Up is positive.

    Units answer by the reserve that was planned for them, and by their size where none was planned.
    """
    by_unit: ByName = {}
    standing_by = portfolio.storing_units or portfolio.units
    for direction, called_mw in position.called_mw.items():
        weights = {row.name: getattr(row, f"{direction}_mw") for row in position.schedule}
        is_unplanned = sum(weights.values(), np.zeros(position.periods)) <= 0
        for unit in standing_by:
            weights[unit.name] = weights.get(unit.name, 0) + np.where(is_unplanned, unit.size_mw, 0)
        signed_mw = called_mw if direction == "up" else -called_mw
        per_weight_mw = signed_mw / np.maximum(sum(weights.values()), 1e-12)
        for name, weight in weights.items():
            by_unit[name] = by_unit.get(name, 0) + weight * per_weight_mw
    return by_unit


def planned_by_bidding_unit(portfolio: Portfolio, bid: Bid) -> ByName:
    """Returns what each bidding unit must trade for the bid's plan to be run."""
    periods = DeliveryDay(bid.day).periods
    net_mw = {row.name: row.net_mw for row in bid.schedule}
    flows = planned_flows(portfolio, net_mw, periods)
    totals_mw = dict.fromkeys(portfolio.sides, np.zeros(periods))
    for unit in portfolio.units:
        if unit.name not in net_mw:
            continue
        if unit.HAS_STORAGE:
            unit_mw = flows[unit.name].by_bidding_unit(unit)
        else:
            unit_mw = {unit.bidding_unit: net_mw[unit.name] * unit.settled_share}
        for bidding_unit, mw in unit_mw.items():
            totals_mw[bidding_unit] = totals_mw[bidding_unit] + mw
    return totals_mw


def share_out(
    portfolio: Portfolio, day: date, by_bidding_unit: Mapping[str, Array], forecast_mw: Mapping[str, Array]
) -> ByName:
    """Splits bidding units' MW by unit. Storage gets a share only in a bidding unit with no plant or demand."""
    by_unit: ByName = {}
    for bidding_unit, mw in by_bidding_unit.items():
        members = portfolio.members(bidding_unit)
        sharing = [unit for unit in members if not unit.HAS_STORAGE] or members
        costs = {unit.name: 0.0 if unit.HAS_STORAGE else portfolio.stop_price_eur_mwh(unit, day) for unit in sharing}
        for name, unit_mw in _by_cost_and_forecast(np.abs(mw), sharing, costs, forecast_mw).items():
            by_unit[name] = by_unit.get(name, 0) + np.sign(mw) * unit_mw
    return by_unit


def _by_cost_and_forecast(
    mw: Array, units: Sequence[Unit], costs_eur_mwh: Mapping[str, float], forecast_mw: Mapping[str, Array]
) -> ByName:
    """Fills the cheapest units first, up to their forecasts. Ties, and what is then left, are split by forecast."""
    weights = {unit.name: forecast_mw.get(unit.name, 0 * mw) + 1e-9 * (unit.size_mw + 1e-3) for unit in units}
    tiers: dict[float, list[str]] = {}
    for unit in units:
        tiers.setdefault(costs_eur_mwh[unit.name], []).append(unit.name)
    filled_mw: ByName = {}
    left_mw = mw
    for _, names in sorted(tiers.items()):
        tier_mw = sum(weights[name] for name in names)
        taken_mw = np.minimum(left_mw, tier_mw)
        filled_mw |= {name: taken_mw * weights[name] / tier_mw for name in names}
        left_mw = left_mw - taken_mw
    total_mw = sum(weights.values())
    return {name: unit_mw + left_mw * weights[name] / total_mw for name, unit_mw in filled_mw.items()}


def offered_by_unit(portfolio: Portfolio, bid: Bid, forecast_mw: Mapping[str, Array]) -> ByName:
    """Returns each unit's MW in all steps of a day-ahead bid. Storage counts with its sales alone."""
    periods = DeliveryDay(bid.day).periods
    from_storage_mw = {row.name: np.maximum(row.power_mw, 0) for row in bid.schedule if row.stored_mwh is not None}
    totals_mw = {unit.bidding_unit: np.zeros(periods) for unit in portfolio.units if not unit.HAS_STORAGE}
    for step in bid.energy:
        if step.unit in totals_mw:
            totals_mw[step.unit][step.period - 1] += step.mw if step.side == "sell" else -step.mw
    for row in bid.schedule:
        if row.name in from_storage_mw and row.bidding_unit in totals_mw:
            totals_mw[row.bidding_unit] = np.maximum(totals_mw[row.bidding_unit] - from_storage_mw[row.name], 0)
    return share_out(portfolio, bid.day, totals_mw, forecast_mw) | from_storage_mw
