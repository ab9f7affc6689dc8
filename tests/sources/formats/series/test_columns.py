"""One key picks a station's rows, and another picks the column."""

import re
import tomllib

import pytest

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.parsed import ParseContext
from rvpp.sources.formats.recognise import parse_file

GAUGES = "Nº estación;río;fecha;altura;caudal\n" + "".join(
    f"{station};{river};{day}/06/2025;1,5;{flow}\n"
    for station, river, flow in ((1010, "Miño", 20), (1018, "Miño", 55), (1010, "Sil", 1018))
    for day in range(14, 20)
)


def read(text=GAUGES, kind=Kind.FORECAST, **keys):
    context = ParseContext(is_inflow=kind is Kind.FORECAST)
    return set(parse_file(text.encode(), "f.csv", TableSettings(scale=1, **keys), kind, context).frame["value"])


@pytest.mark.parametrize("kind", [Kind.FORECAST, Kind.STORED, Kind.METER])
def test_where_picks_the_rows_and_column_the_values(kind):
    assert read(kind=kind, column="caudal", where={"Nº estación": 1018}) == {55}
    assert read(kind=kind, column="caudal", where={"1": "1010", "rio": "MINO"}) == {20}


@pytest.mark.parametrize("column", ["caudal", "1010"])
def test_the_advice_can_be_typed_as_it_stands(column):
    one_river = "\n".join(line for line in GAUGES.splitlines() if "Sil" not in line)
    with pytest.raises(BadInput) as refusal:
        read(one_river, column=column)
    advice = tomllib.loads(re.search(r"where = \{.*\}", str(refusal.value))[0])
    assert read(one_river, column="caudal", **advice) == {20}


@pytest.mark.parametrize(("where", "named"), [({"río": "Tajo"}, "no row with 'Tajo'"), ({"dam": "Sil"}, "no column")])
def test_rows_that_are_not_there_are_an_error(where, named):
    with pytest.raises(BadInput, match=named):
        read(column="caudal", where=where)


def test_the_key_survives_being_stored():
    keys = TableSettings(where={"station": 1010})
    assert TableSettings.model_validate_json(keys.model_dump_json()) == keys
