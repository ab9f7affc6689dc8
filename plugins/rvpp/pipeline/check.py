"""`rvpp check`: what is wrong, missing or stale."""

from datetime import date

from rvpp import clock
from rvpp.desk.books import Books
from rvpp.desk.inputs import is_simulated, read_view, series_warnings
from rvpp.errors import BadInput, NoValidBid
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant, madrid_date
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline import products
from rvpp.pipeline.documents import load_schema
from rvpp.portfolio.model import Portfolio
from rvpp.sources.horizon import Horizon
from rvpp.sources.noticed import NOTICES
from rvpp.sources.notices import read_notices
from rvpp.sources.tables.understood import Understood
from rvpp.sources.view import View
from rvpp.store import files
from rvpp.store.record import SeriesState
from rvpp.values import Frozen


class Findings(Frozen):
    portfolio: str
    day: date
    simulated: bool
    series: tuple[SeriesState, ...]
    tables: dict[str, list[Understood]]
    """By series, how its files were read. Of files that were read alike, the newest."""
    errors: tuple[str, ...]
    """Something must be changed."""
    warnings: tuple[str, ...]


def check(portfolio: Portfolio, day: date | None) -> Findings:
    """Reads every source as the morning run for `day` would, by default the next open one."""
    day = day or portfolio.schedule.next_open_day(clock.now(), FIRST)
    morning = View(Horizon(portfolio, day, FIRST, clock.now()), strict=False)
    history, states = read_view(morning)
    errors = [f"{state.name}: {failure}" for state in states if _is_lost(state) for failure in state.failures]
    errors += [
        f"{NOTICES}: {fault}"
        for fault in _faults_of_later_notices(portfolio, day)
        if f"{NOTICES}: {fault}" not in errors
    ]
    warnings = series_warnings([state for state in states if not _is_lost(state) or not state.failures])
    warnings += [
        f"{unit.name} has no `actual` or `meter`, so its days cannot be settled."
        for unit in portfolio.forecast_units
        if not unit.actual and not unit.meter
    ]
    for market in portfolio.markets:
        try:
            load_schema(portfolio, market)
        except BadInput as error:
            errors.append(str(error))
    files.locate(portfolio.address("outbox"))
    files.require_exclusive_create(files.locate(portfolio.address("store")))
    try:
        facts = Books(portfolio, min(clock.now(), morning.horizon.as_of)).facts_for_a_bid(day, FIRST)
        task = products.prepare(portfolio, history, FIRST, facts.replace(notices=history.notices))
        warnings += [*task.bounds.fallbacks, *task.bounds.warnings]
        solve(task.problem, "deterministic")
    except NoValidBid as error:
        errors.append(DeliveryDay(day).with_clock_times(str(error)))
    except BadInput as error:
        # Data that has not come yet is not a fault in the file.
        warnings.append(f"No bid for {day} is possible yet. {error}")
    return Findings(
        portfolio=portfolio.name,
        day=day,
        simulated=is_simulated(states),
        series=states,
        tables={name: _distinct(tables) for name, tables in morning.understood.items() if tables},
        errors=errors,
        warnings=warnings,
    )


def _is_lost(state: SeriesState) -> bool:
    return not state.sources or state.name == NOTICES


def _faults_of_later_notices(portfolio: Portfolio, day: date) -> list[str]:
    """A mistake in next month's outage is best found today."""
    board = read_notices(portfolio, day)
    days = sorted({max(day, madrid_date(notice.start)) for notice in board.notices})
    return list(dict.fromkeys(fault for one in days for fault in board.on(one, instant(one + ONE_DAY))[1]))


def _distinct(tables: list[Understood]) -> list[Understood]:
    return list({(t.time_column, t.column, t.zone, t.stamps, t.unit, t.scale): t for t in tables}.values())
