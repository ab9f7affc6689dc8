"""`perfect`: the best plan with the day's prices and production known."""

import numpy as np

from rvpp.account.day import Account
from rvpp.desk.hindsight import NotMeasured
from rvpp.forecast.bounds import Band, Bounds
from rvpp.forecast.notices import under_notices
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline.build_problem import build_problem
from rvpp.portfolio.model import PRICE_SERIES
from rvpp.portfolio.notices import units_under


def perfect_eur(account: Account) -> float:
    """A limit that the day itself broke is widened to fit."""
    portfolio, facts, parts = account.portfolio, account.facts, account.operation.parts
    known = {name: facts.newest("price", name) for name in PRICE_SERIES if getattr(portfolio.prices, name)}
    for unit in portfolio.forecast_units:
        measured = {name: mw for name in unit.forecasts if not np.isnan(mw := parts[unit.name].had_mw(name)).any()}
        if not measured:
            raise NotMeasured(f"missing actual:{unit.name}")
        known |= measured
    portfolio = portfolio.with_units(lambda unit: unit.able_to(known, facts.delivery.period_hours))
    series = {name: Band(low=values, median=values, high=values) for name, values in known.items()}
    bounds = Bounds(day=facts.day, series=series, opening=account.operation.opening(0))
    # A plant's outage is in what it had. What is left of the notices is limits, and storages out of service.
    binding = [
        one
        for one in facts.standing_notices
        if one.kind == "limit" or (one.kind == "available" and all(unit.STORES for unit in units_under(portfolio, one)))
    ]
    return solve(build_problem(portfolio, under_notices(portfolio, bounds, binding)), "deterministic").objective_eur
