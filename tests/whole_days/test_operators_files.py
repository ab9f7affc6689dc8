"""OMIE's and REE's own files are known by name, and nothing in them is guessed."""

from pathlib import Path

import openpyxl
import pytest

from tests.support import close
from tests.whole_days.site import DAY, EVE, file, series, wind
from tests.whole_days.test_operators_word import EVENING, FIRST_INTRADAY, MORNING, held, omie, steady

OUTAGE = (10, 11)


def bought_back(at, path="omie", **settings):
    """The farm has sold 30 MW, and bids in the first intraday auction to buy two hours of it back."""
    Path("omie").mkdir()
    site = steady(at, awards={"intraday_1": file(path)}, **settings)
    site.bid(MORNING)
    site.notice(f"{EVE} 14:00", "available", "wind", f"{DAY} 10:00", f"{DAY} 12:00", 0)
    site.bid(FIRST_INTRADAY, "intraday_1")
    return site


def by_quarter(name, quarters, row, end="*"):
    title = name.partition("_")[0].upper()
    Path("omie", name).write_text("\n".join([f"{title};", *(f"2025;06;18;{q};{row}" for q in quarters), end]))


def pibci(name="pibci_2025061801.1", mw=-20, unit="WIND01", **keys):
    by_quarter(name, range(41, 49), f"1;{unit};{mw};0;10;", **keys)


def told(at):
    return at(EVENING, "position", ".", "--day", DAY).err


@pytest.mark.parametrize("agent", ["ACME", "A1B2", "acme"])
def test_an_agents_own_copy_counts_at_its_highest_version(at, agent):
    site = bought_back(at)
    pibci(f"pibci_{agent}_2025061801.2", mw=-20)
    pibci(f"pibci_{agent}_2025061801.1", mw=-5)
    pibci("pibci_OTHER_2025061801.3", unit="THEIRS1")
    pibci(f"pibci_{agent}_2025061802.1", mw=-1)
    assert held(site)[9:13] == [30, 10, 10, 30]


def test_a_result_for_a_sibling_alone_awards_us_nothing_and_a_misspelt_code_is_refused(at):
    site = bought_back(at)
    pibci(unit="WIND02")
    assert held(site)[10] == 30
    pibci(unit="wind-1")
    assert held(site)[10] == 0 and "Correct bidding_unit" in told(at)


@pytest.mark.parametrize("path", ["omie", "omie/pibci_*"])
@pytest.mark.parametrize(
    ("kind", "zone", "is_undone"),
    [
        ("osanulaintra", "ES", True),
        ("omanulaintra", "PT", True),
        ("osanulaintrapt", "PT", True),
        ("osanulaintrapt", "ES", False),
    ],
)
def test_annulled_periods_are_undone(at, path, kind, zone, is_undone):
    site = bought_back(at, path, market={"zone": zone})
    pibci()
    by_quarter(f"{kind}_2025061801.1", range(41, 49), "")
    by_quarter(f"{kind}_2025061801.2", range(41, 45), "")
    by_quarter(f"{kind}_2025061802.1", range(45, 49), "")
    assert held(site)[10:12] == [30 if is_undone else 10, 10]
    assert float(site.statement()[0]["intraday_1_eur"]) == -20 * 90 * (1 if is_undone else 2)


def test_a_file_that_is_cut_short_leaves_the_position_as_it_was(at):
    site = bought_back(at)
    pibci()
    for name in ("pibci_2025061801.2", "osanulaintra_2025061801.1"):
        whole = f"{name.partition('_')[0].upper()};\n2025;06;18;41;1;WIND01;-1;0;10;\n"
        for length in (0, 3, len(whole) - 9, len(whole)):
            Path("omie", name).write_text(whole[:length])
            assert held(site)[10] == 10 and name in told(at)


@pytest.mark.parametrize("kind", ["pibcic", "pibcac", "pibcie", "phfc"])
def test_the_continuous_markets_files_are_named_and_no_auctions_result(at, kind):
    site = bought_back(at)
    by_quarter(f"{kind}_ACME_2025061801.1", range(1, 97), "1;WIND01;3;")
    assert held(site)[9:11] == [30, 0]
    assert f"is a {kind} file" in told(at) and "header" not in told(at)
    pibci()
    assert held(site)[9:11] == [30, 10] and kind not in told(at)


def test_a_change_after_the_last_auction_is_no_cut(at):
    site = steady(at, intraday={"auctions": [1]}, awards={"intraday_1": file("phf_*")})
    site.bid(MORNING)
    site.bid(FIRST_INTRADAY, "intraday_1")
    omie("phf_2025061801.1", lambda hour: 25 if hour == 3 else 30)
    omie("phf_2025061801.2", lambda hour: {3: 25, 20: 20}.get(hour, 30))
    (row,) = site.statement()
    assert [float(row[key]) for key in ("operator_eur", "other_eur")] == [-5 * 70, -10 * 90]


def test_the_smallest_steps_that_never_arrived_are_not_booked(at):
    site = steady(at, intraday={"auctions": [1], "min_trade_mw": 0}, awards={"intraday_1": file("pibca_*")})
    site.bid(MORNING)
    site.notice(f"{EVE} 14:00", "limit", "wind", f"{DAY} 10:00", f"{DAY} 16:00", 29.9)
    assert {step["mw"] for step in site.bid(FIRST_INTRADAY, "intraday_1")["steps"]} == {"0.1"}
    omie("pibca_2025061801.1", lambda hour: 30)
    (row,) = site.statement()
    assert [float(row[key]) for key in ("intraday_1_eur", "other_eur")] == [0, 0]


def i90(units, title="18-junio-2025"):
    header = ["Unidad de Programación", "Tipo Oferta", "Cuarto de Hora del dia", "Total", *range(1, 97)]
    rows = [[unit, 1, "", 96 * mwh, *[mwh] * 96] for unit, mwh in units.items()]
    return [["", "", "Indicadores", "Programa (MWh)"], ["", "", "Dia", title], header, *rows]


def save_as_text(path, rows):
    Path(path).write_text("\r\n".join(";".join(map(str, row)) for row in rows), encoding="cp1252")


def save_as_workbook(path, rows):
    book = openpyxl.Workbook()
    for name, own in (("I90DIA01", rows), ("I90DIA03", i90({"UP01": 1, "WIND01": 1, "MORE": 1}))):
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("name", "save"),
    [("I90DIA01_20250618.csv", save_as_text), ("saved.csv", save_as_text), ("I90DIA_20250618.xlsx", save_as_workbook)],
)
def test_i90_is_read_by_rees_code_and_a_unit_that_it_does_not_name_is_not_known(at, name, save):
    site = steady(at, renewables=[wind()], awards={"viable": file(name)})
    site.bid(MORNING)
    save(name, i90({"UP01": 5, "UP02": 2}))
    assert held(site) == [30] * 24 and "programming_unit" in told(at)
    site.set(renewables=[wind(programming_unit="UP01")])
    assert held(site) == [20] * 24
    close(float(site.statement()[0]["operator_eur"]), -240 * 70)


def test_a_sheet_of_i90_that_is_cut_short_or_of_another_day_is_refused(at):
    site = steady(at, awards={"viable": file("I90*")})
    site.bid(MORNING)
    rows = i90({"WIND01": 5})
    for faulty, cause in (
        ([*rows[:-1], rows[-1][:50]], "cut short"),
        (i90({"WIND01": 5}, "19-junio-2025"), "its name says"),
    ):
        save_as_text("I90DIA01_20250618.csv", faulty)
        assert held(site) == [30] * 24 and cause in told(at)


def test_a_running_total_that_does_not_name_the_unit_is_no_cut_to_zero(at):
    site = steady(at, awards={"viable": file("pdvd_*")})
    site.bid(MORNING)
    omie("pdvd_20250618.1", lambda hour: 10, unit="OTHER01")
    assert held(site) == [30] * 24 and "does not name WIND01" in told(at)


@pytest.mark.parametrize("keys", [{"scale": 0.001}, {"timezone": "UTC"}, {"counter": True}, {"column": "WIND02"}])
def test_a_key_that_cannot_apply_to_an_operators_file_is_refused(at, keys):
    site = steady(at, awards={"day_ahead": file("pdbc_*") | keys})
    site.bid(MORNING)
    omie("pdbc_20250618.1", lambda hour: 10)
    assert held(site) == [30] * 24 and f"Remove {next(iter(keys))}" in told(at)


def test_a_column_that_is_given_picks_the_amount_in_a_table_of_awards(at):
    site = steady(at, awards={"day_ahead": file("awards.csv", "final")})
    site.bid(MORNING)
    series("awards.csv", DAY, first_try=25, final=12)
    assert held(site) == [12] * 24
