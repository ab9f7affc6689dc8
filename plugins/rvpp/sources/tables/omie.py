"""OMIE's and REE's files of prices, rewritten as an ordinary table of Spain's price."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

from rvpp.errors import BadInput
from rvpp.market.calendar import DeliveryDay
from rvpp.sheets.cells import Cells, folded
from rvpp.sources.tables.dates import read_date

HEADER = ["date", "period", "omie_price"]
BY_INSTANT = ["time", "omie_value"]
CANCELLED = 1e9
"""Stands for the prices of an auction that was cancelled, until the view takes it out again."""
_NAME = re.compile(r"(?i)marginalpibc_(\d{8})(\d\d)")
_CUT_SHORT = "it does not end with a line '*', so it may have been cut short"
_IMBALANCE_TITLE = re.compile(r"prdv(su|ba)\w*")


def as_table(cells: Cells) -> Cells | None:
    """None if this is not one of the operators' files of prices."""
    title = next((folded(row[0]) for row in cells.rows if any(row)), "")
    if not title.startswith(("marginalp", "omie_mercado")) and not _IMBALANCE_TITLE.fullmatch(title):
        return None
    cells = replace(cells, rows=[row for row in cells.rows[:] if any(row)])
    data = [row for row in cells.rows if len(row) > 5 and row[0].isdigit()]
    if title == "marginalpdbc":
        # year;month;day;period;Portugal;Spain
        data = _without_a_day_cut_short(cells, data)
        return Cells(cells.origin, [HEADER, *(["-".join(row[:3]), row[3], row[5]] for row in data)], None)
    if title.startswith("omie_mercado"):
        return Cells(cells.origin, [HEADER, *_daily_report(cells)], None)
    try:
        if title == "marginalpibc":
            require_whole(cells.rows)
            return Cells(cells.origin, [BY_INSTANT, *_intraday_prices(cells.origin, data)], None)
        if _IMBALANCE_TITLE.fullmatch(title):
            require_whole(cells.rows)
            return Cells(cells.origin, [HEADER, *map(_imbalance_price, _below_the_time_of_issue(cells.rows))], None)
    except (ValueError, IndexError) as error:
        raise BadInput(f"{cells.origin} is not laid out as {title}: {error}. Download it again.") from None
    return None


def require_whole(rows: Sequence[list[str]]) -> None:
    """A file that was cut short would read as an award of nothing, or as an auction that was cancelled."""
    if rows[-1][0] != "*":
        raise ValueError(_CUT_SHORT)


def _below_the_time_of_issue(rows: Sequence[list[str]]) -> list[list[str]]:
    return [row for row in rows[1:-1] if not row[0].isdigit()]


def _imbalance_price(row: list[str]) -> list[str]:
    """day/month/year;hour;quarter;price, counted from 1. The hourly files have no quarter."""
    day = read_date(row[0][:10], day_first=True).isoformat()
    if len(row) > 3 and row[3]:
        return [day, f"H{int(row[1])}Q{int(row[2])}", row[3]]
    return [day, row[1], row[2] if row[2] not in ("1", "2", "3", "4") else ""]


def _without_a_day_cut_short(cells: Cells, data: list[list[str]]) -> list[list[str]]:
    """Its last price may have lost digits, and its first 24 quarters would read as hours."""
    if not data or cells.rows[-1][0] == "*":
        return data
    last = data[-1]
    with suppress(ValueError):
        if len(last) == len(data[0]) and int(last[3]) >= DeliveryDay(date(*map(int, last[:3]))).periods:
            return data  # Only the closing line is missing.
    if earlier := [row for row in data if row[:3] != last[:3]]:
        return earlier
    raise BadInput(f"{cells.origin} lacks the end of its day: {_CUT_SHORT}. Download it again.")


def _intraday_prices(origin: str, data: list[list[str]]) -> list[list[str]]:
    if not data and (named := _NAME.search(origin)):
        return [[start, str(CANCELLED)] for start in _starts(date.fromisoformat(named[1]), 0)]
    by_day: dict[date, dict[int, str]] = defaultdict(dict)
    for row in data:
        by_day[date(*map(int, row[:3]))][int(row[3])] = str(float(row[5]))
    return [
        [_start(starts, period), price]
        for day, prices in by_day.items()
        for starts in [_starts(day, max(prices))]
        for period, price in prices.items()
    ]


def _starts(day: date, last_period: int) -> list[str]:
    """The intraday auctions went to quarter-hours half a year before the day-ahead market did."""
    delivery = DeliveryDay(day)
    length = timedelta(hours=0.25 if last_period > 25 else delivery.period_hours)
    return [(delivery.start + length * t).isoformat() for t in range((delivery.end - delivery.start) // length)]


def _start(starts: list[str], period: int) -> str:
    if not 1 <= period <= len(starts):
        raise ValueError(f"period {period} is not among the day's {len(starts)}")
    return starts[period - 1]


def _daily_report(cells: Cells) -> list[list[str]]:
    """The title holds the delivery day; then come a row of period labels and a row per quantity."""
    title, *rows = [row for row in cells.rows if any(row)]
    day = next((found for cell in title if (found := re.fullmatch(r"(\d\d)/(\d\d)/(\d{4})", cell))), None)
    prices = next((row for row in rows if re.match(r"precio_marginal.*espa", folded(row[0]))), None)
    if day is None or prices is None:
        raise BadInput(f"{cells.origin} has no delivery day or no Spanish marginal price. Download it again.")
    pairs = zip(rows[0][1:], prices[1:], strict=False)
    return [[f"{day[3]}-{day[2]}-{day[1]}", label, price] for label, price in pairs if label]
