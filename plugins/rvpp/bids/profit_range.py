"""The range of a day's settled profit: the day-ahead bid, played through each scenario of its own forecast.

The account settles one day exactly. This settles a hundred at once by the same rules, with less detail: no later
auction trades, and the reserve that clears is always there. Tables run by scenario and period.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.account.allocation import planned_flows
from rvpp.account.imbalance import ImbalancePrices
from rvpp.account.restrictions import UnitRestrictions, connections_on, restrictions_on
from rvpp.account.units.plants import usable_mw
from rvpp.arrays import Array
from rvpp.connections import within_export_limits
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.imbalance import SERIES, expected_prices
from rvpp.market.auctions import FIRST
from rvpp.market.bid import DIRECTIONS, Bid, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.market.profit_range import LEVELS, ProfitRange
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.reservoirs import Reservoir

_TIE_EUR = 1e-4
"""Scenarios are kept in single precision."""


def profit_range(portfolio: Portfolio, bounds: Bounds, bid: Bid) -> ProfitRange | None:
    """Returns None for any but a day-ahead bid, and for bounds that have lost their outlook."""
    if bid.market is not FIRST or not bounds.outlook:
        return None
    # Of n scenarios, the k-th lowest is passed by a new day with a chance of k ÷ (n + 1).
    quantiles_eur = np.quantile(profits_eur(portfolio, bounds, bid), LEVELS, method="weibull")
    return ProfitRange(*(quantiles_eur.round(2) + 0.0).tolist())


def profits_eur(portfolio: Portfolio, bounds: Bounds, bid: Bid) -> Array:
    """Returns what the day would settle at in each scenario of `bounds.outlook`."""
    day = _Scenarios.of(portfolio, bounds, bid)
    hours = DeliveryDay(bounds.day).period_hours
    traded_mw = day.traded_mw()
    auction_mw = sum(traded_mw.values(), np.zeros(day.price.shape))
    contracted_mw = sum(bounds.contracts.get(unit.name, 0) * (1 if unit.produces else -1) for unit in portfolio.units)
    owed_mw = auction_mw + contracted_mw
    reserve_eur, up_share = day.reserve()

    net_mw = day.demands_mw() | day.storages_mw(traded_mw)
    net_mw |= day.plants_mw(net_mw, owed_mw, up_share)
    imbalance_mw = sum(net_mw.values()) - owed_mw
    settled_at = np.where(imbalance_mw < 0, day.imbalance.short_eur_mwh, day.imbalance.over_eur_mwh)
    running_eur_h = sum(unit.running_eur_mwh * net_mw[unit.name].clip(min=0) for unit in portfolio.units)
    income_eur_h = auction_mw * day.price + imbalance_mw * settled_at + day.contracts_eur_h(net_mw, traded_mw)
    profit_eur = (income_eur_h - running_eur_h).sum(axis=1) * hours
    profile_eur = sum(demand.profile(day.planned[demand.name].profile).cost_eur for demand in portfolio.demands)
    starts_eur = sum(day.starts_eur(unit, net_mw[unit.name]) for unit in portfolio.storing_units)
    return np.asarray(profit_eur + reserve_eur - profile_eur - starts_eur)


@dataclass(frozen=True)
class _Scenarios:
    portfolio: Portfolio
    bounds: Bounds
    bid: Bid
    planned: dict[str, UnitSchedule]
    restrictions: Mapping[str, UnitRestrictions]
    price: Array
    imbalance: ImbalancePrices

    @classmethod
    def of(cls, portfolio: Portfolio, bounds: Bounds, bid: Bid) -> "_Scenarios":
        price = np.asarray(bounds.outlook["day_ahead"], float)
        planned = {row.name: row for row in bid.schedule}
        restrictions = restrictions_on(portfolio, bounds.notices, bounds.day)
        return cls(portfolio, bounds, bid, planned, restrictions, price, _imbalance_prices(portfolio, bounds, price))

    def traded_mw(self) -> dict[str, Array]:
        """Returns what each bidding unit's steps clear to. Sales are positive."""
        steps: dict[str, list[tuple[int, float, float]]] = {name: [] for name in self.portfolio.sides}
        for step in self.bid.energy:
            steps[step.unit].append((step.period, step.price_eur_mwh, step.mw if step.side == "sell" else -step.mw))
        return {name: _cleared_mw(own, self.price) for name, own in steps.items()}

    def reserve(self) -> tuple[Array, Array]:
        """Returns each scenario's income from reserve, and the share of the planned up reserve that clears."""
        income_eur = np.zeros(len(self.price))
        up_share = np.zeros(self.price.shape)
        for direction in DIRECTIONS:
            steps = [
                (step.period, step.price_eur_mw, step.mw) for step in self.bid.reserve if step.direction == direction
            ]
            if not steps:
                continue
            price_eur_mw = self._drawn(f"reserve_{direction}")
            cleared_mw = _cleared_mw(steps, price_eur_mw)
            income_eur += (cleared_mw * price_eur_mw).sum(axis=1)
            if direction == "up":
                up_share = cleared_mw / np.maximum(sum(row.up_mw for row in self.bid.schedule), 1e-9)
        return income_eur, up_share

    def demands_mw(self) -> dict[str, Array]:
        """Returns what each demand takes, with the network's losses, as a negative power."""
        taken_mw = {}
        for demand in self.portfolio.demands:
            drawn_mw = self._drawn(self.planned[demand.name].series)
            taken_mw[demand.name] = -self.restrictions[demand.name].applied_to(drawn_mw) * demand.settled_share
        return taken_mw

    def storages_mw(self, traded_mw: Mapping[str, Array]) -> dict[str, Array]:
        """Returns each storage's power: its plan, as far as that was traded and its level allows."""
        planned_mw = {name: row.power_mw for name, row in self.planned.items()}
        flows = planned_flows(self.portfolio, planned_mw, self.price.shape[1])
        left_mw = {name: np.abs(mw) for name, mw in traded_mw.items()}
        net_mw = {}
        for unit in self.portfolio.storing_units:
            flow = flows[unit.name]
            contracted_mw = self.bounds.contracted_mw(
                member.name for member in self.portfolio.members(unit.bidding_unit)
            )
            sold_mw = np.minimum(flow.sold_mw, left_mw[unit.bidding_unit] + contracted_mw)
            left_mw[unit.bidding_unit] = left_mw[unit.bidding_unit] - sold_mw
            wanted_mw = sold_mw - flow.from_plants_mw
            if unit.purchase_unit:
                bought_mw = np.minimum(flow.bought_mw, left_mw[unit.purchase_unit])
                left_mw[unit.purchase_unit] = left_mw[unit.purchase_unit] - bought_mw
                wanted_mw = wanted_mw - bought_mw
            net_mw[unit.name] = self._within_its_level_mw(unit, wanted_mw)
        return net_mw

    def plants_mw(self, others_mw: Mapping[str, Array], owed_mw: Array, up_share: Array) -> dict[str, Array]:
        """Returns each plant's output. It runs where a surplus pays its cost, and else only for what was sold."""
        plants = sorted(self.portfolio.renewables, key=self._stop_price_eur_mwh)
        available_mw = {}
        for plant in plants:
            restrictions = self.restrictions[plant.name]
            had_mw = usable_mw(plant, restrictions, restrictions.applied_to(self._drawn(plant.name)))
            available_mw[plant.name] = np.maximum(had_mw - self.planned[plant.name].up_mw * up_share, 0)
        available_mw = self._within_export_limits_mw(available_mw, others_mw)

        # Real imbalance prices come after delivery, so no plant runs by them.
        surplus_eur_mwh = self.price + _TIE_EUR if self.imbalance.are_real else self.imbalance.over_eur_mwh
        sale_eur_mwh = np.inf if self.imbalance.are_real else self.imbalance.short_eur_mwh
        output_mw, worth_running = {}, {}
        for plant in plants:
            cost_eur_mwh = self.restrictions[plant.name].price_or(self._stop_price_eur_mwh(plant))
            runs_freely = (cost_eur_mwh < surplus_eur_mwh) | (not plant.curtailable)
            least_mw = np.minimum(available_mw[plant.name], plant.min_mw + self.planned[plant.name].down_mw)
            output_mw[plant.name] = np.where(runs_freely, available_mw[plant.name], least_mw)
            worth_running[plant.name] = cost_eur_mwh < sale_eur_mwh
        lacking_mw = np.maximum(owed_mw - sum(others_mw.values()) - sum(output_mw.values()), 0)
        for name, runs in worth_running.items():
            more_mw = np.where(runs, np.minimum(lacking_mw, available_mw[name] - output_mw[name]), 0)
            output_mw[name] += more_mw
            lacking_mw -= more_mw
        return output_mw

    def contracts_eur_h(self, net_mw: Mapping[str, Array], traded_mw: Mapping[str, Array]) -> Array:
        covers = self.bounds.covers(self.portfolio)
        eur_h = covers.fixed_eur_h(self.price)
        for cover in covers.all:
            unit = cover.unit
            paid_mw = net_mw[unit.name].clip(min=0)
            if cover.contract.kind == "reer" and len(self.portfolio.members(unit.bidding_unit)) == 1:
                paid_mw = traded_mw[unit.bidding_unit]
            eur_h = eur_h + paid_mw * cover.premium_eur_mwh(self.price)
        return eur_h

    def starts_eur(self, unit: Reservoir, net_mw: Array) -> Array:
        is_on = net_mw >= max(unit.min_discharge_mw / 2, 1e-6)
        was_on = np.full((len(is_on), 1), (self.bounds.opening[unit.name].on_hours or 0) > 0)
        return np.asarray(unit.start_cost_eur * (is_on & ~np.hstack([was_on, is_on[:, :-1]])).sum(axis=1))

    def _within_its_level_mw(self, unit: Reservoir, wanted_mw: Array) -> Array:
        hours = DeliveryDay(self.bounds.day).period_hours
        inflow_mw = np.full(wanted_mw.shape, unit.steady_inflow_mw)
        if unit.inflow:
            inflow_mw += self._drawn(unit.inflow_series)
        level_mwh = np.full(len(wanted_mw), self.bounds.opening[unit.name].mwh)
        net_mw = np.empty(wanted_mw.shape)
        for period in range(wanted_mw.shape[1]):
            most_in_mw = np.maximum(unit.max_mwh - level_mwh, 0) / unit.charge_efficiency / hours
            level_mwh += inflow_mw[:, period] * hours
            most_out_mw = np.maximum(level_mwh - unit.min_mwh, 0) * unit.discharge_efficiency / hours
            mw = net_mw[:, period] = np.clip(wanted_mw[:, period], -most_in_mw, most_out_mw)
            level_mwh -= mw * hours * np.where(mw > 0, 1 / unit.discharge_efficiency, unit.charge_efficiency)
            level_mwh = np.minimum(level_mwh, unit.max_mwh)
        return net_mw

    def _within_export_limits_mw(self, wanted_mw: dict[str, Array], others_mw: Mapping[str, Array]) -> dict[str, Array]:
        limits = connections_on(self.portfolio, self.bounds.notices, self.bounds.day)
        taken_mw = dict.fromkeys(wanted_mw, np.zeros(self.price.shape)) | dict(others_mw)
        return within_export_limits(limits, taken_mw, wanted_mw) if limits else wanted_mw

    def _stop_price_eur_mwh(self, plant: Plant) -> float:
        return self.portfolio.stop_price_eur_mwh(plant, self.bounds.day)

    def _drawn(self, name: str) -> Array:
        return np.asarray(self.bounds.outlook[name], float)


def _imbalance_prices(portfolio: Portfolio, bounds: Bounds, price: Array) -> ImbalancePrices:
    """Returns the expected ones, each with its scenario's surprise."""
    rule = portfolio.market.settlement
    expected = expected_prices(bounds, rule, price)
    if not expected.are_real:
        return expected
    surplus, shortfall = (bounds.outlook.get(name, 0) for name in SERIES)
    return ImbalancePrices(expected.short_eur_mwh + shortfall, expected.over_eur_mwh + surplus, are_real=True)


def _cleared_mw(steps: Sequence[tuple[int, float, float]], price: Array) -> Array:
    """A step is its period, its price, and its MW, which are negative for a purchase."""
    if not steps:
        return np.zeros(price.shape)
    periods, limits, mw = np.array(steps).T
    rows = periods.astype(int) - 1
    clears = np.sign(mw) * (price[:, rows] - limits) >= -_TIE_EUR
    return np.array([np.bincount(rows, cleared_mw, price.shape[1]) for cleared_mw in clears * mw])
