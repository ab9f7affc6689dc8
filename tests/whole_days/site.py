"""A small desk on made-up hourly files, driven through the commands."""

import csv
import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

from rvpp.market.calendar import MADRID
from tests.support import rows, toml

DAY, EVE, NEXT = "2025-06-18", "2025-06-17", "2025-06-19"


def series(path, first="2025-05-25", last="2025-07-01", **columns):
    """From `first` up to `last`. A column is a number, or a function of the Madrid time."""
    t, end = (datetime.fromisoformat(text).replace(tzinfo=MADRID).astimezone(UTC) for text in (first, last))
    lines = ["time," + ",".join(columns)]
    while t < end:
        local = t.astimezone(MADRID)
        values = (column(local) if callable(column) else column for column in columns.values())
        lines.append(",".join([local.isoformat(), *(str(round(value, 3)) for value in values)]))
        t += timedelta(hours=1)
    Path(path).write_text("\n".join(lines) + "\n")


def file(path, column=None):
    return {"source": "file", "path": path, "column": column}


def wobble(t):
    return math.sin(t.timestamp() / 3600 * 1.7)


def breeze(t):
    return round(30 + 5 * math.sin(t.timestamp() / 40000), 1)


def total(table, column, **where):
    return sum(float(row[column] or 0) for row in table if all(row[key] == str(value) for key, value in where.items()))


def wind(**keys):
    series("wind.csv", forecast=breeze, actual=lambda t: breeze(t) + wobble(t))
    sources = {name: file("wind.csv", name) for name in ("forecast", "actual")}
    return {"name": "wind", "bidding_unit": "WIND01", "max_mw": 50, **sources, **keys}


def bess(**keys):
    bidding_units = {"name": "bess", "bidding_unit": "BESSV01", "purchase_unit": "BESSC01"}
    return bidding_units | {"charge_mw": 100, "discharge_mw": 100, "max_mwh": 180, "wear_eur_mwh": 16} | keys


class Site:
    def __init__(self, at, dear=(), cheap=(), reserve=(), **settings):
        """The price is 150 in the `dear` hours, 20 in the `cheap` ones, and else 70."""
        self.at = at
        series(
            "prices.csv",
            price=lambda t: (150 if t.hour in dear else 20 if t.hour in cheap else 70) + wobble(t),
            band=lambda t: 90 + wobble(t),
        )
        prices = {"day_ahead": file("prices.csv", "price")} | {
            f"reserve_{way}": file("prices.csv", "band") for way in reserve
        }
        self.settings = {"name": "site", "bidding": {"model": "deterministic"}, "forecasting": {"history_days": 16}}
        self.set(**settings | {"prices": prices | settings.get("prices", {})})

    def set(self, **settings):
        self.settings |= settings
        Path("portfolio.toml").write_text("\n".join(f"{key} = {toml(value)}" for key, value in self.settings.items()))

    def bid(self, now, market="day_ahead", day=DAY, *more):
        found = self.at(now, "bid", ".", "--day", day, "--market", market, "--publish", "--json", *more).json
        folder, table = Path(found["outbox"]), "intraday" if market.startswith("intraday") else market
        return found | {"steps": rows(folder / f"{table}.csv"), "schedule": rows(folder / "schedule.csv")}

    def notice(self, now, kind, unit, start, end, value):
        options = ("--kind", kind, "--unit", unit, "--from", start, "--to", end, "--value", value, "--json")
        return self.at(now, "notice", "add", ".", *options).json

    def table(self, now, command, day=DAY):
        result = self.at(now, command, ".", "--day", day)
        assert result.status == 0, result.err
        return list(csv.DictReader(result.out.splitlines()))

    def statement(self, first=DAY, last=None, *more, now="2025-06-30 08:00"):
        span = ("--from", first, "--to", last or first)
        settled = self.at(now, "settle", ".", *span)
        assert settled.status == 0, settled.err
        assert self.at(now, "statement", ".", *span, "--out", "statement.csv", *more).status == 0
        return rows("statement.csv")
