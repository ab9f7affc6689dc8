"""A month's bills, what they leave the desk, and their closing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from rvpp import clock
from rvpp.account.bill import Amounts, Bill, BilledDay, Terms, billed_day, cents, month_total
from rvpp.account.charges import Tariff
from rvpp.desk.billed_days import BilledDays, billed_days, day_behind
from rvpp.desk.corrections import Corrector, closed_before
from rvpp.desk.statement import Statement, statement
from rvpp.errors import BadInput
from rvpp.grouped_warnings import first_few, some_names
from rvpp.market.calendar import end_of_month, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.owners import Owner
from rvpp.portfolio.units.unit import Unit
from rvpp.store.bills import ClosedBills
from rvpp.store.runs import Store
from rvpp.values import Frozen, nearest

__all__ = ["Bill", "CannotClose", "DeskMonth", "bill_of", "close_month", "desk_month"]

_NOBODY = Owner(name="no owner")


class CannotClose(BadInput):
    """The month, or one of its days, is not ready."""


class DeskMonth(Frozen):
    """The bills, the units without an owner and the margin add up to `portfolio_eur`. So do the last five amounts."""

    portfolio: str
    month: date
    bills: tuple[Bill, ...]
    waiting: dict[date, str]
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    simulated: bool
    unowned_eur: float
    margin_eur: float
    """The fees, and what the agreed rules of imbalance leave the desk or cost it."""
    net_eur: float
    """The statement's."""
    running_eur: float
    """The owners' own running cost, which the statement takes off and no bill does."""
    charges_eur: float
    provisional_eur: float
    """What is billed of days that are not settled, less what waits for a meter on days that are."""
    carried_eur: float
    """Corrections of earlier months, less what has changed in this one since it was closed."""

    @property
    def bills_eur(self) -> float:
        return cents(sum(bill.due_eur for bill in self.bills))

    @property
    def portfolio_eur(self) -> float:
        return cents(self.net_eur + self.running_eur + self.charges_eur + self.provisional_eur + self.carried_eur)


def bill_of(portfolio: Portfolio, month: date, owner: str, *, backfilled: bool = False) -> Bill:
    """Returns one owner's bill: as it was closed, or else as the month stands."""
    closed = _shelf(portfolio).of(month, owner)
    return closed.get(owner) or _Month(portfolio, month, owner, backfilled).open_bill(owner)


def desk_month(portfolio: Portfolio, month: date, *, backfilled: bool = False) -> DeskMonth:
    return _Month(portfolio, month, None, backfilled).of_the_desk()


def close_month(portfolio: Portfolio, month: date, owner: str | None, by: str) -> list[Bill]:
    """Closes one owner's bill, or all, and returns them. One that is closed already stays as it is."""
    shelf = _shelf(portfolio)
    with shelf.closing() as keep:
        billing = _Month(portfolio, month, owner, backfilled=False)
        owners = [owner] if owner else billing.owners
        if not owners:
            raise CannotClose(f"{portfolio.name} has no owner to bill. Give its units the key `owner`.")
        still_open = [billing.open_bill(name) for name in owners if name not in billing.closed]
        _require_ready(portfolio, month, still_open, billing)
        for bill in still_open:
            keep(bill.replace(closed_at=clock.now(), closed_by=by))
    return list(shelf.of(month, owner).values())


def _require_ready(portfolio: Portfolio, month: date, bills: list[Bill], billing: "_Month") -> None:
    if bills and madrid_date(clock.now()) <= end_of_month(month):
        raise CannotClose(f"{month:%Y-%m} is not over. Close it once its last day is settled.")
    if waiting := sorted({(day, why) for bill in bills for day, why in bill.waiting.items()}):
        reasons = first_few([f"{day} {why}." for day, why in waiting])
        remedy = f"`rvpp settle --day {waiting[0][0]}` settles that day, or says what it lacks."
        raise CannotClose(
            " ".join([f"{month:%Y-%m} of {portfolio.name} cannot be closed:", *reasons, *billing.faults, remedy])
        )


def _shelf(portfolio: Portfolio) -> ClosedBills:
    return ClosedBills(Store(portfolio.address("store")))


@dataclass(frozen=True)
class _Month:
    """It holds what the bills of one month share."""

    portfolio: Portfolio
    month: date
    only_owner: str | None
    backfilled: bool

    @cached_property
    def closed(self) -> dict[str, Bill]:
        return _shelf(self.portfolio).of(self.month, self.only_owner)

    @cached_property
    def owners(self) -> list[str]:
        """Returns those that have a unit, a day or a closed bill, and those that have left and have a correction."""
        left = [owner for owner, closed in self._closed_before.items() if any(self._corrector.corrections(closed))]
        return sorted({*self._with_units, *self.closed, *left}, key=str.casefold)

    @property
    def faults(self) -> list[str]:
        return [*self._billed.faults, *self._corrector.faults]

    def open_bill(self, owner: str) -> Bill:
        if owner not in self._with_units and owner not in self._closed_before:
            remedy = nearest(owner, self.owners) if self.owners else "Give its units the key `owner`."
            raise BadInput(f"No unit of {self.portfolio.name} has the owner '{owner}'. {remedy}")
        terms = Terms(
            owner=self.portfolio.terms_of(owner), charges=self.portfolio.charges, zone=self.portfolio.market.zone
        )
        tariff = terms.tariff()
        days = self._days_of(owner, terms.owner, tariff)
        monthly = self._monthly(owner, tariff).replace(fee_eur=-terms.owner.fee_eur_month * (owner in self._with_units))
        earlier = self._closed_before.get(owner, [])
        corrections, unreadable = self._corrector.corrections(earlier)
        corrected_months = {correction.day.replace(day=1) for correction in corrections}
        lines_eur = month_total(days, monthly).lines_eur
        lines_eur["corrections"] = cents(sum(correction.eur for correction in corrections))
        waiting = self._billed.waiting | unreadable
        waiting |= {
            day: f"waits for the meter of {some_names(own.unmeasured)}" for day, own in days.items() if own.unmeasured
        }
        is_netted = terms.owner.imbalance == "netted"
        stood_in = [
            day for day, lines in self._billed.days.items() if is_netted and lines.has_a_stand_in and day not in waiting
        ]
        return Bill(
            portfolio=self.portfolio.name,
            month=self.month,
            terms=terms,
            days=days,
            monthly=monthly,
            corrections=corrections,
            lines_eur=lines_eur,
            due_eur=cents(sum(lines_eur.values())),
            waiting=dict(sorted(waiting.items())),
            is_provisional=bool(waiting or stood_in) or madrid_date(clock.now()) <= end_of_month(self.month),
            simulated=self._is_simulated or any(bill.simulated for bill in earlier if bill.month in corrected_months),
            backfilled=not all(settled.live for settled in self._statement.settled.values()),
            notes=[*_on_stand_ins(stood_in), *tariff.notes()],
        )

    def of_the_desk(self) -> DeskMonth:
        bills = [self.closed.get(owner) or self.open_bill(owner) for owner in self.owners]
        # A closed bill stays as it is, so the sums go by what the same terms would bill today.
        as_of_now = [self._as_of_now(bill) for bill in bills]
        tariff = Tariff(self.portfolio.charges, self.portfolio.market.zone)
        unowned_days = self._days_of(None, _NOBODY, tariff)
        unowned = month_total(unowned_days, self._monthly(None, tariff))
        totals = [month_total(days, bill.monthly) for bill, days in zip(bills, as_of_now, strict=True)]
        lines = [line for of_a_day in self._statement.lines.values() for line in of_a_day]
        return DeskMonth(
            portfolio=self.portfolio.name,
            month=self.month,
            bills=bills,
            waiting=dict(sorted(self._billed.waiting.items())),
            faults=self.faults,
            notes=tariff.notes(),
            simulated=self._is_simulated or any(bill.simulated for bill in bills),
            unowned_eur=cents(unowned.cash_eur + unowned.lines_eur["charges"]),
            margin_eur=cents(sum(total.cash_eur + total.lines_eur["charges"] - total.due_eur for total in totals)),
            net_eur=cents(sum(sum(line.eur.values()) for line in lines)),
            running_eur=cents(-sum(line.eur.get("running", 0) for line in lines)),
            charges_eur=cents(sum(total.lines_eur["charges"] for total in (*totals, unowned))),
            provisional_eur=_provisional_eur(day for days in (*as_of_now, unowned_days) for day in days.values()),
            carried_eur=cents(sum(bill.due_eur for bill in bills) - sum(total.due_eur for total in totals)),
        )

    def _as_of_now(self, bill: Bill) -> Mapping[date, BilledDay]:
        return self._days_of(bill.owner, bill.terms.owner, bill.terms.tariff()) if bill.closed_at else bill.days

    def _days_of(self, owner: str | None, terms: Owner, tariff: Tariff) -> dict[date, BilledDay]:
        return {
            day: billed_day(day, lines.revision, lines.by_owner.get(owner, []), terms, tariff)
            for day, lines in sorted(self._billed.days.items())
        }

    def _monthly(self, owner: str | None, tariff: Tariff) -> Amounts:
        if not self.portfolio.charges.enabled:
            return Amounts()
        return Amounts(
            charges_eur={"omie": sum(tariff.of_a_month(unit, self.month) for unit in self._units.get(owner, ()))}
        )

    @cached_property
    def _units(self) -> dict[str | None, list[Unit]]:
        """Returns the units that traded in the month, each under the owner that it had last."""
        known = {name: unit for unit in self.portfolio.units for name in (unit.name, *unit.former_names)}
        owners: dict[str, str | None] = {}
        for day, of_a_day in sorted(self._billed.days.items()):
            if any(line.unit not in known for line in of_a_day.lines):
                known = {
                    unit.name: unit for unit in day_behind(self.portfolio, day, of_a_day.revision)[0].units
                } | known
            owners |= {known[line.unit].name: line.owner for line in of_a_day.lines}
        by_owner: dict[str | None, list[Unit]] = {}
        for name, owner in owners.items():
            by_owner.setdefault(owner, []).append(known[name])
        return by_owner

    @cached_property
    def _with_units(self) -> set[str]:
        of_the_days = (owner for lines in self._billed.days.values() for owner in lines.by_owner)
        return set(filter(None, [*(unit.owner for unit in self.portfolio.units), *of_the_days]))

    @cached_property
    def _statement(self) -> Statement:
        return statement(self.portfolio, self.month, end_of_month(self.month), backfilled=self.backfilled)

    @cached_property
    def _billed(self) -> BilledDays:
        return billed_days(self.portfolio, self._statement)

    @cached_property
    def _is_simulated(self) -> bool:
        return any(lines.simulated for lines in self._billed.days.values())

    @cached_property
    def _closed_before(self) -> dict[str, list[Bill]]:
        return closed_before(_shelf(self.portfolio), self.month, self.only_owner)

    @cached_property
    def _corrector(self) -> Corrector:
        return Corrector(self.portfolio)


def _provisional_eur(days: Iterable[BilledDay]) -> float:
    return cents(sum(-day.amounts.delayed_eur if day.revision else day.amounts.cash_eur for day in days))


def _on_stand_ins(days: list[date]) -> list[str]:
    if not days:
        return []
    return [f"The netted imbalance of {some_names([str(day) for day in days])} rests on a meter that has not come."]
