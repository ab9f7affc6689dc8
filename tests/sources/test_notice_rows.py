from datetime import date, datetime

import openpyxl
import pytest

from rvpp.errors import BadInput
from rvpp.portfolio.settings import Notices
from rvpp.sources.notice_table import read_notice_table

EXPECTED = [
    ("available", "Peñón", "2025-10-25T07:30:00+00:00", "2025-10-26T23:00:00+00:00", 12.5),
    ("pause", "", "2025-10-26T23:00:00+00:00", "2025-10-27T23:00:00+00:00", None),
]


def read(raw, **settings):
    found = read_notice_table(raw, "notices", Notices(**settings))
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
    assert "day first" in read_notice_table(raw, "notices", Notices()).notes[0][1]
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
    found = read_notice_table(f"kind,unit,from,to,value\navailable,,2025-10-25,{end},0".encode(), "notices", Notices())
    assert str(found.notices[0]).endswith("with no end yet") and bool(found.notes) == (not end)


def test_a_status_that_is_not_known_is_obeyed_and_named():
    found = read_notice_table(b"kind,unit,from,to,value,status\npause,,2025-10-27,2025-10-27,,draft", "f", Notices())
    assert len(found.notices) == 1 and "line 2: the status 'draft' is not known" in found.notes[0][1]


def test_a_table_past_the_limit_is_refused():
    with pytest.raises(BadInput, match="which is the limit"):
        read(b"kind,unit,from,to,value\n" + b"pause,,2025-10-27,2025-10-27,\n" * 101_000)
