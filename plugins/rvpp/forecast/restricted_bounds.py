"""What a day's notices make of its bounds."""

from collections.abc import Sequence

import numpy as np

from rvpp.account.restrictions import restrictions_on, stop_what_no_price_would
from rvpp.forecast.bounds import Band, Bounds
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
