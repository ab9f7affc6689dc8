"""A row counts for as long as its table says."""

import io
from datetime import date

import pandas as pd
import pytest
from openpyxl import Workbook

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.parsed import ParseContext
from rvpp.sources.formats.recognise import parse_file


def mwh(text, kind, is_inflow=False, **keys):
    raw = text.replace("@", "2025-06-18 ").replace("|", "\n").encode()
    return parse_file(raw, "f", TableSettings(**keys), kind, ParseContext(is_inflow=is_inflow)).frame["value"].sum() / 4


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
        ("from,to,mw|@08:00,@00:00,10", 160),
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
    found = (
        parse_file(text, "f", TableSettings(), Kind.CONTRACT, ParseContext(years=range(2025, 2031)))
        .frame["value"]
        .tz_convert(MADRID)
    )
    assert [found[day].sum() / 4 for day in ("2025-06-18", "2025-06-19", "2030-06-19")] == [120, 0, 24]
    assert len(found["2025-06-19"]) == 96


def test_a_contracts_months_are_not_taken_for_days_in_a_row():
    text = "from,to,mw|01/06/2025,01/07/2025,1|01/07/2025,01/08/2025,0"
    with pytest.raises(BadInput, match="Set day_first"):
        mwh(text, Kind.CONTRACT)
    assert mwh(text, Kind.CONTRACT, day_first=True) == 720


def test_a_day_that_a_table_of_days_lacks_is_not_known():
    assert len(parse_file(b"date,mw\n2025-06-18,1\n2025-06-20,1", "f", TableSettings(), Kind.CONTRACT).frame) == 2 * 96


@pytest.mark.parametrize("end", ["soon", "2025-06-31"])
def test_a_contracts_end_that_cannot_be_read_is_named(end):
    with pytest.raises(BadInput, match=end):
        mwh(f"from,to,mw|2025-05-01,2025-05-31,10|2025-06-01,{end},5", Kind.CONTRACT, column="mw")


def test_a_column_of_buyers_is_no_column_of_ends():
    text = b"date,sold to,mw\n2025-06-18,mill,1\n2025-06-20,mill,1"
    assert len(parse_file(text, "f", TableSettings(), Kind.CONTRACT).frame) == 2 * 96


@pytest.mark.parametrize(
    ("text", "when", "expected"),
    [
        ("from,to,mw|2025-06-01,2025-06-30,10|2025-06-10,2025-06-12,5", "06-10", 7560),
        ("from,to,mw|2025-06-01,2025-06-10,10|2025-06-01,2025-06-30,10", "06-01", 9600),
        ("from,to,mw|2025-06-01,2025-06-30,10|2025-06-01,2025-06-30,5", "06-01", 10800),
        ("from,to,mw|2025-06-01,2025-06-30,10|2025-06-30,2025-06-30,5", "06-30", 7320),
        ("buyer,from,to,mw|A,2025-06-01,2025-06-30,10|B,2025-06-01,2025-06-30,10", "06-01", 14400),
        ("time,buyer,mw|@10:00,A,10|@10:00,B,10|@11:00,A,10", "06-18 10:00", 30),
        (
            "from,to,mw|2025-06-01,2025-06-30,1|2025-07-01,2025-07-31,1|2025-08-01,2025-08-31,1|2025-06-30,2025-07-09,1",
            "06-30",
            24 * 102,
        ),
    ],
)
def test_contracts_that_overlap_are_refused_until_they_are_added_up(text, when, expected):
    with pytest.raises(BadInput, match=f"two rows for 2025-{when}.*set add_up = true"):
        mwh(text, Kind.CONTRACT)
    assert mwh(text, Kind.CONTRACT, add_up=True) == expected


@pytest.mark.parametrize("add_up", [False, True])
def test_a_contracts_row_that_is_exported_again_counts_once(add_up):
    rows = ["@10:00,A,10,@08:00", "@11:00,A,10,@08:00", "@11:00,A,10,@09:00", "@12:00,A,10,@09:00"]
    raw = "\n".join(["time,buyer,mw,saved", *rows]).replace("@", "2025-06-18 ").encode()
    read = parse_file(raw, "f", TableSettings(add_up=add_up, time_column="time"), Kind.CONTRACT)
    assert read.frame["value"].sum() / 4 == 30
    assert any("line 4 repeats a row" in note for note in read.notes) == add_up


@pytest.mark.parametrize(("year", "mw"), [(2011, None), (2013, 3), (2031, 3), (2040, 0), (2060, 1)])
def test_a_contract_of_any_length_holds_to_its_end(year, mw):
    text = b"from,to,mw\n2012-06-01,2032-05-31,3\n2045-01-01,open,1"
    found = parse_file(text, "f", TableSettings(), Kind.CONTRACT, ParseContext(years=range(year, year + 1))).frame[
        "value"
    ]
    assert (set(found), len(found) // 96) == ((set(), 0) if mw is None else ({mw}, 365 + (year % 4 == 0)))


@pytest.mark.parametrize("span", ["2025-06-30,2025-06-01", "2025-06-30,2025-06-29", "@20:00,@08:00"])
def test_a_contract_that_ends_before_it_starts_is_refused(span):
    with pytest.raises(BadInput, match="line 2: the contract ends before it starts"):
        mwh(f"from,to,mw|{span},10", Kind.CONTRACT)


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


@pytest.mark.parametrize("style", ["hh:mm", "[h]:mm"])
@pytest.mark.parametrize(("day", "hours"), [(date(2025, 6, 18), 24), (date(2025, 10, 26), 25)])
@pytest.mark.parametrize("is_across", [False, True])
def test_a_workbooks_hours_may_run_to_24_and_beyond(style, day, hours, is_across):
    book, ends = Workbook(), range(1, hours + 1)
    if is_across:
        book.active.append(["date", *(hour / 24 for hour in ends)])
        book.active.append([day, *ends])
    else:
        for row in [["date", "time", "mw"], *([day, hour / 24, hour] for hour in ends)]:
            book.active.append(row)
    for cell in book.active[1 if is_across else "B"][1:]:
        cell.number_format = style
    book.save(saved := io.BytesIO())
    found = parse_file(saved.getvalue(), "f", TableSettings(), Kind.FORECAST).frame["value"].tz_convert(MADRID)
    assert found[str(day)].tolist() == [hour for hour in ends for _ in range(4)]


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("start,end,product,up|@10:00,@10:15,aFRR,4|@10:00,@10:15,mFRR,4", Kind.ACTIVATION, 2),
        ("start,end,up|@10:00,@10:15,4|@10:00,@10:30,4", Kind.ACTIVATION, 3),
        ("start,end,up|@10:00:05,@10:15:05,4|@10:00:20,@10:15:20,4", Kind.ACTIVATION, 2),
        ("start,end,up|@10:00,@10:30,4|@10:15,@10:45,2", Kind.ACTIVATION, 3),
        ("time,block,up|@10:00,1,5|@10:00,2,5|" + "|".join(f"@{h}:00,1,1" for h in range(11, 23)), Kind.PROGRAMME, 22),
    ],
)
def test_equal_calls_and_blocks_are_no_repeats(text, kind, expected):
    with pytest.raises(BadInput, match=r"two rows for 2025-06-18 10:.*set add_up = true"):
        mwh(text, kind, column="up")
    assert mwh(text, kind, column="up", add_up=True) == expected


def test_a_corrected_row_is_not_only_advised_to_be_added_up():
    text = "time,saved,up|@10:00,@08:00,5|@10:00,@09:00,7"
    with pytest.raises(BadInput, match='set issued_column = "saved"'):
        mwh(text, Kind.PROGRAMME, column="up")
    raw = text.replace("@", "2025-06-18 ").replace("|", "\n").encode()
    found = parse_file(raw, "f", TableSettings(column="up", issued_column="saved"), Kind.PROGRAMME).frame
    assert found.groupby("issued")["value"].max().tolist() == [5, 7]


def test_many_rows_of_nothing_do_not_make_a_repeat_count_twice():
    nothing = [f"@0{hour}:00,{block},0" for hour in range(9) for block in "abc"]
    rows = [*nothing, "@10:00,a,5", "@10:00,b,5", "@11:00,a,5", "@11:00,a,5"]
    assert mwh("|".join(["time,block,up", *rows]), Kind.PROGRAMME, column="up", add_up=True) == 15


@pytest.mark.parametrize("kind", [Kind.ACTIVATION, Kind.CONTRACT, Kind.FORECAST])
@pytest.mark.parametrize("header", ["start,up", "start,end,up"])
def test_a_log_by_the_second_is_averaged(kind, header):
    times = pd.date_range("2025-06-18 10:00", "2025-06-18 10:14", freq="4s")
    spans = [[f"{start}", f"{start + pd.Timedelta('4s')}"][: header.count(",")] for start in times]
    rows = [",".join([*span, "10"]) for span in spans]
    assert mwh("|".join([header, *rows]), kind, is_inflow=kind is Kind.FORECAST, column="up") == 2.5


@pytest.mark.parametrize(
    ("text", "mw"),
    [
        ("time,up|@10:00,3|@10:00,6|@10:05,3|@10:05,6|@10:10,3|@10:10,6", [9]),
        ("start,end,up|@10:00,@10:05,3|@10:05,@10:10,3|@10:10,@10:15,3|@10:00,@10:15,6", [9]),
        ("start,end,up|@10:00,@10:05,12", [4]),
        ("start,end,up|@10:05,@10:10,12", [4]),
        ("start,end,up|@10:10,@10:50,12", [4, 12, 12, 4]),
        ("start,end,MWh up|@10:10,@10:20,2", [4, 4]),
    ],
)
def test_a_part_of_a_quarter_hour_counts_by_its_share(text, mw):
    raw = text.replace("@", "2025-06-18 ").replace("|", "\n").encode()
    found = parse_file(raw, "f", TableSettings(column="up", add_up=True), Kind.ACTIVATION).frame["value"]
    assert found.tolist() == pytest.approx(mw)
    assert found.index[0] == pd.Timestamp("2025-06-18 10:00", tz=MADRID)


def test_inflows_that_overlap_are_refused_even_with_add_up():
    with pytest.raises(BadInput, match=r"two rows for 2025-06-10.*Split them"):
        mwh("from,to,mw|2025-06-01,2025-06-30,10|2025-06-10,2025-06-12,5", Kind.FORECAST, is_inflow=True, add_up=True)
