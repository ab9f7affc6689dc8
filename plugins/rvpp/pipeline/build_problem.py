"""A portfolio and its bounds -> the problem that a model solves."""

import numpy as np

from rvpp.arrays import Array
from rvpp.evaluate.settlement import UNDELIVERED_FACTOR
from rvpp.forecast.bounds import Band, Bounds
from rvpp.forecast.imbalance import expected_prices
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Demand, EnergyPrice, Problem, Profile, Renewable, ReservePrice
from rvpp.optimize.scenario.scenarios import Scenarios
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.units import FlexibleDemand, Plant


def build_problem(portfolio: Portfolio, bounds: Bounds) -> Problem:
    delivery, reserve, series = DeliveryDay(bounds.day), portfolio.reserve, bounds.series
    block_periods = max(1, round(portfolio.bidding.block_minutes / 60 / delivery.period_hours))
    zeros = np.zeros(delivery.periods)

    def blocks(hours: int) -> int:
        return min(hours * delivery.periods_per_hour, delivery.periods) // block_periods

    def reserve_price(name: str, hours: int) -> ReservePrice:
        band = series.get(name, Band(low=zeros, median=zeros, high=zeros))
        return ReservePrice(low=band.low, median=band.median, budget=blocks(hours) if name in series else 0)

    max_import_mw = portfolio.grid.max_import_mw
    if max_import_mw is not None:
        # Rounding buys up to a tick more for each demand, and sells up to a tick less for each bidding unit.
        roundings = len(portfolio.demands) + len(portfolio.selling_units)
        max_import_mw = max(
            0.0, max_import_mw - roundings * portfolio.rules(bounds.day).energy_tick_mw * bool(portfolio.demands)
        )
    return Problem(
        period_hours=delivery.period_hours,
        block_periods=block_periods,
        reserve_minutes=reserve.activation_minutes,
        max_up_share=reserve.max_up_share if "reserve_up" in series else 0.0,
        max_down_mw=reserve.max_down_mw if "reserve_down" in series else 0.0,
        up_down_ratio=None if reserve.up_down_ratio is None else zeros + reserve.up_down_ratio,
        firm_reserve=reserve.firm,
        max_export_mw=portfolio.grid.max_export_mw,
        max_import_mw=max_import_mw,
        day_ahead=EnergyPrice(**dict(series["day_ahead"]), budget=blocks(portfolio.budgets.day_ahead)),
        reserve_up=reserve_price("reserve_up", portfolio.budgets.reserve_up),
        reserve_down=reserve_price("reserve_down", portfolio.budgets.reserve_down),
        renewables=[
            Renewable(
                **plant.model_dump(include=set(Renewable.model_fields) - {"budget"}),
                budget=blocks(plant.budget),
                low=_usable(series[plant.name].low, plant),
                median=_usable(series[plant.name].median, plant),
                can_stop=plant.min_mw > 0,
            )
            for plant in portfolio.renewables
        ],
        demands=[
            _demand(demand, bounds, blocks(demand.budget), reserve.activation_minutes) for demand in portfolio.demands
        ],
    )


def _usable(available_mw: Array, plant: Plant) -> Array:
    """A plant that cannot reach its minimum is off."""
    return np.where(available_mw < plant.min_mw, 0.0, available_mw)


def _demand(demand: FlexibleDemand, bounds: Bounds, budget: int, activation_minutes: float) -> Demand:
    given = demand.model_dump(include=set(Demand.model_fields) - {"budget", "profiles"}, exclude_none=True)
    # A ramp that crosses the whole range in one step never binds.
    unlimited = dict.fromkeys(("ramp_up_mw_h", "ramp_down_mw_h"), 4 * demand.max_mw)
    unlimited |= dict.fromkeys(
        ("reserve_ramp_up_mw_min", "reserve_ramp_down_mw_min"), demand.max_mw / activation_minutes
    )
    profiles = [
        Profile(name=profile.name, cost_eur=profile.cost_eur, median=band.median, high=band.high)
        for profile in demand.profiles
        if (band := bounds.series.get(f"{demand.name}/{profile.name}"))
    ]
    return Demand(**(unlimited | given), budget=budget, profiles=profiles)


def build_scenarios(portfolio: Portfolio, bounds: Bounds) -> Scenarios:
    drawn = {name: np.array(table) for name, table in bounds.scenarios.items()}
    rule = portfolio.market.settlement
    if bounds.imbalance and rule == "dual":
        drawn = _with_more_pairings(drawn)
    price = drawn["day_ahead"]
    imbalance = expected_prices(bounds, rule, price)
    units = {name: unit for unit in portfolio.units for name in unit.forecasts if name in bounds.series}
    bands = {name: bounds.series[name].narrowed(unit.max_lean) for name, unit in units.items()}
    runs = {plant.name: bounds.series[plant.name].median >= plant.min_mw for plant in portfolio.renewables}
    return Scenarios(
        **{name: tuple(drawn.get(name, 0 * price)) for name in PRICE_SERIES},
        shortfall_eur_mwh=tuple(imbalance.short_eur_mwh),
        surplus_eur_mwh=tuple(imbalance.over_eur_mwh),
        imbalance_is_real=imbalance.are_real,
        units_mw={name: tuple(drawn[name] * runs.get(name, 1)) for name in units},
        low_mw={name: band.low * runs.get(name, 1) for name, band in bands.items()},
        high_mw={name: band.high * runs.get(name, 1) for name, band in bands.items()},
        sell_their_low=[name for name in runs if imbalance.are_real or units[name].max_lean < 1],
        price_floor_eur_mwh=portfolio.rules(bounds.day).price_floor_eur_mwh,
        undelivered_factor=UNDELIVERED_FACTOR,
        cvar_weight=portfolio.bidding.cvar_weight,
        cvar_share=portfolio.bidding.cvar_share,
    )


def _with_more_pairings(drawn: dict[str, Array]) -> dict[str, Array]:
    """Each day of prices once more, beside the units' opposite errors.

    Many price levels share few scenarios. This way no level takes a chance run of errors for a rule.
    """
    mirrored = {
        name: np.roll(table, len(table) // 2 * (name not in PRICE_SERIES), axis=0) for name, table in drawn.items()
    }
    return {name: np.vstack([table, mirrored[name]]) for name, table in drawn.items()}
