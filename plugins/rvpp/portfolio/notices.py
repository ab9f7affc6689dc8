"""A notice: an outage, a limit, an override or a pause, for a span of time. docs/notices.md is the reference."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Literal, Self, get_args

from pydantic import model_validator

from rvpp.errors import BadInput
from rvpp.market.calendar import FIRST_QUARTER_HOUR_DAY, DeliveryDay, instant, madrid_date, madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit
from rvpp.values import Frozen, nearest

NoticeKind = Literal["available", "limit", "offer", "price", "pause"]
KINDS: tuple[NoticeKind, ...] = get_args(NoticeKind)
_MAY_CONTRADICT = ("offer", "price")
_MOST_CAPS_KEPT = 100

CUT = "cut"
"""The id of a `limit` that nobody entered. A bid adds it where a unit must give way to a shared limit."""
VIABLE = "viable schedule"
"""The id of a `limit` that follows from REE's cut of a bidding unit."""
NO_END = datetime(2100, 1, 1, tzinfo=UTC)
"""The end of a notice that has none yet."""


class Notice(Frozen):
    kind: NoticeKind
    unit: str = ""
    """A unit, a bidding unit or a connection. Empty is the portfolio."""
    start: datetime
    end: datetime
    """Excluded."""
    value: float | None = None
    note: str = ""
    id: str = ""
    """Its name in the store, or its line in the desk's file."""
    issued: datetime | None = None
    by: str | None = None
    cancelled_at: datetime | None = None
    cancelled_by: str | None = None
    cancelled_note: str = ""
    ended_at: datetime | None = None
    """Set if cancelling ended it, so that the hours before stay under it. Without this, it never applied."""
    voided_at: datetime | None = None
    """Set if it was found never to have applied."""
    voided_by: str | None = None
    voided_note: str = ""
    """Both are set only if it had been ended before, by `cancelled_by`."""

    def __str__(self) -> str:
        value = "" if self.value is None else f" {self.value:g} {'EUR/MWh' if self.kind == 'price' else 'MW'}"
        span = f"from {madrid_text(self.start)}" + (
            f" to {madrid_text(self.end)}" if self.has_an_end else ", with no end yet"
        )
        return f"{self.kind}{value} for {self.unit or 'the portfolio'} {span}"

    def says_the_same_as(self, other: Self) -> bool:
        """Says whether both ask the same, whoever entered them and why."""
        return all(getattr(self, key) == getattr(other, key) for key in ("kind", "unit", "start", "end", "value"))

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return self.start < end and start < self.end

    def periods(self, day: date) -> list[int]:
        """Counted from 0. A period that it covers in part counts."""
        delivery = DeliveryDay(day)
        start, length = delivery.start, timedelta(hours=delivery.period_hours)
        first, end = (max(self.start, start) - start) // length, -((start - min(self.end, delivery.end)) // length)
        return list(range(first, end))

    @property
    def is_cut(self) -> bool:
        return self.id == CUT

    @property
    def is_derived(self) -> bool:
        """Nobody entered it. It wins over an offer."""
        return self.id in (CUT, VIABLE)

    @property
    def has_an_end(self) -> bool:
        return self.end < NO_END

    @property
    def void_from(self) -> datetime | None:
        return self.voided_at or (None if self.ended_at else self.cancelled_at)

    def ending(self) -> str | None:
        """What its cancelling means."""
        if self.ended_at and not self.void_from and self.start < self.ended_at:
            return f"It stays in force until {madrid_text(min(self.end, self.ended_at))}. If it never applied, void it."
        return "It counts as never having applied." if self.cancelled_at else None

    def as_known_at(self, moment: datetime) -> Self | None:
        """With the span that it was known to have then. None if it had none."""
        if (self.issued and moment < self.issued) or (self.void_from and self.void_from <= moment):
            return None
        if self.ended_at is None or moment < self.ended_at or self.end <= self.ended_at:
            return self
        return self.replace(end=self.ended_at) if self.start < self.ended_at else None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        require_sense(self.kind, self.start, self.end, self.value)
        return self


def require_sense(kind: str, start: datetime, end: datetime, value: float | None) -> None:
    if end <= start:
        raise ValueError(f"it ends ({madrid_text(end)}) at or before its start ({madrid_text(start)}). Correct one.")
    if (value is None) != (kind == "pause"):
        raise ValueError("a pause takes no value. Leave it empty." if kind == "pause" else f"'{kind}' needs a value.")
    if kind != "price" and (value or 0) < 0:
        raise ValueError(f"its value ({value:g} MW) is negative. Give the MW that remain.")


def standing_at(notices: Iterable[Notice], moment: datetime) -> list[Notice]:
    return [known for notice in notices if (known := notice.as_known_at(moment))]


def units_under(portfolio: Portfolio, notice: Notice) -> list[Unit]:
    """Of a group, those that produce if there are any. A pause, and a connection's limit, take in all."""
    units = portfolio.units_named(notice.unit) if notice.unit else list(portfolio.units)
    is_connection = any(one.name == notice.unit for one in portfolio.connections)
    if notice.kind == "pause" or (notice.kind == "limit" and is_connection):
        return units
    return [unit for unit in units if unit.produces] or units


def caps_intake(portfolio: Portfolio, notice: Notice) -> bool:
    """Whether it is REE's cut of a purchase. Its value is then in traded MW."""
    return notice.id == VIABLE and portfolio.sides.get(notice.unit) == "buy"


def binding(caps: Sequence[Notice], day: date) -> list[Notice]:
    """Of very many caps of one kind on one unit, only those that are the lowest in some period."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in caps:
        groups.setdefault((notice.kind, notice.unit), []).append(notice)
    needless: set[int] = set()
    for group in (group for group in groups.values() if len(group) > _MOST_CAPS_KEPT):
        covered: set[int] = set()
        for notice in sorted(group, key=lambda one: one.value or 0):
            if covered.issuperset(periods := notice.periods(day)):
                needless.add(id(notice))
            covered.update(periods)
    return [notice for notice in caps if id(notice) not in needless]


def is_paused(notices: Iterable[Notice], day: date, first_period: int = 0) -> bool:
    """Whether the whole portfolio is, from that period to the end of the day."""
    paused = {t for one in notices if one.kind == "pause" and not one.unit for t in one.periods(day)}
    return bool(paused) and paused >= set(range(first_period, DeliveryDay(day).periods))


def require_sound(portfolio: Portfolio, notice: Notice, others: Sequence[Notice]) -> None:
    """Raises BadInput if it names no unit, asks the impossible, or contradicts one of `others`."""
    if not (units := units_under(portfolio, notice)):
        raise BadInput(f"there is no unit '{notice.unit}'. {nearest(notice.unit, portfolio.names)}")
    value, size_mw = notice.value or 0, sum(unit.size_mw for unit in units)
    if notice.kind in ("available", "offer") and value > size_mw + 1e-9:
        raise BadInput(f"{value:g} MW is more than the {size_mw:g} MW that {notice.unit or 'the portfolio'} has.")
    least_mw = sum(unit.least_output_mw for unit in units)
    if notice.kind == "offer" and 0 < value < least_mw:
        raise BadInput(f"{value:g} MW is below the minimum output ({least_mw:g}). Offer at least that, or 0.")
    is_a_cap, span = notice.kind not in _MAY_CONTRADICT, _in_whole_periods(notice)
    together = [one for one in others if (one.kind in _MAY_CONTRADICT or not is_a_cap) and one.overlaps(*span)]
    offers = [one for one in (notice, *together) if one.kind == "offer"]
    for other in together:
        if _contradict(portfolio, notice, other, offers):
            raise BadInput(f"it contradicts notice {other.id} ({other}). Cancel or correct one of them.")
    for limit in _permanent_limits(portfolio, notice) if notice.kind == "offer" else ():
        if _contradict(portfolio, notice, limit, offers):
            raise BadInput(f"it offers more than max_export_mw of {limit.unit or 'the grid'} lets through.")


def _permanent_limits(portfolio: Portfolio, notice: Notice) -> Iterator[Notice]:
    """The file's own, as if they were notices. Only the least that a demand takes is counted on."""
    for name, limits in (("", portfolio.grid), *((one.name, one) for one in portfolio.connections)):
        if limits.max_export_mw is not None:
            units = portfolio.units_named(name) if name else list(portfolio.units)
            mw = limits.max_export_mw + sum(unit.min_mw for unit in portfolio.demands if unit in units)
            yield Notice(kind="limit", unit=name, start=notice.start, end=notice.end, value=mw)


def _in_whole_periods(notice: Notice) -> tuple[datetime, datetime]:
    length = timedelta(hours=DeliveryDay(madrid_date(notice.start)).period_hours)
    origin = instant(FIRST_QUARTER_HOUR_DAY)
    return notice.start - (notice.start - origin) % length, notice.end + (origin - notice.end) % length


def _contradict(portfolio: Portfolio, one: Notice, other: Notice, offers: list[Notice]) -> bool:
    """Two caps never do: the lower one holds. Nor does a pause, which wins."""
    if not _names(portfolio, one) & _names(portfolio, other):
        return False
    if one.kind == other.kind and one.kind in ("offer", "price"):
        return one.value != other.value or (one.kind == "offer" and _names(portfolio, one) != _names(portfolio, other))
    offer, cap = (one, other) if one.kind == "offer" else (other, one)
    if offer.kind != "offer" or cap.kind not in ("available", "limit"):
        return False
    capped, offering = _names(portfolio, cap), units_under(portfolio, offer)
    if cap.kind == "limit" and len(capped) > 1 and not offering[0].produces:
        return False  # Consumption only relieves a connection.
    beside = {
        frozenset(names): each.value or 0
        for each in offers
        if each.overlaps(max(offer.start, cap.start), min(offer.end, cap.end))
        if (names := _names(portfolio, each)) <= capped and not names & _names(portfolio, offer)
        if units_under(portfolio, each)[0].produces
    }
    sharing = [unit for unit in offering if not unit.HAS_STORAGE] or offering
    elsewhere_mw = math.fsum(unit.size_mw for unit in sharing if unit.name not in capped)
    if cap.kind == "limit" and len(capped) > 1:  # An offer is shared out by size, whatever limit some of them share.
        elsewhere_mw *= (offer.value or 0) / (math.fsum(unit.size_mw for unit in sharing) or 1)
    return (offer.value or 0) + sum(beside.values()) - elsewhere_mw > (cap.value or 0) + 1e-9


def _names(portfolio: Portfolio, notice: Notice) -> set[str]:
    return {unit.name for unit in units_under(portfolio, notice)}
