"""An operator's programme by unit, whichever file it came in. docs/sources.md says what each layout holds."""

import functools
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import AUCTIONS
from rvpp.market.calendar import FIRST_INTRADAY_QUARTER_HOUR_DAY, DeliveryDay
from rvpp.series import quarters
from rvpp.sources.formats.file_names import published_as

Column = Literal["value", "traded", "programme", "nominated", "final"]
"""`value` is a day-ahead award. The others are types of fact in the account."""
LAYOUTS: dict[str, tuple[Column, ...]] = {
    "pdbc": ("value",),
    "pdbf": ("value", "nominated"),
    "pdvd": ("programme",),
    "pibci": ("traded",),
    "pibca": ("programme",),
    "phf": ("programme",),
    "p48cierre": ("programme", "final"),
    "i90dia26": ("value", "nominated"),
    "i90dia01": ("programme",),
    "i90dia19": ("programme",),
    "i90dia20": ("programme",),
    "i90dia21": ("programme",),
    "i90dia02": ("programme", "final"),
}
UNNAMED = "unnamed"
"""The column that says that a programme has come, and has no row for the unit."""
FIRST_PROGRAMME = "first_programme"
"""The column with a running total's lowest version, where a higher one has replaced it."""
BY_AUCTION = ("pibci", "pibca", "phf")


def has_rees_codes(layout: str) -> bool:
    return layout == "p48cierre" or layout.startswith("i90dia")


def lists_only_trades(layout: str) -> bool:
    """Tells whether it is OMIE's list of what was traded. Only there does a unit without a row have 0 MW."""
    return layout in ("pdbc", "pdbf", "pibci")


class Entry(NamedTuple):
    period: int
    """Counted from 1."""
    mw: float
    is_contract: bool = False


Session = tuple[date, int | None]
"""A day, and the number of its intraday auction if the file is of one."""
Entries = dict[Session, dict[str, list[Entry]]]


@dataclass(frozen=True)
class Programme:
    layout: str
    entries: Entries
    quarters_per_period: dict[Session, int]
    power_unit: str = "MW"
    decimal_marks: tuple[str, ...] = (".",)
    """With `power_unit`: how the file writes its numbers, which a key may repeat but not contradict."""

    @functools.cached_property
    def units(self) -> frozenset[str]:
        return frozenset(unit for by_unit in self.entries.values() for unit in by_unit)

    def of(self, code: str, auction: int | None) -> pd.DataFrame:
        """Returns a unit's MW by quarter-hour. A unit that the file names has nothing where it has no row."""
        sessions = [(day, number) for day, number in self.entries if number is None or auction in (None, number)]
        nothing = pd.DataFrame(columns=list(LAYOUTS[self.layout]), index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
        frame = pd.concat([self._of_session(code, session) for session in sessions] or [nothing])
        return frame.assign(value=frame.get("value", np.nan))

    def _of_session(self, code: str, session: Session) -> pd.DataFrame:
        index = quarters(session[0], session[0])
        if code not in self.entries[session] and not lists_only_trades(self.layout):
            return pd.DataFrame({UNNAMED: 1.0}, index)
        length = self.quarters_per_period[session]
        traded_mw, contracted_mw = np.zeros((2, len(index)))
        for period, mw, is_contract in self.entries[session].get(code, []):
            (contracted_mw if is_contract else traded_mw)[(period - 1) * length : period * length] += mw
        columns = {name: contracted_mw if name == "nominated" else traded_mw for name in LAYOUTS[self.layout]}
        return pd.DataFrame(columns, index).round(3)


def checked_programme(origin: str, layout: str, entries: Entries) -> Programme:
    """Returns the programme, if its days fit the file's name and its periods fit their days."""
    name = published_as(origin)
    if name and name.kind in LAYOUTS and (day := name.day):
        days = sorted(day for day, _ in entries)
        if days and day not in days:
            raise BadInput(f"{origin} holds {days[0]}, and its name says {day}. Download {day} again.")
        # A file of trades with no rows says that nobody traded. Only its name then tells the day.
        number = name.auction if name.auction in (auction.number for auction in AUCTIONS.values()) else None
        if not days and lists_only_trades(layout) and (number or layout not in BY_AUCTION):
            entries = {(day, number): {}}
    if not entries:
        raise BadInput(f"{origin} has no rows, so it tells no programme. Download it again.")
    lengths = {}
    for (day, number), by_unit in entries.items():
        named = {entry.period for own in by_unit.values() for entry in own}
        last = max(named, default=1)
        lengths[day, number] = 1 if has_rees_codes(layout) else _quarters_per_period(day, number, named)
        if last > (periods := len(quarters(day, day)) // lengths[day, number]):
            raise ValueError(f"period {last} is not among the {periods} of {day}")
    return Programme(layout, entries, lengths)


def _quarters_per_period(day: date, auction: int | None, periods: set[int]) -> int:
    """Returns 1 or 4. The intraday auctions went to quarter-hours before the day-ahead market did."""
    if DeliveryDay(day).periods_per_hour == 4 or max(periods, default=1) > 25:
        return 1
    if auction is None or day < FIRST_INTRADAY_QUARTER_HOUR_DAY:
        return 4
    # In the months between, a few early quarter-hours are no hours, but a file that has all hours from noon is.
    last_hour = DeliveryDay(day).periods
    return 4 if periods >= set(range(last_hour - 11, last_hour + 1)) else 1
