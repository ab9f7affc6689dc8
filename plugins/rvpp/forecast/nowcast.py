"""A plant's error lasts some hours, so its newest readings correct its forecast for the next ones.

The error is taken to decay as an autoregression of the first order. With `carry` the share of it that is left after
some hours, the median moves by `carry` times the error, and the band shrinks to sqrt(1 - carry²) of its width.

A farm that was forecast at 40 MW all day has read 20 MW until 16:00. From 17:00 it is expected to give 27.6 MW, from
20:00 33.2 MW, and its band from 17:00 is 0.78 as wide as it was.

Tables run by plant and period.
"""

from datetime import timedelta

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import Fact, Facts, FactType
from rvpp.arrays import Array
from rvpp.forecast.weather_readings import weather_readings_mw

ACROSS_MIDNIGHT = timedelta(hours=4)
"""Within this time of a day's start, the readings of the day before are worth gathering."""

_REACH_HOURS = 12
"""A reading says nothing about what comes later than this."""
_LASTING_SHARE = 0.95
"""The rest of an error is a gust or a cloud, which is gone by the next period."""
_FADING_HOURS = 5.0
"""Errors of a weather model an hour apart correlate by about 0.8, which is exp(-1/5)."""
_SMOOTHING_HOURS = 0.5
"""A reading that is this much older than the newest counts 1/e as much."""
_LEAST_SHARE = 0.05
"""Of `max_mw`. An error on a smaller forecast is judged as if on this one, or a calm or a dawn would magnify it."""
_DARK_SHARE = 1e-3
_HOUR = timedelta(hours=1)


def nowcast(account: Account, eve: Account | None = None) -> list[Fact]:
    """Returns newer `forecast`, `low` and `high` facts for each plant that has a recent reading.

    With the account of the day before, its last readings reach across midnight.
    """
    facts = account.facts
    plants = account.portfolio.renewables
    days = [day for day in (eve, account) if day and _has_readings(day.facts)]
    if not plants or not days:
        return []
    scores = np.hstack([_scores(day) for day in days])
    read_hours = np.concatenate([_hours(day.facts, facts) for day in days])
    score, read_at_hours, last_hours = _newest_error(scores, read_hours)

    hours = _hours(facts, facts)
    lead_hours = np.maximum(hours - read_at_hours, 0)
    is_reached = (hours > last_hours) & (lead_hours <= _REACH_HOURS)
    carry = np.where(is_reached, _LASTING_SHARE * np.exp(-lead_hours / _FADING_HOURS), np.nan)

    size_mw = _size_mw(account)
    forecast_mw = _table(account, "forecast")
    median_mw = np.clip(forecast_mw + carry * score * np.sqrt(forecast_mw * size_mw), 0, size_mw)
    narrowing = np.sqrt(1 - carry**2)
    tables: dict[FactType, Array] = {
        "forecast": median_mw,
        "low": median_mw + narrowing * (_table(account, "low") - forecast_mw),
        "high": median_mw + narrowing * (_table(account, "high") - forecast_mw),
    }
    return [
        Fact(topic=topic, subject=plant.name, values=mw, known_at=facts.now, word="nowcast")
        for topic, table_mw in tables.items()
        for plant, mw in zip(plants, np.clip(table_mw, 0, size_mw).round(3), strict=True)
        if not np.isnan(mw).all()
    ]


def _has_readings(facts: Facts) -> bool:
    return bool(facts.is_over.any() and (facts.subjects("actual") or facts.subjects("meter")))


def _scores(account: Account) -> Array:
    """Returns each reading's error over its usual size, which grows with the root of the forecast.

    So a cloudy afternoon's error ends at dusk. A dark PV plant is forecast perfectly, which tells nothing.
    """
    size_mw = _size_mw(account)
    forecast_mw = _table(account, "forecast")
    error_mw = weather_readings_mw(account, forecast_mw) - forecast_mw
    usual_mw = np.sqrt(np.maximum(forecast_mw, _LEAST_SHARE * size_mw) * size_mw)
    return np.where(forecast_mw > _DARK_SHARE * size_mw, error_mw / usual_mw, np.nan)


def _newest_error(scores: Array, hours: Array) -> tuple[Array, Array, Array]:
    """Returns as columns each plant's smoothed score, the time that it stands for, and that of its last reading."""
    is_read = ~np.isnan(scores)
    read_hours = np.where(is_read, hours, np.nan)
    last_hours = np.fmax.reduce(read_hours, axis=1, keepdims=True)
    weights = np.exp((read_hours - last_hours) / _SMOOTHING_HOURS)
    weights /= np.maximum(np.nansum(weights, axis=1, keepdims=True), 1)
    score = np.nansum(weights * scores, axis=1, keepdims=True)
    return score, np.nansum(weights * hours, axis=1, keepdims=True), last_hours


def _hours(facts: Facts, since: Facts) -> Array:
    """Returns the middle of each period, in hours from the start of the other day."""
    delivery = facts.delivery
    offset_hours = (delivery.start - since.delivery.start) / _HOUR
    return offset_hours + (np.arange(delivery.periods) + 0.5) * delivery.period_hours


def _table(account: Account, topic: FactType) -> Array:
    return np.array([account.facts.newest(topic, plant.name) for plant in account.portfolio.renewables])


def _size_mw(account: Account) -> Array:
    return np.array([[plant.max_mw] for plant in account.portfolio.renewables])
