"""Running the real command, and printing a figure beside its target."""

import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.support import SHARED

SPAIN_2025, ENERGY_ONLY = SHARED / "data/spain-2025/portfolio.toml", SHARED / "data/spain-2025/energy-only.toml"
FARMS, IMBALANCE = SHARED / "data/spain-2025/farms.toml", SHARED / "data/spain-2025/imbalance.toml"
SPAIN_2015, BATTERY = SHARED / "data/spain-2015/portfolio.toml", SHARED / "data/spain-2025/battery.toml"
FARMS_INTRADAY, BATTERY_INTRADAY = (FARMS.with_name(f"{name}-intraday.toml") for name in ("farms", "battery"))


def scratch():
    return Path(os.environ["BENCH_DIR"])


@dataclass
class Measured:
    out: str
    seconds: float
    megabytes: float
    """The peak of the resident memory of the process and its children together."""
    cpu_seconds: float

    @property
    def json(self):
        return json.loads(self.out)


def rvpp(*arguments, source=None, fails=False, now=None, store=None):
    """With `source`, the package in that folder runs in place of the installed one. `now` sets its clock."""
    command, environment = [Path(sys.executable).with_name("rvpp")], dict(os.environ)
    if source or now:
        setting = f"from rvpp import clock; clock.now = lambda: datetime.fromisoformat('{now}'); " * bool(now)
        command = [
            sys.executable,
            "-c",
            f"from datetime import datetime; {setting}from rvpp.cli.app import script; script()",
        ]
    environment |= {"PYTHONPATH": str(source)} if source else {}
    environment |= {"RVPP_STORE": str(store / "store"), "RVPP_OUTBOX": str(store / "outbox")} if store else {}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, peak = time.monotonic(), 0
        cpu_before_s = _childrens_cpu_s()
        process = psutil.Popen([*command, *map(str, arguments)], stdout=out, stderr=err, cwd=scratch(), env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True)))
                )
            with suppress(psutil.TimeoutExpired):
                process.wait(0.02)
        seconds = time.monotonic() - started
        out.seek(0), err.seek(0)
        if bool(process.returncode) != fails:
            raise RuntimeError(f"rvpp {arguments} exited with {process.returncode}:\n{err.read()}")
        return Measured(out.read(), seconds, peak / 1e6, _childrens_cpu_s() - cpu_before_s)


def _childrens_cpu_s():
    times = os.times()
    return times.children_user + times.children_system


def figure(name, value, unit="", *, most=None, least=None):
    target = " and ".join(
        f"{word} {limit:g}" for word, limit in (("at least", least), ("at most", most)) if limit is not None
    )
    met = (most is None or value <= most) and (least is None or value >= least)
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(
        f"{name}: {shown} {unit}".rstrip() + (f"  [{target}: {'met' if met else 'MISSED'}]" if target else ""),
        flush=True,
    )


def cold(*arguments, **options):
    for folder in ("RVPP_STORE", "XDG_CACHE_HOME"):
        shutil.rmtree(scratch().parent / folder, ignore_errors=True)
    return rvpp(*arguments, **options)


def side_by_side(then, now, turns):
    """The median seconds of two ways to run a command, and the last output of each."""
    pairs = [(then(), now()) for _ in range(turns)]
    then_s, now_s = (statistics.median(done.seconds for done in side) for side in zip(*pairs, strict=True))
    return then_s, now_s, pairs[-1]


def ratio(name, then_s, now_s, most):
    figure(f"{name}, {now_s:.2f} s against {then_s:.2f} s", now_s / then_s, most=most)
