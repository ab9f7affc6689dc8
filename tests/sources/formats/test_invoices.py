import io
from datetime import date

import openpyxl
import pytest

from rvpp.errors import BadInput
from rvpp.sources.formats.invoices import read_invoice
from rvpp.tables.problems import Fault, TableRefused


def net(raw):
    invoice = read_invoice(raw.encode() if isinstance(raw, str) else raw, "f", ["net_eur"], {"wind", "Total 1"})
    return {(day.day, unit): amounts["net_eur"] for (day, unit), amounts in invoice.amounts.items()}


def a_sheet_for_each(*days):
    book = openpyxl.Workbook()
    for day in days:
        sheet = book.create_sheet()
        sheet.append(["day", "net_eur"])
        sheet.append([day, 5])
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_sheets_with_one_header_are_one_table_unless_they_overlap():
    assert net(a_sheet_for_each(date(2025, 6, 30), date(2025, 7, 1))) == {(30, None): 5, (1, None): 5}
    with pytest.raises(BadInput, match="holds 2025-06-30, which another sheet holds too"):
        net(a_sheet_for_each(date(2025, 6, 30), date(2025, 6, 30)))


@pytest.mark.parametrize("day", ["2025-06-17T22:00:00Z", "2025-06-18 00:00+00:00", "2025-06-18T00:00+02:00"])
def test_an_instant_is_of_its_day_in_madrid(day):
    assert net(f"day,net_eur\n{day},5") == {(18, None): 5}


@pytest.mark.parametrize("subtotal", ["2025-06-18;Total 18/06;9", "2025-06-18 Total;;9"])
def test_a_days_subtotal_is_no_unit(subtotal):
    found = net(f"day;unit;net_eur\n2025-06-18;wind;5\n2025-06-18;Total 1;4\n{subtotal}")
    assert found == {(18, "wind"): 5, (18, "Total 1"): 4}


def test_an_amount_that_a_comma_cuts_in_two_is_refused():
    with pytest.raises(TableRefused) as refused:
        net("day,net_eur\n2025-06-18,1,234.50")
    assert (refused.value.problem.fault, refused.value.problem.line) == (Fault.SPLIT_NUMBER, 2)


def test_under_a_merged_cell_a_unit_has_the_day_above_and_a_row_without_either_is_refused():
    assert net("day;unit;net_eur\n2025-06-18;WIND;5\n;pv;4") == {(18, "wind"): 5, (18, "pv"): 4}
    with pytest.raises(TableRefused) as refused:
        net("day;unit;net_eur\n2025-06-18;wind;5\n;;4")
    assert (refused.value.problem.fault, refused.value.problem.line) == (Fault.NOT_A_TIME, 3)
