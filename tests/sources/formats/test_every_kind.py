"""The same cell gets the same reading, or the same message, in every kind of table."""

from datetime import datetime

import pandas as pd
import pytest

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.settings import DeskTable
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.invoices import read_invoice
from rvpp.sources.formats.notices import read_notice_table
from rvpp.sources.formats.parsed import ParseContext
from rvpp.sources.formats.recognise import parse_file
from rvpp.tables.problems import Fault
from tests.support import write_portfolio

SERIES = {
    "forecast": (Kind.FORECAST, ParseContext()),
    "meter": (Kind.METER, ParseContext()),
    "inflow": (Kind.FORECAST, ParseContext(is_inflow=True)),
    "award": (Kind.PROGRAMME, ParseContext()),
    "calls": (Kind.ACTIVATION, ParseContext()),
    "contract": (Kind.CONTRACT, ParseContext()),
    "level": (Kind.STORED, ParseContext()),
}


def series(kind, text):
    return parse_file(text.encode(), "f", TableSettings(column="up"), *SERIES[kind]).frame["value"]


def notice(start="2025-06-18", end="2026-01-13", value="1"):
    """A row that is left out and one that is obeyed in doubt both raise what is said of them."""
    table = read_notice_table(f"kind;unit;from;to;value\nlimit;;{start};{end};{value}".encode(), "f", DeskTable())
    for _, message in [*table.faults, *table.notes]:
        raise BadInput(message)
    return table.notices[0]


def invoice(day="2025-06-18", value="1"):
    ((key, amounts),) = read_invoice(f"day;up_mw\n{day};{value}".encode(), "f", ["up_mw"], []).amounts.items()
    return key[0], amounts["up_mw"].value


def number_in(kind, cell, folder):
    if kind == "notice":
        return notice(value=cell).value
    if kind == "invoice":
        return invoice(value=cell)[1]
    if kind == "plant":
        (folder / "plants.csv").write_text(f"name;max_mw\na;{cell}", encoding="utf-8")
        tables = [{"path": "plants.csv", "defaults": {"forecast": {"source": "simulated"}}}]
        return load_portfolio(write_portfolio(folder, plant_tables=tables)).renewables[-1].max_mw
    return series(kind, f"time;up\n2025-06-18 10:00;{cell}").iloc[0]


def start_in(kind, cell):
    return notice(start=cell).start if kind == "notice" else series(kind, f"time;up\n{cell};1").index[0]


def end_in(kind, cell):
    if kind == "notice":
        return notice(start="2025-06-17 22:00", end=cell).end
    mw = series(kind, f"from;to;up\n2025-06-17 22:00;{cell};1")
    return mw.index[mw > 0][-1] + pd.Timedelta(minutes=15)


def check(read, cell, expected):
    if isinstance(expected, Fault):
        with pytest.raises(BadInput) as refusal:
            read()
        assert f"line 2: '{cell}' {expected.explanation}" in str(refusal.value)
    else:
        assert read() == expected


def madrid(expected):
    return expected if isinstance(expected, Fault) else datetime.fromisoformat(expected).replace(tzinfo=MADRID)


@pytest.mark.parametrize("kind", [*SERIES, "notice", "invoice", "plant"])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("12,5", 12.5),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234", 1234),
        ("１２.５", 12.5),
        ("1e2", 100),
        ("12.5 MW", 12.5),
        ("500 kW", 0.5),
        ("1.234", Fault.AMBIGUOUS_NUMBER),
        ("1,234", Fault.AMBIGUOUS_NUMBER),
        ("12..5", Fault.NOT_A_NUMBER),
    ],
)
def test_a_number(tmp_path, kind, cell, expected):
    check(lambda: number_in(kind, cell, tmp_path), cell, expected)


@pytest.mark.parametrize("kind", [*SERIES, "notice"])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("18/06/2025 9:30", "2025-06-18 09:30"),
        ("06/18/25 9:30 PM", "2025-06-18 21:30"),
        ("18 de junio de 2025 09h30", "2025-06-18 09:30"),
        ("2025-06-18T07:30Z", "2025-06-18 09:30"),
        ("45826,5", "2025-06-18 12:00"),
        ("1750240800", "2025-06-18 12:00"),
        ("2025-10-26 02:30", "2025-10-26 02:30"),
        ("2025-03-30 02:30", Fault.SKIPPED_TIME),
        ("03/04/2025 09:30", Fault.AMBIGUOUS_DATE),
        ("2025-06-31 09:30", Fault.NOT_A_DATE),
        ("2025-06-18 09:60", Fault.NOT_A_TIME),
        ("2025-06-18 25:00", Fault.NO_25TH_HOUR),
    ],
)
def test_a_start(kind, cell, expected):
    expected = madrid(expected)
    in_utc = expected if isinstance(expected, Fault) else expected.timestamp()
    check(lambda: start_in(kind, cell).timestamp(), cell, in_utc)


@pytest.mark.parametrize("kind", ["contract", "award", "calls", "inflow", "notice"])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2025-06-18", "2025-06-19 00:00"),
        ("45826", "2025-06-19 00:00"),
        ("2025-06-18 24:00", "2025-06-19 00:00"),
        ("2025-06-18T00:00:00", "2025-06-18 00:00"),
        ("06:00", "2025-06-18 06:00"),
        ("2025-06-31", Fault.NOT_A_DATE),
        ("2025-06-18 soon", Fault.NOT_AN_END),
        ("2026-03-29 02:30", Fault.SKIPPED_TIME),
    ],
)
def test_an_end(kind, cell, expected):
    check(lambda: end_in(kind, cell), cell, madrid(expected))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("18 jun 2025", "2025-06-18"),
        ("45826", "2025-06-18"),
        ("2025-06-17T22:00Z", "2025-06-18"),
        ("03/04/2025", Fault.AMBIGUOUS_DATE),
        ("2025-06-31", Fault.NOT_A_DATE),
    ],
)
def test_a_day(cell, expected):
    day = expected if isinstance(expected, Fault) else madrid(expected).date()
    check(lambda: invoice(day=cell)[0], cell, day)
    check(lambda: notice(start=cell).start.astimezone(MADRID).date(), cell, day)
    check(lambda: start_in("contract", cell).astimezone(MADRID).date(), cell, day)
