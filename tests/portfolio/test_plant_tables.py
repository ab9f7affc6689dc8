import openpyxl
import pytest

from rvpp.errors import BadInput
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.names import installed_in
from rvpp.tables.problems import Fault
from tests.support import write_portfolio

DEFAULTS = {"budget": 3, "forecast": {"source": "file", "path": "data/{name}.csv", "column": "mw"}}
ROWS = [
    ["name", "bidding_unit", "max_mw", "cost_eur_mwh", "curtailable", "forecast.path"],
    ["Peñón", "WIND01", "12.5", "3", "yes", ""],
    ["007", "SOLAR01", "4", "", "no", "other/{x}.csv"],
]


def with_table(folder, raw, path="plants.csv", **keys):
    if raw is not None:
        (folder / path).write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    return write_portfolio(folder, plant_tables=[{"path": path, "defaults": DEFAULTS, **keys}])


def as_csv(rows, separator=","):
    return "\r\n".join(separator.join(row) for row in rows)


def test_a_row_is_a_plant_with_the_defaults_where_its_cells_are_empty(tmp_path):
    wind, _, first, second = load_portfolio(with_table(tmp_path, as_csv(ROWS))).renewables
    assert (wind.name, first.name, first.max_mw, first.cost_eur_mwh, first.budget) == ("wind", "Peñón", 12.5, 3, 3)
    assert (first.forecast[0].path, first.curtailable) == ("data/Peñón.csv", True)
    assert (second.name, second.cost_eur_mwh, second.curtailable) == ("007", 0, False)
    assert (second.forecast[0].path, second.forecast[0].column) == ("other/{x}.csv", "mw")


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Subtotal", "Total general", "Suma"])
def test_a_row_of_sums_is_no_plant(tmp_path, label):
    file = with_table(tmp_path, f"name,max_mw\nTotal Sierra,3\nSumacàrcer,4\n{label},7")
    assert [plant.name for plant in load_portfolio(file).renewables[2:]] == ["Total Sierra", "Sumacàrcer"]


def test_every_way_of_saving_it_gives_the_same_plants(tmp_path):
    plain = load_portfolio(with_table(tmp_path, as_csv(ROWS))).renewables
    spanish = "Plantas\r\n" + as_csv(ROWS, ";").replace("12.5", "12,5").replace("yes", "Sí").replace("max_mw", "Max MW")
    book = openpyxl.Workbook()
    for row in (ROWS[0], ["Peñón", "WIND01", 12.5, 3, True, None], ["007", "SOLAR01", 4, None, False, ROWS[2][-1]]):
        book.active.append(row)
    book.save(tmp_path / "plants.xlsx")
    for raw in (spanish.encode("cp1252"), as_csv(ROWS, "\t").encode("utf-16")):
        assert load_portfolio(with_table(tmp_path, raw)).renewables == plain
    assert load_portfolio(with_table(tmp_path, None, "plants.xlsx")).renewables == plain


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,max_mv\na,3", "'max_mv' is no key of a plant. Did you mean 'max_mw'"),
        ("name,max_mw\na,3\nb,lots", f"column 'max_mw', line 3: 'lots' {Fault.NOT_A_NUMBER.explanation}"),
        ("name,max_mw\na,3\nb,", "line 3: max_mw: this key is missing"),
        ("name,max_mw\na,3,5", "line 2 has a cell under no header"),
        ("name,max_mw\na,3\na,4", "two units are named 'a'"),
        ("name,max_mw\n../a,3", "'../a' cannot stand for {name} in path"),
        ("name,max_mw\n", "has no plant below its header"),
        ("plant,max_mw\na,3", "has no column 'name'"),
        ("name,max_mw\n" + "a,3\n" * 2001, "has 2,001 plants, and a portfolio takes 2,000"),
    ],
    ids=lambda value: value[:24],
)
def test_a_slip_is_named_with_its_line(tmp_path, text, cause):
    with pytest.raises(BadInput) as refusal:
        load_portfolio(with_table(tmp_path, text))
    assert cause in str(refusal.value)


def test_a_column_for_people_is_ignored_on_request_and_a_change_of_the_table_is_seen(tmp_path):
    with_table(tmp_path, "name,max_mw,Provincia\na,3,Soria", ignore=["provincia"])
    assert len(installed_in(tmp_path)[0][0].renewables) == 3
    (tmp_path / "plants.csv").write_text("name,max_mw,Provincia\na,3,Soria\nb,4,Teruel")
    assert len(installed_in(tmp_path)[0][0].renewables) == 4


def test_too_many_units_are_refused_before_any_is_looked_at(tmp_path):
    with pytest.raises(BadInput, match="has 2,002 units, and rvpp takes at most 2,000"):
        load_portfolio(write_portfolio(tmp_path, renewables=[{}] * 2001))


def test_plants_in_a_second_sheet_are_not_lost_in_silence(tmp_path):
    book = openpyxl.Workbook()
    for name, row in zip(("North", "South"), ROWS[1:], strict=True):
        sheet = book.create_sheet(name)
        sheet.append(ROWS[0])
        sheet.append(row)
    book.save(tmp_path / "plants.xlsx")
    with pytest.raises(BadInput, match=f"'South' {Fault.UNREAD_SHEET.explanation}"):
        load_portfolio(with_table(tmp_path, None, "plants.xlsx"))
    assert load_portfolio(with_table(tmp_path, None, "plants.xlsx", sheet="South")).renewables[-1].name == "007"
