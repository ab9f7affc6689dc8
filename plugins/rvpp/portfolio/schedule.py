"""When each auction's run starts, stops waiting and must be out, and when its result is due."""

from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, Self

from pydantic import Field, model_validator

from rvpp.market.auctions import FIRST, STAGES, Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant, madrid_date
from rvpp.values import Frozen


class Window(Frozen):
    """Madrid clock times on the day of the auction."""

    start: time
    wait_until: time
    gate: time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for (earlier, first), (later, second) in pairwise(self):
            if first.tzinfo or second.tzinfo:
                raise ValueError("times are Madrid's. Remove the offset.")
            if first > second:
                raise ValueError(f"{earlier} ({first}) is after {later} ({second}). Correct one of them.")
        return self


_SENDING = timedelta(minutes=2)
_CLEARING = timedelta(hours=1)
_WINDOWS = {stage: {key: getattr(auction, key) for key in Window.model_fields} for stage, auction in STAGES.items()}


def by_stage(windows: Any) -> Any:
    """A window may be named after its market. It is kept under the name of its DAG, such as `morning`."""
    if not isinstance(windows, dict):
        return windows
    stages = {str(auction.market): stage for stage, auction in STAGES.items() if stage != auction.market}
    if twice := [name for name, stage in stages.items() if name in windows and stage in windows]:
        raise ValueError(f"schedule.{twice[0]} and schedule.{stages[twice[0]]} are the same window. Keep one.")
    return {stages.get(name, name): times for name, times in windows.items()}


class Schedule(Frozen):
    morning: Window
    intraday_1: Window
    afternoon: Window
    balancing: Window
    intraday_2: Window
    intraday_3: Window
    settle_at: time = time(8)
    alert_minutes: int = Field(default=20, ge=1, le=240)

    @model_validator(mode="before")
    @classmethod
    def _usual_times(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        named: dict[str, object] = by_stage(data)
        given = {name: named.get(name, {}) for name in _WINDOWS}
        return named | {name: _WINDOWS[name] | times for name, times in given.items() if isinstance(times, dict)}

    def window(self, market: Market) -> Window:
        window: Window = getattr(self, market.auction.stage)
        return window

    def start(self, day: date, market: Market) -> datetime:
        return _held_at(day, market, self.window(market).start)

    def wait_until(self, day: date, market: Market) -> datetime:
        """Returns when a run goes on without its inputs. Balancing energy waits for as long as its award may take."""
        until = _held_at(day, market, self.window(market).wait_until)
        if market is Market.BALANCING:
            return max(until, min(self.result_at(day, Market.RESERVE), self.gate(day, market)))
        return until

    def gate(self, day: date, market: Market) -> datetime:
        return _held_at(day, market, self.window(market).gate)

    def closes(self, day: date, market: Market) -> datetime:
        """After this, not even an update can go out."""
        if (last_call := market.auction.last_call) is None:
            return self.gate(day, market)
        return DeliveryDay(day).starts[-1] - last_call

    def held_before(self, day: date, market: Market, now: datetime) -> list[Market]:
        """The auctions whose results a bid starts from. An update also follows its own last bid, and any held since."""
        order = list(Market)
        earlier, later = order[: order.index(market)], order[order.index(market) + 1 :]
        if market.auction.last_call:
            return [*earlier, market, *(one for one in later if self.gate(day, one) <= now)]
        return [one for one in earlier if not one.auction.last_call]

    def closed(self, day: date, now: datetime, at_gate_of: Market | None = None) -> list[Market]:
        """Returns the auctions whose results count now, or else for the bid in that auction."""
        if at_gate_of:
            return self.held_before(day, at_gate_of, now)
        return [market for market in Market if self.gate(day, market) <= now]

    def first_open_period(self, day: date, market: Market, now: datetime) -> int:
        """Counted from 0. An update leaves a minute or two to be made and sent."""
        if (last_call := market.auction.last_call) is None:
            return market.auction.first_period(day)
        return sum(start - last_call - _SENDING <= now for start in DeliveryDay(day).starts)

    def result_at(self, day: date, market: Market) -> datetime:
        due = _held_at(day, market, market.auction.result_time(day))
        return max(self.gate(day, market) + market.auction.result_after, due)

    def prices_at(self, day: date, market: Market) -> datetime:
        """Returns when an auction's prices are usually out. The day-ahead ones come well before REE's schedule."""
        result_at = self.result_at(day, market)
        return min(result_at, self.gate(day, market) + _CLEARING) if market is FIRST else result_at

    def receipt_due(self, day: date, market: Market) -> datetime:
        return self.gate(day, market) - timedelta(minutes=10)

    def alert_at(self, day: date, market: Market) -> datetime:
        return _held_at(day, market, self.alert_time(market))

    def next_open_day(self, now: datetime, market: Market) -> date:
        """The first delivery day whose gate is still ahead."""
        day = madrid_date(now) + ONE_DAY * market.auction.days_ahead
        return day if now < self.gate(day, market) else day + ONE_DAY

    def alert_time(self, market: Market) -> time:
        window = self.window(market)
        minutes = max(0, _minutes(window.gate) - self.alert_minutes)
        if market.auction.quick:
            minutes = max(minutes, (_minutes(window.wait_until) + _minutes(window.gate)) // 2)
        return time(*divmod(minutes, 60))


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute


def _held_at(day: date, market: Market, clock: time) -> datetime:
    return instant(day - ONE_DAY * market.auction.days_ahead, clock)
