"""Every key of a source is obeyed or refused on each of the operators' files of prices, in either zone."""

import pytest

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.zones import PORTUGAL, SPAIN
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.parsed import ParseContext
from rvpp.sources.formats.recognise import parse_file

HOURS = range(1, 25)
BOTH_ZONES = "".join(f"2025;02;18;{hour};100.00;50.00;\n" for hour in HOURS)
REPORT = (
    "OMIE - Mercado de electricidad;Fecha Emisión :17/02/2025 - 13:51;;18/02/2025;Precio del mercado diario;\n\n"
    f";{';'.join(map(str, HOURS))};\nPrecio marginal en el sistema español (EUR/MWh);{'50,00;' * 24}\n"
    f"Precio marginal en el sistema portugués (EUR/MWh);{'100,00;' * 24}\n"
)
IMBALANCE = "PRDVSU;\n2025;02;19;10;00;\n" + "".join(f"18/02/2025;{hour};50.00;\n" for hour in HOURS) + "*\n"
FILES = {
    "marginalpdbc_20250218.1": (f"MARGINALPDBC;\n{BOTH_ZONES}*\n", Kind.ENERGY_PRICE),
    "marginalpibc_2025021801.1": (f"MARGINALPIBC;\n{BOTH_ZONES}*\n", Kind.INTRADAY_PRICE),
    "report.txt": (REPORT, Kind.ENERGY_PRICE),
    "C2_prdvsu_20250218": (IMBALANCE, Kind.IMBALANCE_PRICE),
}
OF_OMIE = list(FILES)[:3]
CANNOT_APPLY = {
    "column": "volume",
    "where": {"period": 1},
    "low_column": "3",
    "high_column": "3",
    "time_column": "issued",
    "issued_column": "1",
    "sheet": "Prices",
    "timezone": "Europe/Lisbon",
    "stamps": "end",
    "unit": "EUR/kWh",
    "counter": True,
    "add_up": True,
    "auction": 2,
}


def read(name, zone=SPAIN, **keys):
    text, kind = FILES[name]
    return parse_file(text.encode(), name, TableSettings(**keys), kind, ParseContext(zone=zone)).frame["value"]


def export(*areas, zone=SPAIN, kind=Kind.ENERGY_PRICE, **keys):
    cells = {"Portugal": "1;Portugal;100.5", "Francia": "2;Francia;70.5", "España": "3;España;50.5"}
    lines = [f"600;Spot;{cells[area]};2025-02-18T{hour:02}:00:00+01:00" for hour in range(24) for area in areas]
    raw = "\n".join(["id;name;geoid;geoname;value;datetime", *lines]).encode()
    return set(parse_file(raw, "export.csv", TableSettings(**keys), kind, ParseContext(zone=zone)).frame["value"])


def test_every_key_is_tried():
    assert {*CANNOT_APPLY, "decimal", "day_first", "scale", "shift_minutes"} == set(TableSettings.model_fields)


@pytest.mark.parametrize("name", FILES)
def test_a_key_that_cannot_apply_is_refused_by_name(name):
    others = {"decimal": "." if name == "report.txt" else ","}
    if not name.startswith("marginal"):
        others["day_first"] = False
    for key, value in (CANNOT_APPLY | others).items():
        with pytest.raises(BadInput, match=key):
            read(name, **{key: value})


@pytest.mark.parametrize("name", FILES)
def test_keys_that_say_what_the_file_is_change_nothing_and_others_are_obeyed(name):
    plain = read(name)
    agreeing = {"column": "Price", "unit": "EUR/MWh", "timezone": "CET", "stamps": "start", "day_first": True}
    assert plain.tolist() == [50] * 96
    assert read(name, decimal="," if name == "report.txt" else ".", **agreeing).equals(plain)
    assert read(name, scale=2).equals(2 * plain)
    assert read(name, shift_minutes=15).index[0] == plain.index[1]


@pytest.mark.parametrize("name", OF_OMIE)
def test_the_zone_chooses_the_price_and_a_column_must_agree(name):
    assert set(read(name, PORTUGAL)) == set(read(name, PORTUGAL, column="Portugal")) == {100}
    assert set(read(name, column="España")) == {50}
    with pytest.raises(BadInput, match=r'Set market\.zone = "PT"'):
        read(name, column="Precio marginal en el sistema portugués")
    with pytest.raises(BadInput, match=r'Set market\.zone = "ES"'):
        read(name, PORTUGAL, column="Spain")


def test_a_fields_number_names_its_zone():
    assert set(read(OF_OMIE[0], column=6)) == {50}
    with pytest.raises(BadInput, match="Portugal"):
        read(OF_OMIE[0], column=5)


def test_spains_imbalance_prices_are_refused_in_portugal():
    with pytest.raises(BadInput, match="REN"):
        read("C2_prdvsu_20250218", PORTUGAL)
    with pytest.raises(BadInput, match="REN"):
        export("España", zone=PORTUGAL, kind=Kind.IMBALANCE_PRICE)


def test_an_export_of_esios_gives_the_zones_rows():
    areas = ("Portugal", "Francia", "España")
    assert [export(*areas, column=column) for column in (None, "value", "600", "Spain")] == [{50.5}] * 4
    assert export(*areas, zone=PORTUGAL) == export(*areas, zone=PORTUGAL, column="Portugal") == {100.5}
    assert export(*areas, kind=Kind.DRIVER, column="Francia") == {70.5}
    assert export("Portugal") == export("Portugal", column="Portugal") == {100.5}
    for column in ("Portugal", "Francia", "612"):
        with pytest.raises(BadInput, match=f'column = "{column}"'):
            export(*areas, column=column)
    with pytest.raises(BadInput, match="no rows of Portugal"):
        export("España", zone=PORTUGAL)
