"""What a MWh over and a MWh short will cost, given the day-ahead price and the hour.

Two ridge regressions. A slow one learns a broken line in the price and a shape over the day. A quick one moves
that line's level and slope with the last week. Their constants were set on 2025-04-01 to 2025-08-25.
"""

import numpy as np

from rvpp.account.imbalance import ImbalancePrices, by_rule
from rvpp.arrays import Array
from rvpp.forecast.bounds import Bounds, Losses
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.settings import Rule
from rvpp.series import History

SERIES = {"imbalance_surplus": -1, "imbalance_shortfall": 1}
"""With the sign that makes its distance from the day-ahead price a loss."""
_KNOTS_EUR_MWH = np.array([0.0, 10, 40, 70, 100, 130, 170])
_PRICES_EUR_MWH = np.r_[-50, _KNOTS_EUR_MWH, 300]
_HARMONICS = 3
_LARGEST_LOSS_EUR_MWH = 150
"""Prices reach ±1,500, and one such hour would rule a fit by squares."""
_LEAST_HOURS = 7 * 24
_SLOW_HALF_LIFE_DAYS, _SLOW_RIDGE = 60, 20
_QUICK_HALF_LIFE_DAYS, _QUICK_RIDGE = 7, 200
_LEAST_SPREAD_EUR_MWH = 1.0


def forecast_losses(history: History, name: str) -> Losses | None:
    """None with under a week of history."""
    price = history.by_slot("day_ahead", 1)  # By day and hour, like the next three.
    loss = np.clip(SERIES[name] * (history.by_slot(name, 1) - price), -_LARGEST_LOSS_EUR_MWH, _LARGEST_LOSS_EUR_MWH)
    day, hour = np.nonzero(~np.isnan(loss))
    if len(day) < _LEAST_HOURS:
        return None
    inputs, loss, age_days = _inputs(price[day, hour], hour), loss[day, hour], day.max() - day
    weights = _ridge(inputs, loss, 0.5 ** (age_days / _SLOW_HALF_LIFE_DAYS), _SLOW_RIDGE)
    weights[:2] += _ridge(
        inputs[:, :2], loss - inputs @ weights, 0.5 ** (age_days / _QUICK_HALF_LIFE_DAYS), _QUICK_RIDGE
    )
    delivery = DeliveryDay(history.last)
    hours = (np.array(delivery.slots) + 0.5) / delivery.periods_per_hour - 0.5
    lines = [(_inputs(_PRICES_EUR_MWH, np.full(len(_PRICES_EUR_MWH), at)) @ weights).round(2) for at in hours]
    return Losses(prices_eur_mwh=_PRICES_EUR_MWH, eur_mwh=lines)


def past_surprises(history: History, name: str, losses: Losses) -> Array:
    """Returns, by day and period of the last day, how far that imbalance price lay above what `losses` expect."""
    delivery = DeliveryDay(history.last)
    price, paid = (history.by_slot(key, delivery.periods_per_hour)[:, delivery.slots] for key in ("day_ahead", name))
    return np.asarray(paid - price - SERIES[name] * losses.at(price))


def _inputs(price_eur_mwh: Array, hour: np.ndarray) -> Array:
    """By row: a level, a slope, the knots and the day's harmonics. The larger an input, the less it is shrunk."""
    knots = [np.interp(price_eur_mwh, _KNOTS_EUR_MWH, row) for row in np.eye(len(_KNOTS_EUR_MWH))]
    waves = [0.7 * wave(2 * np.pi * n * hour / 24) for n in range(1, _HARMONICS + 1) for wave in (np.sin, np.cos)]
    return np.column_stack([np.full(len(hour), 3.0), 0.06 * price_eur_mwh, *knots, *waves])


def _ridge(inputs: Array, target: Array, weight: Array, penalty: float) -> Array:
    weighted = inputs.T * weight
    return np.asarray(np.linalg.solve(weighted @ inputs + penalty * np.eye(inputs.shape[1]), weighted @ target))


def expected_prices(bounds: Bounds, rule: Rule, price: Array) -> ImbalancePrices:
    """Returns the prices with the charge, at these day-ahead prices. Their last axis is the period.

    A shortfall always costs more than a surplus earns. Otherwise a model would seek imbalance without end.
    """
    usual = by_rule(rule, price, bounds.series["day_ahead"].median)
    if rule == "penalty" or not bounds.imbalance:
        return usual.charged(bounds.imbalance_charge_eur_mwh)
    over, short = (
        price + sign * bounds.imbalance[name].at(price) if name in bounds.imbalance else stand_in
        for (name, sign), stand_in in zip(SERIES.items(), (usual.over_eur_mwh, usual.short_eur_mwh), strict=True)
    )
    crossing = np.maximum(over + _LEAST_SPREAD_EUR_MWH - short, 0) / 2
    return ImbalancePrices(short + crossing, over - crossing, are_real=True).charged(bounds.imbalance_charge_eur_mwh)
