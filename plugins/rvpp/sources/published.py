"""What the names of OMIE's and REE's files tell: their kind, their day, their auction and their version."""

import re
from datetime import date
from typing import NamedTuple

from rvpp.market.auctions import Kind
from rvpp.sources.formats.programme import BY_AUCTION, LAYOUTS
from rvpp.sources.request import SeriesSpec

_KINDS = "|".join((*LAYOUTS, "marginalpdbc", "marginalpibc", "prdvsu", "prdvba"))
_NAME = re.compile(
    rf"(?i)(?:([AC])(\d)_)?(?<![a-z])({_KINDS})(?:qh)?_(\d{{8}}|\d{{6}})(\d\d)?(?!\d)"
    r"(?:[_-]v?(\d\d?)(?![\d_-]))?[^.]*(?:\.(\d+))?"
)
_OWN_VERSION = re.compile(r"(?i)[ _.-](?:v|ver|version|rev)[ _]?(\d{1,3})(?=[ _.-]|$)|\.(\d{1,2})$")
_OF_PRICES = {"day_ahead": "marginalpdbc", "imbalance_surplus": "prdvsu", "imbalance_shortfall": "prdvba"}


class Published(NamedTuple):
    kind: str
    stamp: str
    """A day or a month."""
    auction: int | None
    version: tuple[int, ...]
    """REE's settlements run A1, A2, C2, A3, C3 and so on. OMIE counts behind a dot."""

    def is_about(self, first: date, last: date) -> bool:
        """REE's prices cover a month from the day that they name."""
        length = 6 if self.kind.startswith("prdv") else len(self.stamp)
        return f"{first:%Y%m%d}"[:length] <= self.stamp[:length] <= f"{last:%Y%m%d}"[:length]


def published_as(name: str) -> Published | None:
    if not (found := _NAME.search(name)):
        return None
    letter, round_, kind, stamp, auction, renamed, version = found.groups()
    order = (int(round_ or 0), int(letter in ("C", "c")), int(version or renamed or 0))
    return Published(kind.lower(), stamp, int(auction) if auction else None, order)


def own_version(name: str) -> tuple[str, int]:
    """Any other file's name without its version, and that version. It is 0 if the name has none."""
    found = _OWN_VERSION.search(name)
    return (name[: found.start()] + name[found.end() :], int(found[1] or found[2])) if found else (name, 0)


def kinds_for(spec: SeriesSpec) -> tuple[str, ...]:
    """The operators' files that can give a series, the usual one first."""
    if spec.kind is Kind.INTRADAY_PRICE:
        return ("marginalpibc",)
    if spec.kind is not Kind.PROGRAMME or spec.market is None:
        return (_OF_PRICES[spec.name],) if spec.name in _OF_PRICES else ()
    if spec.market.auction.number:
        return (*BY_AUCTION, "p48cierre")
    if spec.name.startswith("viable:"):
        return ("pdvd", "p48cierre")
    return ("pdbc", "pdbf", "pdvd", "p48cierre") if spec.market.auction.product.trades_energy else ()


def misfit(origin: object, kind: str, spec: SeriesSpec) -> str:
    wanted = " or ".join(kinds_for(spec)[:3]) or "a table"
    return f"{origin} is a {kind} file, which does not hold this series. Give {wanted} here."
