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

    def charged(self, charge_eur_mwh: float) -> "ImbalancePrices":
        """Returns these prices with a charge on each MWh, whichever way it errs."""
        return ImbalancePrices(self.short_eur_mwh + charge_eur_mwh, self.over_eur_mwh - charge_eur_mwh, self.are_real)

    def of(self, netted_mwh: Array, day_ahead_eur_mwh: Array) -> Array:
        """Returns the price that an imbalance gets. Where it nets to nothing, that is the day-ahead price."""
        return np.select([netted_mwh < 0, netted_mwh > 0], [self.short_eur_mwh, self.over_eur_mwh], day_ahead_eur_mwh)


def by_rule(rule: Rule, price: Array, median: Array) -> ImbalancePrices:
    """Returns the prices that follow from the day-ahead price and its forecast. For `dual` they are stand-ins."""
    if rule == "penalty":
        return ImbalancePrices(np.maximum(np.maximum(3 * median, price), 0), np.zeros_like(price))
    spread = 0.3 * np.abs(price) + 10
    return ImbalancePrices(price + spread, price - spread)


def imbalance_prices(rule: Rule, facts: Facts, day_ahead: Array) -> ImbalancePrices:
    """Returns the real prices where `dual` has them, and else the rule's, both with the charge."""
    return _before_the_charge(rule, facts, day_ahead).charged(facts.imbalance_charge_eur_mwh)


def _before_the_charge(rule: Rule, facts: Facts, day_ahead: Array) -> ImbalancePrices:
    """`penalty` goes by the first forecast."""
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
