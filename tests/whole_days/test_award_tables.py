"""A desk's own tables of awards and prices give the position that they state, or say why not."""

import os
from pathlib import Path

import pytest

from tests.whole_days.site import EVE, Site, file, total, wind


def hourly(header, *rows):
    return "\n".join([f"Fecha;Hora;{header}", *(f"18/06/2025;{hour};{row}" for hour in range(1, 25) for row in rows)])


def save(files):
    """Each one later than the last."""
    Path("awards").mkdir(exist_ok=True)
    for order, (name, text) in enumerate(files.items()):
        Path("awards", name).write_text(text)
        os.utime(Path("awards", name), (1_750_170_000 + 300 * order,) * 2)


def scheduled(at, market, files, **keys):
    awards = {market: file("awards") | keys}
    site = Site(at, reserve=("up", "down"), renewables=[wind(), wind(name="b", bidding_unit="B")], awards=awards)
    site.bid(f"{EVE} 10:40")
    save(files)
    return site.table(f"{EVE} 18:00", "schedule"), at(f"{EVE} 18:00", "schedule", ".", "--day", "2025-06-18").err


def pdbc(mw):
    return "\n".join(["PDBC;", *(f"2025;06;18;{hour};WIND01;{mw};0;1;501;" for hour in range(1, 25)), "*"])


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": hourly("Unidad;Precio;Energía", "WIND01;45,1;20", "B;45,1;0")},
        {"a.csv": hourly("unit;offered_mw;matched_mw;price", "WIND01;30;20;45", "B;9;0;45")},
        {"a.csv": hourly("unit;mw;status", "WIND01;20;Matched", "B;9;Not matched")},
        {"a.csv": hourly("version;WIND01;B", "2;20;0", "1;10;0")},
        {"award_v10.csv": hourly("WIND01;B", "20;0"), "award_v9.csv": hourly("WIND01;B", "10;0")},
        {"award rev2.csv": hourly("WIND01;B", "20;0"), "award.csv": hourly("WIND01;B", "10;0")},
        {"pdbc_20250618_v2.csv": pdbc(20), "pdbc_20250618_v1.csv": pdbc(10)},
    ],
    ids=["price", "offered", "status", "column of versions", "v10", "rev2", "renamed"],
)
def test_the_awarded_energy_of_the_highest_version_is_the_position(at, files):
    table, said = scheduled(at, "day_ahead", files)
    assert total(table, "mw") == 480 and "awards/" not in said


@pytest.mark.parametrize(
    "text",
    [
        hourly("Sentido;UP;MW", "Subir;WIND01;1", "Subir;B;1", "Bajar;WIND01;3", "Bajar;B;3", "Subir;OTHER;7"),
        hourly("Unidad;Subir;Bajar", "WIND01;0,5;3", "B;1,5;3"),
        hourly("Unidad;Sentido;MW", "WIND01;S;2", "B;B;6"),
        hourly("Sentido;Banda (MW);Precio (€/MW)", "A subir;2;12", "A bajar;6;9"),
    ],
    ids=["equal rows", "by unit", "initials", "price"],
)
def test_the_reserve_of_our_units_adds_up(at, text):
    table, said = scheduled(at, "reserve", {"a.csv": text})
    assert (total(table, "reserve_up_mw"), total(table, "reserve_down_mw")) == (48, 144) and "awards/" not in said


@pytest.mark.parametrize("keys", [{}, {"add_up": True}])
def test_equal_reserve_of_units_with_other_codes_is_not_taken_for_a_repeat(at, keys):
    table, said = scheduled(at, "reserve", {"a.csv": hourly("Unidad;Subir;Bajar", "X1;1;3", "X2;1;3")}, **keys)
    assert total(table, "reserve_up_mw") == 48 if keys else "set add_up = true" in said


@pytest.mark.parametrize("header", ["y", "value"])
def test_where_no_key_can_choose_the_column_its_header_does(at, header):
    table, said = scheduled(at, "day_ahead", {"a.csv": hourly(f"unit;x;{header}", "WIND01;30;20", "B;0;0")})
    assert total(table, "mw") == 480 if header == "value" else "the header 'value'" in said
