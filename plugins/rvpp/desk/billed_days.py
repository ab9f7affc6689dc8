"""The days of a span as a bill takes them: settled or provisional, with each line's owner and its `billing`."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from rvpp import clock
from rvpp.account.billing import billing_by_unit
from rvpp.account.lines import Line, unit_lines
from rvpp.account.settlement import Settlement
from rvpp.desk.statement import Statement, todays_owners
from rvpp.desk.traded_days import traded_among
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.store.provisional import ProvisionalDays
from rvpp.store.runs import Store
from rvpp.store.settlements import portfolio_of, revision_of, settlement_of


@dataclass(frozen=True)
class DayLines:
    revision: int
    """It is 0 for a provisional day."""
    lines: tuple[Line, ...]
    simulated: bool

    @cached_property
    def by_owner(self) -> dict[str | None, list[Line]]:
        by_owner = defaultdict(list)
        for line in self.lines:
            by_owner[line.owner].append(line)
        return dict(by_owner)

    @cached_property
    def has_a_stand_in(self) -> bool:
        return any(line.billing and not line.billing.is_measured for line in self.lines)


@dataclass
class BilledDays:
    days: dict[date, DayLines] = field(default_factory=dict)
    waiting: dict[date, str] = field(default_factory=dict)
    """The traded days that are not settled, or cannot be read. No reason names a unit, so that an owner may see it."""
    faults: list[str] = field(default_factory=list)
    """For the desk alone."""


def billed_days(portfolio: Portfolio, whole: Statement) -> BilledDays:
    """Returns a statement's days, and those that it leaves out though they have traded."""
    billed = BilledDays(waiting=dict.fromkeys(whole.damaged, "cannot be read"), faults=whole.faults)
    for day, lines in whole.lines.items():
        settled = whole.settled[day]
        try:
            billed.days[day] = DayLines(
                settled.revision, _with_billing(portfolio, day, settled.revision, lines), settled.simulated
            )
        except BadInput as error:
            billed.waiting[day] = "cannot be read"
            billed.faults.append(f"{day}: {error}")
    for day in traded_among(portfolio, [day for day in whole.waiting if day <= madrid_date(clock.now()) + ONE_DAY]):
        billed.waiting[day] = "is not settled yet"
        if provisional := ProvisionalDays(Store(portfolio.address("store"))).read(day):
            then = _with_todays_owners(provisional.portfolio, portfolio)
            lines = _billed(then, provisional.settlement, tuple(unit_lines(then, provisional.settlement)))
            billed.days[day] = DayLines(0, lines, provisional.settlement.facts.simulated)
    return billed


def day_behind(portfolio: Portfolio, day: date, revision: int) -> tuple[Portfolio, Settlement]:
    """Returns the units, with their owners, and the postings of a billed day. Raises BadInput if they are lost."""
    store = Store(portfolio.address("store"))
    if revision:
        settled = revision_of(store, day, revision)
        return _with_todays_owners(portfolio_of(store, settled), portfolio), settlement_of(store, settled)
    if provisional := ProvisionalDays(store).read(day):
        return _with_todays_owners(provisional.portfolio, portfolio), provisional.settlement
    raise BadInput(f"{day} has been settled in the meantime. Ask again.")


def _with_billing(portfolio: Portfolio, day: date, revision: int, lines: tuple[Line, ...]) -> tuple[Line, ...]:
    """Goes back to the ledger only for a day that was settled before its units had these owners."""
    if all(line.billing and line.billing.owner == line.owner for line in lines):
        return lines
    return _billed(*day_behind(portfolio, day, revision), lines)


def _billed(then: Portfolio, settlement: Settlement, lines: tuple[Line, ...]) -> tuple[Line, ...]:
    billing = billing_by_unit(then, settlement)
    return tuple(line.replace(billing=billing[line.unit]) for line in lines)


def _with_todays_owners(then: Portfolio, today: Portfolio) -> Portfolio:
    owners = todays_owners(today)
    return then.with_units(lambda unit: unit if unit.owner else unit.replace(owner=owners.get(unit.name)))
