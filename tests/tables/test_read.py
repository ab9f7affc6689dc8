import pandas as pd
import pytest

from rvpp.errors import BadInput
from rvpp.tables.problems import Fault, advice_on_keys
from rvpp.tables.read import read_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.times import NO_END

SCHEMA = Schema(
    (
        Column("name", aliases="nombre", required=True),
        Column("size_mw", Type.NUMBER),
        Column("firm", Type.FLAG),
        Column("day", Type.DAY),
        Column("from", Type.INSTANT),
        Column("to", Type.END, start="from"),
    )
)


def read(text, **options):
    return read_table(text.encode(), SCHEMA, Options("f", **options))


def faults(table):
    return [(problem.line, problem.column, problem.fault) for problem in table.problems]


def test_each_type_is_read_and_each_row_keeps_its_line():
    header = "Nombre;Size (MW);firm;day;from;to"
    table = read(f"Title\n\n{header}\n# a remark\na;500 kW;Sí;18 jun 2025;45826,5;18/06/2025\n{header}\nb;1,5;;;;")
    assert (table.lines, table.problems) == ([5, 7], [])
    noon, midnight = pd.Timestamp("2025-06-18 12:00+02:00"), pd.Timestamp("2025-06-19 00:00+02:00")
    assert table.frame.loc[5].tolist() == ["a", 0.5, True, pd.Timestamp("2025-06-18"), noon, midnight]
    assert table.frame.loc[7].dropna().to_dict() == {"name": "b", "size_mw": 1.5, "to": NO_END}


def test_a_problem_costs_only_its_cell():
    table = read("name;size_mw;firm;from\na;lots;yes;2025-06-18\nb;2;maybe;2025-06-31\nc;3 c€/kWh;no;soon")
    assert faults(table) == [
        (2, "size_mw", Fault.NOT_A_NUMBER),
        (3, "firm", Fault.NOT_A_FLAG),
        (3, "from", Fault.NOT_A_DATE),
        (4, "size_mw", Fault.OTHER_UNIT),
        (4, "from", Fault.NOT_A_TIME),
    ]
    assert table.frame.notna().sum(axis="columns").tolist() == [3, 2, 2]


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("name;size_mw\na;1.234", "decimal", ","),
        ("name;day\na;03/04/2025", "day_first", False),
        ("name;from\na;2025-03-30 02:30", "timezone", "UTC"),
    ],
)
def test_the_option_that_a_problem_names_mends_it(text, option, value):
    (problem,) = read(text).problems
    assert problem.fault.option == option and f"notices.{option} =" in problem.describe("f", advice_on_keys("notices."))
    assert not read(text, **{option: value}).problems


def test_one_cell_settles_the_decimal_mark_and_the_order_of_dates_for_all():
    table = read("name;size_mw;from;to\na;1.234;03/04/2025;03/05/2025\nb;0,5;03/04/2025;03/13/2025")
    assert not table.problems
    assert (table.frame["size_mw"].tolist(), table.frame["from"].dt.month.tolist()) == ([1234, 0.5], [3, 3])


@pytest.mark.parametrize(
    ("start", "end", "minutes"),
    [
        ("2025-06-18 22:00", "06:00", 480),
        ("2025-06-18 22:00", "2025-06-18 00:00", 120),
        ("2025-10-26 02:45", "2025-10-26 02:00", 15),
        ("2025-10-26", "2025-10-26", 1500),
        ("2025-03-30 01:00", "2025-03-30 02:00", 60),
    ],
)
def test_an_end_follows_its_start(start, end, minutes):
    table = read(f"name;from;to\na;{start};{end}")
    assert not table.problems and (table.frame["to"] - table.frame["from"]).item() == pd.Timedelta(minutes=minutes)


@pytest.mark.parametrize("text", ["size_mw,firm\n1,yes", "name,nombre\na,b", ""])
def test_a_header_that_lacks_a_required_column_or_has_it_twice_is_refused(text):
    with pytest.raises(BadInput, match="'name'"):
        read(text)
