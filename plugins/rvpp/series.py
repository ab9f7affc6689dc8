"""The one kind of series: quarter-hours in UTC, with NaN for what is not known.

A price goes by its key in [prices]. Every other name has a prefix:

- `driver:`, `forecast:`, `low:`, `high:`, `actual:`, `meter:` and `stored:` are read from the user's sources.
- `vendor:PLANT/NAME` is one of several forecasts. Their blend becomes `forecast:PLANT`.
- `weather:PLANT/NAME` is one input of a plant's learned forecast.
- `programme:BIDDING_UNIT` is the day-ahead award, and `award:MARKET:BIDDING_UNIT` a later one.
  `viable:BIDDING_UNIT`, `contract:UNIT` and `activation:DIRECTION` are read too.
- `held:` comes from earlier bids, and `noticed:` is 1 under a notice.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cache, cached_property, lru_cache

import numpy as np
import pandas as pd

from rvpp.arrays import Array, Indices
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import MADRID, ONE_DAY, DeliveryDay, days_between, instant
from rvpp.portfolio.notices import Notice

QUARTER = pd.Timedelta(minutes=15)
_DAY_S = 86_400


def award_name(market: Market, bidding_unit: str) -> str:
    return f"programme:{bidding_unit}" if market is FIRST else f"award:{market}:{bidding_unit}"


def vendor_name(plant: str, vendor: str) -> str:
    return f"vendor:{plant}/{vendor}"


def weather_name(plant: str, name: str) -> str:
    return f"weather:{plant}/{name}"


@lru_cache(maxsize=64)
def quarters(first: date, last: date) -> pd.DatetimeIndex:
    return pd.date_range(instant(first), instant(last + ONE_DAY), freq=QUARTER, inclusive="left", unit="s")


def unix_seconds(index: pd.Index) -> Indices:
    in_utc = pd.DatetimeIndex(index).tz_convert(None).to_numpy()
    return in_utc.astype("datetime64[s]", copy=False).astype(np.intp)


def local_days(index: pd.Index) -> pd.DatetimeIndex:
    """The Madrid date of each instant, as a midnight without a zone."""
    return pd.DatetimeIndex((_on_madrids_clock(unix_seconds(index)) // _DAY_S * _DAY_S).astype("datetime64[s]"))


def _on_madrids_clock(seconds: Indices) -> Indices:
    """Its clocks change at 01:00 UTC, so the offset is asked for once a day and not once a row."""
    days = (seconds - 3600) // _DAY_S
    if not len(days):
        return seconds
    distinct = np.arange(days.min(), days.max() + 1) if np.ptp(days) < 40_000 else np.unique(days)
    offsets = np.array([_offset_s(day) for day in distinct.tolist()])
    return np.asarray(seconds + offsets[np.searchsorted(distinct, days)])


@cache
def _offset_s(day: int) -> int:
    noon = datetime(1970, 1, 1, 12, tzinfo=UTC) + timedelta(days=day)
    return int((noon.astimezone(MADRID).utcoffset() or timedelta()).total_seconds())


def adds_up(name: str) -> bool:
    """Reserve is priced per period, so an hour's price is the sum of four. All else is a rate."""
    return name in ("reserve_up", "reserve_down")


def by_period(name: str, by_quarter: Array, day: date) -> Array:
    """Returns one day of a series on that day's own grid. A period with any quarter unknown is NaN."""
    table = by_quarter.reshape(DeliveryDay(day).periods, -1)
    return np.asarray(table.sum(axis=1) if adds_up(name) else table.mean(axis=1))


@dataclass(frozen=True)
class History:
    """Every series from the start of `first` to the end of `last`."""

    first: date
    last: date
    frame: pd.DataFrame
    profiles_run: Mapping[str, Mapping[date, str]] = field(default_factory=dict)
    """By demand and day, the profile that a published bid chose."""
    notices: tuple[Notice, ...] = ()
    """Those that touch the last day."""
    as_of: datetime | None = None
    """The moment at which all this was known."""
    measured_until: datetime | None = None
    """Where a run may see measurements as late as its own start."""

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    @cached_property
    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    @property
    def drivers(self) -> list[str]:
        return [name for name in self.frame.columns if name.startswith("driver:")]

    def on_day(self, name: str, day: date) -> Array:
        return by_period(name, self.values(name)[self.rows_of(day)], day)

    def rows_of(self, day: date) -> slice:
        return slice(self._row(instant(day)), self._row(instant(day + ONE_DAY)))

    def by_slot(self, name: str, slots_per_hour: int) -> Array:
        """Days by clock slots, so that days compare hour for hour across clock changes and resolutions."""
        if name not in self:
            return np.full((len(self.days), 24 * slots_per_hour), np.nan)
        return self.as_slots(self.values(name), slots_per_hour) * (4 // slots_per_hour if adds_up(name) else 1)

    def as_slots(self, values: Array, slots_per_hour: int) -> Array:
        """Returns the means of one value for each quarter-hour, by day and clock slot."""
        known = ~np.isnan(values)
        cells, size = self._cells[known] // (4 // slots_per_hour), len(self.days) * 24 * slots_per_hour
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, values[known], size) / np.bincount(cells, minlength=size)
        return means.reshape(len(self.days), -1)

    def from_slots(self, by_slot: np.ndarray) -> np.ndarray:
        """Returns a table by day and clock slot as one value for each quarter-hour."""
        return np.asarray(by_slot.ravel()[self._cells // (96 // by_slot.shape[1])])

    def part(self, first: date, last: date, names: Iterable[str]) -> "History":
        """Returns those series on those days alone."""
        rows = slice(self.rows_of(first).start, self.rows_of(last).stop)
        columns = {name: self.values(name)[rows] for name in names if name in self}
        return History(first, last, pd.DataFrame(columns, index=self.frame.index[rows]))

    def by_quarter(self, by_day: Array) -> Array:
        """Each day's value in each of its quarter-hours. The last axis is the day."""
        return by_day[..., self._cells // 96]

    def values(self, name: str) -> Array:
        return self._columns[name] if name in self._columns else np.full(len(self.frame), np.nan)

    @cached_property
    def _columns(self) -> dict[str, Array]:
        table = np.ascontiguousarray(self.frame.to_numpy(float).T)
        table.flags.writeable = False
        return dict(zip(self.frame.columns, table, strict=True))

    def _row(self, moment: datetime) -> int:
        return int((moment - instant(self.first)) / QUARTER)

    @cached_property
    def _cells(self) -> Indices:
        midnight_s = (self.first - date(1970, 1, 1)).days * _DAY_S
        return (_on_madrids_clock(unix_seconds(self.frame.index)) - midnight_s) // QUARTER.seconds
