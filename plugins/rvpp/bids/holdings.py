"""Whose the position is, where several units share a bidding unit. Arrays run by period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import Bid
from rvpp.bids.position import Position
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import Battery, Plant, Unit


@dataclass(frozen=True)
class Flow:
    """What the position asks of one battery."""

    sold_mw: Array
    bought_mw: Array
    from_plants_mw: Array

    @property
    def net_mw(self) -> Array:
        return self.sold_mw - self.bought_mw - self.from_plants_mw


def battery_flows(portfolio: Portfolio, position: Position) -> dict[str, Flow]:
    """A battery that has a bidding unit to itself owes all that it traded. Otherwise it owes its scheduled part."""
    none, flows = np.zeros(position.periods), {}
    planned = {row.name: row.power_mw for row in position.schedule}
    left = {code: np.abs(position.energy_mw(code)) for code in portfolio.sides}
    output = {code: sum((planned.get(p.name, none) for p in portfolio.plants_of(code)), none) for code in left}

    def take(code: str | None, scheduled_mw: Array) -> Array:
        if code is None:
            return none
        is_alone = sum(code in unit.sides for unit in portfolio.units) == 1
        part = left[code] if is_alone else np.minimum(scheduled_mw, left[code])
        left[code] = left[code] - part
        return part

    for battery in portfolio.batteries:
        code, net = battery.bidding_unit, planned.get(battery.name, none)
        own = np.minimum(np.maximum(-net, 0), output[code])
        output[code] = output[code] - own
        bought = take(battery.purchase_unit, np.maximum(-net, 0) - own)
        flows[battery.name] = Flow(take(code, np.maximum(net, 0)), bought, own)
    return flows


def owed_by_plants(portfolio: Portfolio, position: Position) -> dict[str, Array]:
    """By bidding unit: what it sold, less its batteries' part, plus what they charge from its plants."""
    flows = battery_flows(portfolio, position)
    owed = {plant.bidding_unit: position.energy_mw(plant.bidding_unit) for plant in portfolio.renewables}
    for battery in (battery for battery in portfolio.batteries if battery.bidding_unit in owed):
        flow = flows[battery.name]
        owed[battery.bidding_unit] = owed[battery.bidding_unit] - flow.sold_mw + flow.from_plants_mw
    return {code: np.maximum(mw, 0) for code, mw in owed.items()}


def share_out(portfolio: Portfolio, by_code: Mapping[str, Array], forecast_mw: Mapping[str, Array]) -> dict[str, Array]:
    """Bidding units' MW, by unit. A battery gets a part only where no plant or demand is in the bidding unit."""
    shares: dict[str, Array] = {}
    for code, mw in by_code.items():
        members = [unit for unit in portfolio.units if code in unit.sides]
        members = [unit for unit in members if not isinstance(unit, Battery)] or members
        for name, part in _by_cost_and_forecast(np.abs(mw), members, forecast_mw).items():
            shares[name] = shares.get(name, 0) + np.sign(mw) * part
    return shares


def _by_cost_and_forecast(mw: Array, units: Sequence[Unit], forecast_mw: Mapping[str, Array]) -> dict[str, Array]:
    """The cheapest first, up to their forecasts. Units of one cost, and all for what is left, go by forecast."""
    weights = {unit.name: forecast_mw.get(unit.name, 0 * mw) + 1e-9 * (unit.size_mw + 1e-3) for unit in units}
    costs = {unit.name: unit.cost_eur_mwh if isinstance(unit, Plant) else 0.0 for unit in units}
    parts: dict[str, Array] = {}
    for cost in sorted(set(costs.values())):
        tier = {name: weight for name, weight in weights.items() if costs[name] == cost}
        taken = np.minimum(mw, sum(tier.values()))
        parts |= {name: taken * weight / sum(tier.values()) for name, weight in tier.items()}
        mw = mw - taken
    return {name: part + mw * weights[name] / sum(weights.values()) for name, part in parts.items()}


def by_unit(portfolio: Portfolio, position: Position, forecast_mw: Mapping[str, Array]) -> dict[str, Array]:
    """What each unit must put into the grid for the position to be met. Consumption is negative."""
    flows = battery_flows(portfolio, position)
    owed = {demand.bidding_unit: position.energy_mw(demand.bidding_unit) for demand in portfolio.demands}
    for battery in (battery for battery in portfolio.batteries if battery.purchase_unit in owed):
        owed[str(battery.purchase_unit)] = owed[str(battery.purchase_unit)] + flows[battery.name].bought_mw
    shares = share_out(portfolio, owed | owed_by_plants(portfolio, position), forecast_mw)
    return shares | {name: flow.net_mw for name, flow in flows.items()}


def offered_by_unit(portfolio: Portfolio, bid: Bid, forecast_mw: Mapping[str, Array]) -> dict[str, Array]:
    """All steps of a day-ahead bid. A battery counts with its sales alone."""
    of_batteries = {row.name: np.maximum(row.power_mw, 0) for row in bid.schedule if row.stored_mwh is not None}
    totals = {unit.bidding_unit: np.zeros(DeliveryDay(bid.day).periods) for unit in portfolio.forecast_units}
    for step in (step for step in bid.energy if step.unit in totals):
        totals[step.unit][step.period - 1] += step.mw if step.side == "sell" else -step.mw
    for code in totals:
        for battery in (one for one in portfolio.batteries if one.bidding_unit == code and one.name in of_batteries):
            totals[code] = np.maximum(totals[code] - of_batteries[battery.name], 0)
    return share_out(portfolio, totals, forecast_mw) | of_batteries
