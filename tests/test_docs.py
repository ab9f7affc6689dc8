"""The manual's examples run, its links lead somewhere, and its reference leaves nothing out."""

import re
import shlex
import shutil
import sys
import tomllib

import pytest

from rvpp import shipped
from rvpp.airflow import backfill
from rvpp.portfolio import contracts, model, owners, row_tables, settings, sources
from rvpp.portfolio.units import demands, plants, reservoirs
from rvpp.values import Frozen
from tests.support import MORNING, ROOT, run_program

PAGES = {page.name: page for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md"))}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(), re.S)


def commands(page):
    return [
        shlex.split(line)[1:]
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if re.match(r"(\.venv/bin/)?rvpp ", line)
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page) and page != "tutorial.md"])
def test_commands_run(page, rvpp, tmp_path, set_clock, no_child, monkeypatch):
    set_clock(MORNING)
    # Airflow's side of a backfill is in tests/system.
    monkeypatch.setattr(backfill, "create_backfill", lambda *_, again: "a DAG")
    (tmp_path / "problem.json").write_text(blocks("model.md", "json")[0])
    if commands(page)[0][0] != "init":
        rvpp("init", "desk")
    for arguments in commands(page):
        result = rvpp(*arguments)
        assert result.status == 0 and result.out, (arguments, result.err)


def test_the_tutorial_leads_to_a_closed_month_with_the_figures_that_it_shows(at, tmp_path):
    example = shutil.copytree(ROOT / "include/example", tmp_path / ".local/example")
    printed = []
    for arguments in commands("tutorial.md"):
        if "2026-02-10" in arguments:
            meters = (example / "meters.csv").read_text()
            (example / "meters.csv").write_text(meters.replace("2026-02-10 12:00,32.99", "2026-02-10 12:00,10"))
        result = at("2026-03-05T09:00", *arguments)
        assert result.status == 0 and "SIMULATED" in result.err, (arguments, result.err)
        printed += result.out.split()
    month = PAGES["tutorial.md"].read_text().partition("## A day in Airflow")[0]
    samples = [text for language, text in re.findall(r"```(\w*)\n(.*?)```", month, re.S) if not language]
    assert len(samples) == 3
    for sample in samples:
        for line in sample.splitlines():
            assert " ".join(line.split()) in " ".join(printed)


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for name, page in PAGES.items() if name != "CONTRIBUTING.md") <= 32_000


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_settings_are_valid(page):
    for block in blocks(page, "toml"):
        given = tomllib.loads(block)
        loaded = model.Portfolio.parse(tomllib.loads(shipped.EXAMPLE.read_text()) | given | {"file": "x"}, page)
        assert set(given) <= loaded.model_fields_set


def test_the_python_examples_run_from_a_plain_script_without_airflow(rvpp, tmp_path):
    rvpp("init", "desk")
    (tmp_path / "problem.json").write_text(blocks("model.md", "json")[0])
    check = "import sys; assert 'airflow' not in sys.modules"
    (script := tmp_path / "script.py").write_text("\n".join([*blocks("api.md", "python"), check]))
    assert "is not a delivery day" in run_program(sys.executable, script).stdout


def test_the_defaults_shown_are_the_defaults():
    shown = "\n".join(
        line for block in blocks("portfolio.md", "toml") for line in block.splitlines() if "# example" not in line
    )
    least = {
        key: value
        for key, value in tomllib.loads(shipped.EXAMPLE.read_text()).items()
        if key in ("name", "prices", "renewables")
    }
    parsed = [
        model.Portfolio.parse(least | extra | {"file": "x"}, "x").model_dump(exclude={"storage"})
        for extra in ({}, tomllib.loads(shown))
    ]
    assert parsed[0] == parsed[1]


def test_every_key_is_in_the_reference():
    reference = ("portfolio.md", "sources.md", "forecasts.md", "continuous.md", "money.md")
    text = "".join(PAGES[page].read_text() for page in reference)
    tables = [
        table
        for module in (settings, sources, plants, demands, reservoirs, contracts, owners, row_tables)
        for table in vars(module).values()
        if isinstance(table, type) and issubclass(table, Frozen)
    ]
    keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
    assert [key for key in keys if not re.search(rf"\b{key}\b", text)] == []


def test_the_rows_and_functions_named_beside_the_equations_exist():
    source = "".join(file.read_text() for file in ROOT.glob("plugins/rvpp/optimize/**/*.py"))
    table = PAGES["model.md"].read_text().partition("## Equations")[2].partition("## Where")[0]
    # Some row names are put together from a prefix or a suffix and a key.
    names = {
        re.sub(r"^demand_(m.*|ramp.*)|^(reserve_\w+)_loss$", r"\1\2", name) for name in re.findall(r"`(\w+)`", table)
    }
    assert (
        len(names) > 35
        and [name for name in names if not re.search(rf'"{name}"|def {name}\(|model\.{name}\b', source)] == []
    )


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!https)(.+?)\)", PAGES[page].read_text())
    ):
        file = PAGES[page].parent / target if target else PAGES[page]
        assert file.exists(), target
        assert not anchor or anchor in [
            re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))
            for title in re.findall(r"^#+ (.+)", file.read_text(), re.M)
        ]
