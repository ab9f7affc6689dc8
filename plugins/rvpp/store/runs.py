"""A portfolio's store. docs/architecture.md shows the layout."""

import functools
import hashlib
import re
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Self, TypeVar, cast

from cachetools import LRUCache, cached
from upath import UPath

from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.store import files
from rvpp.store.files import Value
from rvpp.store.record import Brief, Record
from rvpp.values import Frozen

if TYPE_CHECKING:
    from rvpp.series import History

AnyRecord = TypeVar("AnyRecord", bound=Brief)
SHARED = "market.shared"
"""The folder, beside the portfolios' own, of the series that they share. No portfolio's name has a dot."""
_REFERENCE = re.compile(r"\d{4}-\d\d-\d\d/[A-Za-z0-9_-]+")


@dataclass(frozen=True)
class Damaged:
    """A stored file that cannot be read. Whoever goes on without it must pass on `error`, which names it."""

    day: str
    error: str
    name: str = ""
    """The file's name in its day's folder."""

    def with_advice(self, advice: str) -> Self:
        return replace(self, error=f"{advice} {self.error}")


class _Span(Frozen):
    first: date
    last: date
    profiles_run: dict[str, dict[date, str]]
    notices: tuple[Notice, ...] = ()
    as_of: datetime | None = None
    measured_until: datetime | None = None


class Store:
    def __init__(self, address: str) -> None:
        self.address, self.root = address, files.locate(address)

    def folder(self, reference: str) -> UPath:
        if not _REFERENCE.fullmatch(reference):
            raise BadInput(f"'{reference}' is not a run. Write it as DAY/RUN.")
        return self.root / "runs" / reference

    def record(self, reference: str) -> Record:
        self.folder(reference)
        return files.read_value(self.root / "records" / f"{reference}.json", Record)

    def save_record(self, record: Record) -> None:
        files.write_value(self.root / "records" / f"{record.reference}.json", record)

    def has(self, reference: str, name: str) -> bool:
        return files.exists(self._part(reference, name))

    def save(self, reference: str, name: str, value: Frozen) -> None:
        files.write_value(self._part(reference, name), value)

    def load(self, reference: str, name: str, kind: type[Value]) -> Value:
        path = self._part(reference, name)
        value, _ = _parsed_part(files.read_stored(path), kind, str(path))
        return cast(Value, value)

    def portfolio_as_bid(self, references: Iterable[str]) -> Portfolio:
        """Returns the portfolio of a day's first run, with any unit that joined for a later auction."""
        portfolios = [self.load(reference, "portfolio", Portfolio) for reference in references]
        return functools.reduce(Portfolio.with_units_of, portfolios)

    def save_inputs(self, reference: str, history: "History") -> None:
        files.write(
            self.folder(reference) / "inputs.parquet",
            history.frame.to_parquet(compression="zstd", write_statistics=False, use_dictionary=False),
        )
        self.save(reference, "inputs", _Span(**{key: getattr(history, key) for key in _Span.model_fields}))

    def inputs(self, reference: str) -> "History":
        from rvpp.series import History
        from rvpp.store.frames import from_parquet

        span, path = self.load(reference, "inputs", _Span), self.folder(reference) / "inputs.parquet"
        try:
            frame = from_parquet(files.read(path))
        except (OSError, ValueError) as error:
            raise BadInput(f"{path} is damaged: {error}") from None
        return History(frame=frame, **dict(span))

    def records(self, first: date = date.min, last: date = date.max) -> tuple[list[Record], list[Damaged]]:
        """Oldest first."""
        records, damaged = self.by_day("records", Record, first, last)
        return sorted(records, key=lambda record: (record.day, record.started_at)), damaged

    def briefs(self, first: date = date.min, last: date = date.max) -> tuple[list[Brief], list[Damaged]]:
        briefs, damaged = self.by_day("records", Brief, first, last)
        return sorted(briefs, key=lambda brief: (brief.day, brief.started_at)), damaged

    def by_day(self, shelf: str, kind: type[Value], first: date, last: date) -> tuple[list[Value], list[Damaged]]:
        """Every `shelf/DAY/*.json` of these days, in order of name."""
        folder = self.root / shelf
        if (last - first).days < 3:
            days = [date.fromordinal(day).isoformat() for day in range(first.toordinal(), last.toordinal() + 1)]
            paths = files.names_in_each(folder, days)
        elif files.is_local(folder):  # On a disk it is each file that costs time, and elsewhere each request.
            days = [day for day in files.names(folder) if str(first) <= day <= str(last)]
            paths = files.names_in_each(folder, days)
        else:
            paths = files.tree(folder, since=str(first))
        paths = [path for path in paths if path.endswith(".json") and str(first) <= path[:10] <= str(last)]
        values, damaged, origin = [], [], str(folder)
        for path, raw in files.read_many(folder, paths).items():
            try:
                value, _ = _parsed(raw, kind, f"{origin}/{path}")
                values.append(cast(Value, value))
            except BadInput as error:
                damaged.append(Damaged(path[:10], str(error), name=path[11:]))
        return values, damaged

    def _part(self, reference: str, name: str) -> UPath:
        return self.folder(reference) / f"{name}.json"


def _remembering_parser(most_bytes: int) -> Callable[[bytes, type[Frozen], str], tuple[Frozen, int]]:
    """It goes by a file's content, so what it remembers is never stale. A value comes with its size."""

    @cached(
        LRUCache(most_bytes, getsizeof=lambda parsed: parsed[1]),
        key=lambda raw, kind, origin: (kind, hashlib.sha256(raw).digest()),
        lock=threading.Lock(),
    )
    def parsed(raw: bytes, kind: type[Frozen], origin: str) -> tuple[Frozen, int]:
        return files.parse_value(raw, kind, origin), len(raw)

    return parsed


_parsed = _remembering_parser(30_000_000)
"""History reads years of records and settlements that no longer change."""
_parsed_part = _remembering_parser(1_000_000)
"""The account, the explanation and the charts of one page each ask for the same bid."""


def standing(records: list[AnyRecord], market: Market, *, or_backfilled: bool = False) -> dict[date, AnyRecord]:
    """By day, the bid that counts: the last one published, else if asked the last one backfilled."""
    own = [record for record in records if record.market is market]
    backfilled = [r for r in own if or_backfilled and r.mode == "backfill" and r.state == "validated"]
    published = sorted((r for r in own if r.state == "published"), key=lambda record: record.revision or 0)
    return {record.day: record for record in [*backfilled, *published]}
