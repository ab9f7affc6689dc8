"""What a settled day's plants and demands had, as far as that tells anything of their forecasts."""

from contextlib import suppress

import numpy as np

from rvpp.arrays import Array
from rvpp.desk.settled import ForecastErrors, Settled, SettledDetail, detail_of
from rvpp.desk.standing_bids import portfolio_as_bid
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under
from rvpp.portfolio.units.unit import Unit
from rvpp.store.runs import Store

AS_BID = ""
"""In place of a vendor's name: the median that the bid was made from."""


def unhindered_mw(portfolio: Portfolio, bounds: Bounds, detail: SettledDetail) -> dict[str, Array]:
    """By unit, its `actual` or else its meter. NaN under a notice, and where a meter shows what it was held to."""
    actuals, profiles = detail.actuals, detail.position.profiles
    found = {}
    for unit in portfolio.forecast_units:
        mw = actuals.units_mw.get(unit.series(profiles.get(unit.name)))
        found[unit.name] = _by_its_meter_mw(unit, detail) if mw is None else mw.copy()
    for notice in (notice for notice in actuals.notices if notice.kind != "price"):
        for name in {unit.name for unit in units_under(portfolio, notice)} & set(found):
            found[name][notice.periods(bounds.day)] = np.nan
    return found


def _by_its_meter_mw(unit: Unit, detail: SettledDetail) -> Array:
    settlement = detail.settlement
    is_held = ~np.isnan(detail.position.ceilings_mw.get(unit.bidding_unit, np.nan))
    is_held |= settlement.called_mw.get(unit.name, 0) != 0
    is_held = is_held | (unit.produces & (detail.actuals.day_ahead < unit.running_eur_mwh))
    return np.where(is_held, np.nan, settlement.dispatch_mw[unit.name] / unit.settled_share)


def misses(portfolio: Portfolio, bounds: Bounds, detail: SettledDetail) -> dict[str, dict[str, ForecastErrors]]:
    """By plant, and then by vendor or `AS_BID`."""
    had_mw, hours, found = unhindered_mw(portfolio, bounds, detail), detail.actuals.period_hours, {}
    for plant in (plant for plant in portfolio.renewables if plant.name in bounds.series):
        forecasts = {name: vendor.mw for name, vendor in bounds.vendors.get(plant.name, {}).items()}
        forecasts[AS_BID] = bounds.plain[plant.name].median
        found[plant.name] = {
            name: _miss(mw - had_mw[plant.name], plant.max_mw, hours) for name, mw in forecasts.items()
        }
    return found


def with_forecast_errors(store: Store, settled: Settled) -> Settled:
    """It stays without them only if its detail is lost too."""
    if settled.misses is None and settled.runs:
        with suppress(BadInput):
            portfolio, bounds = portfolio_as_bid(store, [settled.home]), store.load(settled.home, "bounds", Bounds)
            return settled.replace(misses=misses(portfolio, bounds, detail_of(store, settled)))
    return settled


def _miss(over_mw: Array, size_mw: float, hours: float) -> ForecastErrors:
    over_mwh = over_mw[~np.isnan(over_mw)] * hours
    return ForecastErrors(
        *(round(float(mwh), 3) for mwh in (np.abs(over_mwh).sum(), over_mwh.sum(), len(over_mwh) * hours * size_mw))
    )
