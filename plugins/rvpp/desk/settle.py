"""Settles past days once their measurements arrive, and again when those are revised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from rvpp import clock
from rvpp.desk.gather import Gatherer
from rvpp.desk.inputs import Tokens, environment_token, implausible_inputs
from rvpp.desk.look_back import LookBack, first_stored_day
from rvpp.desk.settle_day import Baselines, DayReport, DayToSettle
from rvpp.desk.statement import pack_the_history
from rvpp.desk.traded_days import awarded_days, counted_runs, days_with_trades, runs_as_published
from rvpp.desk.unmeasured import are_a_few_plants
from rvpp.errors import RvppError
from rvpp.market.calendar import ONE_DAY, days_between
from rvpp.portfolio.model import Portfolio
from rvpp.store.bills import ClosedBills
from rvpp.store.runs import Store

RECENT_DAYS = 45
"""For this long, a day is worked out again each morning."""
REVISABLE_DAYS = 366
"""And for this long, once any of its inputs has changed."""


def usual_first_day(portfolio: Portfolio, last: date) -> date:
    """Returns where the daily look starts: a year back, or with the store's first day if that is later."""
    recent = last - RECENT_DAYS * ONE_DAY
    return min(recent, max(first_stored_day(portfolio) or recent, last - REVISABLE_DAYS * ONE_DAY))


def settle_days(
    portfolio: Portfolio,
    first: date,
    last: date,
    tokens: Tokens = environment_token,
    baselines: Baselines | None = None,
) -> list[DayReport]:
    """Settles every day that has a bid, an award or a trade. One day's fault stops no other.

    A day more than 45 days before `last` has a report only if its inputs have changed since it was last looked at.
    """
    recent = days_between(max(first, last - RECENT_DAYS * ONE_DAY), last)
    settler = _Settler(portfolio, last, tokens, baselines)
    reports = settler.look_back(first, recent[0] - ONE_DAY) if first < recent[0] else []
    reports += settler.settle(recent)
    return settler.finished(reports)


@dataclass
class _Settler:
    """It holds what all days of one look share."""

    portfolio: Portfolio
    last: date
    tokens: Tokens
    baselines: Baselines | None
    _held_up: date | None = None
    _has_settled: bool = False

    def __post_init__(self) -> None:
        self._store = Store(self.portfolio.address("store"))
        self._live = Gatherer(self.portfolio, clock.now(), self.tokens)
        self._backfilled = Gatherer(self.portfolio, clock.now(), self.tokens, or_backfilled=True)
        self._backfilled.reader.runs_by_day = self._live.reader.runs_by_day

    def look_back(self, first: date, last: date) -> list[DayReport]:
        look = LookBack.of(self.portfolio, first, last, self.tokens)
        reports: list[DayReport] = []
        seen: set[date] = set()
        days = look.changed_days()
        while days:
            newest = self.settle(days, is_old=True)
            reports += newest
            seen.update(days)
            # Stored energy carries a change into the next day.
            following = [report.day + ONE_DAY for report in newest if report.is_new and self.portfolio.storing_units]
            days = [day for day in following if day <= last and day not in seen]
        if not self._held_up:
            look.note_as_seen(seen - {report.day for report in reports if report.failed})
        return sorted(reports, key=lambda report: report.day)

    def settle(self, days: Sequence[date], *, is_old: bool = False) -> list[DayReport]:
        portfolio = self.portfolio
        runs_by_day, unknown = runs_as_published(portfolio, days)
        reports = [DayReport(day, f"failed: {cause}", failed=True) for day, cause in unknown.items()]
        awarded = awarded_days(portfolio, days[0], days[-1], self.tokens)
        awarded |= days_with_trades(portfolio, days[0], days[-1])
        counted = {day: counted_runs(day_runs) for day, day_runs in runs_by_day.items() if day not in unknown}
        traded = {day: runs for day, runs in counted.items() if runs or day in awarded}
        if not traded:
            return reports
        implausible = tuple(self._implausible[0])
        if implausible and not are_a_few_plants(portfolio, implausible):
            self._held_up = max(traded)
            return reports

        self._has_settled = True
        self._live.reader.runs_by_day.update(runs_by_day)
        closed_months = ClosedBills(self._store).months()
        for day, runs in traded.items():
            gatherer = self._live if all(run.mode == "live" for run in runs.values()) else self._backfilled
            is_billed = f"{day:%Y-%m}" in closed_months
            try:
                reports.append(
                    DayToSettle(gatherer, day, runs, self.baselines, implausible, is_old, is_billed).report()
                )
            except (RvppError, OSError) as error:
                reports.append(DayReport(day, f"failed: {error}", failed=True))
        self._live.openings.keep_closings()
        return reports

    def finished(self, reports: list[DayReport]) -> list[DayReport]:
        """Returns the reports with what concerns all days, which the last one carries."""
        implausible, warnings = self._implausible if self._held_up or self._has_settled else ({}, [])
        causes = self.portfolio.grouped_warnings(f"{unit}: {cause}" for unit, cause in implausible.items())
        if self._held_up:
            held_up = f"and earlier days are not settled. {' '.join(causes)}"
            return [*reports, DayReport(self._held_up, held_up, needs_a_person=True)]
        pack_the_history(self._store, self.last)
        if reports:
            reports[-1] = replace(reports[-1], warnings=(*reports[-1].warnings, *warnings, *causes))
        return reports

    @cached_property
    def _implausible(self) -> tuple[dict[str, str], list[str]]:
        return implausible_inputs(self.portfolio, self.last, self.tokens)
