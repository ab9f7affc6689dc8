"""Reads a file, or a folder or pattern of issues of which the newest before the gate wins."""

import functools
import re
import threading
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd
from cachetools import LRUCache, cached

from rvpp.errors import BadInput, FileAbsent
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, ONE_DAY, instant, madrid_date
from rvpp.portfolio.sources import FileSource
from rvpp.sources import awards
from rvpp.sources.folders import entries_at, holds_data
from rvpp.sources.formats.catalogue import ANNULMENTS
from rvpp.sources.formats.file_names import own_version, published_as
from rvpp.sources.formats.parsed import ParseContext, Parsed, ParseReport
from rvpp.sources.formats.programme import FIRST_PROGRAMME
from rvpp.sources.formats.recognise import parse_file
from rvpp.sources.formats.ree_meters import MeterCutShort, NoSuchMeter, SeveralMeters
from rvpp.sources.published import kinds_for, misfit
from rvpp.sources.request import Reading, Request
from rvpp.sources.resample import added_up, as_known
from rvpp.tables.archives import File, is_archive, members_of
from rvpp.values import file_version

_DATED = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    r"(?:[T_ -]?([01]\d|2[0-3])(?:[-_:h.]?([0-5]\d)(?:[-_:]?\d\d)?)?([Zz])?)?(?!\d)"
)
_LONGEST_HORIZON = timedelta(days=16)
_MOST_CACHED_BYTES = 250_000_000
_SAME_ISSUE = timedelta(minutes=1)


class _Issue(NamedTuple):
    """One file of a series, and when it came out."""

    issued_at: datetime
    is_dated: bool
    """Whether its name tells that."""
    file: File
    table: Parsed

    @property
    def family(self) -> str:
        """What one turbine's files have in common: the name without its dates, or in REE's files the meter."""
        if self.table.meters:
            return min(self.table.meters)
        return _DATED.sub("", PurePath(self.file.name).stem)


def read_files(source: FileSource, request: Request) -> Reading:
    path = request.portfolio.path(source.path)
    if (paths := entries_at(request.portfolio, source.path)) is None:
        if is_archive(path):
            return _read_issues(_fitting(members_of(path), source, request), source, request, [])
        return _read_one(File(path), source, request)
    if not paths:
        raise FileAbsent(f"{path} holds no file. Check the path.")
    files = [File(entry) for entry in paths if not is_archive(entry)]
    errors = []
    for archive in (entry for entry in paths if is_archive(entry) and _may_be_needed(entry.name, request)):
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
    return Reading(frame, issue.issued_at, notes, reports=_reports([issue]), origin=str(file))


def _may_be_needed(name: str, request: Request) -> bool:
    named = published_as(name)
    return not (named and request.spec.kind.is_result) or named.is_about(request.days[0], request.days[-1])


def _fitting(files: list[File], source: FileSource, request: Request) -> list[File]:
    """Returns the files whose names fit the series, since one folder or archive may hold all of an operator's."""
    names = {file: published_as(file.name) for file in files if holds_data(file.name)}
    operators = {file: name for file, name in names.items() if name}
    fitting = [file for file, name in operators.items() if name.kind in kinds_for(request.spec)]
    own = [file for file in names if file not in operators and not (fitting and file.member)]
    misfits = [file for file, name in operators.items() if not (name.kind in ANNULMENTS and source.auction)]
    if misfits and not fitting and not own:
        raise BadInput(misfit(misfits[-1], operators[misfits[-1]].kind, request.spec))
    return [file for file in fitting if operators[file].auction in (None, source.auction)] + own


def _read_issues(files: list[File], source: FileSource, request: Request, errors: list[BadInput]) -> Reading:
    kind = request.spec.kind
    needed = [file for file in files if _may_be_needed(file.name, request)]
    issues = [
        _with_its_first_total(issue, versions, source, request)
        for versions in _by_falling_version(needed)
        if (issue := _highest_readable(versions, source, request, errors))
    ]
    if kind is Kind.PROGRAMME:
        issues = _one_copy_each(issues, request)
    if errors and not issues:
        raise max(reversed(errors), key=lambda error: not isinstance(error, NoSuchMeter))
    if any(issue.table.meters for issue in issues):
        issues = _by_meter(issues, source, errors)
        errors = [error for error in errors if not isinstance(error, NoSuchMeter)]
    if (kind.is_price or kind.is_award) and not source.add_up:
        issues = _none_before_a_lower_version(issues)
    issues.sort(key=lambda issue: issue.issued_at)
    skipped = [f"Skipped: {error}" for error in errors[-3:]]
    notes = [note for issue in issues for note in issue.table.notes][-3:]
    if kind is Kind.PROGRAMME and not source.add_up:
        frame = _of_every_layout(issues, request)
        if issues:
            notes += awards.remarks_on(issues[-1].table, str(issues[-1].file), request)
        if files and not needed and len(request.days) == 1 and request.is_due:
            day = request.days[0]
            notes.append(f"No file is for {day}. The last one, {files[-1]}, is for another day. Supply that day's.")
    elif source.add_up and issues:
        frame, left_out = _sum_of_families(issues, request)
        if left_out:
            notes.append(f"{left_out} quarter-hours lack one of the files to add up, and are left out.")
    else:
        frame = _newest(issues, request)
        notes += _rivalry(issues, kind)
    if not issues:
        return Reading(frame, notes=notes, skipped=skipped)
    newest = issues[-1]
    return Reading(frame, newest.issued_at, notes, reports=_reports(issues), origin=str(newest.file), skipped=skipped)


def _highest_readable(
    versions: list[File], source: FileSource, request: Request, errors: list[BadInput]
) -> _Issue | None:
    """Reads the first version that can be read, and adds the others' faults to `errors`."""
    for file in versions:
        try:
            issued_at, is_dated = _issued_at(file, source)
            is_too_old = is_dated and issued_at < instant(request.days[0]) - _LONGEST_HORIZON
            is_one_forecast = request.spec.kind.is_forecast and not source.issued_column
            if is_one_forecast and (is_too_old or issued_at > request.cutoff(request.days[-1])):
                return None
            return _Issue(issued_at, is_dated, file, _read(file, source, request))
        except FileNotFoundError:  # Archived since the folder was listed.
            continue
        except BadInput as error:
            errors.append(error)
    return None


def _with_its_first_total(issue: _Issue, versions: list[File], source: FileSource, request: Request) -> _Issue:
    """Adds a running total's lowest version. What has changed since came after the auction, and is no cut by REE."""
    lower = versions[: versions.index(issue.file) : -1]
    if not lower or issue.table.layout not in ("pibca", "phf"):
        return issue
    first = _highest_readable(lower, source, request, [])
    if first is None or "programme" not in first.table.frame:
        return issue
    frame = issue.table.frame.assign(**{FIRST_PROGRAMME: first.table.frame["programme"]})
    return issue._replace(table=replace(issue.table, frame=frame))


def _one_copy_each(issues: list[_Issue], request: Request) -> list[_Issue]:
    """Chooses among the public copy of a result and its agents' own. An agent's says nothing of another's units."""
    names = {issue.file: name for issue in issues if (name := published_as(issue.file.name))}
    copies: dict[object, list[_Issue]] = {}
    for issue in issues:
        copies.setdefault(names[issue.file].publication if issue.file in names else issue.file, []).append(issue)
    chosen = []
    for rivals in copies.values():
        if len(rivals) == 1:
            chosen += rivals
            continue
        naming = [issue for issue in rivals if awards.names_the_unit(issue.table, request)]
        is_known_whose = any(names[issue.file].agent for issue in naming)
        others = [issue for issue in rivals if not (is_known_whose and names[issue.file].agent)]
        chosen.append(max([*naming, *others], key=lambda issue: names[issue.file].version))
    return chosen


def _by_falling_version(files: list[File]) -> list[list[File]]:
    """Groups the versions of each of an operator's files, the highest first whatever the files' times."""
    groups: dict[object, dict[File, tuple[tuple[int, ...], tuple[int, ...]]]] = {}
    for file in files:
        name = published_as(file.name)
        ranks = groups.setdefault((name.publication, name.agent) if name else file, {})
        ranks[file] = (name.version if name else (), file_version(file.path) or ())
    return [sorted(ranks, key=ranks.__getitem__)[::-1] for ranks in groups.values()]


def _none_before_a_lower_version(issues: list[_Issue]) -> list[_Issue]:
    """Dates `award_v2.csv` no earlier than `award_v1.csv`. Unlike an operator's, it may correct only a part of it."""
    latest: dict[str, datetime] = {}
    ordered = []
    for issue in sorted(issues, key=lambda issue: own_version(issue.file.name)[1]):
        name, version = own_version(issue.file.name)
        latest[name] = max(issue.issued_at, latest.get(name, issue.issued_at)) if version else issue.issued_at
        ordered.append(issue._replace(issued_at=latest[name]))
    return ordered


def _by_meter(issues: list[_Issue], source: FileSource, errors: list[BadInput]) -> list[_Issue]:
    """Returns an issue for each meter of each file. Of one date, the higher version and then the finer rows win."""
    codes = {code for issue in issues for code in issue.table.meters}
    for error in errors:
        spoils_the_sum = source.add_up and isinstance(error, MeterCutShort) and not error.codes <= codes
        if spoils_the_sum or isinstance(error, SeveralMeters):
            raise error
    issues = sorted(issues, key=lambda issue: -issue.table.report.row_minutes if issue.table.report else 0)
    apart = []
    for issue in _none_before_a_lower_version(issues):
        tables = [replace(issue.table, frame=own, meters={code: own}) for code, own in issue.table.meters.items()]
        apart += [issue._replace(table=table) for table in tables or [issue.table]]
    if len(codes) > 1 and not source.add_up:
        known = [pd.concat(issue.table.frame for issue in apart if code in issue.table.meters) for code in codes]
        if not pd.concat(frame[~frame.index.duplicated()] for frame in known).index.is_unique:
            raise SeveralMeters.of(source.path, sorted(codes))
    return apart


def _of_every_layout(issues: list[_Issue], request: Request) -> pd.DataFrame:
    """Joins the newest of each layout, since an auction's trades and its running total come in two files."""
    frames = [
        _newest(own, request)
        for layout in dict.fromkeys([None, *kinds_for(request.spec)])
        if (own := [issue for issue in issues if issue.table.layout == layout])
    ]
    return functools.reduce(pd.DataFrame.combine_first, frames) if frames else _newest([], request)


def _newest(issues: list[_Issue], request: Request) -> pd.DataFrame:
    """Returns each quarter-hour's newest value. Only a forecast, or a row with a time of issue, must beat the gate."""
    is_as_of = request.spec.kind.is_forecast or any("issued" in issue.table.frame for issue in issues)
    cutoff = request.cutoff if is_as_of else lambda day: instant(date.max - ONE_DAY)
    first = instant(request.days[0])
    end = instant(request.days[-1] + ONE_DAY)
    versions = []
    for issue in issues:
        frame = issue.table.frame
        if "issued" in frame:
            frame = frame[(frame.index >= first) & (frame.index < end)]
        versions.append((issue.issued_at, frame))
    return as_known(versions, cutoff, or_earliest=False)


def _sum_of_families(issues: list[_Issue], request: Request) -> tuple[pd.DataFrame, int]:
    families = dict.fromkeys(issue.family for issue in issues)
    frames = [_newest([issue for issue in issues if issue.family == family], request) for family in families]
    members = pd.concat([pd.Series(number, frame.index) for number, frame in enumerate(frames)])
    return added_up(pd.concat(frames), members)


def _rivalry(issues: list[_Issue], kind: Kind) -> list[str]:
    """Warns of files that disagree nearly everywhere. They may be parts of one plant, and no versions of a series."""
    for older, newer in pairwise(issues[-50:]):
        at_once = newer.issued_at - older.issued_at < _SAME_ISSUE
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
    if not (older.table.frame.index.is_unique and newer.table.frame.index.is_unique):
        return False
    old, new = older.table.frame["value"].align(newer.table.frame["value"], join="inner")
    is_running = (old != 0) | (new != 0)
    return bool(is_running.sum() >= 24 and ((old - new).abs() > 1e-9)[is_running].mean() > 0.7)


def _reports(issues: list[_Issue]) -> list[ParseReport]:
    return [issue.table.report for issue in issues if issue.table.report]


def _issued_at(file: File, source: FileSource) -> tuple[datetime, bool]:
    """Returns the date and time in the file's name, or else when it was last changed, and whether the name told."""
    if not (stamp := _DATED.search(file.name)):
        return file.modified_at(), False
    year, month, day, hour, minute = (int(part or 0) for part in stamp.groups()[:5])
    try:
        named_day = date(year, month, day)
    except ValueError:
        return file.modified_at(), False
    if source.name_date == "delivery":
        named_day -= ONE_DAY
    if stamp[4] is None and madrid_date(file.modified_at()) == named_day:
        return file.modified_at(), True  # The name gives the day, and the file's own time the hour.
    zone = UTC if stamp[6] else ZoneInfo(source.timezone or MADRID.key)
    return datetime.combine(named_day, time(hour, minute), zone), True


def _read(file: File, source: FileSource, request: Request) -> Parsed:
    table = _read_version(file, file_version(file.path), source, request.spec.kind, request.parse_context)
    awards.require_fitting(table, str(file), request)
    return table


def _bytes_of(table: Parsed) -> int:
    """Estimates the memory that a table takes. Its index may be shared with others."""
    return 20_000 + 8 * table.frame.size + 4 * len(table.frame)


@cached(LRUCache(_MOST_CACHED_BYTES, getsizeof=_bytes_of), lock=threading.Lock())
def _read_version(file: File, version: object, source: FileSource, kind: Kind, context: ParseContext) -> Parsed:
    """Parses a file. It is cached, since a backtest looks at the same files from every day."""
    return parse_file(file.read(), str(file), source, kind, context)
