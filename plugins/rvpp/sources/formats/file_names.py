"""Reads what a file's name tells: its version, and for OMIE's and REE's also its kind, its day and its auction."""

import functools
import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from rvpp.sources.formats.catalogue import ANNULMENTS, UNREAD

_KINDS = "pdbc|pdbf|pdvd|pibci|pibca|phf|p48cierre|marginalpdbc|marginalpibc|prdvsu|prdvba|reganecu"
_OTHER_KINDS = "|".join([*UNREAD, *ANNULMENTS, r"i90dia(?:\d\d)?"])
_AGENT = r"(?!\d{6})(?:(?-i:[A-Z\d]{2,8})|[a-z\d]{2,8}(?=_\d+\.\d))"
_OPERATORS_NAME = re.compile(
    rf"(?i)(?:(?P<letter>[AC])(?P<round>\d)_)?(?<![a-z])(?P<kind>{_OTHER_KINDS}|{_KINDS})(?:qh)?"
    rf"(?:_(?P<agent>{_AGENT}))?_(?P<stamp>\d{{8}}|\d{{6}})"
    r"(?P<auction>\d\d)?(?!\d)(?:[_-]v?(?P<renamed>\d\d?)(?![\d_-]))?[^.]*(?:\.(?P<version>\d+))?"
)
_OWN_VERSION = re.compile(r"(?i)[ _.-](?:v|ver|version|rev)[ _]?(\d{1,3})(?=[ _.-]|$)|\.(\d{1,2})$")


class Published(NamedTuple):
    """The name of an operator's file."""

    kind: str
    stamp: str
    """A day or a month."""
    auction: int | None
    version: tuple[int, ...]
    """REE's settlements run A1, A2, C2, A3, C3 and so on. OMIE counts behind a dot."""
    agent: str | None = None
    """Whose own copy it is. The public one has no such code."""
    is_as_published: bool = False
    """It ends with its version, as no table of a user's would."""

    @property
    def publication(self) -> tuple[str, str, int | None]:
        """What all versions and copies of the file have in common."""
        return self.kind, self.stamp, self.auction

    @property
    def day(self) -> date | None:
        with suppress(ValueError):
            return date.fromisoformat(self.stamp)
        return None

    def is_about(self, first: date, last: date) -> bool:
        """Tells whether the file covers any of those days. REE's prices cover the month of the day that they name."""
        length = 6 if self.kind.startswith("prdv") else len(self.stamp)
        return f"{first:%Y%m%d}"[:length] <= self.stamp[:length] <= f"{last:%Y%m%d}"[:length]


@functools.lru_cache(maxsize=8192)
def published_as(path: str) -> Published | None:
    """Returns None for a name that is no operator's."""
    if not (name := _OPERATORS_NAME.search(path.rpartition("/")[2])):
        return None
    letter = "AC".index((name["letter"] or "A").upper())
    version = (int(name["round"] or 0), letter, int(name["version"] or name["renamed"] or 0))
    kind = name["kind"].lower()
    is_as_published = name["version"] is not None
    if kind in UNREAD and not is_as_published:  # `trades_20250618.csv` may well be a user's own table.
        return None
    auction = int(name["auction"]) if name["auction"] else None
    return Published(kind, name["stamp"], auction, version, name["agent"], is_as_published)


def own_version(name: str) -> tuple[str, int]:
    """Returns any other file's name without its version, and that version, which is 0 if the name has none."""
    match = _OWN_VERSION.search(name)
    return (name[: match.start()] + name[match.end() :], int(match[1] or match[2])) if match else (name, 0)
