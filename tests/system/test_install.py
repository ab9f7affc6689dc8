"""Installed as a user would, outside the checkout."""

import json
import shutil
import sys

import pytest

from scripts.local_airflow import LocalAirflow
from tests.support import ROOT, run_program

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that changes not yet committed are tested too."""
    copy = tmp_path_factory.mktemp("repository")
    for name in ("plugins", "dags", "include", "pyproject.toml", "README.md", "LICENSE"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, copy / name)
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -qm test"):
        run_program("git", *command.split(), cwd=copy)
    return copy


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_init_bid_and_airflow_from_an_installation(repository, tmp_path, origin):
    uv, scripts = (sys.executable, "-m", "uv"), tmp_path / "venv/bin"
    package = f"git+{repository.as_uri()}"
    if origin == "wheel":
        run_program(*uv, "build", "--wheel", "--python", sys.executable, "--out-dir", tmp_path, repository)
        (package,) = tmp_path.glob("*.whl")
    run_program(*uv, "venv", "--python", sys.executable, tmp_path / "venv")
    run_program(
        *uv, "pip", "install", "--python", scripts / "python", "--constraint", ROOT / "constraints.txt", package
    )
    if origin == "git":
        run_program(*uv, "pip", "uninstall", "--python", scripts / "python", "cplex")
    airflow = LocalAirflow(tmp_path / "airflow")
    outside = {
        "cwd": tmp_path,
        "env": {key: value for key, value in airflow.env.items() if key != "PYTHONDONTWRITEBYTECODE"},
    }
    run_program(scripts / "rvpp", "init", airflow.portfolios, **outside)
    done = run_program(
        scripts / "rvpp", "bid", airflow.portfolios, "--day", "2026-05-01", "--out", "out", "--json", **outside
    )
    bid = json.loads(done.stdout)
    assert (bid["solver"], bid["fallback"]) == ("cplex" if origin == "wheel" else "highs", None)
    assert done.stdout.count("cplex package is not installed") == (origin == "git") and "cplex" not in done.stderr
    if origin == "wheel":
        run_program(scripts / "airflow", "db", "migrate", **outside)
        assert (
            "rvpp_demo_afternoon"
            in run_program(
                scripts / "airflow", "dags", "list", "--local", "-B", "rvpp", "-o", "plain", **outside
            ).stdout
        )
        assert "rvpp-desk" in run_program(scripts / "airflow", "plugins", "-o", "json", **outside).stdout
        assert (
            "rvpp.airflow.hooks.SecretHook"
            in run_program(scripts / "airflow", "providers", "hooks", "-o", "json", **outside).stdout
        )
