"""Dates the files of one series, chooses among them, and joins their values."""

import functools
import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, ONE_DAY, instant, madrid_date
from rvpp.portfolio.sources import FileSource
from rvpp.sources import awards
from rvpp.sources.formats.file_names import own_version, published_as
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.ree_meters import MeterCutShort, SeveralMeters
from rvpp.sources.published import kinds_for
from rvpp.sources.request import Request
from rvpp.sources.resample import added_up, as_known
from rvpp.tables.archives import File

_DATED = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    r"(?:[T_ -]?([01]\d|2[0-3])(?:[-_:h.]?([0-5]\d)(?:[-_:]?\d\d)?)?([Zz])?)?(?!\d)"
)
_SAME_ISSUE = timedelta(minutes=1)


class Issue(NamedTuple):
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


def one_copy_each(issues: list[Issue], request: Request) -> list[Issue]:
    """Chooses among the public copy of a result and its agents' own. An agent's says nothing of another's units."""
    names = {issue.file: name for issue in issues if (name := published_as(issue.file.name))}
    copies: dict[object, list[Issue]] = {}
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


def none_before_a_lower_version(issues: list[Issue]) -> list[Issue]:
    """Dates `award_v2.csv` no earlier than `award_v1.csv`. Unlike an operator's, it may correct only a part of it."""
    latest: dict[str, datetime] = {}
    ordered = []
    for issue in sorted(issues, key=lambda issue: own_version(issue.file.name)[1]):
        name, version = own_version(issue.file.name)
        latest[name] = max(issue.issued_at, latest.get(name, issue.issued_at)) if version else issue.issued_at
        ordered.append(issue._replace(issued_at=latest[name]))
    return ordered


def by_meter(issues: list[Issue], source: FileSource, errors: list[BadInput]) -> list[Issue]:
    """Returns an issue for each meter of each file. Of one date, the higher version and then the finer rows win."""
    codes = {code for issue in issues for code in issue.table.meters}
    for error in errors:
        spoils_the_sum = source.add_up and isinstance(error, MeterCutShort) and not error.codes <= codes
        if spoils_the_sum or isinstance(error, SeveralMeters):
            raise error
    issues = sorted(issues, key=lambda issue: -issue.table.report.row_minutes if issue.table.report else 0)
    apart = []
    for issue in none_before_a_lower_version(issues):
        tables = [replace(issue.table, frame=own, meters={code: own}) for code, own in issue.table.meters.items()]
        apart += [issue._replace(table=table) for table in tables or [issue.table]]
    if len(codes) > 1 and not source.add_up:
        known = [pd.concat(issue.table.frame for issue in apart if code in issue.table.meters) for code in codes]
        if not pd.concat(frame[~frame.index.duplicated()] for frame in known).index.is_unique:
            raise SeveralMeters.of(source.path, sorted(codes))
    return apart


def of_every_layout(issues: list[Issue], request: Request) -> pd.DataFrame:
    """Joins the newest of each layout, since an auction's trades and its running total come in two files."""
    frames = [
        newest_values(own, request)
        for layout in dict.fromkeys([None, *kinds_for(request.spec)])
        if (own := [issue for issue in issues if issue.table.layout == layout])
    ]
    return functools.reduce(pd.DataFrame.combine_first, frames) if frames else newest_values([], request)


def newest_values(issues: list[Issue], request: Request) -> pd.DataFrame:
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


def sum_of_families(issues: list[Issue], request: Request) -> tuple[pd.DataFrame, int]:
    families = dict.fromkeys(issue.family for issue in issues)
    frames = [newest_values([issue for issue in issues if issue.family == family], request) for family in families]
    members = pd.concat([pd.Series(number, frame.index) for number, frame in enumerate(frames)])
    return added_up(pd.concat(frames), members)


def rivalry(issues: list[Issue], kind: Kind) -> list[str]:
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


def _disagree(older: Issue, newer: Issue) -> bool:
    if not (older.table.frame.index.is_unique and newer.table.frame.index.is_unique):
        return False
    old, new = older.table.frame["value"].align(newer.table.frame["value"], join="inner")
    is_running = (old != 0) | (new != 0)
    return bool(is_running.sum() >= 24 and ((old - new).abs() > 1e-9)[is_running].mean() > 0.7)


def issue_time(file: File, source: FileSource) -> tuple[datetime, bool]:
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
