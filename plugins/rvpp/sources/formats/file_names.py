"""Reads what a file's name tells: its version, and for OMIE's and REE's also its kind, its day and its auction."""

import re
from datetime import date
from typing import NamedTuple

_KINDS = "pdbc|pdbf|pdvd|pibci|pibca|phf|p48cierre|marginalpdbc|marginalpibc|prdvsu|prdvba"
_OPERATORS_NAME = re.compile(
    rf"(?i)(?:(?P<letter>[AC])(?P<round>\d)_)?(?<![a-z])(?P<kind>{_KINDS})(?:qh)?_(?P<stamp>\d{{8}}|\d{{6}})"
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

    @property
    def day(self) -> date | None:
        return date.fromisoformat(self.stamp) if len(self.stamp) == 8 else None

    def is_about(self, first: date, last: date) -> bool:
        """Tells whether the file covers any of those days. REE's prices cover the month of the day that they name."""
        length = 6 if self.kind.startswith("prdv") else len(self.stamp)
        return f"{first:%Y%m%d}"[:length] <= self.stamp[:length] <= f"{last:%Y%m%d}"[:length]


def published_as(path: str) -> Published | None:
    """Returns None for a name that is no operator's."""
    if not (name := _OPERATORS_NAME.search(path.rpartition("/")[2])):
        return None
    letter = "AC".index((name["letter"] or "A").upper())
    version = (int(name["round"] or 0), letter, int(name["version"] or name["renamed"] or 0))
    return Published(name["kind"].lower(), name["stamp"], int(name["auction"]) if name["auction"] else None, version)


def own_version(name: str) -> tuple[str, int]:
    """Returns any other file's name without its version, and that version, which is 0 if the name has none."""
    match = _OWN_VERSION.search(name)
    return (name[: match.start()] + name[match.end() :], int(match[1] or match[2])) if match else (name, 0)
