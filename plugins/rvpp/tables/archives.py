"""Reads a file on a disk and one inside a zip archive alike."""

import functools
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from rvpp.errors import BadInput
from rvpp.values import MOST_BYTES, file_version, read_bytes

MOST_MEMBERS = 2_000
MOST_UNPACKED_BYTES = 8 * MOST_BYTES
_MEMBER_MARK = b"PK\x01\x02"


@dataclass(frozen=True)
class File:
    """A file, or with `member`, one inside that archive."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return str(self.path) if self.member is None else f"{self.path}/{self.member}"

    @property
    def name(self) -> str:
        return self.path.name if self.member is None else self.member.rpartition("/")[2]

    def modified_at(self) -> datetime:
        return datetime.fromtimestamp(self.path.stat().st_mtime, UTC)

    def read(self) -> bytes:
        if self.member is None:
            return read_bytes(self.path)
        with _unpacking(str(self)), zipfile.ZipFile(self.path) as archive:
            return _read_member(archive, self.member, str(self))


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def members_of(path: Path) -> list[File]:
    return [File(path, name) for name in _names(path, file_version(path))]


def open_archive(raw: bytes, origin: str) -> zipfile.ZipFile:
    """Opens an archive, and refuses one past the limits before anything is unpacked."""
    if raw.count(_MEMBER_MARK) > MOST_MEMBERS:
        raise BadInput(f"{origin} has over {MOST_MEMBERS:,} members, which is the limit. Unpack the files you need.")
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise BadInput(f"{origin} unpacks to over {MOST_UNPACKED_BYTES >> 20} MB, which is the limit. Split it.")
    return archive


def is_a_workbook(archive: zipfile.ZipFile) -> bool:
    return any(member.startswith(("xl/", "content.xml")) for member in archive.namelist())


def unpacked(raw: bytes, origin: str) -> dict[str, bytes] | None:
    """Returns each member of an archive by its place, or None for a workbook or any other file."""
    if not raw.startswith(b"PK\x03\x04"):
        return None
    with _unpacking(origin), open_archive(raw, origin) as archive:
        if is_a_workbook(archive):
            return None
        places = {name: f"{origin}/{name}" for name in archive.namelist()}
        return {place: _read_member(archive, name, place) for name, place in places.items()}


@contextmanager
def _unpacking(origin: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, KeyError, EOFError) as error:
        raise BadInput(f"{origin} cannot be unpacked: {error}. Download it again.") from None


def _read_member(archive: zipfile.ZipFile, name: str, origin: str) -> bytes:
    if archive.getinfo(name).file_size > MOST_BYTES:
        raise BadInput(f"{origin} unpacks to over {MOST_BYTES >> 20} MB, which is the limit. Split it.")
    with archive.open(name) as stream:
        return stream.read(MOST_BYTES)


@functools.lru_cache(maxsize=256)
def _names(path: Path, version: object) -> list[str]:
    try:
        with open_archive(read_bytes(path), str(path)) as archive:
            return sorted(member.filename for member in archive.infolist() if not member.is_dir())
    except zipfile.BadZipFile:
        raise BadInput(f"{path} is not a whole zip archive. Download it again.") from None
