"""A portfolio and its bounds -> the problem that a model solves."""

from collections.abc import Sequence

import numpy as np

from rvpp.account.restrictions import connections_on, restrictions_on
from rvpp.bids.units import KINDS
from rvpp.bids.units.unit import Described
from rvpp.connections import Connection
from rvpp.forecast.bounds import Band, Bounds
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import EnergyPrice, ReservePrice, Sale
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit


def build_problem(portfolio: Portfolio, bounds: Bounds) -> Problem:
    delivery, reserve, series = DeliveryDay(bounds.day), portfolio.reserve, bounds.series
    day = Described(portfolio, bounds)
    zeros = np.zeros(delivery.periods)

    def reserve_price(name: str, hours: int) -> ReservePrice:
        band = series.get(name, Band(low=zeros, median=zeros, high=zeros))
        return ReservePrice(low=band.low, median=band.median, budget=day.blocks(hours) if name in series else 0)

    restrictions, tick_mw = (
        restrictions_on(portfolio, bounds.notices, bounds.day),
        portfolio.rules(bounds.day).energy_tick_mw,
    )
    max_import_mw = portfolio.grid.max_import_mw
    if max_import_mw is not None:
        max_import_mw = max(0.0, max_import_mw - _import_margin_mw(portfolio.units, tick_mw))
    # The caps on reserve are shares of the plants, so a storage needs its own word that a direction is not offered.
    unpriced = {f"awarded_{way}_mw": zeros for way in ("up", "down") if f"reserve_{way}" not in series}
    return Problem(
        **(unpriced if portfolio.storing_units else {}),
        period_hours=delivery.period_hours,
        block_periods=day.block_periods,
        reserve_minutes=reserve.activation_minutes,
        max_up_share=reserve.max_up_share if "reserve_up" in series else 0.0,
        max_down_mw=reserve.max_down_mw if "reserve_down" in series else 0.0,
        up_down_ratio=None if reserve.up_down_ratio is None else zeros + reserve.up_down_ratio,
        firm_reserve=reserve.firm,
        max_export_mw=portfolio.grid.max_export_mw,
        max_import_mw=max_import_mw,
        day_ahead=EnergyPrice(**dict(series["day_ahead"]), budget=day.blocks(portfolio.budgets.day_ahead)),
        reserve_up=reserve_price("reserve_up", portfolio.budgets.reserve_up),
        reserve_down=reserve_price("reserve_down", portfolio.budgets.reserve_down),
        **{
            key: [kind.describe(unit, day, restrictions[unit.name]) for unit in getattr(portfolio, key)]
            for key, kind in KINDS.items()
        },
        first_period=bounds.first_period,
        **(_contracts(portfolio, bounds) if bounds.contracts else {}),
        connections=[
            _with_margin(one, portfolio, tick_mw) for one in connections_on(portfolio, bounds.notices, bounds.day)
        ],
    )


def _contracts(portfolio: Portfolio, bounds: Bounds) -> dict[str, object]:
    """Each bidding unit delivers its contracts first, as far as it can."""
    given, taken = ([unit.name for unit in portfolio.units if unit.produces == sells] for sells in (True, False))
    sold = [
        Sale(
            plants=plants,
            mw=mw,
            is_contract=True,
            storages=[u.name for u in portfolio.members(bidding_unit) if u.HAS_STORAGE],
        )
        for bidding_unit in portfolio.selling_units
        if (mw := bounds.contracted_mw(plants := [plant.name for plant in portfolio.plants_of(bidding_unit)])).any()
    ]
    return {"contracted_mw": bounds.contracted_mw(given) - bounds.contracted_mw(taken), "sold": sold}


def _import_margin_mw(units: Sequence[Unit], tick_mw: float) -> float:
    """Rounding buys up to a tick more for each demand, and sells up to a tick less for each bidding unit."""
    demands = sum(not unit.produces for unit in units)
    return (demands + len({unit.bidding_unit for unit in units if unit.produces})) * tick_mw * bool(demands)


def _with_margin(connection: Connection, portfolio: Portfolio, tick_mw: float) -> Connection:
    if (limit_mw := connection.max_import_mw) is None or not any(
        one.name == connection.name for one in portfolio.connections
    ):
        return connection
    margin_mw = _import_margin_mw([unit for unit in portfolio.units if unit.name in connection.units], tick_mw)
    return connection.replace(max_import_mw=np.maximum(limit_mw - margin_mw, 0))
