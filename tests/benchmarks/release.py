"""The last release, which runs from its own source on the same libraries, turn by turn with today's code."""

import compileall
import io
import shutil
import statistics
import subprocess
import tarfile
from pathlib import Path

from tests.benchmarks.measure import figure, rvpp, scratch

RELEASE = "385682d"


def unpack_release():
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[2], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(scratch() / "release", filter="data")
    for folder in (scratch() / "release/plugins", Path(__file__).parents[2] / "plugins"):
        compileall.compile_dir(folder, quiet=1)
    return scratch() / "release/plugins"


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
