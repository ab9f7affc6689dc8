"""What each owner is owed, and whether an invoice is right."""

from pathlib import Path

import openpyxl
import pytest

from rvpp import api
from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, series, total, wind

LATER, ANA, RIVAL = "2025-06-30 08:00", "=Ana & Co", "Rival SA"
A_DAY_EUR = 70 * 30 * 24


@pytest.fixture
def site(at):
    """Two farms of 30 MW in one bidding unit, at a price of 70, on two settled days."""
    plants = [wind(owner=ANA), wind(name="sierra", owner=RIVAL)]
    site = Site(at, renewables=plants, batteries=[bess(name="pila", owner=RIVAL)])
    series("wind.csv", forecast=30, actual=30)
    series("prices.csv", price=70)
    site.bid(f"{EVE} 10:40")
    site.bid(f"{DAY} 10:40", day=NEXT)
    site.statement(DAY, NEXT)
    return site


def reconciled(site, text, *more, encoding="utf-8"):
    Path("invoice.csv").write_text(text, encoding=encoding)
    result = site.at(LATER, "reconcile", ".", "invoice.csv", "--json", *more)
    return result.json if result.status == 0 else result.err


def test_an_owners_workbook_has_its_period_and_nothing_of_the_others(site):
    rows = site.statement(DAY, NEXT, "--owner", ANA)
    assert {row["unit"] for row in rows} == {"wind"} and total(rows, "net_eur") == 2 * A_DAY_EUR
    assert "pila" in str(site.statement(DAY, NEXT))
    site.at(LATER, "statement", ".", "--from", DAY, "--to", "2025-06-20", "--owner", ANA, "--out", "ana.xlsx")
    for sheet in openpyxl.load_workbook("ana.xlsx"):
        cells = [cell for row in sheet for cell in row]
        text = " ".join(str(cell.value) for cell in cells)
        assert f"{DAY} to 2025-06-20" in text and not any(name in text for name in ("sierra", "pila", "BESS", RIVAL))
        assert {cell.data_type for cell in cells if cell.value == ANA} == {"s"}
    assert (
        "Use one of: =Ana"
        in site.at(LATER, "statement", ".", "--from", DAY, "--to", DAY, "--owner", "x", "--out", "x.csv").err
    )


def test_every_sheet_of_a_simulated_workbook_says_so(at):
    Site(at, renewables=[wind(forecast={"source": "simulated"})]).bid(f"{EVE} 10:40")
    at(LATER, "settle", ".", "--day", DAY)
    at(LATER, "statement", ".", "--from", DAY, "--to", DAY, "--out", "all.xlsx")
    assert all("SIMULATED" in str(list(sheet.values)) for sheet in openpyxl.load_workbook("all.xlsx"))


def test_a_sold_plant_keeps_its_past_and_a_new_key_reaches_earlier_days(at):
    site = Site(at, renewables=[wind()])
    site.bid(f"{EVE} 10:40")
    site.set(renewables=[wind(owner=ANA)])
    site.bid(f"{DAY} 10:40", day=NEXT)
    site.statement(DAY, NEXT)
    assert api.statement(".", DAY, NEXT, owner=ANA).attrs["days"] == 2
    site.set(renewables=[wind(owner=RIVAL)])
    assert list(api.statement(".", NEXT, NEXT)["owner"]) == [ANA]


def test_our_own_statement_agrees_and_a_changed_cent_does_not(site):
    site.at(LATER, "statement", ".", "--from", DAY, "--to", NEXT, "--out", "all.xlsx")
    assert api.reconcile(".", "all.xlsx")["differences"] == []
    ours = Path("statement.csv").read_text()
    assert reconciled(site, ours)["differences"] == [] and reconciled(site, ours)["compared"] > 100
    assert reconciled(site, ours.replace(f"{A_DAY_EUR}.00", f"{A_DAY_EUR}.01", 1))["differences"] == [
        {"day": DAY, "unit": "wind", "column": "day_ahead_eur", "ours": A_DAY_EUR, "theirs": A_DAY_EUR + 0.01}
    ]


@pytest.mark.parametrize(("more_eur", "count"), [(0.0042, 0), (0.0142, 1)])
def test_an_unrounded_amount_agrees_with_our_cents(site, more_eur, count):
    text = f"day;unit;net_eur\n{DAY};wind;{A_DAY_EUR + more_eur:.4f}"
    assert len(reconciled(site, text)["differences"]) == count


def test_an_invoice_is_read_as_desks_save_it_and_days_of_one_side_are_listed(site):
    text = "Factura nº 7\n\nFecha;Unidad;Net (€);Concepto\n18/06/2025;wind01;100.000,00 €;a\n;WIND01;700,50;b\n"
    found = reconciled(site, text + "25/06/2025;WIND01;1,00;c\nTotal;;100.701,50;\n", encoding="cp1252")
    assert [(one["unit"], one["ours"], one["theirs"]) for one in found["differences"]] == [
        ("WIND01", 2 * A_DAY_EUR, 100_700.5),
    ]
    assert (found["only_ours"], found["only_theirs"]) == ([NEXT], {"2025-06-25": "no bid"})
    assert found["ignored_columns"] == ["Concepto"]


def test_rows_add_up_whole_euros_are_enough_and_a_unit_that_one_day_lacks_is_named(site):
    halves = f"day,net_eur\n{DAY},{A_DAY_EUR}\n{DAY},{A_DAY_EUR}\n{NEXT},{2 * A_DAY_EUR}\n"
    assert reconciled(site, halves)["differences"] == []
    rows = [f"{DAY},wind,{A_DAY_EUR}", f"{DAY},loma,5", f"{NEXT},sierra,{A_DAY_EUR}"]
    found = reconciled(site, "\n".join(["day,unit,net_eur", *rows]))["differences"]
    assert {(one["day"], one["unit"], one["ours"], one["theirs"]) for one in found} == {
        (DAY, "loma", None, 5),
        (DAY, "sierra", A_DAY_EUR, None),
        (NEXT, "wind", A_DAY_EUR, None),
    }


@pytest.mark.parametrize(
    ("text", "advice", "option"),
    [
        ("day;net_eur\n06/07/2025;1,5\n", "--day-first", ("--day-first",)),
        ("day;net_eur\n2025-06-18;1.500\n", "--decimal", ("--decimal", ",")),
    ],
)
def test_an_ambiguous_invoice_names_the_option_that_settles_it(site, text, advice, option):
    assert advice in reconciled(site, text)
    assert isinstance(reconciled(site, text, *option), dict)
