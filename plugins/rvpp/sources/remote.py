"""Asks a service only for the days that are not yet kept, in pieces, and keeps what it answers."""

import hashlib
import time
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, instant
from rvpp.portfolio.sources import EsiosSource, HttpSource, OmieSource, RedataSource, WeatherSource
from rvpp.series import local_days
from rvpp.sources import services
from rvpp.sources.client import AskForLess, ServiceDown
from rvpp.sources.quality import without_blank_prices
from rvpp.sources.request import Kind, Reading, Request
from rvpp.sources.resample import as_known
from rvpp.sources.weather import ask_weather
from rvpp.store.fetched import Answer, Fetched

Service = EsiosSource | RedataSource | OmieSource | HttpSource | WeatherSource

_ASK: dict[str, Callable[[Any, Request, date, date], pd.DataFrame]] = {
    "esios": services.ask_esios,
    "redata": services.ask_redata,
    "omie": services.ask_omie,
    "http": services.ask_http,
    "open-meteo": ask_weather,
}
_FINAL_AFTER = timedelta(days=14)
"""What a service says this long after delivery stands, gaps included."""
_MOST_FAULTS = 3
_RECHECK_AFTER = timedelta(hours=12)


def read_service(source: Service, request: Request) -> Reading:
    kept = Fetched(request.portfolio.address("store"), _key(source, request))
    answers = kept.read(request.days[0], request.days[-1])
    service = f"{source.source} {source.url if isinstance(source, HttpSource) else source.base_url} {source.connection}"
    # The newest days matter most, so they are asked for first.
    pieces, notes = _pieces(_wanted(source, request, answers), source, request), []
    faults: list[str] = []
    patience, kept_before = request.patience, len(answers)
    while pieces and len(faults) < _MOST_FAULTS and service not in patience.down:
        if len(answers) > kept_before and time.monotonic() > patience.until:
            notes.append(f"Days up to {pieces[-1][1]} wait for the next run: fetching took too long.")
            break
        first, last = pieces.pop()
        try:
            frame = _ASK[source.source](source, request, first, last)
        except BadInput as error:
            if isinstance(error, AskForLess) and first < last:
                middle = first + (last - first) // 2
                pieces += [(first, middle), (middle + ONE_DAY, last)]
                continue
            # One bad day must not hide the days before it.
            faults.append(str(error))
            if isinstance(error, ServiceDown):
                patience.down[service] = str(error)
            continue
        inside = (frame.index >= instant(first)) & (frame.index < instant(last + ONE_DAY))
        frame = frame[inside]
        answers.append(Answer(first, last, request.now, without_blank_prices(frame, request.need.kind)[0]))
        try:
            kept.add(answers[-1])
        except OSError as error:
            notes = [f"What was fetched could not be kept: {error}"]
    frame = as_known([(answer.known_at, answer.frame) for answer in answers], request.cutoff, or_earliest=True)
    updated_at = max((answer.known_at for answer in answers if not answer.frame.empty), default=None)
    last = request.days[-1]
    known = [
        answer.known_at for answer in answers if answer.last >= last and (answer.frame.index >= instant(last)).any()
    ]
    if isinstance(source, HttpSource) and request.need.kind.is_forecast and known and min(known) > request.cutoff(last):
        notes.append(
            "The day was first fetched after its gate, so it may be a later issue than the bid could have had."
        )
    return Reading(frame, updated_at, notes, faults[0] if faults else patience.down.get(service) if pieces else None)


def _key(source: Service, request: Request) -> str:
    """Everything that decides the values, so that changed settings never meet old answers."""
    what = source.model_dump_json(exclude={"timeout_s", "retries", "connection"}, exclude_defaults=True)
    size = request.need.unit.max_mw if isinstance(source, WeatherSource) and request.need.unit else ""
    return f"{source.source}-{hashlib.sha256(f'{request.need.name} {size} {what}'.encode()).hexdigest()[:16]}"


def _wanted(source: Service, request: Request, answers: list[Answer]) -> list[date]:
    asked_at, whole = {}, set()
    for answer in sorted(answers, key=lambda answer: answer.known_at):
        counts = local_days(answer.frame.index).value_counts()
        for day in days_between(answer.first, answer.last):
            asked_at[day] = answer.known_at
            if counts.get(pd.Timestamp(day), 0) >= (DeliveryDay(day).end - instant(day)) / timedelta(minutes=15):
                whole.add(day)

    def is_wanted(day: date) -> bool:
        if day not in asked_at:
            return True
        if asked_at[day] > instant(day) + _FINAL_AFTER:
            return False
        if request.need.kind.is_forecast and isinstance(source, HttpSource | WeatherSource):
            return day not in whole or request.now <= request.cutoff(day)
        revisable = request.need.kind in (Kind.ACTUAL, Kind.IMBALANCE_PRICE) and len(request.days) == 1
        return day not in whole or (revisable and request.now > asked_at[day] + _RECHECK_AFTER)

    return [day for day in request.days if is_wanted(day)]


def _pieces(days: list[date], source: Service, request: Request) -> list[tuple[date, date]]:
    """Runs of days that one request can cover, oldest first."""
    if isinstance(source, HttpSource) and "{" not in source.url:
        return [(days[0], days[-1])] if days else []

    def piece_of(day: date) -> object:
        if isinstance(source, OmieSource | HttpSource):
            return day
        return day.year, day.month, isinstance(source, WeatherSource) and request.now < request.cutoff(day)

    pieces: list[tuple[date, date]] = []
    for day in days:
        if pieces and pieces[-1][1] == day - ONE_DAY and piece_of(pieces[-1][0]) == piece_of(day):
            pieces[-1] = (pieces[-1][0], day)
        else:
            pieces.append((day, day))
    return pieces
