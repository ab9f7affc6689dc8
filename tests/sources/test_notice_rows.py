from datetime import date, datetime

import openpyxl
import pytest

from rvpp.errors import BadInput
from rvpp.portfolio.settings import Notices
from rvpp.sources.notice_rows import read_notice_table

EXPECTED = [
    ("available", "Peñón", "2025-10-25T07:30:00+00:00", "2025-10-26T23:00:00+00:00", 12.5),
    ("pause", "", "2025-10-26T23:00:00+00:00", "2025-10-27T23:00:00+00:00", None),
]


def read(raw, **settings):
    found = read_notice_table(raw, "notices", Notices(**settings), date(2025, 1, 1))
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
    assert "day first" in read_notice_table(raw, "notices", Notices(), date(2025, 1, 1)).notes[0]
    assert (read(raw)[0][2][:10], read(raw, day_first=False)[0][2][:10]) == ("2025-04-02", "2025-03-03")


def test_an_empty_table_has_no_notices_and_a_wrong_header_is_named():
    assert read(b"kind,unit,from,to,value\n") == []
    with pytest.raises(BadInput, match="is empty, as when saving it broke off"):
        read(b"")
    with pytest.raises(BadInput, match="has no column 'to'"):
        read(b"kind,unit,from,until,value\n")
