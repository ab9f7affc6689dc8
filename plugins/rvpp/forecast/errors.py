"""How far a day's forecasts were off, in the periods that tell anything of them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rvpp.account.facts import Facts
from rvpp.account.postings import DELIVERED, Ledger
from rvpp.account.settlement import Settlement
from rvpp.arrays import Array, Mask
from rvpp.forecast.accuracy import accuracy
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under
from rvpp.portfolio.units.unit import Unit

AS_BID = ""
"""In place of a vendor's name: the median that the bid was made from."""
MODEL, ONLY_VENDOR = "learned model", "forecast"
"""The names of a learned plant's own forecast, and of the one that its key `forecast` gives."""


class ForecastErrors(NamedTuple):
    """By how much one forecast of a plant was off."""

    error_mwh: float
    bias_mwh: float
    """Positive if the forecast was too high."""
    full_load_mwh: float
    """What the plant would give at `max_mw` over the periods that were judged."""


def measured(portfolio: Portfolio, facts: Facts, units: dict[str, str]) -> dict[str, Array]:
    """Returns what each series' forecast is judged by. `units` gives the unit of each."""
    is_restricted = periods_under_a_notice(portfolio, facts, units.values())
    return {name: np.where(is_restricted[unit], np.nan, facts.newest("actual", name)) for name, unit in units.items()}


def periods_under_a_notice(portfolio: Portfolio, facts: Facts, units: Iterable[str]) -> dict[str, Mask]:
    """Returns for each of those units where a notice, and not an error of its forecast, may explain its power.

    A plant with a lowest price follows the weather wherever the market pays that.
    """
    is_restricted = {unit: np.zeros(facts.delivery.periods, bool) for unit in units}
    for notice in facts.standing_notices:
        is_covered = np.zeros(facts.delivery.periods, bool)
        is_covered[notice.periods(facts.day)] = True
        if notice.kind == "price":
            is_covered &= ~(facts.newest("price", FIRST) >= (notice.value or 0))
        for unit in units_under(portfolio, notice):
            if unit.name in is_restricted:
                is_restricted[unit.name] |= is_covered
    return is_restricted


def tails(portfolio: Portfolio, facts: Facts, bounds: Bounds, units: dict[str, str]) -> dict[str, tuple[float, float]]:
    """Returns for the price and each unit the share of periods below its low bound, and above its high one."""
    happened = {str(FIRST): facts.newest("price", FIRST)} | measured(portfolio, facts, units)
    shares = {}
    for series, values in happened.items():
        if band := bounds.series.get(series):
            table = np.array([values, band.low, band.median, band.high])
            if score := accuracy(table, portfolio.bidding.coverage):
                shares[units.get(series, series)] = score.below_low, score.above_high
    return shares


def whole_measurements_mw(facts: Facts) -> dict[str, Array]:
    """Returns each series whose `actual` is known in every period."""
    measured_mw = {name: facts.newest("actual", name) for name in facts.subjects("actual")}
    return {name: mw for name, mw in measured_mw.items() if not np.isnan(mw).any()}


def unhindered_mw(portfolio: Portfolio, settlement: Settlement) -> dict[str, Array]:
    """Returns each unit's `actual` or else its meter. It is NaN under a notice, and where a meter was held back."""
    facts = settlement.facts
    actual_mw = whole_measurements_mw(facts)
    ledgers = settlement.ledger.by_unit(unit.name for unit in portfolio.forecast_units)
    had_mw = {}
    for unit in portfolio.forecast_units:
        series = unit.series(settlement.position.profiles.get(unit.name))
        had_mw[unit.name] = (
            actual_mw[series] if series in actual_mw else _metered_mw(portfolio, unit, ledgers[unit.name], settlement)
        )
    for notice in facts.notices:
        if notice.kind != "price":
            for name in {unit.name for unit in units_under(portfolio, notice)} & set(had_mw):
                had_mw[name][notice.periods(facts.day)] = np.nan
    return had_mw


def forecast_errors(
    portfolio: Portfolio, bounds: Bounds, settlement: Settlement
) -> dict[str, dict[str, ForecastErrors]]:
    """Returns the errors by plant, and then by vendor or `AS_BID`."""
    had_mw = unhindered_mw(portfolio, settlement)
    hours = settlement.facts.delivery.period_hours
    errors = {}
    for plant in portfolio.renewables:
        if plant.name in bounds.series:
            forecasts_mw = {name: vendor.mw for name, vendor in bounds.vendors.get(plant.name, {}).items()}
            if plant.name in bounds.quantiles:
                forecasts_mw[MODEL] = bounds.plain[plant.name].median
                if plant.forecast:
                    forecasts_mw[ONLY_VENDOR] = bounds.given[plant.name]
            forecasts_mw[AS_BID] = bounds.plain[plant.name].median
            errors[plant.name] = {
                name: _errors(mw - had_mw[plant.name], plant.max_mw, hours) for name, mw in forecasts_mw.items()
            }
    return errors


def _metered_mw(portfolio: Portfolio, unit: Unit, ledger: Ledger, settlement: Settlement) -> Array:
    facts = settlement.facts
    is_held = ~np.isnan(settlement.position.ceilings_mw.get(unit.bidding_unit, np.nan)) | (
        ledger.mwh("activation") != 0
    )
    net_mw = ledger.mwh(*DELIVERED) / facts.delivery.period_hours / unit.settled_share
    if not unit.produces:
        return np.where(is_held, np.nan, -net_mw)
    is_unpaid = facts.newest("price", FIRST) < portfolio.stop_price_eur_mwh(unit, facts.day)
    return np.where(is_held | is_unpaid, np.nan, net_mw)


def _errors(too_high_mw: Array, size_mw: float, hours: float) -> ForecastErrors:
    too_high_mwh = too_high_mw[~np.isnan(too_high_mw)] * hours
    return ForecastErrors(
        error_mwh=round(float(np.abs(too_high_mwh).sum()), 3),
        bias_mwh=round(float(too_high_mwh.sum()), 3),
        full_load_mwh=round(len(too_high_mwh) * hours * size_mw, 3),
    )
