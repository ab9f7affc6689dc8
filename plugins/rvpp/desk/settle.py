"""Settles past days once their measurements arrive, and again when those are revised."""

from dataclasses import replace
from datetime import date

from rvpp import clock
from rvpp.desk.gather import Gatherer
from rvpp.desk.inputs import Tokens, environment_token, implausible_inputs
from rvpp.desk.settle_day import Baselines, DayReport, DayToSettle
from rvpp.desk.statement import pack_the_history
from rvpp.desk.traded_days import awarded_days, counted_runs, days_with_trades, runs_as_published
from rvpp.desk.unmeasured import are_a_few_plants
from rvpp.errors import RvppError
from rvpp.portfolio.model import Portfolio

REVISABLE_DAYS = 45
"""For this long, a day is looked at again each morning."""


def settle_days(
    portfolio: Portfolio,
    first: date,
    last: date,
    tokens: Tokens = environment_token,
    baselines: Baselines | None = None,
) -> list[DayReport]:
    """Settles every day that has a bid, an award or a trade. One day's fault stops no other."""
    runs_by_day, unknown = runs_as_published(portfolio, first, last)
    reports = [DayReport(day, f"failed: {cause}", failed=True) for day, cause in unknown.items()]
    awarded = awarded_days(portfolio, first, last, tokens) | days_with_trades(portfolio, first, last)
    counted = {day: counted_runs(day_runs) for day, day_runs in runs_by_day.items() if day not in unknown}
    traded = {day: runs for day, runs in counted.items() if runs or day in awarded}

    implausible, warnings = implausible_inputs(portfolio, last, tokens) if traded else ({}, [])
    causes = portfolio.grouped_warnings(f"{unit}: {cause}" for unit, cause in implausible.items())
    if implausible and not are_a_few_plants(portfolio, implausible):
        held_up = f"and earlier days are not settled. {' '.join(causes)}"
        return [*reports, DayReport(max(traded), held_up, needs_a_person=True)]

    live = Gatherer(portfolio, clock.now(), tokens)
    backfilled = Gatherer(portfolio, clock.now(), tokens, or_backfilled=True)
    live.reader.runs_by_day = backfilled.reader.runs_by_day = runs_by_day
    for day, runs in traded.items():
        gatherer = live if all(run.mode == "live" for run in runs.values()) else backfilled
        try:
            reports.append(DayToSettle(gatherer, day, runs, baselines, tuple(implausible)).report())
        except (RvppError, OSError) as error:
            reports.append(DayReport(day, f"failed: {error}", failed=True))
    live.openings.keep_closings()
    pack_the_history(live.reader.store, last)
    if reports:
        reports[-1] = replace(reports[-1], warnings=(*reports[-1].warnings, *warnings, *causes))
    return reports
