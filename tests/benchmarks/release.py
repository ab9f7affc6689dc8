"""Speed as a ratio to the first release, which runs from its own source on the same libraries, turn by turn."""

import io
import shutil
import statistics
import subprocess
import tarfile
from pathlib import Path

from tests.benchmarks.fleet import DAYS, grow
from tests.benchmarks.measure import SPAIN_2025, figure, rvpp, scratch
from tests.support import SHARED, case

RELEASE = "f8bb6f1"


def unpack_release():
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[2], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(scratch() / "release", filter="data")
    return scratch() / "release/plugins"


def cold(*arguments, source=None):
    for folder in ("RVPP_STORE", "XDG_CACHE_HOME"):
        shutil.rmtree(scratch().parent / folder, ignore_errors=True)
    return rvpp(*arguments, source=source)


def side_by_side(release, arguments, turns, seconds=lambda done: done.seconds):
    """The median seconds of the release and of today's code, and the last output of each."""
    pairs = [(cold(*arguments, source=release), cold(*arguments)) for _ in range(turns)]
    then_s, now_s = (statistics.median(map(seconds, side)) for side in zip(*pairs, strict=True))
    return then_s, now_s, pairs[-1]


def ratio(name, then_s, now_s, most):
    figure(f"{name}, {now_s:.2f} s against {then_s:.2f} s", now_s / then_s, most=most)


def main():
    release = unpack_release()
    rvpp("bid", SPAIN_2025, "--day", "2025-10-14", source=release)  # Compiles its source.
    then_s, now_s, _ = side_by_side(release, ["bid", SPAIN_2025, "--day", "2025-10-15", "--out", "out"], 5)
    ratio("rvpp bid", then_s, now_s, most=0.5)

    by_quarter = ["solve", SHARED / "cases/2025-10-26-by-quarter.json", "--gap", 0.0001, "--json"]
    then_s, now_s, (then, now) = side_by_side(release, by_quarter, 3, lambda done: done.json["seconds"])
    ratio("2025-10-26-by-quarter", then_s, now_s, most=0.5)
    figure("  optima apart", 100 * abs(now.json["objective_eur"] / then.json["objective_eur"] - 1), "%", most=0.01)

    (bad := scratch() / "bad.toml").write_text('name = "bad"\n[[renewables]]\nname = "wind"\nmax_mw = -1\n')
    figure("rvpp --help", statistics.median(rvpp("--help").seconds for _ in range(5)), "s", most=0.5)
    figure("a bad portfolio", statistics.median(rvpp("bid", bad, fails=True).seconds for _ in range(5)), "s", most=0.5)

    days = []
    for name in DAYS:
        (file := scratch() / "problem.json").write_text(grow(case(name), 40, 10).model_dump_json(exclude_defaults=True))
        then_s, now_s, (then, now) = side_by_side(
            release, ["solve", file, "--gap", 0.01, "--time-limit", 300, "--json"], 1
        )
        gaps = f"gaps {now.json['gap']:.2%} and {then.json['gap']:.2%}"
        print(f"  50 units on {name}: {now_s:.1f} s against {then_s:.1f} s, {gaps}, {now.megabytes:.0f} MB", flush=True)
        days.append((then_s, now_s))
    ratio("50 units, the worst day", *map(max, zip(*days, strict=True)), most=1 / 3)
