import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID
from rvpp.portfolio.settings import DeskTable
from rvpp.sources.formats.notices import read_notice, read_notice_table
from rvpp.tables.problems import Fault, TableRefused

EXPECTED = [
    ("available", "Peñón", "2025-10-25T07:30:00+00:00", "2025-10-26T23:00:00+00:00", 12.5),
    ("pause", "", "2025-10-26T23:00:00+00:00", "2025-10-27T23:00:00+00:00", None),
]


def read(raw, **settings):
    found = read_notice_table(raw, "notices", DeskTable(**settings))
    assert found.faults == []
    return [(one.kind, one.unit, one.start.isoformat(), one.end.isoformat(), one.value) for one in found.notices]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "kind,unit,from,to,value\navailable,Peñón,2025-10-25 09:30,2025-10-26,12.5\n"
        "pause,,2025-10-27,2025-10-27 24:00,",
        "Avisos\n\nKind;Unit;From;To;Value\nAvailable;Peñón;25/10/2025 9:30;26/10/2025;12,5\n"
        "pause;;27/10/25;28/10/25 0:00",
        "to\tfrom\tkind\tunit\tvalue\n10/26/2025\t10/25/2025 9:30 AM\tavailable\tPeñón\t12.5\n"
        "10/27/2025\t10/27/2025\tpause",
        "kind,unit,from,to,value\navailable,Peñón,2025-10-25T07:30Z,2025-10-27T00:00+01:00,12.5 MW\n"
        "# a remark\npause,,27 Oct 2025,27 Oct 2025,",
    ],
)
def test_any_spelling_reads_alike(text, encoding):
    assert read(text.encode(encoding)) == EXPECTED


def test_a_workbook_tells_a_date_from_a_midnight(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["kind", "unit", "from", "to", "value"])
    book.active.append(["available", "Peñón", datetime.fromisoformat("2025-10-25 09:30"), date(2025, 10, 26), 12.5])
    book.active.append(["pause", None, date(2025, 10, 27), datetime.fromisoformat("2025-10-28 00:00")])
    book.save(tmp_path / "notices.xlsx")
    assert read((tmp_path / "notices.xlsx").read_bytes()) == EXPECTED


def test_dates_that_could_be_either_are_read_with_the_day_first_and_say_so():
    raw = b"kind,unit,from,to,value\npause,,03/04/2025,03/04/2025,"
    assert "day first" in read_notice_table(raw, "notices", DeskTable()).notes[0][1]
    assert (read(raw)[0][2][:10], read(raw, day_first=False)[0][2][:10]) == ("2025-04-02", "2025-03-03")


def test_an_empty_table_has_no_notices_and_a_wrong_header_is_named():
    assert read(b"kind,unit,from,to,value\n") == []
    with pytest.raises(BadInput, match="is empty, as when saving it broke off"):
        read(b"")
    with pytest.raises(BadInput, match="has no column 'to'"):
        read(b"kind,unit,from,upto,value\n")


@pytest.mark.parametrize(
    "text",
    [
        "kind,unit,from,to,value\navailable,Peñón,45955.3958333,45957,12.5\npause,,45957,45958",
        "kind,unit,from,to,value\navailable,Peñón,２０２５-１０-２５ ０９:３０,2025-10-26,１２.５\n"
        "pause,,2025-10-27,2025-10-27",
        "kind,unit,from,to,value,note\navailable,Peñón,2025-10-25 09:30,2025-10-26,12.5,a\0b\n"
        "pause,,2025-10-27,2025-10-27",
        "Outages (UTC)\nkind,unit,from,to,value\navailable,Peñón,2025-10-25 07:30,2025-10-26 23:00,12.5\n"
        "pause,,2025-10-26 23:00,2025-10-27 23:00\nTotal,,,,12.5",
        "Exported 2025-10-01 08:00 UTC\n# kind,unit,from,to,value\navailable,Peñón,2025-10-25 09:30,2025-10-26,12.5\n"
        "pause,,2025-10-27,2025-10-27",
        "Tipo;Unidad;Desde (GMT+1);Hasta (GMT+1);Valor\n;;;;kW\navailable;Peñón;25/10/2025 8:30;27/10/2025 0:00;12500\n"
        "pause;;27/10/2025;27/10/2025",
        "kind,unit,from,to,value,Estado\navailable,Peñón,2025-10-25 09:30,2025-10-26,12.5,Activa\n"
        "limit,,2025-10-25,2025-10-26,1,ANULADO\nlimit,,x,y,z,Withdrawn\nlimit,,2025-10-25,2025-10-26,1,Inactive\n"
        "pause,,2025-10-27,2025-10-27,,not cancelled",
        "kind,unit,from,to,value,cancelled\navailable,Peñón,2025-10-25 09:30,2025-10-26,12.5,no\n"
        "limit,,2025-10-25,2025-10-26,1,Sí\npause,,2025-10-27,2025-10-27",
    ],
    ids=["serial", "wide", "NUL", "title", "export", "Spanish", "status", "flag"],
)
def test_an_outage_sheet_is_read_however_it_was_saved(text):
    assert read(text.encode()) == EXPECTED


@pytest.mark.parametrize("end", ["", "9999-12-31", "31/12/9999 23:59", "open", "Sin fecha", "TBD", "2958465"])
def test_an_outage_may_have_no_end_yet(end):
    found = read_notice_table(
        f"kind,unit,from,to,value\navailable,,2025-10-25,{end},0".encode(), "notices", DeskTable()
    )
    assert str(found.notices[0]).endswith("with no end yet") and bool(found.notes) == (not end)


def test_a_status_that_is_not_known_is_obeyed_and_named():
    found = read_notice_table(b"kind,unit,from,to,value,status\npause,,2025-10-27,2025-10-27,,draft", "f", DeskTable())
    assert len(found.notices) == 1 and "line 2: 'draft'" in found.notes[0][1]


def test_a_table_past_the_limit_is_refused():
    with pytest.raises(BadInput, match="which is the limit"):
        read(b"kind,unit,from,to,value\n" + b"pause,,2025-10-27,2025-10-27,\n" * 101_000)


def saved(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def spans(raw, **settings):
    """In Madrid's time, and all that is said."""
    found = read_notice_table(raw.encode() if isinstance(raw, str) else raw, "f", DeskTable(**settings))
    times = [[f"{at.astimezone(MADRID):%d %H:%M}" for at in (one.start, one.end)] for one in found.notices]
    return [" to ".join(pair) for pair in times], " ".join(text for _, text in [*found.faults, *found.notes])


def with_column(header, cell):
    return f"kind,unit,from,to,value,{header}\npause,,2025-06-18 08:00,2025-06-18 14:00,,{cell}"


@pytest.mark.parametrize(
    "status",
    [
        "Cancellation requested",
        "Pendiente de anulación",
        "Cancellation rejected",
        "Request to cancel",
        "Partially cancelled",
        "Anulada parcialmente",
        "To be cancelled",
        "Borrador",
    ],
)
def test_an_outage_stands_until_it_is_wholly_called_off(status):
    found, said = spans(with_column("status", status))
    assert found == ["18 08:00 to 18 14:00"] and status in said


@pytest.mark.parametrize("status", ["Cancellation", "Cancellation approved", "Request rejected", "Solicitud anulada"])
def test_other_words_for_called_off(status):
    assert spans(with_column("status", status)) == ([], "")


@pytest.mark.parametrize(
    ("header", "cell", "expected", "warning"),
    [
        ("cancelled", "2025-06-17 10:00", [], ""),
        ("Fecha de anulación", "17/06/2025", [], ""),
        ("cancelled", "Cancelled", [], ""),
        ("cancelled at", "2025-06-18 11:00", ["18 08:00 to 18 11:00"], "counts until"),
        ("status,cancelled at", "Cancelled,2025-06-18 11:00", ["18 08:00 to 18 11:00"], "counts until"),
        ("cancelled", "2025-06-18", ["18 08:00 to 18 14:00"], "counts until"),
        ("cancelled", "maybe", ["18 08:00 to 18 14:00"], "'maybe' under 'cancelled'"),
        ("active", "later", ["18 08:00 to 18 14:00"], "'later' under 'active'"),
        ("timezone", "UTC", ["18 10:00 to 18 16:00"], ""),
        ("TZ", "+01:00", ["18 09:00 to 18 15:00"], ""),
        ("Zona horaria", "Canarias", ["18 09:00 to 18 15:00"], ""),
        ("Time zone", "CET", ["18 08:00 to 18 14:00"], ""),
        ("timezone", "Mars", ["18 08:00 to 18 14:00"], "'Mars' is not known"),
    ],
)
def test_a_column_that_changes_a_notice_is_heeded(header, cell, expected, warning):
    found, said = spans(with_column(header, cell))
    assert found == expected and warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("title", "hour"),
    [
        ("Times are Zulu", 10),
        ("Parque Albacete (UTC)", 10),
        ("Planta Madrid Sur in UTC", 10),
        ("Outages (WEST)", 9),
        ("Sierra WEST outages", 8),
        ("(GMT+01:00) Madrid", 8),
    ],
)
def test_a_zone_in_the_title_or_the_sheets_name(title, hour):
    text = with_column("note", "")
    rows = [line.split(",") for line in text.splitlines()]
    expected = ([f"18 {hour:02}:00 to 18 {hour + 6}:00"], "")
    assert spans(f"{title}\n{text}") == spans(saved({title.replace(":", ""): rows})) == expected


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Fecha inicio;Hora inicio;Fecha fin;Hora fin", "18/06/2025;8:00;19/06/2025;14:00", "18 08:00 to 19 14:00"),
        ("Fecha de inicio;Hora de inicio;Fecha de fin;Hora de fin", "18/06/2025;;19/06/2025;", "18 00:00 to 20 00:00"),
        ("from date;from time (UTC);to date;to time (UTC)", "2025-06-18;08:00;;14:00", "18 10:00 to 18 16:00"),
        ("start time;start date;end time;end date", "0,3333333;45826;0,5;45827", "18 08:00 to 19 12:00"),
        ("Fecha;Desde;Hasta", "18/06/2025;08:00;14:00", "18 08:00 to 18 14:00"),
        ("Fecha;Hora inicio;Hora fin", "18/06/2025;22:00;00:00", "18 22:00 to 19 00:00"),
        ("Fecha;Desde;Hasta", "18/06/2025;;", "18 00:00 to 19 00:00"),
        ("date;from;to", "2025-06-01;2025-06-18 08:00;2025-06-19", "18 08:00 to 20 00:00"),
    ],
)
def test_a_date_and_a_time_of_day_may_have_a_column_each(headers, cells, expected):
    assert spans(f"kind;unit;value;{headers}\npause;;;{cells}") == ([expected], "")


@pytest.mark.parametrize(("end", "expected"), [(time(14), "18 14:00"), (timedelta(1), "19 00:00")])
def test_a_workbook_may_hold_them_apart_too(end, expected):
    header = ["kind", "unit", "value", "start date", "start time", "end date", "end time"]
    row = ["pause", None, None, datetime.fromisoformat("2025-06-18"), time(8), date(2025, 6, 18), end]
    assert spans(saved({"Sheet": [header, row]})) == ([f"18 08:00 to {expected}"], "")


def test_an_hour_without_minutes_is_the_clocks_and_says_so():
    found, said = spans("kind;unit;value;fecha;desde;hasta\npause;;;18/06/2025;9;14")
    assert found == ["18 09:00 to 18 14:00"] and "is read as 09:00" in said


def test_a_second_sheet_of_notices_is_named():
    header, row = (line.split(",") for line in with_column("note", "").splitlines())
    old = ["pause", "", "2024-01-15", "2024-01-15", ""]
    raw = saved({"Open": [header, row], "Archive": [header, old, old], "Lists": [["pause"], ["limit"]]})
    assert f"'Open' {Fault.UNREAD_SHEET.explanation}" in spans(raw)[1]
    assert spans(raw, sheet="Open") == (["18 08:00 to 18 14:00"], "")
    with pytest.raises(BadInput, match=r"'Help'.* set notices\.sheet"):
        spans(saved({"Open": [header, row], "Help": [["Fill in"], ["each"], ["row"]]}))


def valued(header, *cells):
    lines = [f"available,wind,2025-06-18 08:00,2025-06-18 14:00,{one}" for one in cells]
    found = read_notice_table("\n".join([f"kind,unit,from,to,{header}", *lines]).encode(), "f", DeskTable())
    return [one.value for one in found.notices], " ".join(text for _, text in [*found.faults, *found.notes])


@pytest.mark.parametrize(
    ("header", "cell"), [("value", "500 kW"), ("value (kW)", "0.5 MW"), ("value (MW),value unit", "500,kW")]
)
def test_a_values_own_unit_wins(header, cell):
    assert valued(header, cell) == ([0.5], "")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("value", "50%"), ("value (%)", "50"), ("value %", "50"), ("value (p.u.)", "0.5"), ("value (m3/s)", "5")],
)
def test_a_value_that_is_no_power_costs_only_its_row(header, cell):
    values, said = valued(header, cell, "7 MW")
    assert values == [7] and "line 2" in said and "Give it in MW" in said


@pytest.mark.parametrize("notes", [('"Gearbox', "x", "y"), ('"Gearbox', "x", '"Blade'), ('"a, b\nc, d"', "x", "y")])
def test_a_quote_that_is_not_closed_swallows_no_notice(notes):
    assert valued("value,note", *(f"{mw},{note}" for mw, note in enumerate(notes))) == ([0, 1, 2], "")


def test_nor_does_it_in_a_long_file():
    assert len(valued("value,note", '1,"Gearbox', *["2,x"] * 5000)[0]) == 5001


def test_a_decimal_comma_between_commas_is_named():
    assert f"line 2: '12' {Fault.SPLIT_NUMBER.explanation}" in valued("value", "12,5")[1]
    assert valued("value,note", "12,Gearbox, north") == ([12], "")


def test_the_highest_version_of_a_message_replaces_the_others():
    rows = ["5,a,1,Active", "25,a,2,Active", "1,b,10,Dismissed", "1,b,9,Active", "3,c,1,Active"]
    assert valued("value,id,version,status", *rows) == ([25, 3], "")


def test_the_events_status_counts_and_not_the_units():
    assert valued("value,unit status,event status", "5,Offline,Cancelled", "6,Inactive,Active") == ([6], "")


SLIPS = ["", "x", "#REF!", "#N/A", "1.234", "31/02/2025", "2025-06-18 99:00", "1900-01-01", "-1", "9", "Total", '"']


@pytest.mark.parametrize("column", range(5))
@pytest.mark.parametrize("position", [0, 1])
def test_no_slip_in_a_row_drops_it_or_its_neighbour_in_silence(column, position):
    sound = ["available", "wind", "2025-06-18 08:00", "2025-06-18 14:00", "5"]
    for slip in SLIPS:
        rows = [sound]
        rows.insert(position, [*sound[:column], slip, *sound[column + 1 :]])
        text = "\n".join(["kind;unit;from;to;value", *map(";".join, rows)])
        table = read_notice_table(text.encode(), "f", DeskTable())
        line = f"line {position + 2}"
        named = [until for until, fault in table.faults if line in fault]
        obeyed = [notice.id for notice in table.notices]
        assert f"line {3 - position}" in obeyed, slip
        assert line in obeyed or named[0] >= datetime(2025, 6, 18, 8, tzinfo=MADRID), slip


def test_a_databases_empty_date_cancels_nothing():
    assert spans(with_column("cancelled", "1900-01-01"))[0] == ["18 08:00 to 18 14:00"]


def test_rows_that_were_typed_with_both_decimal_marks_are_obeyed_with_a_warning():
    values, said = valued("value", '"12,5"', "7.5")
    assert values == [12.5, 7.5] and Fault.MIXED_DECIMAL_MARKS.explanation in said


def test_a_form_is_read_as_a_row_is():
    typed = {"kind": "Limit", "unit": " wind", "from": "03/04/2025 9:30", "to": "03/04/2025", "value": "500 kW"}
    assert str(read_notice(typed)) == "limit 0.5 MW for wind from 2025-04-03 09:30 CEST to 2025-04-04 00:00 CEST"
    with pytest.raises(TableRefused) as refused:
        read_notice(typed | {"to": "soon"})
    assert (refused.value.problem.fault, refused.value.problem.column) == (Fault.NOT_AN_END, "to")
