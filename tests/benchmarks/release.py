"""The last release, which runs from its own source on the same libraries, turn by turn with today's code."""

import compileall
import functools
import io
import subprocess
import tarfile
from datetime import date
from pathlib import Path

from rvpp.market.calendar import ONE_DAY, days_between
from tests.benchmarks.fleet import write_plants
from tests.benchmarks.measure import SPAIN_2025, cold, ratio, rvpp, scratch, side_by_side

RELEASE = "8977caf"
PROJECT = Path(__file__).parents[2]
MONTH = days_between(date(2025, 9, 21), date(2025, 10, 20))


def unpack(commit):
    """Returns the folder that holds that commit's package, compiled."""
    archive = subprocess.run(["git", "archive", commit], cwd=PROJECT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(scratch() / commit, filter="data")
    compileall.compile_dir(scratch() / commit / "plugins", quiet=1)
    return scratch() / commit / "plugins"


def a_bid(release, today, plants, turns):
    bid = functools.partial(cold, "bid", write_plants(scratch() / str(plants), plants), "--day", "2025-10-15", "--json")
    then_s, now_s, _ = side_by_side(lambda: bid(source=release), lambda: bid(source=today), turns)
    ratio(f"a bid for {plants} plants", then_s, now_s, most=1.15)


def a_months_statement(release, today):
    """The release trades and settles the days, and both read the same store."""
    store = scratch() / "month"
    for day in MONTH:
        morning = f"{day - ONE_DAY}T10:40+02:00"
        rvpp("bid", SPAIN_2025, "--day", day, "--publish", source=release, store=store, now=morning)
    span = ("--from", MONTH[0], "--to", MONTH[-1])
    rvpp("settle", SPAIN_2025, *span, source=release, store=store)
    statement = functools.partial(rvpp, "statement", SPAIN_2025, *span, "--out", "month.csv", store=store)
    then_s, now_s, _ = side_by_side(lambda: statement(source=release), lambda: statement(source=today), 31)
    ratio("a month's statement", then_s, now_s, most=1)


def main():
    release, today = unpack(RELEASE), PROJECT / "plugins"
    compileall.compile_dir(today, quiet=1)
    a_bid(release, today, plants=3, turns=11)
    a_bid(release, today, plants=300, turns=5)
    a_months_statement(release, today)
