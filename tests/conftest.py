import json
import os
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from rvpp import clock
from rvpp.cli.app import main
from rvpp.market.calendar import MADRID
from rvpp.pipeline import run, worker
from tests.support import SHARED, Service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws numbers from whichever of our modules are loaded, so the order of tests would change the cases.
providers._get_local_constants = lambda: providers._local_constants

# No test may touch the developer's own Airflow, store, cache or tokens.
for name in [name for name in os.environ if name.startswith(("AIRFLOW", "RVPP_", "ESIOS_", "OPEN_METEO_"))]:
    del os.environ[name]
_scratch = tempfile.TemporaryDirectory(prefix="rvpp-tests-")
os.environ |= {"AIRFLOW_HOME": f"{_scratch.name}/airflow", "XDG_CACHE_HOME": f"{_scratch.name}/cache"}


def pytest_unconfigure():
    _scratch.cleanup()


@pytest.fixture
def shared(monkeypatch, tmp_path):
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    monkeypatch.setenv("RVPP_STORE", str(tmp_path / "store"))
    monkeypatch.setenv("RVPP_OUTBOX", str(tmp_path / "outbox"))
    return SHARED


@pytest.fixture
def set_clock(monkeypatch):
    def set_to(moment):
        moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
        monkeypatch.setattr(clock, "now", lambda: moment)

    return set_to


@pytest.fixture
def no_child(monkeypatch):
    """Solve in the test's own process, which saves a second a bid."""
    monkeypatch.setattr(run, "run_in_child", worker.run_here)


@pytest.fixture
def service():
    with Service() as server:
        yield server


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def rvpp(capfd, monkeypatch, tmp_path):
    """The command line, run in `tmp_path`."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Result(ended.value.code, *capfd.readouterr())

    return call


@pytest.fixture
def at(rvpp, set_clock, no_child):
    """The command line at a moment, or at a time on Madrid's clock."""

    def run(now, *arguments):
        now = datetime.fromisoformat(now).replace(tzinfo=MADRID) if isinstance(now, str) else now
        set_clock(now.astimezone(UTC))
        return rvpp(*arguments)

    return run
