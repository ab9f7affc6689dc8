"""An operator's programme by unit, whichever file it came in. docs/awards.md says what each layout holds."""

import functools
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import AUCTIONS
from rvpp.market.calendar import DeliveryDay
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
}
BY_AUCTION = ("pibci", "pibca", "phf")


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

    @functools.cached_property
    def units(self) -> frozenset[str]:
        return frozenset(unit for by_unit in self.entries.values() for unit in by_unit)

    def of(self, code: str, auction: int | None) -> pd.DataFrame:
        """Returns a unit's MW by quarter-hour. On a day that the file covers, a unit without a row has nothing."""
        sessions = [(day, number) for day, number in self.entries if number is None or auction in (None, number)]
        nothing = pd.DataFrame(columns=list(LAYOUTS[self.layout]), index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
        frame = pd.concat([self._of_session(code, session) for session in sessions] or [nothing])
        return frame.assign(value=frame.get("value", np.nan))

    def _of_session(self, code: str, session: Session) -> pd.DataFrame:
        index = quarters(session[0], session[0])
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
        if not days and "programme" not in LAYOUTS[layout] and (number or layout not in BY_AUCTION):
            entries = {(day, number): {}}
    if not entries:
        raise BadInput(f"{origin} has no rows, so it tells no programme. Download it again.")
    lengths = {}
    for (day, number), by_unit in entries.items():
        last = max((entry.period for own in by_unit.values() for entry in own), default=1)
        # The intraday auctions and REE went to quarter-hours before the day-ahead market did.
        lengths[day, number] = 1 if last > 25 or layout == "p48cierre" else 4 // DeliveryDay(day).periods_per_hour
        if last > (periods := len(quarters(day, day)) // lengths[day, number]):
            raise ValueError(f"period {last} is not among the {periods} of {day}")
    return Programme(layout, entries, lengths)
