"""What a day's notices make of its bounds."""

from collections.abc import Sequence

import numpy as np

from rvpp.account.restrictions import restrictions_on, stop_what_no_price_would
from rvpp.arrays import Array
from rvpp.forecast.bounds import Band, Bounds
from rvpp.forecast.quantiles import at_levels, through_band
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice


def under_notices(portfolio: Portfolio, bounds: Bounds, notices: Sequence[Notice]) -> Bounds:
    """In place of any notices that `bounds` were under before."""
    if not notices and not bounds.notices:
        return bounds
    restrictions, plain = restrictions_on(portfolio, notices, bounds.day), bounds.plain
    high_mw = {name: band.high for name, band in plain.items()}
    stop_what_no_price_would(portfolio, notices, bounds.day, high_mw, restrictions)
    changed = {
        name: restrictions[unit.name]
        for unit in portfolio.units
        for name in unit.forecast_sources
        if name in plain and restrictions[unit.name].moves_its_power
    }
    bands = {name: Band(**{key: own.applied_to(mw) for key, mw in plain[name]}) for name, own in changed.items()}
    drawn = {
        name: list(changed[name].applied_to(np.array(mw))) for name, mw in bounds.scenarios.items() if name in changed
    }
    return bounds.replace(
        series=plain | bands,
        scenarios=bounds.scenarios | drawn,
        notices=notices,
        before_notices={name: plain[name] for name in changed},
    )


def quantiles_of(portfolio: Portfolio, bounds: Bounds, levels: Sequence[float]) -> dict[str, Array]:
    """Returns each series' quantiles by level and period, within its limits and under the day's notices.

    Only a learned forecast has quantiles of its own. Any other's are those of a normal curve through its bounds.
    """
    rules = portfolio.rules(bounds.day)
    restrictions = restrictions_on(portfolio, bounds.notices, bounds.day)
    high_mw = {name: band.high for name, band in bounds.plain.items()}
    stop_what_no_price_would(portfolio, bounds.notices, bounds.day, high_mw, restrictions)
    units = {name: unit for unit in portfolio.forecast_subjects for name in unit.forecast_sources}
    quantiles = {}
    for name, band in bounds.plain.items():
        if name in bounds.quantiles:
            table = at_levels(np.array(bounds.quantiles[name]), levels)
        else:
            table = through_band(band.low, band.median, band.high, portfolio.bidding.coverage, levels)
        if unit := units.get(name):
            table = table.clip(0 if unit.produces else unit.min_mw, unit.max_mw)
            if name in bounds.before_notices:
                table = restrictions[unit.name].applied_to(table)
        elif name == "day_ahead":
            table = table.clip(rules.price_floor_eur_mwh, rules.price_cap_eur_mwh)
        else:
            table = table.clip(min=0)
        quantiles[name] = table.round(3) + 0.0
    return quantiles
