"""Reads OMIE's file `pibcic`, which has what each unit traded in a round of the continuous market, without prices."""

import math
from datetime import date, datetime, timedelta
from typing import NamedTuple

from rvpp.market.calendar import FIRST_INTRADAY_QUARTER_HOUR_DAY, DeliveryDay
from rvpp.sources.formats.operator_file import layout_faults, records
from rvpp.tables.grid import read_grid
from rvpp.tables.schema import MOST_ROWS
from rvpp.tables.words import folded
from rvpp.values import decode

_FIELDS = ("year", "month", "day", "period", "round", "unit", "mw")

Round = tuple[date, int]


class Traded(NamedTuple):
    unit: str
    start: datetime
    end: datetime
    mw: float
    """A sale is positive."""


def is_pibcic(raw: bytes) -> bool:
    return folded(decode(raw[:2000]).lstrip().partition("\n")[0]) == "pibcic"


def read_rounds(raw: bytes, origin: str) -> dict[Round, list[Traded]]:
    rounds: dict[Round, list[Traded]] = {}
    with layout_faults(origin, "pibcic"):
        lines = records(read_grid(raw, origin, None, MOST_ROWS), _FIELDS)[list(_FIELDS)]
        for year, month, day, period, number, unit, mw in lines.to_numpy().tolist():
            delivery = DeliveryDay(date(int(year), int(month), int(day)))
            length = timedelta(minutes=15 if delivery.day >= FIRST_INTRADAY_QUARTER_HOUR_DAY else 60)
            start = delivery.start + (int(period) - 1) * length
            traded = Traded(unit, start, start + length, float(mw.replace(",", ".")))
            if not (delivery.start <= start < delivery.end and math.isfinite(traded.mw)):
                raise ValueError(f"'{period};{number};{unit};{mw}' has no period of {delivery.day}, or no MW")
            rounds.setdefault((delivery.day, int(number)), []).append(traded)
    return rounds
