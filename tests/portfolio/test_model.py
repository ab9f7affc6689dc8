import math
import re

import pytest

from rvpp.errors import BadInput
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import with_todays_sources
from rvpp.store.names import installed_in
from tests.support import portfolio, write_portfolio


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wind": {"max_wm": 3}}, "renewables['wind']: unknown key 'max_wm'. Did you mean 'max_mw'?"),
        ({"budgest": {}}, "unknown key 'budgest'. Did you mean 'budgets'?"),
        ({"budgets": {"day_ahead": 25}}, "budgets.day_ahead: is 25, but it must be less than or equal to 24"),
        ({"load": {"budget": 25}}, "demands['load'].budget: is 25"),
        ({"pv": {"min_mw": 70}}, "renewables['pv']: min_mw (70) is above max_mw (60)"),
        (
            {"wind": {"cost_eur_mwh": math.nan}},
            "renewables['wind'].cost_eur_mwh: is nan, but it must be a finite number",
        ),
        ({"wind": {"max_mw": None}}, "renewables['wind'].max_mw: this key is missing"),
        ({"wind": {"forecast": {"source": "fiel"}}}, "forecast: unknown source 'fiel'. Did you mean 'file'?"),
        (
            {"wind": {"forecast": {"source": "file", "path": "a", "colum": "b"}}},
            "renewables['wind'].forecast: unknown key 'colum'",
        ),
        ({"wind": {"forecast": {"source": "file"}}}, "renewables['wind'].forecast.path: this key is missing"),
        ({"wind": {"forecast": "wind.csv"}}, "a source is a table"),
        ({"pv": {"name": "wind"}}, "two units are named 'wind'"),
        ({"pv": {"name": "day_ahead"}}, "two series are named 'day_ahead'"),
        ({"load": {"bidding_unit": "WIND01"}}, "either sells or buys"),
        ({"name": "../up"}, "It names folders and DAGs"),
        ({"renewables": [], "demands": []}, "there is nothing to bid"),
        ({"schedule": {"morning": {"start": "11:30"}}}, "start (11:30:00) is after wait_until (11:15:00)"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, changes, message):
    with pytest.raises(BadInput, match=f"portfolio.toml: .*{re.escape(message)}"):
        portfolio(tmp_path, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"storage": {"outbox": "sftp://desk:hunter2@localhost/bids"}},
        {"wind": {"forecast": {"source": "http", "url": "http://localhost/f?api_key=hunter2"}}},
    ],
)
def test_a_secret_in_an_address_is_refused_and_not_repeated(tmp_path, changes):
    with pytest.raises(BadInput, match="holds a secret") as refused:
        portfolio(tmp_path, **changes)
    assert "hunter2" not in str(refused.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_survives_windows(tmp_path, encoding):
    file = write_portfolio(tmp_path)
    file.write_bytes(file.read_text().replace('"wind"', '"eólica"').replace("\n", "\r\n").encode(encoding))
    assert load_portfolio(file).renewables[0].name == "eólica"


def test_settings_read_back_as_they_were_stored(tmp_path):
    settings = portfolio(tmp_path, schedule={"afternoon": {"gate": "17:00"}})
    assert Portfolio.model_validate_json(settings.model_dump_json()) == settings
    assert (settings.schedule.afternoon.gate.hour, settings.schedule.afternoon.start.hour) == (17, 14)


def test_one_broken_file_stops_no_other(tmp_path):
    write_portfolio(tmp_path, file="a.toml", name="north")
    write_portfolio(tmp_path / "south", name=None)
    write_portfolio(tmp_path, file="twin.toml", name="north")
    (tmp_path / "torn.toml").write_text("name = ")
    good, broken = installed_in(tmp_path)
    assert [one.name for one in good] == ["north", "south"]
    assert {one.name: one.error.split(str(tmp_path))[1] for one in broken} == {
        "torn": "/torn.toml is not valid TOML: Invalid value (at end of document)\n  line 1: name =",
        "twin": "/twin.toml: the name 'north' is taken by ",
    }


def test_a_file_that_cannot_be_looked_at_stops_no_other_and_hidden_ones_are_skipped(tmp_path):
    for file in ("north.toml", ".north.toml"):
        write_portfolio(tmp_path, file=file, name="north")
    write_portfolio(tmp_path / "..data", name="north")
    (tmp_path / "far.toml").symlink_to("x" * 300)
    good, broken = installed_in(tmp_path)
    assert ([one.name for one in good], [one.name for one in broken]) == (["north"], ["far"])


def test_a_missing_folder_and_a_link_to_nowhere_are_reported(tmp_path):
    assert "Mount or create it" in installed_in(tmp_path / "unmounted")[1][0].error
    (tmp_path / "north").symlink_to(tmp_path / "unmounted")
    assert [one.name for one in installed_in(tmp_path)[1]] == ["north"]


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a = " + "{b = " * 5000, "a = " + "9" * 5000], ids=len)
def test_an_absurd_file_is_an_ordinary_broken_portfolio(tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    assert "is not valid TOML" in installed_in(tmp_path)[1][0].error


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("max_mw = 47,5", "Write decimals with a point"),
        ('forecast = { source = "file", path = "C:\\Users\\wind.csv" }', "between single quotes"),
        ("[demands]", "Write [[demands]]"),
        ("curtailable = True", "lower case"),
        ("bidding_unit = WIND01", "between quotes"),
        ("max_mw = 50 MW", "the number alone"),
    ],
)
def test_a_slip_in_toml_shows_its_line_and_the_remedy(tmp_path, line, remedy):
    (file := tmp_path / "p.toml").write_text(f'[[renewables]]\nname = "wind"\n{line}\n')
    with pytest.raises(BadInput) as refused:
        load_portfolio(file)
    assert f"line 3: {line}" in str(refused.value) and remedy in str(refused.value)


@pytest.mark.parametrize(
    "changes",
    [{"budgets": 5}, {"renewables": "wind"}, {"load": {"profiles": []}}, {"price_drivers": []}, {"demands": [7]}],
)
def test_no_message_speaks_of_python(tmp_path, changes):
    with pytest.raises(BadInput) as refused:
        portfolio(tmp_path, **changes)
    assert not re.search(r"(?i)tuple|dictionary|instance", str(refused.value))


def test_a_line_that_is_shown_keeps_its_secret(tmp_path):
    (file := tmp_path / "p.toml").write_text("outbox = sftp://desk:hunter2@host/bids\n")
    with pytest.raises(BadInput, match=r"desk:\*\*\*@host"):
        load_portfolio(file)


def test_a_past_day_takes_the_programming_unit_that_is_given_later(tmp_path):
    then = portfolio(tmp_path)
    today = portfolio(tmp_path, wind={"programming_unit": "EOLNORT"})
    settled, _ = with_todays_sources(then, today)
    assert [settled.programming_unit(name) for name in ("WIND01", "SOLAR01")] == ["EOLNORT", "SOLAR01"]


@pytest.mark.parametrize(
    ("pv", "message"),
    [
        ({"bidding_unit": "WIND01", "programming_unit": "B"}, "has the programming_unit 'A' and 'B'"),
        ({"programming_unit": "A"}, "programming units"),
    ],
)
def test_a_bidding_unit_has_one_programming_unit_of_its_own(tmp_path, pv, message):
    with pytest.raises(BadInput, match=message):
        portfolio(tmp_path, wind={"programming_unit": "A"}, pv=pv)
