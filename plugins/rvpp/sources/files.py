"""A file, or a folder or pattern of issues of which the newest before the gate wins."""

import functools
import glob
import re
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from rvpp.errors import BadInput, SourceDown
from rvpp.market.calendar import ONE_DAY, instant, madrid_date
from rvpp.portfolio.sources import FileSource
from rvpp.sources.request import Kind, Reading, Request
from rvpp.sources.resample import as_known
from rvpp.sources.tables.read import read_table
from rvpp.values import file_version, read_bytes

_DATED = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    r"(?:[T_ -]?([01]\d|2[0-3])(?:[-_:h.]?([0-5]\d)(?:[-_:]?\d\d)?)?([Zz])?)?(?!\d)"
)
_NOT_DATA = (".tmp", ".part", ".partial", ".crdownload", ".bak", ".md")
_LONGEST_HORIZON = timedelta(days=16)


def read_files(source: FileSource, request: Request) -> Reading:
    path = request.portfolio.path(source.path)
    if path.is_dir():
        files = sorted(path.iterdir())
    elif not path.exists() and re.search(r"[*?[]", source.path):
        base = request.portfolio.file.parent
        files = sorted(base / name for name in glob.glob(source.path, root_dir=base))  # noqa: PTH207
    else:
        return Reading(_read(path, source, request.need.kind), _modified_at(path))
    files = [f for f in files if f.is_file() and not f.name.startswith((".", "~$")) and f.suffix not in _NOT_DATA]
    if not files:
        raise SourceDown(f"{path} holds no file. Check the path.")
    return _read_issues(files, source, request)


def _read_issues(files: list[Path], source: FileSource, request: Request) -> Reading:
    kind, first, last = request.need.kind, request.days[0], request.days[-1]
    issues, errors = [], []
    for file in files:
        try:
            issued_at, dated = _issued_at(file, source)
        except FileNotFoundError:  # Archived since the folder was listed.
            continue
        too_old = dated and issued_at < instant(first) - _LONGEST_HORIZON
        if kind.is_forecast and (too_old or issued_at > request.cutoff(last)):
            continue
        try:
            issues.append((issued_at, _read(file, source, kind)))
        except BadInput as error:
            errors.append(error)
    if errors and not issues:
        raise errors[-1]
    # Only forecasts are issued ahead. A later file of prices or measurements corrects an earlier one.
    cutoff = request.cutoff if kind.is_forecast else lambda day: instant(date.max - ONE_DAY)
    return Reading(
        as_known(issues, cutoff, or_earliest=False),
        max((issued_at for issued_at, _ in issues), default=None),
        [f"Skipped: {error}" for error in errors[-3:]],
    )


def _issued_at(file: Path, source: FileSource) -> tuple[datetime, bool]:
    """The date and time in the file's name, and else when it was last changed."""
    if found := _DATED.search(file.name):
        year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
        try:
            named = date(year, month, day) - ONE_DAY * (source.name_date == "delivery")
            if found[4] is None and madrid_date(modified_at := _modified_at(file)) == named:
                return modified_at, True  # The name gives the day, and the file's own time the hour.
            return datetime.combine(named, time(hour, minute), UTC if found[6] else ZoneInfo(source.timezone)), True
        except ValueError:
            pass
    return _modified_at(file), False


def _modified_at(file: Path) -> datetime:
    return datetime.fromtimestamp(file.stat().st_mtime, UTC)


def _read(file: Path, source: FileSource, kind: Kind) -> pd.DataFrame:
    return _read_version(file, file_version(file), source, kind)


@functools.lru_cache(maxsize=2048)
def _read_version(file: Path, version: object, source: FileSource, kind: Kind) -> pd.DataFrame:
    """Cached, since a backtest looks at the same files from every day."""
    return read_table(read_bytes(file), str(file), source, kind)
