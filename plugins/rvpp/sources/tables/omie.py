"""OMIE's files, rewritten as an ordinary table: of Spain's price, or of one bidding unit's award."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

from rvpp.errors import BadInput
from rvpp.market.calendar import DeliveryDay
from rvpp.sources.tables.cells import Cells, folded

HEADER = ["date", "period", "omie_price"]
BY_INSTANT = ["time", "omie_value"]
CANCELLED = 1e9
"""Stands for the prices of an auction that was cancelled, until the view takes it out again."""
_NAME = re.compile(r"(?i)(?:marginalpibc|pibca)_(\d{8})(\d\d)")
_DAY_AHEAD_NAME = re.compile(r"(?i)pdbc_(\d{8})[^/]*$")
_CUT_SHORT = "it does not end with a line '*', so it may have been cut short"
_AWARD_COLUMNS = {"pdbc": 4, "pibca": 5}
"""Where the bidding unit stands. Its MW follow it, and in `pibca` the auction comes before it."""


def auction_in_name(name: str) -> int | None:
    return int(found[2]) if (found := _NAME.search(name)) else None


def as_table(cells: Cells, unit: str | None, auction: int | None) -> Cells | None:
    """None if this is not one of OMIE's files."""
    title = next((folded(row[0]) for row in cells.rows if any(row)), "")
    if not title.startswith(("marginalp", "omie_mercado", *_AWARD_COLUMNS)):
        return None
    cells = replace(cells, rows=cells.rows[:])
    data = [row for row in cells.rows if len(row) > 5 and row[0].isdigit()]
    if title == "marginalpdbc":
        # year;month;day;period;Portugal;Spain
        data = _without_a_day_cut_short(cells, data)
        return Cells(cells.origin, [HEADER, *(["-".join(row[:3]), row[3], row[5]] for row in data)], None)
    if title.startswith("omie_mercado"):
        return Cells(cells.origin, [HEADER, *_daily_report(cells)], None)
    try:
        if title == "marginalpibc":
            _require_whole(cells)
            return Cells(cells.origin, [BY_INSTANT, *_intraday_prices(cells.origin, data)], None)
        if title in _AWARD_COLUMNS:
            _require_whole(cells)
            if not data and (named := _DAY_AHEAD_NAME.search(cells.origin)):  # Nobody was awarded anything.
                return Cells(
                    cells.origin, [BY_INSTANT, *([at, "0"] for at in _starts(date.fromisoformat(named[1]), 0))], None
                )
            return Cells(cells.origin, [BY_INSTANT, *_awards(data, _AWARD_COLUMNS[title], unit, auction)], None)
    except (ValueError, IndexError) as error:
        raise BadInput(f"{cells.origin} is not laid out as OMIE's {title}: {error}. Download it again.") from None
    return None


def _is_whole(cells: Cells) -> bool:
    return next(row[0] for row in reversed(cells.rows) if any(row)) == "*"


def _require_whole(cells: Cells) -> None:
    """A file that was cut short would read as an award of nothing, or as an auction that was cancelled."""
    if not _is_whole(cells):
        raise ValueError(_CUT_SHORT)


def _without_a_day_cut_short(cells: Cells, data: list[list[str]]) -> list[list[str]]:
    """Its last price may have lost digits, and its first 24 quarters would read as hours."""
    if not data or _is_whole(cells):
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


def _awards(data: list[list[str]], at: int, unit: str | None, auction: int | None) -> list[list[str]]:
    """Repeated rows add up. On a day that the file covers, a unit without a row has nothing."""
    by_day: dict[date, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for row in data:
        if at == _AWARD_COLUMNS["pdbc"] or auction in (None, int(row[4])):
            by_day[date(*map(int, row[:3]))][int(row[3])] += float(row[at + 1].replace(",", ".")) * (row[at] == unit)
    rows = []
    for day, mw in by_day.items():
        starts = _starts(day, max(mw))
        _start(starts, max(mw))
        rows += [[start, f"{mw[period]:.3f}"] for period, start in enumerate(starts, 1)]
    return rows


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
