"""A statement: every day of a span, unit by unit, with a reason for each day that is not settled."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from rvpp import clock
from rvpp.account.lines import Line, added_up
from rvpp.desk.prefetch import prefetch_every_day
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.market.calendar import days_between
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.sources.noticeboard import read_notices
from rvpp.store import files
from rvpp.store.runs import Damaged, Store, standing
from rvpp.store.settled import Settled
from rvpp.store.settlements import last_settlements, lines_file, lines_of
from rvpp.values import nearest

_MOST_DAYS = 3700


@dataclass(frozen=True)
class Statement:
    """The lines of a span's settled days, and why any other day is left out."""

    portfolio: str
    first: date
    last: date
    settled: dict[date, Settled]
    lines: dict[date, tuple[Line, ...]]
    waiting: dict[date, str] = field(default_factory=dict)
    """The days that have no settlement, each with the reason."""
    damaged: dict[date, str] = field(default_factory=dict)
    """The days that a stored file keeps out, each with its fault."""
    unsent: tuple[date, ...] = ()
    """Days that were only backfilled, and are left out."""
    owner: str | None = None

    @property
    def unsettled(self) -> dict[date, str]:
        """Returns why each day that should count does not. A file's fault is for the desk, and not for an owner."""
        damaged = self.damaged if self.owner is None else dict.fromkeys(self.damaged, "cannot be read")
        return dict(sorted((self.waiting | damaged).items()))

    @property
    def faults(self) -> list[str]:
        return [f"{day}: {fault}" for day, fault in self.damaged.items()]

    @cached_property
    def by_unit(self) -> list[Line]:
        return self._added_up_by("unit")

    @property
    def by_owner(self) -> list[Line]:
        return self._added_up_by("owner")

    @property
    def total(self) -> Line:
        return added_up(self.portfolio, self.by_unit).of_several_units()

    @property
    def simulated(self) -> bool:
        return any(settled.simulated for settled in self.settled.values())

    def why_left_out(self, day: date) -> str:
        if day in self.unsent:
            return "backfilled, and never sent"
        if day in self.waiting:
            return self.waiting[day]
        return self.unsettled.get(day, "no unit of this owner")

    def _added_up_by(self, key: str) -> list[Line]:
        groups: dict[str, list[Line]] = {}
        for lines in self.lines.values():
            for line in lines:
                groups.setdefault(getattr(line, key), []).append(line)
        return [added_up(name, lines) for name, lines in groups.items() if name]


def statement(
    portfolio: Portfolio, first: date, last: date, *, owner: str | None = None, backfilled: bool = False
) -> Statement:
    """Returns the statement of a span. With `backfilled`, days that were never sent count as if they had been."""
    days = days_between(first, last)
    if len(days) > _MOST_DAYS:
        raise BadInput(f"{first} to {last} is over ten years. Ask for less at a time.")
    settlements, damaged = last_settlements(Store(portfolio.address("store")), first, last)
    whole = statement_of(portfolio, first, last, settlements.values(), backfilled=backfilled)
    if unsettled := [day for day in days if day not in settlements]:
        whole = _with_reasons(whole, portfolio, unsettled, damaged)
    return whole if owner is None else of_one_owner(whole, portfolio, owner)


def statement_of(
    portfolio: Portfolio, first: date, last: date, settlements: Iterable[Settled], *, backfilled: bool
) -> Statement:
    """Returns the statement of those settlements, without reasons for the days that have none."""
    every = {settled.day: settled for settled in settlements}
    counted = {day: settled for day, settled in every.items() if settled.live or backfilled}
    lines, lost = lines_of(Store(portfolio.address("store")), counted.values())
    owners = todays_owners(portfolio)
    return Statement(
        portfolio.name,
        first,
        last,
        settled={day: every[day] for day in lines},
        lines={day: tuple(_owned(line, owners) for line in own) for day, own in lines.items()},
        damaged={
            day: f"settled at {every[day].money.net_eur:,.2f} EUR, but its detail is lost: {fault}"
            for day, fault in lost.items()
        },
        unsent=tuple(day for day in every if day not in counted),
    )


def of_one_owner(whole: Statement, portfolio: Portfolio, owner: str) -> Statement:
    """Returns a statement without any figure, name or remark of another owner's units."""
    every_line = [line for lines in whole.lines.values() for line in lines]
    owners = dict.fromkeys(filter(None, [*todays_owners(portfolio).values(), *(line.owner for line in every_line)]))
    if owner not in owners:
        remedy = nearest(owner, owners) if owners else "Give its units the key `owner`."
        raise BadInput(f"No unit of {portfolio.name} has the owner '{owner}'. {remedy}")
    foreign_names = {line.unit for line in every_line if line.owner != owner}
    foreign_names |= {name for unit in portfolio.units if unit.owner != owner for name in (unit.name, *unit.sides)}

    lines = {}
    settled = {}
    for day, of_all_owners in whole.lines.items():
        if own_lines := tuple(line for line in of_all_owners if line.owner == owner):
            lines[day] = own_lines
            remarks = [text for text in whole.settled[day].assumed if not any(name in text for name in foreign_names)]
            settled[day] = whole.settled[day].replace(assumed=remarks)
    return replace(whole, owner=owner, lines=lines, settled=settled)


def pack_the_history(store: Store, day: date) -> None:
    """Copies what History opens with into one file of an object store, for a web server that has just started."""
    if files.can_rename(store.root):
        return
    with suppress(OSError), prefetch_every_day(store):
        store.briefs()
        settlements, _ = last_settlements(store, date.min, date.max)
        of_this_month = [settled for settled in settlements.values() if settled.day >= day.replace(day=1)]
        files.read_many(store.root / "runs", [lines_file(settled) for settled in of_this_month])


def _with_reasons(
    whole: Statement, portfolio: Portfolio, days: list[date], lost_settlements: list[Damaged]
) -> Statement:
    briefs, lost_records = Store(portfolio.address("store")).briefs(days[0], days[-1])
    faults = {file.day: file.error for file in (*lost_records, *lost_settlements)}
    bid_days = {day for market in Market for day in standing(briefs, market, or_backfilled=True)}
    pauses = [notice for notice in read_notices(portfolio, days[0]).standing(clock.now()) if notice.kind == "pause"]
    waiting = {}
    damaged = dict(whole.damaged)
    for day in days:
        if str(day) in faults:
            damaged[day] = faults[str(day)]
        elif day in bid_days:
            waiting[day] = "bid, and waiting for its measurements or prices"
        else:
            waiting[day] = "paused" if is_paused(pauses, day) else "no bid"
    return replace(whole, waiting=waiting, damaged=damaged)


def todays_owners(portfolio: Portfolio) -> dict[str, str]:
    """Returns the owner of each unit that has one, by its present and its former names."""
    return {name: unit.owner for unit in portfolio.units if unit.owner for name in (unit.name, *unit.former_names)}


def _owned(line: Line, owners: dict[str, str]) -> Line:
    """Returns a line with an owner. A plant that was sold stays its old owner's on the days before."""
    return line.replace(owner=owners[line.unit]) if line.owner is None and line.unit in owners else line
