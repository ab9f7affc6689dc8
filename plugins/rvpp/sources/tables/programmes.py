"""The operators' programmes by unit: OMIE's text files and REE's XML. docs/awards.md says what each one holds."""

import functools
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.errors import BadInput
from rvpp.market.auctions import AUCTIONS
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, instant, madrid_date
from rvpp.series import quarters
from rvpp.sheets.cells import folded, read_cells
from rvpp.sources.tables.omie import require_whole
from rvpp.values import decode

Column = Literal["value", "traded", "programme", "nominated", "final"]
"""`value` is a day-ahead award. The others are topics of the account."""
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
NAME = re.compile(rf"(?i)(?<![a-z])({'|'.join(LAYOUTS)})_(\d{{8}})(\d\d)?(?!\d)")
_CONTRACT = "4"
"""The type of offer that marks one in `pdbf`."""

Rows = list[tuple[int, float, bool]]
"""A period from 1, its MW, and whether it is a contract."""


@dataclass(frozen=True)
class Programme:
    origin: str
    layout: str
    rows: dict[tuple[date, int | None], dict[str, Rows]] = field(default_factory=dict)
    """By day and auction, and then by unit."""

    @functools.cached_property
    def units(self) -> frozenset[str]:
        return frozenset(unit for by_unit in self.rows.values() for unit in by_unit)

    def of(self, code: str, auction: int | None) -> pd.DataFrame:
        """By quarter-hour. On a day that the file covers, a unit without a row has nothing."""
        frames = [
            self._of_day(day, number, by_unit.get(code, []))
            for day, number in self.rows
            if number is None or auction in (None, number)
            for by_unit in [self.rows[day, number]]
        ]
        nothing = pd.DataFrame(columns=list(LAYOUTS[self.layout]), index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
        frame = pd.concat(frames) if frames else nothing
        return frame.assign(value=frame.get("value", np.nan))

    def _of_day(self, day: date, number: int | None, rows: Rows) -> pd.DataFrame:
        index, per_period = quarters(day, day), self._quarters_per_period[day, number]
        traded, contracts = np.zeros((2, len(index) // per_period))
        for period, mw, is_contract in rows:
            (contracts if is_contract else traded)[period - 1] += mw
        columns: dict[str, Array] = {
            name: contracts if name == "nominated" else traded for name in LAYOUTS[self.layout]
        }
        return pd.DataFrame({name: np.repeat(mw, per_period).round(3) for name, mw in columns.items()}, index)

    @functools.cached_property
    def _quarters_per_period(self) -> dict[tuple[date, int | None], int]:
        """The intraday auctions and REE went to quarter-hours before the day-ahead market did."""
        found = {}
        for (day, number), by_unit in self.rows.items():
            last = max((period for rows in by_unit.values() for period, _, _ in rows), default=1)
            is_by_quarter = last > 25 or self.layout == "p48cierre"
            found[day, number] = 1 if is_by_quarter else 4 // DeliveryDay(day).periods_per_hour
            if last > (periods := len(quarters(day, day)) // found[day, number]):
                raise ValueError(f"period {last} is not among the {periods} of {day}")
        return found


@functools.lru_cache(maxsize=16)
def read_programme(raw: bytes, origin: str) -> Programme | None:
    """None if this is no such file. Cached, since each bidding unit reads the same one."""
    start = decode(raw[:2000]) if not raw.startswith(b"PK") else ""
    title = "p48cierre" if re.search(r"<(\w+:)?P48Cierre", start) else folded(start.lstrip().partition("\n")[0])
    if title not in LAYOUTS and not (raw.startswith(b"PK") and NAME.search(origin.rpartition("/")[2])):
        return None
    try:
        programme = _from_xml(raw, origin) if title == "p48cierre" else _from_text(raw, origin)
        return programme and _of_the_day_in_its_name(programme)
    except (ValueError, IndexError, TypeError, SyntaxError) as error:
        raise BadInput(f"{origin} is not laid out as {title or 'a programme'}: {error}. Download it again.") from None


def _from_text(raw: bytes, origin: str) -> Programme | None:
    """year;month;day;period;[auction;]unit;MW;… Repeated rows add up, but not exact repeats in a running total."""
    cells = read_cells(raw, origin)
    lines = [row for row in cells.rows[:] if any(row)]
    if not lines or (layout := folded(lines[0][0])) not in LAYOUTS:
        return None
    require_whole(lines)
    at = 5 if layout in BY_AUCTION else 4
    data = lines[1:-1]
    if data and len(list(filter(None, data[0]))) <= at + 2 and not any(re.search(r"[A-Za-z]", c) for c in data[0]):
        data = data[1:]  # The time of issue.
    if layout in ("pibca", "phf"):
        data = list({tuple(row): row for row in data}.values())
    programme, day_of = Programme(origin, layout), functools.cache(lambda *parts: date(*map(int, parts)))
    for row in data:
        period, mw = int(row[3]), float(row[at + 1].replace(",", "."))
        if period < 1 or not np.isfinite(mw):
            raise ValueError(f"'{';'.join(row)[:60]}' has no period or no MW")
        by_unit = programme.rows.setdefault((day_of(*row[:3]), int(row[4]) if at == 5 else None), defaultdict(list))
        by_unit[row[at]].append((period, mw, layout == "pdbf" and row[7:8] == [_CONTRACT]))
    return programme


def _from_xml(raw: bytes, origin: str) -> Programme:
    """`UPEntrada` gives, and `UPSalida` takes."""
    from lxml import etree

    root = etree.fromstring(raw, etree.XMLParser(resolve_entities=False, no_network=True))

    def value(element: "etree._Element", tag: str) -> str:
        found = element.find(f"{{*}}{tag}")
        return "" if found is None else found.get("v", "")

    first, end = map(datetime.fromisoformat, value(root, "Horizonte").split("/"))
    days = days_between(madrid_date(first), madrid_date(end) - ONE_DAY)
    programme = Programme(origin, "p48cierre", {(day, None): defaultdict(list) for day in days})
    for series in root.iterfind("{*}SeriesTemporales"):
        units = [(unit, sign) for tag, sign in (("UPEntrada", 1), ("UPSalida", -1)) if (unit := value(series, tag))]
        for span in series.iterfind("{*}Periodo"):
            start = datetime.fromisoformat(value(span, "IntervaloTiempo").partition("/")[0])
            if (length := {"PT15M": 1, "PT60M": 4, "PT1H": 4}.get(value(span, "Resolucion"))) is None:
                raise ValueError(f"the resolution '{value(span, 'Resolucion')}' is not known")
            to_mw = 4 / length if value(series, "UnidadMedida") == "MWH" else 1
            for point in span.iterfind("{*}Intervalo"):
                moment = start + timedelta(minutes=15) * length * (int(value(point, "Pos")) - 1)
                if (day := madrid_date(moment)) not in days:
                    raise ValueError(f"position {value(point, 'Pos')} lies outside its day")
                quarter, mw = (moment - instant(day)) // timedelta(minutes=15), float(value(point, "Ctd")) * to_mw
                for unit, sign in units:
                    programme.rows[day, None][unit] += [(quarter + n + 1, sign * mw, False) for n in range(length)]
    return programme


def _of_the_day_in_its_name(programme: Programme) -> Programme:
    """A file of trades with no rows says that nobody traded. Only its name then tells the day."""
    if named := NAME.search(programme.origin.rpartition("/")[2]):
        day, days = date.fromisoformat(named[2]), sorted({day for day, _ in programme.rows})
        if days and day not in days:
            raise BadInput(f"{programme.origin} holds {days[0]}, and its name says {day}. Download {day} again.")
        numbers = [one.number for one in AUCTIONS.values() if one.number and one.number == int(named[3] or 0)]
        if (
            not days
            and "programme" not in LAYOUTS[programme.layout]
            and (numbers or programme.layout not in BY_AUCTION)
        ):
            programme.rows[day, numbers[0] if numbers else None] = {}
    if not programme.rows:
        raise BadInput(f"{programme.origin} has no rows, so it tells no programme. Download it again.")
    programme.of("", None)  # It meets any period that its day does not have.
    return programme
