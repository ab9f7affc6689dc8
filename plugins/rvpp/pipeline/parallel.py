"""Independent pieces of work on every core."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]
"""Hears how many pieces are done, of how many."""

_FEWEST_WORTH_A_POOL = 8


def quietly(done: int, count: int) -> None:
    """The default progress: none."""


def each(work: Callable[[Item], Result], items: Sequence[Item], progress: Progress = quietly) -> Iterator[Result]:
    """Results in the order of `items`."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # Spawned, since a fork would inherit the solvers' thread pools in an unknown state.
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"))
    try:
        results = pool.map(work, items) if cores > 1 and len(items) >= _FEWEST_WORTH_A_POOL else map(work, items)
        progress(0, len(items))
        for done, result in enumerate(results, 1):
            progress(done, len(items))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)
