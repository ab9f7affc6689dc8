"""Asks a service only for the days that are not yet kept, in pieces, and keeps what it answers.

Every series gets its newest piece before any gets history, and a failure in history costs only that history.
"""

import hashlib
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind, Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, instant
from rvpp.market.zones import SPAIN
from rvpp.portfolio.sources import EsiosSource, HttpSource, OmieSource, RedataSource, WeatherSource
from rvpp.series import local_days
from rvpp.sources import services
from rvpp.sources.client import GatewayTimeout, RangeTooLarge, ServiceDown
from rvpp.sources.quality import without_blank_prices
from rvpp.sources.request import Reading, Request
from rvpp.sources.resample import HOURLY, as_known
from rvpp.sources.weather import ask_weather, is_live
from rvpp.store.fetched import Answer, Fetched, Refusal
from rvpp.store.runs import SHARED

Service = EsiosSource | RedataSource | OmieSource | HttpSource | WeatherSource

_ASK: dict[str, Callable[[Any, Request, date, date], pd.DataFrame]] = {
    "esios": services.ask_esios,
    "redata": services.ask_redata,
    "omie": services.ask_omie,
    "http": services.ask_http,
    "open-meteo": ask_weather,
}
_FINAL_AFTER = timedelta(days=14)
"""What a service says this long after delivery stands, gaps included, until one of the next."""
_ROUNDS_AFTER = tuple(timedelta(days=days) for days in (60, 130, 280, 360))
"""By when each of REE's later settlements is taken to have revised a day's readings."""
_MOST_FAULTS_IN_A_ROW = 3
_MOST_SERIES_TIMED_OUT = 2
"""One series that times out may have a fault of its own. With two, the service is down."""
_LONGEST_PIECE = timedelta(days=18)
"""ESIOS is reported to slow down beyond about three weeks."""
_RECHECK_AFTER = timedelta(hours=12)
_FRESH = timedelta(seconds=40)
"""What another portfolio was told this recently, even "not yet" or a failure, is not asked again."""


class Download:
    """A download fetches one series from one service, a request at a time."""

    def __init__(self, source: Service, request: Request) -> None:
        self._source = source
        self._request = request
        self._kept = Fetched(request.portfolio.address("store"), _key(source, request))
        self._answers = self._kept.read(request.days[0], request.days[-1])
        self._is_shared = _is_of_the_market(source, request)
        if self._is_shared:  # What format 1 kept for this portfolio alone still counts.
            self._kept = Fetched(request.portfolio.address("store", SHARED), _key(source, request))
            self._answers += self._kept.read(request.days[0], request.days[-1])
        self._pieces = deque(_pieces(_wanted(source, request, self._answers), source, request))
        self._faults: list[str] = []
        self._notes: list[str] = []
        self._faults_in_a_row = 0
        self._longest_answered = timedelta.min
        self._newest_day_timed_out = False

    @property
    def kind(self) -> Kind:
        return self._request.spec.kind

    def fetch_newest(self) -> None:
        while self._pieces and self._pieces[0][1] >= self._request.due:
            self._ask(*self._pieces.popleft())

    def fetch_some_history(self) -> bool:
        """Makes one more request. Returns False once there is none left to make."""
        if not self._pieces or self._faults_in_a_row >= _MOST_FAULTS_IN_A_ROW:
            return False
        if time.monotonic() > self._request.fetch_budget.until:
            self._notes.append(f"Days up to {max(self._pieces)[1]} wait for the next run: fetching took too long.")
            return False
        self._ask(*self._pieces.popleft())
        return True

    def reading(self) -> Reading:
        request = self._request
        versions = [(answer.known_at, answer.frame) for answer in self._answers if not answer.frame.empty]
        frame = as_known(versions, request.cutoff, or_earliest=True)
        if isinstance(self._source, WeatherSource) and request.spec.kind.has_a_shape:
            frame = frame.assign(**{HOURLY: 1.0})  # What an earlier release kept does not say so itself.
        updated_at = max((known_at for known_at, _ in versions), default=None)
        notes = list(dict.fromkeys(self._notes))
        if isinstance(self._source, HttpSource) and request.spec.kind.is_forecast and self._first_known_too_late():
            notes.append(
                "The day was first fetched after its gate, so it may be a later issue than the bid could have had."
            )
        newest = request.tables[:1]
        notes += [note for table in newest for note in table.notes]
        reports = [table.report for table in newest if table.report]
        return Reading(frame, updated_at, notes, self._faults[0] if self._faults else None, reports)

    def _first_known_too_late(self) -> bool:
        last = self._request.days[-1]
        answers = [answer for answer in self._answers if (answer.frame.index >= instant(last)).any()]
        known_at = [answer.known_at for answer in answers if answer.last >= last]
        return bool(known_at) and min(known_at) > self._request.cutoff(last)

    def _ask(self, first: date, last: date) -> None:
        if cause := self._request.fetch_budget.down.get(self._host(first)):
            self._faults.append(cause)
        elif not self._is_shared:
            self._ask_the_service(first, last)
        else:
            with self._kept.turn_to_ask(last):
                if not self._is_answered_for_another(first, last):
                    self._ask_the_service(first, last)

    def _is_answered_for_another(self, first: date, last: date) -> bool:
        with suppress(OSError):
            self._answers += self._kept.read(first, last)
        refusal = self._kept.refusal(self._source.connection)
        if refusal and _is_anothers_and_fresh(refusal.asked_by, refusal.at, self._request):
            self._faults.append(refusal.cause)
            self._pieces.clear()
            return True
        return not any(first <= day <= last for day in _wanted(self._source, self._request, self._answers))

    def _ask_the_service(self, first: date, last: date) -> None:
        try:
            frame = _ASK[self._source.source](self._source, self._request, first, last)
        except BadInput as error:
            can_divide = first < last and not _is_one_table(self._source) and not self._newest_day_timed_out
            if isinstance(error, RangeTooLarge) and can_divide:
                self._divide(first, last)
            else:
                self._note_fault(error, first, last)
            return
        self._faults_in_a_row = 0
        self._longest_answered = max(self._longest_answered, last - first)
        frame = frame[(frame.index >= instant(first)) & (frame.index < instant(last + ONE_DAY))]
        frame, _ = without_blank_prices(frame, self._request.spec.kind)
        answer = Answer(first, last, self._request.now, frame, self._request.portfolio.name)
        self._answers.append(answer)
        try:
            self._kept.add(answer)
        except OSError as error:
            self._notes.append(f"What was fetched could not be kept: {error}")

    def _divide(self, first: date, last: date) -> None:
        """Splits a range. The newest day goes alone, which shows at once whether the service is there."""
        middle = last - ONE_DAY if last >= self._request.due else first + (last - first) // 2
        older, newer = (first, middle), (middle + ONE_DAY, last)
        if last - first <= self._longest_answered:
            self._pieces += [newer, older]  # The fault lies in these days, so they must not hold up older ones.
        else:
            self._pieces.extendleft([older, newer])

    def _note_fault(self, error: BadInput, first: date, last: date) -> None:
        self._faults_in_a_row += 1
        if last < self._request.due:
            self._faults.append(f"Some history is missing. {error}")
            return
        self._faults.append(str(error))
        request = self._request
        host = self._host(first)
        if self._is_shared and isinstance(error, ServiceDown | GatewayTimeout):
            refusal = Refusal(at=request.now, asked_by=request.portfolio.name, cause=str(error))
            self._kept.keep_refusal(self._source.connection, refusal)
        self._newest_day_timed_out = isinstance(error, GatewayTimeout)
        if self._newest_day_timed_out:
            request.fetch_budget.timeouts[host] += 1
        if isinstance(error, ServiceDown) or request.fetch_budget.timeouts[host] >= _MOST_SERIES_TIMED_OUT:
            request.fetch_budget.down[host] = str(error)

    def _host(self, day: date) -> str:
        source = self._source
        address = source.url if isinstance(source, HttpSource) else source.base_url
        if isinstance(source, WeatherSource) and not is_live(self._request, day):
            address = source.history_url
        return f"{source.source} {address} {source.connection}"


def fetch_all(downloads: Sequence[Download], *, with_history: bool = True) -> None:
    """Fetches the newest days, and then history in turns, so that one slow series cannot use up the time."""
    for download in downloads:
        download.fetch_newest()
    while with_history and downloads:
        downloads = [download for download in downloads if download.fetch_some_history()]


def _is_of_the_market(source: Service, request: Request) -> bool:
    """Tells whether the series is the same for everyone. A vendor may answer each token differently."""
    is_public = isinstance(source, EsiosSource | RedataSource | OmieSource)
    return is_public and (request.spec.kind.is_price or request.spec.kind is Kind.DRIVER)


def _is_anothers_and_fresh(asked_by: str | None, asked_at: datetime, request: Request) -> bool:
    return asked_by not in (None, request.portfolio.name) and abs(request.now - asked_at) < _FRESH


def _is_one_table(source: Service) -> bool:
    return isinstance(source, HttpSource) and "{" not in source.url


def _key(source: Service, request: Request) -> str:
    """Hashes everything that decides the values, so that changed settings never meet old answers."""
    settings = source.model_dump_json(exclude={"timeout_s", "retries", "connection"}, exclude_defaults=True)
    size = request.spec.unit.max_mw if isinstance(source, WeatherSource) and request.spec.unit else ""
    zone = request.portfolio.zone
    if zone is not SPAIN and request.spec.kind.is_price:  # Spain's answers keep the keys that they always had.
        settings += zone.code
    settings += request.portfolio.stated_programming_units.get(request.spec.bidding_unit or "", "")
    return f"{source.source}-{hashlib.sha256(f'{request.spec.name} {size} {settings}'.encode()).hexdigest()[:16]}"


def _wanted(source: Service, request: Request, answers: list[Answer]) -> list[date]:
    """Returns the days that are still to be asked for."""
    asked_at = {}
    whole_days = set()
    for answer in sorted(answers, key=lambda answer: answer.known_at):
        counts = local_days(answer.frame.index.unique()).value_counts()
        for day in days_between(answer.first, answer.last):
            asked_at[day] = answer.known_at
            is_whole = counts.get(pd.Timestamp(day), 0) >= _quarters_due(day, request.spec.market)
            if is_whole or _is_anothers_and_fresh(answer.asked_by, answer.known_at, request):
                whole_days.add(day)

    def is_wanted(day: date) -> bool:
        # REE may still cut a unit after the first file, a contract may change, and an auction may be annulled.
        if (request.spec.kind.is_result or request.spec.kind is Kind.CONTRACT) and day in whole_days:
            return request.now < instant(day) or asked_at[day] < instant(day + ONE_DAY) < request.now
        if day not in asked_at:
            return True
        if request.asks_again and request.spec.kind.is_reading:
            return any(asked_at[day] < instant(day) + after <= request.now for after in _ROUNDS_AFTER)
        if asked_at[day] > instant(day) + _FINAL_AFTER:
            return False
        if request.spec.kind.is_forecast and isinstance(source, HttpSource | WeatherSource):
            return day not in whole_days or request.now <= request.cutoff(day)
        revisable = request.spec.kind.is_reading and len(request.days) == 1
        return day not in whole_days or (revisable and request.now > asked_at[day] + _RECHECK_AFTER)

    return [day for day in request.days if is_wanted(day)]


def _quarters_due(day: date, market: Market | None) -> float:
    first = instant(day, market.auction.covers_from) if market else instant(day)
    return (DeliveryDay(day).end - first) / timedelta(minutes=15)


def _pieces(days: list[date], source: Service, request: Request) -> list[tuple[date, date]]:
    """Groups the days into ranges that one request can cover, newest first."""
    if _is_one_table(source):
        return [(days[0], days[-1])] if days else []

    def kind_of(day: date) -> object:
        """Days of different kinds never share a request."""
        if isinstance(source, OmieSource | HttpSource):
            return day
        if isinstance(source, WeatherSource):
            return is_live(request, day)
        return day.month if isinstance(source, RedataSource) else None

    pieces: list[tuple[date, date]] = []
    for day in reversed(days):
        first, last = pieces[-1] if pieces else (None, day)
        if first == day + ONE_DAY and kind_of(last) == kind_of(day) and last - day < _LONGEST_PIECE:
            pieces[-1] = (day, last)
        else:
            pieces.append((day, day))
    return pieces
