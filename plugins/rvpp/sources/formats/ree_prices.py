"""Reads REE's imbalance prices, `prdvsu` and `prdvba`."""

from rvpp.sources.formats.operator_file import price_sheet, records
from rvpp.tables.dates import parse_date
from rvpp.tables.grid import Grid
from rvpp.tables.sheet import Sheet

_FIELDS = ("day", "hour", "quarter", "price")
"""Hours and quarters count from 1. An hourly file has its price in place of the quarter."""


def imbalance_prices(grid: Grid) -> Sheet:
    lines = records(grid, _FIELDS)
    lines = lines[~lines["day"].str.isdigit()]  # The time of issue.
    days = lines["day"].map(lambda text: parse_date(text[:10], day_first=True).isoformat())
    is_hourly = lines["price"] == ""
    periods = lines["hour"].where(is_hourly, "H" + lines["hour"] + "Q" + lines["quarter"].str.lstrip("0"))
    hourly_prices = lines["quarter"].replace(["1", "2", "3", "4"], "")  # These are quarters without a price.
    return price_sheet(grid, days, periods, lines["price"].mask(is_hourly, hourly_prices))
