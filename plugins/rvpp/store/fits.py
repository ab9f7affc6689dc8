"""The plants' fitted models. They only save time: whatever is lost or damaged is fitted again, to the same."""

import logging
import threading
from collections.abc import Mapping
from datetime import date

import numpy as np
from cachetools import LRUCache
from upath import UPath

from rvpp.errors import BadInput
from rvpp.store import files
from rvpp.store.arrays import read_arrays, write_arrays

log = logging.getLogger(__name__)

FOLDER = "models"
_UNSTORED: LRUCache[str, Mapping[str, np.ndarray]] = LRUCache(maxsize=400)
"""Where the store cannot be written, a backtest still fits each week once."""
_LOCK = threading.Lock()


class StoredFits:
    """Keeps each fit as `models/LAST_TRAINING_DAY/HASH.npz`."""

    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / FOLDER

    def get(self, last: date, digest: str) -> Mapping[str, np.ndarray] | None:
        try:
            return read_arrays(self._path(last, digest))
        except (BadInput, OSError):
            with _LOCK:
                return _UNSTORED.get(digest)

    def put(self, last: date, digest: str, arrays: Mapping[str, np.ndarray]) -> None:
        try:
            write_arrays(self._path(last, digest), arrays, compress=True)
        except (BadInput, OSError) as error:
            log.info("A fitted model could not be kept: %s", error)
            with _LOCK:
                _UNSTORED[digest] = arrays

    def _path(self, last: date, digest: str) -> UPath:
        return self._folder / str(last) / f"{digest}.npz"
