"""One look at a store on S3, in a few requests. A folder is listed once, and a file is fetched only if it has changed.

Within `with Snapshot(...)`, `store.files` asks the snapshot in place of the file system. Nothing may be written there
that the same look then reads.
"""

import re
import threading
import zlib
from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any, Self

from cachetools import LRUCache
from upath import UPath

from rvpp.store.buckets import require_bucket
from rvpp.store.packs import Pack, PackEntry

_S3 = ("s3", "s3a")
_MOST_KEPT_BYTES = 250_000_000
_WORTH_PACKING = 5
_PART_OF_A_RUN = re.compile(r"(.*)/runs/([^/]+)/([^/]+)/(?:(?:ledger|settlement|lines)-(\d+)|[^/]+)\.json")

_kept: "LRUCache[str, PackEntry]" = LRUCache(_MOST_KEPT_BYTES, lambda entry: 300 + len(entry.zipped or b""))
_keeping = threading.Lock()
_open: ContextVar["Prefetch | None"] = ContextVar("snapshot", default=None)


def file_system(path: UPath) -> Any:
    """What to read `path` through."""
    prefetch = _open.get()
    return _Through(prefetch, path.fs) if prefetch and path.protocol in _S3 else path.fs


class Prefetch:
    """`folders` gives for each the name from which on it is of interest, such as a date. It may be empty.

    A `pack` keeps in one stored file what this look has fetched, so that another process need not fetch it again.
    """

    def __init__(self, folders: Mapping[UPath, str], pack: UPath | None = None) -> None:
        self._since = {folder.path: name for folder, name in folders.items() if folder.protocol in _S3}
        self._versions: dict[str, dict[str, str]] = {}
        self._pack = Pack(pack) if pack and pack.protocol in _S3 else None
        self._used: dict[str, PackEntry] = {}
        self._fetched = 0

    def __enter__(self) -> Self:
        self._token = _open.set(self)
        return self

    def __exit__(self, *fault: object) -> None:
        _open.reset(self._token)
        if self._pack and self._fetched > _WORTH_PACKING and not any(fault):
            self._pack.add(self._used)

    def listing(self, fs: Any, path: str, since: str = "") -> dict[str, str] | None:
        """The version of every file in the folder that holds `path`. None if the look does not cover that."""
        for folder, first in self._since.items():
            if f"{path}/".startswith(f"{folder}/") and (path[len(folder) + 1 :] or since) >= first:
                if folder not in self._versions:
                    self._versions[folder] = _list(fs, folder, first)
                return self._versions[folder]
        return None

    def contents(self, fs: Any, paths: list[str]) -> list[bytes | Exception]:
        versions = {path: self._version(fs, path) for path in paths}
        found: dict[str, bytes | Exception] = {}
        for path, version in versions.items():
            if entry := PackEntry("", None) if version == "" else self._remembered(path, version):
                found[path] = FileNotFoundError(path) if entry.zipped is None else zlib.decompress(entry.zipped)
        if wanted := [path for path in paths if path not in found]:
            found |= zip(wanted, fs.cat_ranges(wanted, None, None, on_error="return"), strict=True)
        for path in wanted:
            if (version := versions[path]) and isinstance(content := found[path], bytes | FileNotFoundError):
                self._fetched += 1
                self._remember(
                    path, PackEntry(version, zlib.compress(content, 1) if isinstance(content, bytes) else None)
                )
        return [found[path] for path in paths]

    def _version(self, fs: Any, path: str) -> str | None:
        """Empty if the file is not there, and None if that is not known.

        Runs are too many to list. A run's parts change only with its record, and a settlement's with its summary.
        """
        if part := _PART_OF_A_RUN.fullmatch(path):
            root, day, run, revision = part.groups()
            owner = f"{root}/settlements/{day}/{revision}.json" if revision else f"{root}/records/{day}/{run}.json"
            return self._version(fs, owner) or None
        return None if (listed := self.listing(fs, path)) is None else listed.get(path, "")

    def _remembered(self, path: str, version: str | None) -> PackEntry | None:
        with _keeping:
            entry = _kept.get(path)
        if version and self._pack and not (entry and entry.version == version):
            entry = self._pack.entries.get(path)
        return self._remember(path, entry) if entry and entry.version == version else None

    def _remember(self, path: str, entry: PackEntry) -> PackEntry:
        with _keeping:
            _kept[path] = self._used[path] = entry
        return entry


class _Through:
    """The reading half of a file system. What the snapshot does not cover goes to the real one."""

    def __init__(self, prefetch: Prefetch, fs: Any) -> None:
        self._prefetch, self._fs = prefetch, fs

    def files_since(self, folder: str, since: str) -> list[str]:
        listed = self._prefetch.listing(self._fs, folder, since)
        return self._fs.find(folder) if listed is None else [one for one in listed if one.startswith(f"{folder}/")]

    def ls(self, folder: str, detail: bool) -> list[str]:
        if self._prefetch.listing(self._fs, folder) is None:
            return list(self._fs.ls(folder, detail=detail))
        return list({path[len(folder) + 1 :].partition("/")[0] for path in self.files_since(folder, "")})

    def info(self, path: str) -> None:
        listed = self._prefetch.listing(self._fs, path)
        if _PART_OF_A_RUN.fullmatch(path):
            self.cat_file(path)
        elif listed is None:
            self._fs.info(path)
        elif path not in listed and not self.files_since(path, ""):
            raise FileNotFoundError(path)

    def cat_file(self, path: str) -> bytes:
        (content,) = self._prefetch.contents(self._fs, [path])
        if isinstance(content, Exception):
            raise content
        return content

    def cat_ranges(self, paths: list[str], *whole: None, on_error: str) -> list[bytes | Exception]:
        return self._prefetch.contents(self._fs, paths)


def _list(fs: Any, folder: str, since: str) -> dict[str, str]:
    """A thousand files a request. s3fs has no call that starts at a name."""
    bucket, _, prefix = f"{folder}/".partition("/")
    versions, more = {}, {"StartAfter": prefix + since} if since else {}
    while True:
        try:
            page = fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=prefix, **more)
        except FileNotFoundError as error:
            require_bucket(error, folder)
            return {}
        for one in page.get("Contents", []):
            versions[f"{bucket}/{one['Key']}"] = f"{one.get('ETag')} {one['Size']} {one['LastModified']}"
        if not page.get("IsTruncated"):
            return versions
        more = {"ContinuationToken": page["NextContinuationToken"]}
