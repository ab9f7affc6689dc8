"""Finds the readings of a running day that tell of the weather. Tables run by plant and period."""

import numpy as np

from rvpp.account.day import Account
from rvpp.account.restrictions import limits_on
from rvpp.arrays import Array, Mask
from rvpp.forecast.errors import periods_under_a_notice
from rvpp.market.auctions import FIRST
from rvpp.portfolio.units.unit import Unit

_AS_TOLD_SHARE = 0.02
"""Of `max_mw`. Plants follow a set point this closely."""


def weather_readings_mw(account: Account, forecast_mw: Array) -> Array:
    """Returns each plant's `actual`, or else its meter. It is NaN under a notice, and where the plant was held back.

    An `actual` beside a meter is what the plant could have given. One that stands alone may be a meter, too.
    """
    facts = account.facts
    plants = account.portfolio.renewables
    actual_mw = np.array([facts.newest("actual", plant.name) for plant in plants])
    meter_mw = np.array([facts.newest("meter", plant.name) for plant in plants])
    is_meter = np.isnan(actual_mw)
    read_mw = np.where(is_meter, meter_mw, actual_mw)
    given_mw = np.where(np.isnan(meter_mw), actual_mw, meter_mw)

    is_cheap = facts.newest("price", FIRST) <= np.array([[max(plant.cost_eur_mwh, 0)] for plant in plants])
    is_unpaid = is_cheap & (is_meter | (read_mw < forecast_mw / 2))
    is_curtailable = np.array([[plant.curtailable] for plant in plants])
    is_held = is_curtailable & (is_unpaid | _is_as_sold(account, given_mw, forecast_mw))
    is_held |= _is_at_a_limit(account, given_mw) | _is_called_down(account)
    is_available_power = ~is_meter & np.array([[bool(plant.meter)] for plant in plants])
    is_held &= ~is_available_power & (read_mw < forecast_mw)

    is_restricted = periods_under_a_notice(account.portfolio, facts, [plant.name for plant in plants])
    is_told = np.array([is_restricted[plant.name] | _is_cut(account, plant) for plant in plants])
    size_mw = np.array([[plant.max_mw] for plant in plants])
    return np.where(is_held | is_told, np.nan, np.clip(read_mw, 0, size_mw))


def _is_as_sold(account: Account, given_mw: Array, forecast_mw: Array) -> Mask:
    """Returns where a bidding unit gave just what it had sold, though its plants were forecast to have more."""
    portfolio = account.portfolio
    plants = portfolio.renewables
    size_mw = np.array([plant.max_mw for plant in plants])
    rows: dict[str, list[int]] = {}
    for row, plant in enumerate(plants):
        rows.setdefault(plant.bidding_unit, []).append(row)
    sold_mw = {bidding_unit: account.position.energy_mw(bidding_unit) for bidding_unit in rows}
    for unit in portfolio.storing_units:
        if unit.bidding_unit in rows:
            sold_mw[unit.bidding_unit] = sold_mw[unit.bidding_unit] - _power_mw(account, unit)

    is_as_sold = np.zeros(given_mw.shape, bool)
    given_or_forecast_mw = np.where(np.isnan(given_mw), forecast_mw, given_mw)
    for bidding_unit, own in rows.items():
        slack_mw = _AS_TOLD_SHARE * size_mw[own].sum()
        is_met = np.abs(given_or_forecast_mw[own].sum(axis=0) - sold_mw[bidding_unit]) <= slack_mw
        is_as_sold[own] = is_met & (sold_mw[bidding_unit] < forecast_mw[own].sum(axis=0) - slack_mw)
    return is_as_sold


def _is_at_a_limit(account: Account, given_mw: Array) -> Mask:
    """Returns where a plant's connection, or the grid's limit on all units, was full."""
    portfolio = account.portfolio
    is_full = np.zeros(given_mw.shape, bool)
    for limit in limits_on(portfolio, [], account.day):
        if limit.max_export_mw is not None:
            names = set(limit.units)
            is_behind = np.array([plant.name in names for plant in portfolio.renewables])
            others = [unit for unit in portfolio.units if unit.name in names and not unit.is_weather_driven]
            others_mw = sum(_power_mw(account, unit) for unit in others)
            export_mw = np.nansum(given_mw[is_behind], axis=0) + others_mw
            is_full[is_behind] |= export_mw >= (1 - _AS_TOLD_SHARE) * limit.max_export_mw
    return is_full


def _is_called_down(account: Account) -> Mask:
    return account.position.called_mw.get("down", np.zeros(account.position.periods)) > 0


def _is_cut(account: Account, plant: Unit) -> Mask:
    ceiling_mw = account.position.ceilings_mw.get(plant.bidding_unit, np.full(account.position.periods, np.nan))
    return ~np.isnan(ceiling_mw)


def _power_mw(account: Account, unit: Unit) -> Array:
    """Returns what a unit that is no plant put into the grid, by its meter or else by the last bid's plan."""
    planned = account.position.planned(unit.name)
    meter_mw = account.facts.newest("meter", unit.name)
    mw = np.where(np.isnan(meter_mw), planned.power_mw if planned else 0, meter_mw)
    return mw if unit.produces else -mw
