"""Files as people save them give the same series as a clean one."""

import io
import random
import time
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rvpp import values
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, DeliveryDay
from rvpp.portfolio.sources import TableSettings
from rvpp.series import History, quarters
from rvpp.sources.formats.recognise import parse_file
from rvpp.tables.problems import Fault, TableRefused
from tests.support import close


def read(content, kind=Kind.FORECAST, **settings):
    raw = content.encode() if isinstance(content, str) else content
    return parse_file(raw, "f.csv", TableSettings(**settings), kind).frame["value"]


def lines(points, stamp, number=str, header="time,mw", separator=","):
    return "\n".join([header, *(f"{stamp(at)}{separator}{number(mw)}" for at, mw in points)]) + "\n"


def local(form):
    return lambda at: at.tz_convert(MADRID).strftime(form)


def iso(at):
    return at.isoformat()


def comma(mw):
    return f"{mw:,.2f}".translate(str.maketrans(",.", ".,"))


def period_of(at):
    return (at - DeliveryDay(at.tz_convert(MADRID).date()).start) // pd.Timedelta(minutes=15)


def lettered(at):
    here = at.tz_convert(MADRID)
    repeated = here.hour == 2 and here.strftime("%m-%d") == "10-26"
    return f"{here:%d/%m/%Y} {here.hour}{'AB'[here.fold] * repeated}:{here:%M}"


def workbook(points):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Datos")
    for row in (
        ["Previsión"],
        [],
        ["Fecha", "MW"],
        *([at.tz_convert(MADRID).tz_localize(None), mw] for at, mw in points),
    ):
        sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


FORMS = {
    "two offsets": lambda p: lines(p, lambda at: at.tz_convert(MADRID).isoformat()),
    "mark and windows": lambda p: lines(p, iso).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": lambda p: lines(p, iso, header="time\tmw", separator="\t").encode("utf-16"),
    "spanish excel": lambda p: (
        "Previsión eólica;\n;\n" + lines(p, local("%d/%m/%Y %H:%M"), comma, "Día;MW", ";") + ";\nTotal;9"
    ).encode("cp1252"),
    "quoted decimal commas": lambda p: lines(p, iso, lambda mw: f'"{comma(mw)}"'),
    "separator line": lambda p: "sep=;\n" + lines(p, iso, comma, " TIME ; Mw ", " ; "),
    "american": lambda p: lines(p, local("%m/%d/%y %I:%M %p")),
    "month names": lambda p: lines(p, local("%d %b %Y %H:%M")),
    "madrid time": lambda p: lines(p, local("%Y-%m-%d %H:%M:%S")),
    "madrid time, newest first": lambda p: lines(p[::-1], local("%d.%m.%Y %H:%M")),
    "zone names": lambda p: lines(p, local("%Y/%m/%d %H:%M %Z")),
    "utc by header": lambda p: lines(p, lambda at: f"{at:%Y-%m-%d %H:%M}", header="Time (UTC),mw"),
    "unix time": lambda p: lines(p, lambda at: int(at.timestamp())),
    "2A and 2B": lambda p: lines(random.Random(1).sample(p, len(p)), lettered),
    "date and clock": lambda p: lines(p, local("%d/%m/%Y,%H:%M"), header="Fecha,Hora,MW"),
    "date and period": lambda p: lines(
        p[::-1], lambda at: f"{local('%Y%m%d')(at)},{period_of(at) + 1}", header="date,period,mw"
    ),
    "H1Q1": lambda p: lines(
        p, lambda at: f"{local('%F')(at)},H{period_of(at) // 4 + 1}Q{period_of(at) % 4 + 1}", header="fecha,periodo,mw"
    ),
    "shuffled and repeated": lambda p: lines(random.Random(0).sample(p + p[:9], len(p) + 9), iso),
    "row of units": lambda p: lines(p, iso, header="time,mw\n,MW"),
    "spreadsheet day and period": lambda p: lines(
        p,
        lambda at: f"{(at.tz_convert(MADRID).date() - date(1899, 12, 30)).days},{period_of(at) + 1}",
        header="date,period,mw",
    ),
    "workbook": workbook,
}


@pytest.mark.parametrize("around", [date(2025, 10, 25), date(2026, 3, 28)], ids=["autumn", "spring"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_series(form, around):
    index = quarters(around, around.replace(day=around.day + 2))
    mw = np.random.default_rng(0).uniform(-5, 2000, len(index)).round(2)
    series = read(FORMS[form](list(zip(index, mw.tolist(), strict=True))), column="mw")
    assert list(series.index) == list(index)
    close(series, mw)


def test_the_machines_time_zone_changes_nothing(monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("TZ", "Asia/Tokyo")
        time.tzset()
        series = read("time;mw\n2025-06-01 12:00;1,5\n")
    time.tzset()
    assert (series.index[0].isoformat(), series.iloc[0]) == ("2025-06-01T10:00:00+00:00", 1.5)


def refusal(content, **settings):
    with pytest.raises(TableRefused) as refused:
        read(content, **settings)
    return refused.value.problem.fault, refused.value.problem.line


@pytest.mark.parametrize(
    ("text", "fault", "setting", "expected"),
    [
        ("time;mw\n2025-06-01 12:00;1.234\n", Fault.AMBIGUOUS_NUMBER, {"decimal": ","}, ("06-01 10:00", 1234)),
        ("time,mw\n03/04/2025 12:00,1\n", Fault.AMBIGUOUS_DATE, {"day_first": True}, ("04-03 10:00", 1)),
        ("time,mw\n2025-03-30 02:00,1\n", Fault.SKIPPED_TIME, {"timezone": "UTC"}, ("03-30 02:00", 1)),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(text, fault, setting, expected):
    assert refusal(text) == (fault, 2) and [fault.option] == list(setting)
    series = read(text, **setting)
    assert (f"{series.index[0]:%m-%d %H:%M}", series.iloc[0]) == expected


def test_of_two_columns_of_numbers_the_key_must_choose():
    text = "time,a,b\n2025-06-01T12:00Z,1,2\n"
    with pytest.raises(BadInput, match="Set column"):
        read(text)
    assert read(text, column="B").iloc[0] == 2


def test_a_column_of_remarks_and_a_stray_byte_change_no_value():
    assert read("time,eólica,remarks\n2025-06-01T12:00Z,7,revisi".encode() + b"\xf3n\n").iloc[0] == 7


def test_days_in_a_row_settle_the_order():
    assert read("time,mw\n03/04/2025 12:00,1\n04/04/2025 12:00,2\n").index[0].month == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,mw\n2025-06-01T12:00Z,1\n2025-06-01T14:00+02:00,2\n", "gives both 1 and 2 for 2025-06-01 14:00 CEST"),
        ("time,mww\n2025-06-01T12:00Z,1\n", "has no column 'mw'. Did you mean 'mww'"),
        ("date,hour,mw\n2025-06-01,25,1\n", "is past the last period of 2025-06-01"),
        ("", "found no header row"),
        ("<html>Sign in</html>", "is not a table"),
        ("PK\x03\x04 torn", "not a readable workbook"),
    ],
)
def test_a_bad_table_names_its_fault(text, message):
    with pytest.raises(BadInput, match=f"f.csv.*{message}"):
        read(text, column="mw")


def test_shuffled_madrid_time_cannot_place_the_repeated_hour():
    points = list(zip(quarters(date(2025, 10, 26), date(2025, 10, 26)), range(100), strict=True))
    assert refusal(lines(random.Random(0).sample(points, 100), local("%F %R")))[0] is Fault.REPEATED_TIME


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(values.MOST_BYTES + 1)
    with pytest.raises(BadInput, match="over the limit of 64 MB"):
        values.read_bytes(huge)


@pytest.mark.parametrize(
    ("kind", "name", "hour", "quarter"),
    [(Kind.FORECAST, "forecast:wind", 8, 8), (Kind.RESERVE_PRICE, "reserve_up", 32, 2)],
)
def test_reserve_prices_add_up_and_the_rest_average(kind, name, hour, quarter):
    before, after = date(2025, 9, 30), date(2025, 10, 1)
    points = [(at, 8) for at in quarters(before, before)] + [(at, 8) for at in quarters(after, after)[::4]]
    history = History(before, after, read(lines(points, iso), kind).to_frame(name))
    close(history.on_day(name, before), [hour] * 24)
    close(history.on_day(name, after), [quarter] * 96)


def test_five_minute_values_and_stamps_at_the_end():
    text = "time,mw\n" + "".join(f"2025-06-01T12:{minute:02}Z,{minute}\n" for minute in range(5, 35, 5))
    assert read(text, stamps="end").tolist() == [10, 25]


def test_the_first_24_quarters_are_never_a_day():
    text = "MARGINALPDBC;\n" + "".join(f"2025;10;02;{period};1;{period}.5;\n" for period in range(1, 25)) + "*"
    assert read(text, Kind.ENERGY_PRICE).tolist() == [period + 0.5 for period in range(1, 25)]


def test_a_web_exports_merged_hour_is_not_a_price_and_spain_is_picked():
    hours = {"01:00:00+02:00": 50, "02:00:00+02:00": 98, "03:00:00+01:00": 47}
    text = "id;name;geoid;geoname;value;datetime\n" + "".join(
        f"600;Precio;{geo};{name};{price + extra};2024-10-27T{hour}\n"
        for hour, price in hours.items()
        for geo, name, extra in ((1, "Portugal", 5), (3, "España", 0))
    )
    assert set(read(text, Kind.ENERGY_PRICE)) == {50, 47}


@pytest.mark.parametrize(
    ("name", "count", "quarter", "price"),
    [
        ("omie/marginalpdbc_20240101.1", 96, 40, 25),
        ("omie/marginalpdbc_20240331.1", 92, 0, 3.2),
        ("omie/marginalpdbc_20241027.1", 100, 12, 80.68),
        ("omie/marginalpdbc_20251026.1", 100, 99, 88.1),
        ("omie/marginalpdbc_20260329.1", 92, 2, 4.81),
        ("omie/INT_PBC_EV_H_1_01_10_2025_01_10_2025.TXT", 96, 1, 104.24),
        ("omie/PrecioMD_OMIE_20200329.txt", 92, 8, 18.84),
        ("esios/web-export-600-2017.csv", 4 * 1056, 4, 58.23),
    ],
)
def test_real_files(shared, name, count, quarter, price):
    series = read((shared / "samples" / name).read_bytes(), Kind.ENERGY_PRICE)
    assert (len(series), series.iloc[quarter]) == (count, price)


def beside(header, *rows, kind=Kind.ACTUAL, **settings):
    text = "\n".join([f"time,{header}", *(f"2025-06-18 10:{15 * at:02},{row}" for at, row in enumerate(rows))])
    parsed = parse_file(text.encode(), "f.csv", TableSettings(**settings), kind)
    return parsed.frame["value"], " ".join(parsed.notes)


@pytest.mark.parametrize("kind", [Kind.ACTUAL, Kind.METER, Kind.STORED])
@pytest.mark.parametrize(
    ("header", "word"),
    [("Quality", "Bad"), ("status", "Comm Fail"), ("Calidad del dato", "No válido"), ("a quality", "BadTimeout")],
)
def test_a_reading_that_is_flagged_as_bad_is_missing(kind, header, word):
    found, said = beside(f"a,{header}", "5,Good", "6,Good", f"0,{word}", "7,Good", kind=kind)
    assert list(found) == [5, 6, 7] and f"line 4: '{header}' is '{word}'" in said


@pytest.mark.parametrize(("header", "word"), [("status", "Fault"), ("status", "Stopped"), ("b_quality", "Bad")])
def test_a_flag_about_the_plant_or_another_column_takes_no_reading_away(header, word):
    found, said = beside(f"a,{header}", "5,Good", "6,Good", f"0,{word}", "7,Good")
    assert list(found) == [5, 6, 0, 7] and not said


@pytest.mark.parametrize(
    ("zones", "in_utc", "is_doubted"),
    [
        (["UTC", "UTC"], ["10:00", "10:15"], False),
        (["UTC", ""], ["10:00", "10:15"], False),
        (["CET", "CEST"], ["08:00", "08:15"], False),
        (["+01:00", "+02:00"], ["08:15", "09:00"], False),
        (["UTC", "CET"], ["08:15", "10:00"], False),
        (["Mars", "Mars"], ["08:00", "08:15"], True),
    ],
)
def test_a_column_of_zones_is_heeded_or_named(zones, in_utc, is_doubted):
    rows = [f"5,{zone}" for zone in zones]
    series, said = beside("mw,timezone", *rows, column="mw")
    assert list(series.index.strftime("%H:%M")) == in_utc and (Fault.UNKNOWN_ZONE.explanation in said) == is_doubted
    series, said = beside("mw,timezone", *rows, column="mw", timezone="UTC")
    assert list(series.index.strftime("%H:%M")) == ["10:00", "10:15"] and Fault.UNKNOWN_ZONE.explanation not in said


@pytest.mark.parametrize(
    ("kind", "unit", "expected"),
    [(Kind.METER, "kW", 0.5), (Kind.METER, "kWh", 2), (Kind.STORED, "kWh", 0.5), (Kind.ENERGY_PRICE, "c€/kWh", 5000)],
)
def test_a_unit_may_stand_in_a_column_of_its_own(kind, unit, expected):
    assert list(beside("value,unit", f"500,{unit}", f"500,{unit}", kind=kind)[0]) == [expected] * 2
    assert list(beside("value,unit", f"500,{unit}", f"500,{unit}", kind=kind, scale=2)[0]) == [1000] * 2


def test_rows_in_two_units_are_refused():
    with pytest.raises(BadInput, match="rows are in kW and in MW"):
        beside("value,unit", "500,kW", "0.5,MW")


@pytest.mark.parametrize(("header", "is_doubted"), [("output (%)", True), ("output p.u.", True), ("q 50%", False)])
def test_a_share_of_the_size_is_not_taken_for_mw_in_silence(header, is_doubted):
    assert ("set scale" in beside(header, "5", "6")[1]) == is_doubted
    assert not beside(header, "5", "6", scale=0.5)[1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("time,mw\n2025-06-18 10:00,1\n9999-12-31 00:00,1", Fault.NOT_A_DATE),
        ("time,mw\n2025-06-01T12:00Z,1\n2025-06-31T13:00Z,2", Fault.NOT_A_DATE),
        ("time,mw\n45826.5,1\n1750240000,1", Fault.MIXED_COUNTS),
        ("time,mw\n2025-06-01T12:00Z,1\n2025-06-01T13:00Z,inf", Fault.NOT_A_NUMBER),
        ("time,mw\n2025-06-01T12:00Z,1\n2025-06-01T13:00Z,1,5", Fault.SPLIT_NUMBER),
        ("time;mw\n2025-06-01T12:00Z;1,5\n2025-06-01T13:00Z;2.5", Fault.MIXED_DECIMAL_MARKS),
    ],
)
def test_a_cell_that_cannot_be_read_refuses_the_file_by_its_line(text, fault):
    assert refusal(text) == (fault, 3)


def test_the_column_of_times_needs_no_header():
    assert list(read("mw,site,\n5,a,2025-06-18 10:00\n6,a,2025-06-18 10:15")) == [5, 6]
