"""The solver's own process. It can be started ahead, so that it loads the solvers while the run reads its inputs."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

COMMAND = [sys.executable, "-P", "-m", "rvpp.pipeline.worker"]
_waiting: list[tuple["subprocess.Popen[bytes]", threading.Thread]] = []


def take() -> "subprocess.Popen[bytes]":
    """One that is waiting for its job, or else a new one."""
    if not _waiting:
        return _start()
    process, meanwhile = _waiting.pop()
    meanwhile.start()
    return process


@contextmanager
def one_ahead(meanwhile: Callable[[], None]) -> Iterator[None]:
    """`meanwhile` runs while that one solves, when this process would only wait."""
    thread = threading.Thread(target=meanwhile)
    with suppress(OSError):  # The solve meets the fault again, and falls back.
        _waiting.append((_start(), thread))
    try:
        yield
    finally:
        if thread.is_alive():
            thread.join()
        while _waiting:
            with _waiting.pop()[0] as unused:
                unused.kill()


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
