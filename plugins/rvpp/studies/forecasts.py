"""`rvpp forecast`: each day's bounds as of its own morning, and their score."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.desk.gather import outturn
from rvpp.desk.inputs import read_inputs
from rvpp.desk.series_warnings import series_assumptions, series_warnings
from rvpp.forecast import errors
from rvpp.forecast.accuracy import accuracy
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.errors import MODEL
from rvpp.forecast.restricted_bounds import quantiles_of
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import MADRID, DeliveryDay, days_between
from rvpp.pipeline import compute
from rvpp.portfolio.model import Portfolio
from rvpp.studies.parallel import Progress, each


def forecast_days(portfolio: Portfolio, first: date, last: date, progress: Progress = None) -> list[Bounds]:
    return list(each(functools.partial(_forecast_day, portfolio), days_between(first, last), progress))


def _forecast_day(portfolio: Portfolio, day: date) -> Bounds:
    history, states = read_inputs(portfolio, day, FIRST)
    bounds = compute.forecast(portfolio, history)
    return bounds.replace(
        warnings=[*series_warnings(states), *bounds.warnings],
        assumptions=[*series_assumptions(states), *bounds.assumptions],
    )


def as_table(portfolio: Portfolio, days: list[Bounds], levels: Sequence[float] = ()) -> pd.DataFrame:
    """Returns each series' bounds by period, with a column such as `q0.05` for each of `levels`."""
    pieces = []
    for bounds in days:
        starts = pd.DatetimeIndex(DeliveryDay(bounds.day).starts).tz_convert(MADRID)
        quantiles = quantiles_of(portfolio, bounds, levels) if levels else {}
        for name, band in bounds.series.items():
            columns = {f"q{level:g}": row for level, row in zip(levels, quantiles.get(name, ()), strict=True)}
            pieces.append(pd.DataFrame({"time": starts, "series": name, **dict(band), **columns}))
    return _with_warnings(pd.concat(pieces, ignore_index=True), days)


def score(portfolio: Portfolio, days: list[Bounds]) -> pd.DataFrame:
    """`attrs["vendors"]` ranks each plant's vendors and their blend."""
    measured: dict[str, list[Array]] = defaultdict(list)
    pieces, unmetered = defaultdict(list), portfolio.with_units(lambda unit: unit.without_its_meter())
    owners = {name: unit.name for unit in portfolio.forecast_subjects for name in unit.forecast_sources}
    for bounds in days:
        facts = outturn(unmetered, bounds.day)
        measured_mw = errors.measured(unmetered, facts, owners)
        for name, band in bounds.series.items():
            measured[name].append(measured_mw[name] if name in owners else facts.newest("price", name))
            pieces[name].append([measured[name][-1], band.low, band.median, band.high])
    scores = {name: accuracy(np.hstack(parts), portfolio.bidding.coverage) for name, parts in pieces.items()}
    table = pd.DataFrame.from_dict({name: dict(found) for name, found in scores.items() if found}, orient="index")
    table = table.rename_axis("series")
    table.attrs["vendors"] = {plant: _ranking(plant, days, np.hstack(measured[plant])) for plant in days[0].vendors}
    return _with_warnings(table, days)


def _ranking(plant: str, days: list[Bounds], measured_mw: Array) -> list[dict[str, object]]:
    """Each is compared with the blend on the periods that it has, so that missing the hard days is no gain."""
    blend_mw = np.hstack([bounds.given[plant] for bounds in days])
    forecasts = [("blend", blend_mw, 1.0)]
    for name in days[0].vendors[plant]:
        own = [bounds.vendors[plant][name] for bounds in days]
        forecasts.append((name, np.hstack([one.mw for one in own]), float(np.mean([one.weight for one in own]))))
    if any(plant in bounds.quantiles for bounds in days):
        forecasts.append((MODEL, np.hstack([bounds.plain[plant].median for bounds in days]), 1.0))
    rows = []
    for name, mw, weight in forecasts:
        if (kept := ~np.isnan(mw + blend_mw + measured_mw) & (blend_mw != 0)).any():
            error, blends = (float(np.abs(one - measured_mw)[kept].mean()) for one in (mw, blend_mw))
            rows.append((error / blends if blends else 1.0 + error, name, int(kept.sum()), error, weight))
    keys = ("rank", "against_blend", "name", "periods", "mean_absolute_error", "weight")
    return [dict(zip(keys, (rank, *row), strict=True)) for rank, row in enumerate(sorted(rows), 1)]


def _with_warnings(table: pd.DataFrame, days: list[Bounds]) -> pd.DataFrame:
    said = (text for day in days for text in (*day.warnings, *(f"{day.day}: {cause}" for cause in day.fallbacks)))
    table.attrs["warnings"] = list(dict.fromkeys(said))
    table.attrs["assumptions"] = list(dict.fromkeys(text for day in days for text in day.assumptions))
    return table
