"""A portfolio and its bounds -> the scenarios that the `scenario` model weighs."""

import numpy as np

from rvpp.account.restrictions import restrictions_on
from rvpp.account.settlement import UNDELIVERED_FACTOR
from rvpp.arrays import Array
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.imbalance import expected_prices
from rvpp.optimize.scenario.scenarios import Scenarios
from rvpp.portfolio.model import PRICE_SERIES, Portfolio


def build_scenarios(portfolio: Portfolio, bounds: Bounds) -> Scenarios:
    drawn = {name: np.array(table) for name, table in bounds.scenarios.items()}
    rule = portfolio.market.settlement
    if bounds.imbalance and rule == "dual":
        drawn = _with_more_pairings(drawn)
    price = drawn["day_ahead"]
    imbalance = expected_prices(bounds, rule, price)
    units = {name: unit for unit in portfolio.forecast_units for name in unit.forecast_sources if name in bounds.series}
    bands = {name: bounds.series[name].narrowed(unit.max_lean) for name, unit in units.items()}
    restrictions = restrictions_on(portfolio, bounds.notices, bounds.day)
    priced = [name for name, own in restrictions.items() if not np.isnan(own.price_eur_mwh).all()]
    runs = {
        plant.name: (bounds.series[plant.name].median >= plant.min_mw) | restrictions[plant.name].is_overridden
        for plant in portfolio.renewables
    }
    return Scenarios(
        **{name: tuple(drawn.get(name, 0 * price)) for name in PRICE_SERIES},
        shortfall_eur_mwh=tuple(imbalance.short_eur_mwh),
        surplus_eur_mwh=tuple(imbalance.over_eur_mwh),
        imbalance_is_real=imbalance.are_real,
        units_mw={name: tuple(drawn[name] * runs.get(name, 1)) for name in units},
        low_mw={name: band.low * runs.get(name, 1) for name, band in bands.items()},
        high_mw={name: band.high * runs.get(name, 1) for name, band in bands.items()},
        sell_their_low=[name for name in runs if imbalance.are_real or units[name].max_lean < 1 or name in priced],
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
