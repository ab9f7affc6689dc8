"""A file, or a folder or pattern of issues of which the newest before the gate wins."""

import functools
import glob
import re
import threading
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd
from cachetools import LRUCache, cached

from rvpp.errors import BadInput, SourceDown
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, ONE_DAY, instant, madrid_date
from rvpp.portfolio.sources import FileSource
from rvpp.sources import awards
from rvpp.sources.formats.parsed import ParseContext, Parsed, ParseReport
from rvpp.sources.formats.recognise import parse_file
from rvpp.sources.published import Published, kinds_for, misfit, own_version, published_as
from rvpp.sources.request import Reading, Request
from rvpp.sources.resample import added_up, as_known
from rvpp.tables.archives import File, is_archive, members_of
from rvpp.values import file_version

_DATED = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    r"(?:[T_ -]?([01]\d|2[0-3])(?:[-_:h.]?([0-5]\d)(?:[-_:]?\d\d)?)?([Zz])?)?(?!\d)"
)
_NOT_DATA = (".tmp", ".part", ".partial", ".crdownload", ".bak", ".md")
_LONGEST_HORIZON = timedelta(days=16)
_MOST_CACHED_BYTES = 250_000_000
_SAME_ISSUE = timedelta(minutes=1)


class _Issue(NamedTuple):
    at: datetime
    is_dated: bool
    file: File
    table: Parsed

    @property
    def family(self) -> str:
        """The name without its dates: what one turbine's files have in common."""
        return _DATED.sub("", PurePath(self.file.name).stem)


def read_files(source: FileSource, request: Request) -> Reading:
    path = request.portfolio.path(source.path)
    if path.is_dir():
        paths = sorted(path.iterdir())
    elif not path.exists() and re.search(r"[*?[]", source.path):
        base = request.portfolio.file.parent
        paths = sorted(base / name for name in glob.glob(source.path, root_dir=base))  # noqa: PTH207
    elif is_archive(path):
        return _read_issues(_fitting(members_of(path), source, request), source, request, [])
    else:
        return _read_one(File(path), source, request)
    if not (paths := [one for one in paths if one.is_file() and _holds_data(one.name)]):
        raise SourceDown(f"{path} holds no file. Check the path.")
    files, errors = [File(one) for one in paths if not is_archive(one)], []
    for archive in (one for one in paths if is_archive(one) and _may_be_needed(one.name, request)):
        try:
            files += members_of(archive)
        except BadInput as error:
            errors.append(error)
    return _read_issues(_fitting(files, source, request), source, request, errors)


def _read_one(file: File, source: FileSource, request: Request) -> Reading:
    if request.spec.kind is Kind.IMBALANCE_PRICE:
        _fitting([file], source, request)
    table = _read(file, source, request)
    issue = _Issue(file.modified_at(), False, file, table)
    frame = _newest([issue], request) if "issued" in table.frame else table.frame
    notes = [*table.notes, *awards.remarks_on(table, str(file), request)]
    return Reading(frame, issue.at, notes, understood=_understood([issue]), origin=str(file))


def _holds_data(name: str) -> bool:
    return not name.startswith((".", "~$")) and not name.endswith(_NOT_DATA)


def _may_be_needed(name: str, request: Request) -> bool:
    named = published_as(name)
    return not (named and request.spec.kind.is_result) or named.is_about(request.days[0], request.days[-1])


def _fitting(files: list[File], source: FileSource, request: Request) -> list[File]:
    """One folder or archive may hold all of an operator's files. Their names say which are of this series."""
    kinds, named = kinds_for(request.spec), {file: published_as(file.name) for file in files if _holds_data(file.name)}
    fitting = [file for file, name in named.items() if name and name.kind in kinds]
    fitting += [file for file, name in named.items() if not name and not (fitting and file.member)]
    if not fitting and (other := next(((file, name) for file, name in reversed(named.items()) if name), None)):
        raise BadInput(misfit(other[0], other[1].kind, request.spec))
    return [file for file in fitting if not (name := named[file]) or name.auction in (None, source.auction)]


def _read_issues(files: list[File], source: FileSource, request: Request, errors: list[BadInput]) -> Reading:
    kind, first, last = request.spec.kind, request.days[0], request.days[-1]
    issues: list[_Issue] = []
    needed = [file for file in files if _may_be_needed(file.name, request)]
    for versions in _by_falling_version(needed):
        for file in versions:
            try:
                issued_at, dated = _issued_at(file, source)
                too_old = dated and issued_at < instant(first) - _LONGEST_HORIZON
                if not (
                    kind.is_forecast and not source.issued_column and (too_old or issued_at > request.cutoff(last))
                ):
                    issues.append(_Issue(issued_at, dated, file, _read(file, source, request)))
                break
            except FileNotFoundError:  # Archived since the folder was listed.
                continue
            except BadInput as error:
                errors.append(error)
    if errors and not issues:
        raise errors[-1]
    if (kind.is_price or kind.is_award) and not source.add_up:
        issues = _none_before_a_lower_version(issues)
    issues.sort(key=lambda issue: issue.at)
    notes = [*(f"Skipped: {error}" for error in errors[-3:]), *[n for issue in issues for n in issue.table.notes][-3:]]
    if kind is Kind.PROGRAMME and not source.add_up:
        frame = _of_every_layout(issues, request)
        notes += [note for issue in issues[-1:] for note in awards.remarks_on(issue.table, str(issue.file), request)]
        if files and not needed and len(request.days) == 1 and request.is_due:
            notes.append(f"No file is for {last}. The last one, {files[-1]}, is for another day. Supply that day's.")
    elif source.add_up and issues:
        frame, left_out = _sum_of_families(issues, request)
        notes += [f"{left_out} quarter-hours lack one of the files to add up, and are left out."] * bool(left_out)
    else:
        frame, notes = _newest(issues, request), notes + _rivalry(issues, kind)
    newest = issues[-1] if issues else None
    return Reading(
        frame, newest and newest.at, notes, understood=_understood(issues), origin=newest and str(newest.file)
    )


def _by_falling_version(files: list[File]) -> list[list[File]]:
    """The versions of each of an operator's files. The highest that can be read counts, whatever the files' times."""
    groups: dict[object, list[tuple[Published | None, File]]] = {}
    for file in files:
        name = published_as(file.name)
        groups.setdefault(name._replace(version=()) if name else file, []).append((name, file))

    def newest_first(versions: list[tuple[Published | None, File]]) -> list[File]:
        order = sorted(versions, key=lambda pair: (pair[0] and pair[0].version, file_version(pair[1].path) or ()))
        return [file for _, file in reversed(order)]

    return [newest_first(versions) for versions in groups.values()]


def _none_before_a_lower_version(issues: list[_Issue]) -> list[_Issue]:
    """Of the desk's own files, as in `award_v2.csv`. Unlike an operator's, one may correct only a part of the last."""
    latest: dict[str, datetime] = {}
    ordered = []
    for issue in sorted(issues, key=lambda one: own_version(one.file.name)[1]):
        name, version = own_version(issue.file.name)
        latest[name] = max(issue.at, latest.get(name, issue.at)) if version else issue.at
        ordered.append(issue._replace(at=latest[name]))
    return ordered


def _of_every_layout(issues: list[_Issue], request: Request) -> pd.DataFrame:
    """An auction's trades and the running total after it come in two files, and both count."""
    frames = [
        _newest(own, request)
        for layout in dict.fromkeys([None, *kinds_for(request.spec)])
        if (own := [issue for issue in issues if issue.table.layout == layout])
    ]
    return functools.reduce(pd.DataFrame.combine_first, frames) if frames else _newest([], request)


def _newest(issues: list[_Issue], request: Request) -> pd.DataFrame:
    """Only forecasts are issued ahead. A later file of prices or measurements corrects an earlier one."""
    is_as_of = request.spec.kind.is_forecast or any("issued" in issue.table.frame for issue in issues)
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
        are_versions = kind.is_price and own_version(older.file.name)[0] == own_version(newer.file.name)[0]
        if older.family == newer.family or are_versions:
            continue
        if (kind.is_forecast and not at_once) or not _disagree(older, newer):
            continue
        fault = f"{older.file.name} and {newer.file.name} disagree nearly everywhere"
        remedy = "If each is a turbine or another part of the plant, set add_up = true."
        if at_once and (newer.is_dated or not kind.is_forecast):
            raise BadInput(f"{newer.file.path.parent}: {fault}, and have one issue time. {remedy} Otherwise keep one.")
        return [f"{fault}, and only the later one is used. {remedy}"]
    return []


def _disagree(older: _Issue, newer: _Issue) -> bool:
    one, other = older.table.frame["value"], newer.table.frame["value"]
    if not (one.index.is_unique and other.index.is_unique):
        return False
    one, other = one.align(other, join="inner")
    running = (one != 0) | (other != 0)
    return bool(running.sum() >= 24 and ((one - other).abs() > 1e-9)[running].mean() > 0.7)


def _understood(issues: list[_Issue]) -> list[ParseReport]:
    return [issue.table.understood for issue in issues if issue.table.understood]


def _issued_at(file: File, source: FileSource) -> tuple[datetime, bool]:
    """The date and time in the file's name, and else when it was last changed."""
    if found := _DATED.search(file.name):
        year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
        try:
            named = date(year, month, day) - ONE_DAY * (source.name_date == "delivery")
            if found[4] is None and madrid_date(modified_at := file.modified_at()) == named:
                return modified_at, True  # The name gives the day, and the file's own time the hour.
            return datetime.combine(
                named, time(hour, minute), UTC if found[6] else ZoneInfo(source.timezone or MADRID.key)
            ), True
        except ValueError:
            pass
    return file.modified_at(), False


def _read(file: File, source: FileSource, request: Request) -> Parsed:
    table = _read_version(file, file_version(file.path), source, request.spec.kind, request.about)
    awards.require_fitting(table, str(file), request)
    return table


def _bytes_of(table: Parsed) -> int:
    """Roughly. Its index may be shared with other tables."""
    return 20_000 + 8 * table.frame.size + 4 * len(table.frame)


@cached(LRUCache(_MOST_CACHED_BYTES, getsizeof=_bytes_of), lock=threading.Lock())
def _read_version(file: File, version: object, source: FileSource, kind: Kind, about: ParseContext) -> Parsed:
    """Cached, since a backtest looks at the same files from every day."""
    return parse_file(file.read(), str(file), source, kind, about)
