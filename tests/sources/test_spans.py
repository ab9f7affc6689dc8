"""A row counts for as long as its table says."""

import pandas as pd
import pytest

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import Table
from rvpp.sources.tables.about import About
from rvpp.sources.tables.read import read_table


def mwh(text, kind, is_inflow=False, **keys):
    raw = text.replace("@", "2025-06-18 ").replace("|", "\n").encode()
    return read_table(raw, "f", Table(**keys), kind, About(is_inflow=is_inflow)).frame["value"].sum() / 4


@pytest.mark.parametrize(
    "text",
    [
        "start,end,up,down|@10:00,@10:15,4,0|@11:00,@11:15,4,0",
        "start,end,up,down|@10:00,@10:29,4,0",
        "Fecha;Desde;Hasta;Subir;Bajar|18/06/2025;23:30;00:00;4;0",
        "start date,start time,end date,end time,up|2025-06-18,23:45,2025-06-19,00:15,4",
        "time,sentido,mw|@10:00,Subir,4|@10:15,Bajar,4|@11:00,Subir,4",
        "date,period,up,down|2025-11-18,3,4,0|2025-11-18,9,4,0",
    ],
)
def test_a_log_of_calls_is_not_stretched_to_hours(text):
    assert mwh(text, Kind.ACTIVATION, column="up") == 2


def test_a_whole_day_of_24_periods_is_by_the_hour():
    rows = [f"2025-11-18,{period},1" for period in range(1, 25)]
    assert mwh("|".join(["date,period,up", *rows]), Kind.ACTIVATION, column="up") == 24


def test_a_log_with_calls_in_one_direction_has_none_in_the_other():
    assert mwh("time,sentido,mw|@10:00,Subir,4|@10:15,Subir,4", Kind.ACTIVATION, column="down") == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,mw|2025-06-01,2025-06-30,10", 7200),
        ("Desde;Hasta;MW|01/06/2025;01/07/2025;10|01/07/2025;02/07/2025;5|02/07/2025;13/07/2025;0", 7320),
        ("Desde;Hasta;MW|01/06/2025;30/06/2025;10|01/07/2025;31/07/2025;1", 7944),
        ("from,to,mw|2025-10-26,2025-10-26,10", 250),
        ("from,to,mw|@08:00,@20:00,10|2025-06-19 08:00,2025-06-19 20:00,10", 240),
        ("from,to,MWh|@08:00,@20:00,60", 60),
        ("date,mw|2025-03-29,10|2025-03-30,10", 470),
        ("time,mw|@20:00,10|2025-06-19 20:00,10", 20),
        ("date,hour,mw|2025-06-18,0,10|2025-06-18,1,10", 20),
    ],
)
def test_a_contract_lasts_its_span(text, expected):
    assert mwh(text, Kind.CONTRACT) == expected


@pytest.mark.parametrize("end", ["", "9999-12-31", "open", "indefinido"])
def test_a_contract_may_be_open_and_is_none_between_its_spans(end):
    text = f"from,to,mw\n2025-06-18 08:00,2025-06-18 20:00,10\n2025-06-20 00:00,{end},1".encode()
    found = read_table(text, "f", Table(), Kind.CONTRACT).frame["value"].tz_convert(MADRID)
    assert [found[day].sum() / 4 for day in ("2025-06-18", "2025-06-19", "2030-06-19")] == [120, 0, 24]
    assert len(found["2025-06-19"]) == 96


def test_a_contracts_months_are_not_taken_for_days_in_a_row():
    text = "from,to,mw|01/06/2025,01/07/2025,1|01/07/2025,01/08/2025,0"
    with pytest.raises(BadInput, match="Set day_first"):
        mwh(text, Kind.CONTRACT)
    assert mwh(text, Kind.CONTRACT, day_first=True) == 720


def test_a_day_that_a_table_of_days_lacks_is_not_known():
    assert len(read_table(b"date,mw\n2025-06-18,1\n2025-06-20,1", "f", Table(), Kind.CONTRACT).frame) == 2 * 96


@pytest.mark.parametrize("end", ["soon", "2025-06-31"])
def test_a_contracts_end_that_cannot_be_read_is_named(end):
    with pytest.raises(BadInput, match=end):
        mwh(f"from,to,mw|2025-05-01,2025-05-31,10|2025-06-01,{end},5", Kind.CONTRACT, column="mw")


def test_a_column_of_buyers_is_no_column_of_ends():
    text = b"date,sold to,mw\n2025-06-18,mill,1\n2025-06-20,mill,1"
    assert len(read_table(text, "f", Table(), Kind.CONTRACT).frame) == 2 * 96


def test_contracts_that_overlap_are_not_averaged():
    with pytest.raises(BadInput, match="two rows for 2025-06-10"):
        mwh("from,to,mw|2025-06-01,2025-06-30,10|2025-06-10,2025-06-12,5", Kind.CONTRACT)


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("is_by_the_wall", [False, True])
def test_ends_beside_a_change_of_the_clocks(day, hours, step, is_by_the_wall):
    starts = pd.date_range(day, periods=hours * (4 if step == "15min" else 1), freq=step, tz=MADRID)
    ends = (starts.tz_localize(None) if is_by_the_wall else starts) + pd.Timedelta(step)
    rows = [f"{start:%F %R},{end:%F %R},2" for start, end in zip(starts, ends, strict=True)]
    assert mwh("|".join(["start,end,A", *rows]), Kind.PROGRAMME, column="A") == 2 * hours


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,mw|2025-06-17,10|2025-06-18,10", 480),
        ("time,mw|@00:00,10|@06:00,10|@12:00,10|@18:00,10", 240),
        ("time,mw|@08:00,10|2025-06-19 08:00,10|2025-06-20 08:00,10|2025-06-25 08:00,10", 960),
        ("time,mw|@00:00,10|@01:00,10|@12:00,10", 30),
    ],
)
def test_an_inflow_holds_until_its_next_row(text, expected):
    assert mwh(text, Kind.FORECAST, is_inflow=True) == expected


def test_a_plants_daily_value_is_not_spread_over_the_night():
    assert mwh("date,mw|2025-06-17,10|2025-06-18,10", Kind.FORECAST) == 20
