"""Reads one zone's price from OMIE's `marginalpdbc`, its `marginalpibc` and its daily report."""

import re
from datetime import date

import pandas as pd

from rvpp.market.calendar import DeliveryDay
from rvpp.market.zones import BiddingZone
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.operator_file import CUT_SHORT, is_whole, price_sheet, records
from rvpp.tables.grid import Grid
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded

CANCELLED = 1e9
"""Stands for the prices of an auction that was cancelled, until the view takes it out again."""
_FIELDS = ("year", "month", "day", "period", "PT", "ES")
_IN_THE_REPORT = {"ES": "espa", "PT": "portugu"}


def day_ahead_prices(grid: Grid, zone: BiddingZone) -> Sheet:
    """Leaves out a day that was cut short. Its last price may lack digits, and 24 quarters would read as hours."""
    prices = _prices(grid, may_be_cut_short=True)
    if len(prices) and not is_whole(grid):
        last = prices.iloc[-1]
        is_a_whole_line = grid.widths[prices.index[-1] - 1] == grid.widths[prices.index[0] - 1]
        periods = DeliveryDay(date(*map(int, last["date"].split("-")))).periods
        if not is_a_whole_line or int(last["period"]) < periods:
            prices = prices[prices["date"] != last["date"]]
        if prices.empty:
            raise ValueError(CUT_SHORT)
    return price_sheet(grid, prices["date"], prices["period"], prices[zone.code])


def intraday_prices(grid: Grid, zone: BiddingZone) -> Sheet:
    """Reads a file without prices as an auction that was cancelled. Only its name then tells the day."""
    prices = _prices(grid, may_be_cut_short=False)
    name = published_as(grid.origin)
    if prices.empty and name and name.auction and name.day:
        periods = range(1, DeliveryDay(name.day).periods + 1)
        prices = pd.DataFrame({"date": name.day, "period": periods, zone.code: CANCELLED}, index=periods).astype("str")
    return price_sheet(grid, prices["date"], prices["period"], prices[zone.code])


def daily_report(grid: Grid, zone: BiddingZone) -> Sheet:
    """Reads a title with the delivery day, a row of periods, and the row of the zone's price."""
    title, periods, *_ = grid.top.values()
    days = [f"{day[6:]}-{day[3:5]}-{day[:2]}" for day in title if re.fullmatch(r"\d\d/\d\d/\d{4}", day)]
    label = re.compile(f"precio_marginal.*{_IN_THE_REPORT[zone.code]}")
    lines = [line for line, row in grid.top.items() if label.match(folded(row[0]))]
    if not days or not lines:
        raise ValueError(f"it has no delivery day or no marginal price of {zone.name}")
    pairs = zip(periods[1:], grid.top[lines[0]][1:], strict=False)
    rows = [(days[0], period, price) for period, price in pairs if period]
    prices = pd.DataFrame(rows, [lines[0]] * len(rows), ["date", "period", zone.code], dtype="str")
    return price_sheet(grid, prices["date"], prices["period"], prices[zone.code])


def _prices(grid: Grid, *, may_be_cut_short: bool) -> pd.DataFrame:
    lines = records(grid, _FIELDS, may_be_cut_short=may_be_cut_short)
    lines = lines[lines["year"].str.isdigit() & (grid.widths[lines.index - 1] >= len(_FIELDS))]
    return lines.assign(date=lines["year"] + "-" + lines["month"] + "-" + lines["day"])
