"""`rvpp forecast`: each day's bounds as of its own morning, and their score."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from rvpp.bids.tables import as_text
from rvpp.evaluate.accuracy import Accuracy, accuracy
from rvpp.forecast.bounds import Bounds
from rvpp.market.calendar import DeliveryDay, Market, days_between
from rvpp.pipeline import compute
from rvpp.pipeline.actuals import Hindsight
from rvpp.pipeline.inputs import read_inputs, series_warnings
from rvpp.pipeline.parallel import Progress, each, quietly
from rvpp.portfolio.model import Portfolio


def forecast_days(portfolio: Portfolio, first: date, last: date, progress: Progress = quietly) -> list[Bounds]:
    return list(each(functools.partial(_forecast_day, portfolio), days_between(first, last), progress))


def _forecast_day(portfolio: Portfolio, day: date) -> Bounds:
    history, states = read_inputs(portfolio, day, Market.DAY_AHEAD)
    bounds = compute.forecast(portfolio, history)
    return bounds.replace(warnings=[*series_warnings(states), *bounds.warnings])


def rows(days: list[Bounds]) -> Iterator[tuple[str, str, float, float, float]]:
    for bounds in days:
        starts = [start.isoformat() for start in DeliveryDay(bounds.day).local_starts]
        for name, band in bounds.series.items():
            for start, *values in zip(starts, band.low.tolist(), band.median.tolist(), band.high.tolist(), strict=True):
                yield start, as_text(name), values[0], values[1], values[2]


def score(portfolio: Portfolio, days: list[Bounds]) -> dict[str, Accuracy]:
    pieces = defaultdict(list)
    for bounds in days:
        actual = Hindsight.of(portfolio, bounds.day).series()
        for name, band in bounds.series.items():
            pieces[name].append([actual[name], band.low, band.median, band.high])
    scores = {name: accuracy(np.hstack(parts), portfolio.bidding.coverage) for name, parts in pieces.items()}
    return {name: found for name, found in scores.items() if found}
