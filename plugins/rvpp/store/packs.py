"""Many small files of an object store, copied into one. A pack only saves requests, so it may be lost at any time."""

import io
import json
import logging
import zipfile
from functools import cached_property
from typing import NamedTuple

from upath import UPath

log = logging.getLogger(__name__)

_INDEX = "index.json"


class PackEntry(NamedTuple):
    version: str
    """It counts only while the store lists the original with this version."""
    zipped: bytes | None
    """None for a file that was not there."""


class Pack:
    def __init__(self, file: UPath) -> None:
        self._file = file

    @cached_property
    def entries(self) -> dict[str, PackEntry]:
        """By path."""
        try:
            with zipfile.ZipFile(io.BytesIO(self._file.fs.cat_file(self._file.path))) as archive:
                index = json.loads(archive.read(_INDEX))
                return {path: PackEntry(version, archive.read(path) or None) for path, version in index.items()}
        except Exception as error:  # Whatever is wrong with it, the originals are read instead.
            log.debug("%s is not used: %s", self._file, error)
            return {}

    def add(self, entries: dict[str, PackEntry]) -> None:
        entries, packed = self.entries | entries, io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(_INDEX, json.dumps({path: entry.version for path, entry in entries.items()}))
            for path, entry in entries.items():
                archive.writestr(path, entry.zipped or b"")
        try:
            self._file.fs.pipe_file(self._file.path, packed.getvalue())
        except Exception as error:  # As when the web server may only read.
            log.debug("%s is not written: %s", self._file, error)
