"""A file, or a folder or pattern of issues of which the newest before the gate wins."""

import functools
import glob
import re
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from rvpp.errors import BadInput, SourceDown
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, ONE_DAY, instant, madrid_date
from rvpp.portfolio.sources import FileSource
from rvpp.sources.request import Reading, Request
from rvpp.sources.resample import as_known
from rvpp.sources.tables.omie import auction_in_name
from rvpp.sources.tables.read import Parsed, read_table
from rvpp.sources.tables.rows import added_up
from rvpp.sources.tables.understood import Understood
from rvpp.values import file_version, read_bytes

_DATED = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    r"(?:[T_ -]?([01]\d|2[0-3])(?:[-_:h.]?([0-5]\d)(?:[-_:]?\d\d)?)?([Zz])?)?(?!\d)"
)
_OMIE_RESULT = re.compile(r"(?i)pdbc_|pibca_|marginalpibc_")
_NOT_DATA = (".tmp", ".part", ".partial", ".crdownload", ".bak", ".md")
_LONGEST_HORIZON = timedelta(days=16)
_SAME_ISSUE = timedelta(minutes=1)


class _Issue(NamedTuple):
    at: datetime
    is_dated: bool
    file: Path
    table: Parsed

    @property
    def family(self) -> str:
        """The name without its dates: what one turbine's files have in common."""
        return _DATED.sub("", self.file.stem)


def read_files(source: FileSource, request: Request) -> Reading:
    path = request.portfolio.path(source.path)
    if path.is_dir():
        files = sorted(path.iterdir())
    elif not path.exists() and re.search(r"[*?[]", source.path):
        base = request.portfolio.file.parent
        files = sorted(base / name for name in glob.glob(source.path, root_dir=base))  # noqa: PTH207
    else:
        table = _read(path, source, request.need.kind)
        issue = _Issue(_modified_at(path), False, path, table)
        frame = _newest([issue], request) if "issued" in table.frame else table.frame
        return Reading(frame, issue.at, table.notes, understood=_understood([issue]))
    files = [f for f in files if f.is_file() and not f.name.startswith((".", "~$")) and f.suffix not in _NOT_DATA]
    if not files:
        raise SourceDown(f"{path} holds no file. Check the path.")
    files = [file for file in files if auction_in_name(file.name) in (None, source.auction)]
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
        if kind.is_forecast and not source.issued_column and (too_old or issued_at > request.cutoff(last)):
            continue
        if kind.is_result and too_old and _OMIE_RESULT.match(file.name):  # Each has one day, and can be large.
            continue
        try:
            issues.append(_Issue(issued_at, dated, file, _read(file, source, kind)))
        except BadInput as error:
            errors.append(error)
    if errors and not issues:
        raise errors[-1]
    issues.sort(key=lambda issue: issue.at)
    notes = [*(f"Skipped: {error}" for error in errors[-3:]), *[n for issue in issues for n in issue.table.notes][-3:]]
    if source.add_up and issues:
        frame, left_out = _sum_of_families(issues, request)
        notes += [f"{left_out} quarter-hours lack one of the files to add up, and are left out."] * bool(left_out)
    else:
        frame, notes = _newest(issues, request), notes + _rivalry(issues, kind)
    return Reading(frame, issues[-1].at if issues else None, notes, understood=_understood(issues))


def _newest(issues: list[_Issue], request: Request) -> pd.DataFrame:
    """Only forecasts are issued ahead. A later file of prices or measurements corrects an earlier one."""
    is_as_of = request.need.kind.is_forecast or any("issued" in issue.table.frame for issue in issues)
    cutoff = request.cutoff if is_as_of else lambda day: instant(date.max - ONE_DAY)
    frames = [(issue.at, issue.table.frame) for issue in issues]
    if is_as_of:
        first, end = instant(request.days[0]), instant(request.days[-1] + ONE_DAY)
        frames = [(at, f[(f.index >= first) & (f.index < end)] if "issued" in f else f) for at, f in frames]
    return as_known(frames, cutoff, or_earliest=False)


def _sum_of_families(issues: list[_Issue], request: Request) -> tuple[pd.DataFrame, int]:
    families = dict.fromkeys(issue.family for issue in issues)
    frames = [_newest([issue for issue in issues if issue.family == family], request) for family in families]
    members = pd.concat([pd.Series(number, frame.index) for number, frame in enumerate(frames)])
    return added_up(pd.concat(frames), members)


def _rivalry(issues: list[_Issue], kind: Kind) -> list[str]:
    """Files that disagree nearly everywhere may be parts of one plant, and not versions of one series."""
    for older, newer in pairwise(issues[-50:]):
        at_once = newer.at - older.at < _SAME_ISSUE
        if older.family == newer.family or (kind.is_forecast and not at_once) or not _disagree(older, newer):
            continue
        fault = f"{older.file.name} and {newer.file.name} disagree nearly everywhere"
        remedy = "If each is a turbine or another part of the plant, set add_up = true."
        if at_once and (newer.is_dated or not kind.is_forecast):
            raise BadInput(f"{newer.file.parent}: {fault}, and have one issue time. {remedy} Otherwise keep one.")
        return [f"{fault}, and only the later one is used. {remedy}"]
    return []


def _disagree(older: _Issue, newer: _Issue) -> bool:
    one, other = older.table.frame["value"], newer.table.frame["value"]
    if not (one.index.is_unique and other.index.is_unique):
        return False
    one, other = one.align(other, join="inner")
    running = (one != 0) | (other != 0)
    return bool(running.sum() >= 24 and ((one - other).abs() > 1e-9)[running].mean() > 0.7)


def _understood(issues: list[_Issue]) -> list[Understood]:
    return [issue.table.understood for issue in issues if issue.table.understood]


def _issued_at(file: Path, source: FileSource) -> tuple[datetime, bool]:
    """The date and time in the file's name, and else when it was last changed."""
    if found := _DATED.search(file.name):
        year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
        try:
            named = date(year, month, day) - ONE_DAY * (source.name_date == "delivery")
            if found[4] is None and madrid_date(modified_at := _modified_at(file)) == named:
                return modified_at, True  # The name gives the day, and the file's own time the hour.
            return datetime.combine(
                named, time(hour, minute), UTC if found[6] else ZoneInfo(source.timezone or MADRID.key)
            ), True
        except ValueError:
            pass
    return _modified_at(file), False


def _modified_at(file: Path) -> datetime:
    return datetime.fromtimestamp(file.stat().st_mtime, UTC)


def _read(file: Path, source: FileSource, kind: Kind) -> Parsed:
    return _read_version(file, file_version(file), source, kind)


@functools.lru_cache(maxsize=2048)
def _read_version(file: Path, version: object, source: FileSource, kind: Kind) -> Parsed:
    """Cached, since a backtest looks at the same files from every day."""
    return read_table(read_bytes(file), str(file), source, kind)
