"""Whole-file reads and writes that behave alike on a disk and on an object store."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

import fsspec
from upath import UPath

from rvpp.addresses import password_for
from rvpp.errors import BadInput, RvppError
from rvpp.store.buckets import require_bucket
from rvpp.store.prefetch import file_system
from rvpp.values import Frozen, load_json

FORMAT = 1
Value = TypeVar("Value", bound=Frozen)
_LOCAL, _SFTP = ("", "file", "local"), ("sftp", "ssh")
_CREATES_EXCLUSIVELY = (*_LOCAL, *_SFTP, "s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "memory")


class Versioned(Frozen):
    """A stored file that names its format. A later format must come with a migration in `parse_value`."""

    format: Literal[1] = 1


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Each storage library has exceptions of its own. Callers know only OSError."""
    try:
        yield
    except (OSError, RvppError):
        raise
    except Exception as error:
        raise OSError(f"{type(error).__name__}: {error}") from error


@contextmanager
def _in_a_bucket(path: UPath) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        require_bucket(error, path.path)
        raise


def locate(address: str) -> UPath:
    if "://" not in address:
        return UPath(address)
    protocol = address.partition("://")[0]
    options: dict[str, Any] = {"password": password} if (password := password_for(address)) else {}
    if protocol in _SFTP:
        _use_own_sftp(address)
    elif protocol not in _LOCAL:
        options["use_listings_cache"] = False  # Other machines write here too, so a remembered listing would lie.
    try:
        path: UPath = UPath(address, **options)
        _ = path.fs
    except (ImportError, ValueError) as error:
        raise BadInput(f"{address} cannot be opened: {error}") from None
    return path


def _use_own_sftp(address: str) -> None:
    try:
        from rvpp.store.sftp import Sftp
    except ImportError:
        raise BadInput(f"{address} needs the SFTP client. Install rvpp with the extra 'sftp'.") from None
    for protocol in _SFTP:
        fsspec.register_implementation(protocol, Sftp, clobber=True)


def require_exclusive_create(locks: UPath) -> None:
    """Proves that the store refuses to create a file twice. If it did not, two runs could hold a lock at once.

    The probe stays in the folder `locks`, so later proofs take one try.
    """
    if locks.protocol not in _CREATES_EXCLUSIVELY:
        raise BadInput(f"A store cannot be on {locks.protocol}://, which has no locks. Use a folder, S3 or SFTP.")
    if is_local(locks):  # It has file locks instead.
        return
    if can_rename(locks):
        make_folder(locks)
    probe = locks / ".probe"
    if create(probe, uuid.uuid4().bytes) and create(probe, uuid.uuid4().bytes):
        raise BadInput(
            f"The store let {probe} be created twice, so two runs could hold one lock and both publish. "
            "Use an S3 server that honours conditional writes (If-None-Match), a folder or SFTP."
        )


def is_local(path: UPath) -> bool:
    return path.protocol in _LOCAL


def can_rename(path: UPath) -> bool:
    """An object store has no rename, but each of its writes is atomic."""
    return is_local(path) or path.protocol in _SFTP


@as_os_errors()
def write(path: UPath, content: bytes) -> None:
    """A reader sees the old content or the new, never a part."""
    if not can_rename(path):
        with _in_a_bucket(path):
            path.fs.pipe_file(path.path, content)
        return
    make_folder(path.parent)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        if is_local(path):
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        else:
            partial.fs.pipe_file(partial.path, content)
        rename(partial, path)
    except BaseException:
        with suppress(Exception):  # The first fault is the one to report.
            partial.unlink(missing_ok=True)
        raise


@as_os_errors()
def make_folder(folder: UPath) -> None:
    folder.fs.makedirs(folder.path, exist_ok=True)


@as_os_errors()
def create(path: UPath, content: bytes) -> bool:
    """Write unless another writer came first. `content` must be this writer's alone."""
    try:
        path.fs.pipe_file(path.path, content, mode="create")
    except OSError as error:
        # Servers word a lost race differently, and refuse the client's own second try after a lost reply.
        if exists(path):
            return read(path) == content
        if "ConditionalRequestConflict" in str(error.__cause__):  # The other write is still under way.
            return False
        raise
    return True


@as_os_errors()
def age_s(path: UPath) -> float:
    return time.time() - float(path.fs.modified(path.path).timestamp())


@as_os_errors()
def rename(source: UPath, target: UPath) -> None:
    if is_local(source):
        Path(source.path).replace(target.path)
    else:
        source.fs.mv(source.path, target.path)


@as_os_errors()
def names(folder: UPath) -> list[str]:
    """What a folder holds, in order, without what is still being written."""
    try:
        with _in_a_bucket(folder):
            entries = file_system(folder).ls(folder.path, detail=False)
    except (FileNotFoundError, NotADirectoryError):
        return []
    found = [entry.rstrip("/").rpartition("/")[2] for entry in entries]
    return sorted(name for name in found if not name.startswith("."))


@as_os_errors()
def names_in_each(folder: UPath, subfolders: list[str]) -> list[str]:
    """As `names` of each, by their paths from `folder`. On a disk, years of days are listed without fsspec's toll."""
    if not is_local(folder):
        return [f"{one}/{name}" for one in subfolders for name in names(folder / one)]
    found, root = [], folder.path
    for one in subfolders:
        with suppress(FileNotFoundError, NotADirectoryError):
            found += [f"{one}/{name}" for name in sorted(os.listdir(f"{root}/{one}")) if not name.startswith(".")]  # noqa: PTH208
    return found


def numbers(folder: UPath, suffix: str = "") -> list[int]:
    """The numbers that a folder's entries are named by, in order. Some may have been removed, so do not count them."""
    return sorted(int(stem) for name in names(folder) if (stem := name.removesuffix(suffix)).isdecimal())


@as_os_errors()
def tree(folder: UPath, since: str = "") -> list[str]:
    """Every file below a folder, by its relative path. Those that sort before `since` may be left out."""
    fs = file_system(folder)
    with _in_a_bucket(folder):
        found = _files_below(folder) if fs is folder.fs else fs.files_since(folder.path, since)
    return sorted(path.removeprefix(f"{folder.path}/") for path in found)


@as_os_errors()
def sizes(folder: UPath) -> dict[str, int]:
    """The bytes of every file below a folder, by its relative path."""
    found = folder.fs.find(folder.path, detail=True)
    return {path.removeprefix(f"{folder.path}/"): int(entry["size"]) for path, entry in found.items()}


@as_os_errors()
def remove_many(folder: UPath, relative_paths: list[str]) -> None:
    for path in relative_paths:
        folder.fs.rm_file(f"{folder.path}/{path}")


@as_os_errors()
def remove_folder(folder: UPath) -> None:
    if exists(folder):
        folder.fs.rm(folder.path, recursive=True)


def _files_below(folder: UPath) -> list[str]:
    if folder.protocol not in _SFTP:
        return list(folder.fs.find(folder.path))
    # By default a folder that cannot be listed is skipped, so a dropped connection would look like no files.
    return list(folder.fs.find(folder.path, on_error="raise")) if exists(folder) else []


@as_os_errors()
def exists(path: UPath) -> bool:
    """Unlike the path's own method, which takes an outage for absence."""
    try:
        with _in_a_bucket(path):
            file_system(path).info(path.path)
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


@as_os_errors()
def read(path: UPath) -> bytes:
    """By one plain GET. On S3 an open file is tied to the version first seen, and fails if that is replaced."""
    with _in_a_bucket(path):
        return bytes(file_system(path).cat_file(path.path))


@as_os_errors()
def read_many(folder: UPath, relative_paths: list[str]) -> dict[str, bytes]:
    """In one batch, which an object store serves concurrently. A file that is gone is empty."""
    if not relative_paths:
        return {}
    root = folder.path
    paths = [f"{root}/{path}" for path in relative_paths]
    if is_local(folder):
        return dict(zip(relative_paths, map(_read_or_nothing, paths), strict=True))
    contents = file_system(folder).cat_ranges(paths, None, None, on_error="return")
    for content in contents:
        if isinstance(content, FileNotFoundError):
            require_bucket(content, root)
        if isinstance(content, Exception) and not isinstance(content, FileNotFoundError | IsADirectoryError):
            raise content
    return {path: raw if isinstance(raw, bytes) else b"" for path, raw in zip(relative_paths, contents, strict=True)}


def _read_or_nothing(path: str) -> bytes:
    # History reads thousands, and making a Path takes as long as reading one.
    with suppress(FileNotFoundError, IsADirectoryError), open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return file.read()
    return b""


def save_bytes(path: Path, content: bytes) -> None:
    """A file of the user's, whole or not at all."""
    write(locate(str(path.absolute())), content)


def save_text(path: Path, text: str) -> None:
    save_bytes(path, text.encode())


def write_value(path: UPath, value: Frozen) -> None:
    write(path, value.model_dump_json(indent=1 if isinstance(value, Versioned) else None).encode() + b"\n")


def read_value(path: UPath, kind: type[Value]) -> Value:
    return parse_value(read_stored(path), kind, path)


def read_stored(path: UPath) -> bytes:
    """Of a file that must be there."""
    try:
        return read(path)
    except FileNotFoundError:
        raise BadInput(f"{path} is missing from the store.") from None


def parse_value(raw: bytes, kind: type[Value], origin: object) -> Value:
    data = load_json(raw, origin)
    if isinstance(data, dict) and isinstance(version := data.get("format"), int) and version > FORMAT:
        raise BadInput(f"{origin} has format {version}, and this rvpp reads up to format {FORMAT}. Upgrade rvpp.")
    return kind.parse(data, origin)
