"""Delivery days, their periods and their gates. Instants are UTC; days and clock times are Madrid's."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import groupby
from zoneinfo import ZoneInfo

from rvpp.errors import BadInput

MADRID = ZoneInfo("Europe/Madrid")
ONE_DAY = timedelta(days=1)
FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)
FIRST_INTRADAY_QUARTER_HOUR_DAY = date(2025, 3, 19)
_YEARS = range(1998, 2200)


def instant(day: date, clock: time = time()) -> datetime:
    """When Madrid's clocks show `clock` on `day`."""
    return datetime.combine(day, clock, MADRID).astimezone(UTC)


def madrid_date(moment: datetime) -> date:
    return moment.astimezone(MADRID).date()


def madrid_text(moment: datetime) -> str:
    return f"{moment.astimezone(MADRID):%Y-%m-%d %H:%M %Z}"


def as_day(given: date | str) -> date:
    try:
        day = date.fromisoformat(given) if isinstance(given, str) else date(given.year, given.month, given.day)
        if day.year in _YEARS:
            return day
    except (ValueError, AttributeError):
        pass
    raise BadInput(f"'{given}' is not a delivery day. Write it as YYYY-MM-DD.")


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    if last < first:
        raise BadInput(f"The range ends ({last}) before it starts ({first}). Swap the two days.")
    return [first + ONE_DAY * offset for offset in range((last - first).days + 1)]


@dataclass(frozen=True)
class DeliveryDay:
    """23 to 25 hours until September 2025; 92, 96 or 100 quarter-hours since."""

    day: date

    @property
    def period_hours(self) -> float:
        return 0.25 if self.day >= FIRST_QUARTER_HOUR_DAY else 1.0

    @property
    def periods_per_hour(self) -> int:
        return round(1 / self.period_hours)

    @property
    def start(self) -> datetime:
        return instant(self.day)

    @property
    def end(self) -> datetime:
        return instant(self.day + ONE_DAY)

    @property
    def periods(self) -> int:
        return len(self.starts)

    @cached_property
    def starts(self) -> tuple[datetime, ...]:
        length, start = timedelta(hours=self.period_hours), self.start
        return tuple(start + length * index for index in range((self.end - start) // length))

    @cached_property
    def local_starts(self) -> tuple[datetime, ...]:
        return tuple(start.astimezone(MADRID) for start in self.starts)

    @cached_property
    def slots(self) -> list[int]:
        """Each period's place on a 24-hour clock face. Autumn's repeated hour repeats its slots."""
        return [at.hour * self.periods_per_hour + at.minute // 15 for at in self.local_starts]

    @cached_property
    def labels(self) -> list[str]:
        """Each period's clock time. Autumn's repeated hour carries its zone, so that every label is distinct."""
        clocks = [f"{start:%H:%M}" for start in self.local_starts]
        return [f"{at:%H:%M %Z}" if clocks.count(f"{at:%H:%M}") > 1 else f"{at:%H:%M}" for at in self.local_starts]

    def name(self, index: int) -> str:
        """A period, counted from 0, as messages give it."""
        return f"period {index + 1} ({self.labels[index]})"

    def with_clock_times(self, message: str) -> str:
        """For a message from code that knows periods but not their day, as the models do."""
        named = {str(index + 1): self.name(index) for index in range(self.periods)}
        return re.sub(r"\bperiod (\d+)\b(?! \()", lambda found: named.get(found[1], found[0]), message)

    def some_spans(self, periods: Iterable[int]) -> str:
        """Like `spans`, but short enough for a sentence."""
        spans = self.spans(periods).split(", ")
        return ", ".join(spans[:4]) + " and later" * (len(spans) > 4)

    def spans(self, periods: Iterable[int]) -> str:
        """Periods, counted from 0, as spans of clock time."""
        runs = [[t for _, t in run] for _, run in groupby(enumerate(periods), lambda pair: pair[1] - pair[0])]
        return ", ".join(f"{self.labels[run[0]]}–{[*self.labels, '24:00'][run[-1] + 1]}" for run in runs)


def end_of_month(day: date) -> date:
    return (day.replace(day=28) + 4 * ONE_DAY).replace(day=1) - ONE_DAY


MONTH_PATTERN = r"^20\d\d-(0[1-9]|1[0-2])$"


def as_month(text: str) -> date:
    """Its first day."""
    if not re.match(MONTH_PATTERN, text):
        raise BadInput(f"'{text}' is not a month. Write it as 2026-03.")
    return date.fromisoformat(f"{text.strip()}-01")
