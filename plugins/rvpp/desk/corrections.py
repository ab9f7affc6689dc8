"""What has changed in closed months since it was last billed. It lands on the first later month that is open."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from rvpp.account.bill import Bill, BilledDay, Correction, billed_day, cents, month_total
from rvpp.account.revised import Change
from rvpp.desk.billed_days import BilledDays, billed_days
from rvpp.desk.statement import statement
from rvpp.errors import BadInput
from rvpp.grouped_warnings import some_names
from rvpp.market.calendar import ONE_DAY, days_between, end_of_month
from rvpp.portfolio.model import Portfolio
from rvpp.store.bills import ClosedBills
from rvpp.store.runs import Store
from rvpp.store.settlements import last_revisions, revision_of


def closed_before(shelf: ClosedBills, month: date, owner: str | None) -> dict[str, list[Bill]]:
    """Returns by owner the unbroken run of closed bills that ends just before that month, the oldest first."""
    runs: dict[str, list[Bill]] = {}
    month = (month - ONE_DAY).replace(day=1)
    unbroken = shelf.of(month, owner)
    while unbroken:
        for name, bill in unbroken.items():
            runs.setdefault(name, []).insert(0, bill)
        month = (month - ONE_DAY).replace(day=1)
        unbroken = {name: bill for name, bill in shelf.of(month, owner).items() if name in unbroken}
    return runs


@dataclass
class Corrector:
    """It reads a closed month's day again only if that has a newer revision, and then once for all owners."""

    portfolio: Portfolio
    _revisions: dict[date, dict[date, int]] = field(default_factory=dict)
    _days: dict[date, BilledDays] = field(default_factory=dict)

    @property
    def faults(self) -> list[str]:
        return [fault for billed in self._days.values() for fault in billed.faults]

    def corrections(self, closed: list[Bill]) -> tuple[list[Correction], dict[date, str]]:
        """Returns those of one owner's run of closed bills, and the days whose newer revision cannot be read."""
        corrections: list[Correction] = []
        unreadable: dict[date, str] = {}
        corrected = {correction.day: correction.billed for bill in closed for correction in bill.corrections}
        for bill in closed:
            as_billed = bill.days | {
                day: billed for day, billed in corrected.items() if day.replace(day=1) == bill.month
            }
            corrections += self._of_a_month(bill, as_billed, unreadable)
        return corrections, unreadable

    def _of_a_month(
        self, bill: Bill, as_billed: dict[date, BilledDay], unreadable: dict[date, str]
    ) -> Iterator[Correction]:
        """Each is the change in the month's rounded total, so that a bill and its corrections add up to the cent."""
        for day, revision in self._last_revisions(bill.month).items():
            before = as_billed.get(day)
            if before and before.revision == revision:
                continue
            if day not in self._days:
                self._days[day] = billed_days(self.portfolio, statement(self.portfolio, day, day))
            if (lines := self._days[day].days.get(day)) is None:
                unreadable |= self._days[day].waiting
                continue
            own_lines = lines.by_owner.get(bill.owner, [])
            after = billed_day(day, lines.revision, own_lines, bill.terms.owner, bill.terms.tariff())
            was_eur, is_eur = (
                month_total(days, bill.monthly).due_eur for days in (as_billed, as_billed | {day: after})
            )
            if is_eur != was_eur and not after.unmeasured:
                as_billed[day] = after
                yield Correction(
                    day=day, cause=self._cause(day, before, after), eur=cents(is_eur - was_eur), billed=after
                )

    def _last_revisions(self, month: date) -> dict[date, int]:
        if month not in self._revisions:
            store = Store(self.portfolio.address("store"))
            self._revisions[month] = last_revisions(store, days_between(month, end_of_month(month)))
        return self._revisions[month]

    def _cause(self, day: date, before: BilledDay | None, after: BilledDay) -> str:
        if before is None:
            return "Settled after its month was closed"
        changes: list[Change] = []
        for revision in range(before.revision + 1, after.revision + 1):
            with suppress(BadInput):
                changes += revision_of(Store(self.portfolio.address("store")), day, revision).changes
        own = {*before.units, *after.units, *before.amounts.contracts_eur, *after.amounts.contracts_eur}
        own |= {name for unit in self.portfolio.units_in(after.units) for name in unit.sides}
        return _in_words(changes, own)


def _in_words(changes: list[Change], own: Collection[str]) -> str:
    """Names only what is the owner's own, or public."""
    named: dict[str, dict[str, None]] = {}
    for change in changes:
        subjects = named.setdefault(change.kind, {})
        if change.kind == "price" or change.subject in own:
            subjects[change.subject] = None
    return f"Revised: {'; '.join(_of_a_kind(named))}" if named else "Settled again"


def _of_a_kind(named: Mapping[str, Collection[str]]) -> Iterator[str]:
    for kind, subjects in named.items():
        if subjects:
            yield f"{kind} of {some_names(list(subjects))}"
        else:
            yield kind if kind in ("bid", "imbalance charge") else f"{kind} elsewhere in the portfolio"
