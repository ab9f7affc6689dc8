"""`rvpp check`: what is wrong, missing or stale."""

from datetime import date

from rvpp.errors import BadInput, NoValidBid
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline import clock, compute
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.documents import load_schema
from rvpp.pipeline.inputs import is_simulated, read_view, series_warnings
from rvpp.portfolio.model import Portfolio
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
    morning = View(portfolio, day, FIRST, clock.now(), strict=False)
    history, states = read_view(morning)
    errors = [f"{state.name}: {failure}" for state in states if not state.sources for failure in state.failures]
    warnings = series_warnings([state for state in states if state.sources or not state.failures])
    warnings += [
        f"{unit.name} has no `actual`, so its days cannot be settled." for unit in portfolio.units if not unit.actual
    ]
    for market in portfolio.markets:
        try:
            load_schema(portfolio, market)
        except BadInput as error:
            errors.append(str(error))
    files.locate(portfolio.address("outbox"))
    files.require_exclusive_create(files.locate(portfolio.address("store")))
    try:
        bounds = compute.forecast(portfolio, history)
        warnings += [*bounds.fallbacks, *bounds.warnings]
        solve(build_problem(portfolio, bounds), "deterministic")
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


def _distinct(tables: list[Understood]) -> list[Understood]:
    return list({(t.time_column, t.column, t.zone, t.stamps, t.unit, t.scale): t for t in tables}.values())
