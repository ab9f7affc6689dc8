"""`rvpp check`: what is wrong, missing or stale."""

from datetime import date

from rvpp import clock
from rvpp.bids.steps import make_bid
from rvpp.desk.gather import gather
from rvpp.desk.inputs import is_simulated, read_view
from rvpp.desk.series_warnings import by_cause, grave_notes, series_assumptions, series_warnings
from rvpp.errors import BadInput, NoValidBid
from rvpp.market.auctions import FIRST, Kind
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between
from rvpp.market.collateral import collateral_eur
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline import products
from rvpp.pipeline.documents import load_schema
from rvpp.portfolio.agreements import unmatched_owners
from rvpp.portfolio.model import Portfolio
from rvpp.sources.formats.parsed import ParseReport
from rvpp.sources.horizon import Horizon
from rvpp.sources.noticeboard import read_notices
from rvpp.sources.outage_mask import NOTICES
from rvpp.sources.request import series_specs
from rvpp.sources.trade_book import read_trades
from rvpp.sources.view import View
from rvpp.store import files
from rvpp.store.record import SeriesState
from rvpp.values import Frozen

_TOLD_LATER = (Kind.PROGRAMME, Kind.INTRADAY_PRICE, Kind.ACTIVATION, Kind.ACTIVATION_PRICE)
_PLAN_COSTS_EUR_MWH, _PLAN_WITH_BUDGETS_COSTS_EUR_MWH = 3, 7
"""Against balanced steps, from `make bench ONLY=imbalance`."""


class Findings(Frozen):
    portfolio: str
    day: date
    simulated: bool
    series: tuple[SeriesState, ...]
    tables: dict[str, list[ParseReport]]
    """By series, how its files were read. Of files that were read alike, the newest."""
    errors: tuple[str, ...]
    """Something must be changed."""
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]


def check(portfolio: Portfolio, day: date | None) -> Findings:
    """Reads every source as the morning run for `day` would, by default the next open one.

    Raises if the store or the outbox cannot be used.
    """
    day = day or portfolio.schedule.next_open_day(clock.now(), FIRST)
    files.names(files.locate(portfolio.address("outbox")))
    files.require_exclusive_create(files.locate(portfolio.address("store")) / "locks")
    morning = View(Horizon(portfolio, day, FIRST, clock.now()), strict=False)
    history, states = read_view(morning)
    errors = [f"{state.name}: {failure}" for state in states if _is_lost(state) for failure in state.failures]
    errors += [
        f"{NOTICES}: {fault}"
        for fault in read_notices(portfolio, day).faults_from(day)
        if f"{NOTICES}: {fault}" not in errors
    ]
    book = read_trades(portfolio, day - ONE_DAY, clock.now())  # The next open day cannot have any yet.
    errors += [f"trades: {fault}" for fault in (*book.lost_files, *book.faults)]
    warnings = series_warnings([state for state in states if not _is_lost(state) or not state.failures])
    warnings += [
        f"{unit.name} has no `actual` or `meter`, so its days cannot be settled."
        for unit in portfolio.forecast_units
        if not unit.actual and not unit.meter
    ]
    warnings += unmatched_owners(portfolio)
    assumptions = [*_cost_of_the_papers_bid(portfolio), *series_assumptions(states)]
    told, of_awards = _read_awards(portfolio, day)
    # An award that is not out yet is no fault in the portfolio.
    errors += by_cause(told, lambda state: (text for text in state.failures if text not in state.absent)).values()
    warnings += by_cause(told, lambda state: (*state.absent, *grave_notes(state))).values()
    for market in portfolio.markets:
        try:
            load_schema(portfolio, market)
        except BadInput as error:
            errors.append(str(error))
    try:
        facts = gather(portfolio, day, min(clock.now(), morning.horizon.as_of), at_gate_of=FIRST)
        task = products.prepare(portfolio, history, FIRST, facts.replace(notices=history.notices))
        warnings += [*task.bounds.fallbacks, *task.bounds.warnings]
        assumptions += task.bounds.assumptions
        plan = solve(task.problem, "deterministic")
        warnings += _cost_of_the_cap(portfolio, make_bid(portfolio, task.bounds, FIRST, task.problem, plan))
    except NoValidBid as error:
        errors.append(DeliveryDay(day).with_clock_times(str(error)))
    except BadInput as error:
        # Data that has not come yet is not a fault in the file.
        warnings.append(f"No bid for {day} is possible yet. {error}")
    return Findings(
        portfolio=portfolio.name,
        day=day,
        simulated=is_simulated(states),
        series=[*states, *told],
        tables={name: _distinct(tables) for name, tables in (morning.reports | of_awards).items() if tables},
        errors=portfolio.grouped_warnings(errors),
        warnings=portfolio.grouped_warnings(warnings),
        assumptions=portfolio.grouped_warnings(assumptions),
    )


def series_of_plants(portfolio: Portfolio) -> dict[str, str]:
    """Returns, by name, the kind and the bidding unit of each series that is a plant's own."""
    plants = {plant.name for plant in portfolio.renewables}
    return {
        spec.name: f"{spec.kind} in {spec.unit.bidding_unit}"
        for spec in series_specs(portfolio, to_calibrate=True)
        if spec.unit and spec.unit.name in plants and not spec.vendor
    }


def _read_awards(portfolio: Portfolio, day: date) -> tuple[list[SeriesState], dict[str, list[ParseReport]]]:
    """Reads the awards of that day. Until its gate it has none, so the faults of the last two days' count too."""
    is_ahead = clock.now() < portfolio.schedule.gate(day, FIRST)
    merged: dict[str, SeriesState] = {}
    for award_day in days_between(day - 2 * ONE_DAY if is_ahead else day, day):
        horizon = Horizon(portfolio, award_day, None, clock.now())
        view = View(horizon, strict=False, with_history=False, kinds=_TOLD_LATER)
        for state in view.read()[1]:
            before = merged.get(state.name, state)
            merged[state.name] = state.replace(
                failures=list(dict.fromkeys([*before.failures, *state.failures])),
                absent=list(dict.fromkeys([*before.absent, *state.absent])),
            )
    return list(merged.values()), view.reports


def _cost_of_the_papers_bid(portfolio: Portfolio) -> list[str]:
    bidding = portfolio.bidding
    if "steps" in bidding.model_fields_set or bidding.leans or not portfolio.forecast_units:
        return []
    return [
        "Without bidding.steps, this is the paper's bid, which does not weigh what an imbalance costs. For two real "
        f'wind farms it earned {_PLAN_COSTS_EUR_MWH} EUR/MWh less than steps = "balanced", and '
        f"{_PLAN_WITH_BUDGETS_COSTS_EUR_MWH} less with a budget of 5 hours for each farm. For this portfolio, "
        f"`rvpp backtest --strategies {bidding.model},{bidding.model}+balanced` measures it."
    ]


def _cost_of_the_cap(portfolio: Portfolio, bid: Bid) -> list[str]:
    unbounded = [demand.name for demand in portfolio.demands if demand.bid_price_eur_mwh is None]
    if not unbounded:
        return []
    return [
        f"Without a bid_price_eur_mwh, {', '.join(unbounded)} bids the market's cap, so OMIE asks about "
        f"{collateral_eur(bid):,.0f} EUR of collateral for this day, and drops the bid without it. Set a lower price."
    ]


def _is_lost(state: SeriesState) -> bool:
    return not state.sources or state.name == NOTICES


def _distinct(tables: list[ParseReport]) -> list[ParseReport]:
    return list({(t.time_column, t.column, t.zone, t.stamps, t.unit, t.scale): t for t in tables}.values())
