"""Reads a file, or a folder or pattern of issues of which the newest before the gate wins."""

import threading
from dataclasses import replace
from datetime import timedelta

from cachetools import LRUCache, cached

from rvpp.errors import BadInput, FileAbsent
from rvpp.market.auctions import Kind
from rvpp.market.calendar import instant
from rvpp.portfolio.sources import FileSource
from rvpp.sources import awards
from rvpp.sources.folders import entries_at, holds_data
from rvpp.sources.formats.catalogue import ANNULMENTS
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.parsed import ParseContext, Parsed, ParseReport
from rvpp.sources.formats.programme import FIRST_PROGRAMME
from rvpp.sources.formats.recognise import parse_file
from rvpp.sources.formats.ree_meters import NoSuchMeter
from rvpp.sources.issues import (
    Issue,
    by_meter,
    issue_time,
    newest_values,
    none_before_a_lower_version,
    of_every_layout,
    one_copy_each,
    rivalry,
    sum_of_families,
)
from rvpp.sources.published import kinds_for, misfit
from rvpp.sources.request import Reading, Request
from rvpp.tables.archives import File, is_archive, members_of
from rvpp.values import file_version

_LONGEST_HORIZON = timedelta(days=16)
_MOST_CACHED_BYTES = 250_000_000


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
    issue = Issue(file.modified_at(), False, file, table)
    frame = newest_values([issue], request) if "issued" in table.frame else table.frame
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
        issues = one_copy_each(issues, request)
    if errors and not issues:
        raise max(reversed(errors), key=lambda error: not isinstance(error, NoSuchMeter))
    if any(issue.table.meters for issue in issues):
        issues = by_meter(issues, source, errors)
        errors = [error for error in errors if not isinstance(error, NoSuchMeter)]
    if (kind.is_price or kind.is_award) and not source.add_up:
        issues = none_before_a_lower_version(issues)
    issues.sort(key=lambda issue: issue.issued_at)
    skipped = [f"Skipped: {error}" for error in errors[-3:]]
    notes = [note for issue in issues for note in issue.table.notes][-3:]
    if kind is Kind.PROGRAMME and not source.add_up:
        frame = of_every_layout(issues, request)
        if issues:
            notes += awards.remarks_on(issues[-1].table, str(issues[-1].file), request)
        if files and not needed and len(request.days) == 1 and request.is_due:
            day = request.days[0]
            notes.append(f"No file is for {day}. The last one, {files[-1]}, is for another day. Supply that day's.")
    elif source.add_up and issues:
        frame, left_out = sum_of_families(issues, request)
        if left_out:
            notes.append(f"{left_out} quarter-hours lack one of the files to add up, and are left out.")
    else:
        frame = newest_values(issues, request)
        notes += rivalry(issues, kind)
    if not issues:
        return Reading(frame, notes=notes, skipped=skipped)
    newest = issues[-1]
    return Reading(frame, newest.issued_at, notes, reports=_reports(issues), origin=str(newest.file), skipped=skipped)


def _highest_readable(
    versions: list[File], source: FileSource, request: Request, errors: list[BadInput]
) -> Issue | None:
    """Reads the first version that can be read, and adds the others' faults to `errors`."""
    for file in versions:
        try:
            issued_at, is_dated = issue_time(file, source)
            is_too_old = is_dated and issued_at < instant(request.days[0]) - _LONGEST_HORIZON
            is_one_forecast = request.spec.kind.is_forecast and not source.issued_column
            if is_one_forecast and (is_too_old or issued_at > request.cutoff(request.days[-1])):
                return None
            return Issue(issued_at, is_dated, file, _read(file, source, request))
        except FileNotFoundError:  # Archived since the folder was listed.
            continue
        except BadInput as error:
            errors.append(error)
    return None


def _with_its_first_total(issue: Issue, versions: list[File], source: FileSource, request: Request) -> Issue:
    """Adds a running total's lowest version. What has changed since came after the auction, and is no cut by REE."""
    lower = versions[: versions.index(issue.file) : -1]
    if not lower or issue.table.layout not in ("pibca", "phf"):
        return issue
    first = _highest_readable(lower, source, request, [])
    if first is None or "programme" not in first.table.frame:
        return issue
    frame = issue.table.frame.assign(**{FIRST_PROGRAMME: first.table.frame["programme"]})
    return issue._replace(table=replace(issue.table, frame=frame))


def _by_falling_version(files: list[File]) -> list[list[File]]:
    """Groups the versions of each of an operator's files, the highest first whatever the files' times."""
    groups: dict[object, dict[File, tuple[tuple[int, ...], tuple[int, ...]]]] = {}
    for file in files:
        name = published_as(file.name)
        ranks = groups.setdefault((name.publication, name.agent) if name else file, {})
        ranks[file] = (name.version if name else (), file_version(file.path) or ())
    return [sorted(ranks, key=ranks.__getitem__)[::-1] for ranks in groups.values()]


def _reports(issues: list[Issue]) -> list[ParseReport]:
    return [issue.table.report for issue in issues if issue.table.report]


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
