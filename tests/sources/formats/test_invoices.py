import io
from datetime import date

import openpyxl
import pytest

from rvpp.errors import BadInput
from rvpp.sources.formats.invoices import read_invoice
from rvpp.tables.problems import Fault, NoHeader, TableRefused


def read(raw):
    raw = raw.encode() if isinstance(raw, str) else raw
    return read_invoice(raw, "f", ["net_eur", "sold_mwh"], {"wind", "pv", "Total 1"})


def net(raw):
    return {(day.day, unit): amounts["net_eur"].value for (day, unit), amounts in read(raw).amounts.items()}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def a_sheet_for_each(*days):
    return workbook(**{f"s{number}": [["day", "net_eur"], [day, 5]] for number, day in enumerate(days)})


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


@pytest.mark.parametrize("dash", ["-", "–", "—", "--", "-   €", "€ -", "-\xa0€"])
def test_a_dash_is_zero_and_a_ruled_line_is_nothing(dash):
    text = f"day;unit;net_eur\n2025-06-18;wind;{dash}\n;pv;{dash}\n---;---;---"
    assert net(text) == {(18, "wind"): 0, (18, "pv"): 0}


def test_an_empty_amount_is_kept_unless_its_row_is_a_heading():
    assert net("day;unit;net_eur\n2025-06-18;;\n;wind;5\n2025-06-19;wind;") == {(18, "wind"): 5, (19, "wind"): None}


def test_rounding_grows_with_the_rows_that_have_a_number():
    text = "day;net_eur\n" + "2025-06-18;1,25\n" * 96 + "2025-06-19;1,25\n2025-06-19;-\n2025-06-19;\n"
    assert [own["net_eur"].rounding for own in read(text).amounts.values()] == pytest.approx([0.48, 0.005])


@pytest.mark.parametrize(
    "rows",
    [
        "2025-06-18;wind;5,00|2025-06-19;wind;4,00|Total;;{9}",
        "TOTAL junio;;{9}|2025-06-18;wind;5,00|2025-06-19;wind;4,00",
        "2025-06-18;wind;5,00|;pv;4,00|2025-06-18;Total;{9}|2025-06-19;pv;1,00|;Subtotal;1,00|Total;;10,00",
        "2025-06-18;wind;5,00|;Subtotal;5,00|2025-06-19;pv;4,00|;Subtotal;4,00|Total general;;{9}",
        "2025-06-18;wind;5,00|2025-06-19;wind;4,00|2025-06-19;pv;1,00|Total;wind;{9}|Total;pv;1,00",
    ],
)
def test_a_total_is_reported_if_it_is_not_the_sum_of_its_rows(rows):
    text = "day;unit;net_eur\n" + rows.replace("|", "\n")
    assert read(text.replace("{9}", "9,01")).wrong_totals == []
    (wrong,) = read(text.replace("{9}", "9,10")).wrong_totals
    assert (wrong.stated, wrong.sum_of_rows) == (9.1, 9)
    assert "{9}" in text.splitlines()[wrong.line - 1]


def test_the_sheets_that_have_the_columns_are_read_and_a_summary_is_named():
    day = date(2025, 6, 18)
    raw = workbook(
        terms=[["Terms", "of payment"]] * 20,
        summary=[["day", "net_eur"], [day, 7]],
        money=[["day", "unit", "net_eur"], [day, "wind", 5]],
        energy=[["day", "unit", "sold_mwh"], [day, "wind", 2]],
    )
    invoice = read(raw)
    ((key, amounts),) = invoice.amounts.items()
    assert (key, amounts["net_eur"].value, amounts["sold_mwh"].value) == ((day, "wind"), 5, 2)
    assert invoice.ignored_sheets == ["terms", "summary"]
    with pytest.raises(NoHeader):
        read(workbook(terms=[["Terms", "of payment"]]))
