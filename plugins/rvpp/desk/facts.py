"""Series as they were read -> the facts of one day."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

import numpy as np

from rvpp.account.facts import Fact, Facts, FactType, Provenance
from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.account.results import ACTIVATION_SERIES
from rvpp.arrays import Array
from rvpp.forecast.blend import blend
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import AUCTIONS, FIRST, Market, Product
from rvpp.market.bid import DIRECTIONS
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.units.unit import ForecastUnit, Unit
from rvpp.series import History, award_name


def facts_of(portfolio: Portfolio, history: History, day: date, now: datetime) -> Facts:
    """The operators' word and the readings. A file does not say when a value came, so each counts from its due time."""
    series = [*_of_the_operators(portfolio, history, day, now)]
    for unit in (*portfolio.units, *portfolio.inflows):
        series += _readings(unit, history, day, min(now, instant(day)))
    has_real_prices = bool(portfolio.prices.imbalance_surplus or portfolio.prices.imbalance_shortfall)
    return Facts(day=day, now=now, series=series, notices=history.notices, imbalance_is_real=has_real_prices)


def newest_forecasts(
    portfolio: Portfolio, history: History, day: date, now: datetime, last: Bounds | None
) -> list[Fact]:
    """The last bid's bounds, moved by whatever their sources have changed since. Without any, the sources' own."""
    found, bands = [], last.plain if last else {}
    for unit in portfolio.forecast_subjects:
        for name in unit.forecast_sources:
            given_mw = _given_mw(unit, name, history, day, last)
            moved: dict[FactType, Array] = {}
            if name not in bands:
                moved = {"forecast": given_mw}
            elif last and (change_mw := np.nan_to_num(given_mw - last.given.get(name, given_mw))).any():
                band = bands[name]
                moved = {
                    "forecast": band.median + change_mw,
                    "low": band.low + change_mw,
                    "high": band.high + change_mw,
                }
            found += [
                Fact(topic=topic, subject=name, values=mw.clip(0, unit.max_mw), known_at=now, word="own")
                for topic, mw in moved.items()
            ]
    return found


def _given_mw(unit: ForecastUnit, name: str, history: History, day: date, last: Bounds | None) -> Array:
    """Several vendors are weighted as the last bid had them, or else alike."""
    if not unit.vendors:
        return history.on_day(f"forecast:{name}", day)
    weights = {vendor: one.weight for vendor, one in last.vendors.get(name, {}).items()} if last else {}
    by_quarter = blend(history, unit, weights).mw[history.rows_of(day)]
    return np.asarray(by_quarter.reshape(DeliveryDay(day).periods, -1).mean(axis=1))


def _of_the_operators(portfolio: Portfolio, history: History, day: date, now: datetime) -> Iterator[Fact]:
    def fact(topic: FactType, subject: str, values: Array, due: datetime, **more: object) -> Fact:
        return Fact(topic=topic, subject=subject, values=values, known_at=min(due, now), word="operator", **more)

    for name in (name for name in (*PRICE_SERIES, *IMBALANCE_SERIES, *ACTIVATION_SERIES) if name in history):
        yield fact("price", name, history.on_day(name, day), portfolio.schedule.gate(day, FIRST))
    for way in (way for way in DIRECTIONS if f"activation:{way}" in history):
        yield fact("activation", way, np.abs(history.on_day(f"activation:{way}", day)), instant(day))
    for name in (unit.name for unit in portfolio.units if f"contract:{unit.name}" in history):
        yield fact("contract", name, np.abs(history.on_day(f"contract:{name}", day)), instant(day - ONE_DAY))
    for market in AUCTIONS:
        gate = portfolio.schedule.gate(day, market)
        if market.auction.number and market in history:
            yield fact("price", market, history.on_day(market, day), gate)
        if np.nansum(history.values(f"cancelled:{market}")[history.rows_of(day)]):
            yield fact("cancelled", market, np.ones(1), gate)
        is_reserve = market.auction.product is Product.CAPACITY
        sides: Mapping[str, str] = dict.fromkeys(DIRECTIONS, "sell") if is_reserve else portfolio.sides
        for bidding_unit, side in sides.items():
            for topic, mw in _told(history, day, market, bidding_unit):
                # Files differ in how they sign a purchase, so in a total the bidding unit's side decides.
                mw = mw if topic == "traded" else np.abs(mw) * (1 if side == "sell" else -1)
                if topic != "final":
                    yield fact(topic, bidding_unit, mw, gate, market=market)
                else:
                    known_at = DeliveryDay(day).end
                    yield Fact(
                        topic=topic, subject=bidding_unit, values=mw, known_at=known_at, word="operator", market=FIRST
                    )


def _told(history: History, day: date, market: Market, bidding_unit: str) -> Iterator[tuple[FactType, Array]]:
    """An award that is expected is a fact even before it has a value."""
    award, viable = award_name(market, bidding_unit), f"viable:{bidding_unit}"
    if award in history:
        yield "award", history.on_day(award, day)
    if market is FIRST and viable in history:
        yield "viable", np.fmin(history.on_day(viable, day), history.on_day(f"programme-of:{viable}", day))
    extras: list[tuple[FactType, str]] = [
        ("traded", award),
        ("programme", award),
        ("nominated", award),
        ("final", award),
    ]
    for topic, name in [*extras, ("final", viable)] if market is FIRST else extras:
        if f"{topic}-of:{name}" in history:
            yield topic, history.on_day(f"{topic}-of:{name}", day)


def _readings(unit: Unit, history: History, day: date, known_at: datetime) -> Iterator[Fact]:
    def fact(topic: FactType, subject: str, values: Array, word: Provenance = "meter") -> Fact:
        return Fact(topic=topic, subject=subject, values=values, known_at=known_at, word=word)

    if f"meter:{unit.name}" in history:
        yield fact("meter", unit.name, history.on_day(f"meter:{unit.name}", day))
    if f"stored:{unit.name}" in history:
        rows = history.rows_of(day)
        at_the_end = history.values(f"then:{unit.name}")[rows][-1]
        yield fact("level", unit.name, np.r_[history.values(f"stored:{unit.name}")[rows], at_the_end])
    if isinstance(unit, ForecastUnit) and f"actual:{unit.name}" in history:
        word: Provenance = "simulation" if unit.actual and unit.actual[0].source == "simulated" else "meter"
        for name, mw in actual_by_series(unit, history, day).items():
            yield fact("actual", name, mw, word)


def actual_by_series(unit: ForecastUnit, history: History, day: date) -> dict[str, Array]:
    """Had a demand followed another profile, it would have missed that forecast by the same MW."""
    measured_mw = history.on_day(f"actual:{unit.name}", day)
    followed = unit.series(history.profiles_run.get(unit.name, {}).get(day))
    found = {}
    for name in unit.forecast_sources:
        shift_mw = history.on_day(f"forecast:{name}", day) - history.on_day(f"forecast:{followed}", day)
        mw = measured_mw if name == followed else measured_mw + shift_mw
        found[name] = np.clip(mw, 0, unit.max_mw if unit.produces else None)
    return found
