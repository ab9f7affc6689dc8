"""Prices imbalance: what a MWh over earns and a MWh short costs. Arrays run by period."""

from dataclasses import dataclass

import numpy as np

from rvpp.account.facts import Facts
from rvpp.arrays import Array
from rvpp.portfolio.settings import Rule

IMBALANCE_SERIES = ("imbalance_surplus", "imbalance_shortfall")


@dataclass(frozen=True)
class ImbalancePrices:
    short_eur_mwh: Array
    over_eur_mwh: Array
    are_real: bool = False
    """Real ones are published after delivery, so no plant can be dispatched by them."""


def by_rule(rule: Rule, price: Array, median: Array) -> ImbalancePrices:
    """Returns the prices that follow from the day-ahead price and its forecast. For `dual` they are stand-ins."""
    if rule == "penalty":
        return ImbalancePrices(np.maximum(np.maximum(3 * median, price), 0), np.zeros_like(price))
    spread = 0.3 * np.abs(price) + 10
    return ImbalancePrices(price + spread, price - spread)


def imbalance_prices(rule: Rule, facts: Facts, day_ahead: Array) -> ImbalancePrices:
    """Returns the real prices where `dual` has them, and else the rule's. `penalty` goes by the first forecast."""
    forecasts = facts.about("forecast", "day_ahead")
    usual = by_rule(rule, day_ahead, forecasts[0].values if forecasts else day_ahead)
    if rule == "penalty":
        return usual
    short = facts.newest("price", "imbalance_shortfall")
    over = facts.newest("price", "imbalance_surplus")
    return ImbalancePrices(
        np.where(np.isnan(short), usual.short_eur_mwh, short),
        np.where(np.isnan(over), usual.over_eur_mwh, over),
        are_real=facts.imbalance_is_real,
    )
