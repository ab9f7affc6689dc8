"""Independent pieces of work on every core."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from loky import ProcessPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], None] | None
"""Hears how many pieces are done, of how many."""

_FEWEST_WORTH_A_POOL = 8


def each(work: Callable[[Item], Result], items: Sequence[Item], progress: Progress = None) -> Iterator[Result]:
    """Results in the order of `items`."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    is_worth_it = cores > 1 and len(items) >= _FEWEST_WORTH_A_POOL
    # Fresh processes, since a fork would inherit the solvers' threads. loky's do not run the caller's script again.
    pool = ProcessPoolExecutor(cores) if is_worth_it else None
    done = 0
    try:
        for done, result in enumerate(pool.map(work, items) if pool else map(work, items), 1):
            if progress:
                progress(done, len(items))
            yield result
    finally:
        if pool:
            pool.shutdown(kill_workers=done < len(items))
