"""What a Python program may use. docs/api.md has examples.

Days are `date`s or ISO text, a portfolio is what `load` returns or its path, and tables are DataFrames with the
columns of the CSV files. Nothing here publishes a bid, or needs Airflow.
"""

import getpass
import io
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from rvpp import clock
from rvpp.errors import BadInput, RvppError
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import MADRID, as_day, as_month
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule, SolverName
from rvpp.values import nearest, read_bytes

# Each function imports what it needs, so that the command line starts quickly.
if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Bid",
    "Portfolio",
    "RvppError",
    "Solution",
    "add_trade",
    "backtest",
    "bid",
    "bill",
    "cancel_trade",
    "explain",
    "fleet",
    "forecast",
    "load",
    "orders",
    "position",
    "reconcile",
    "recore",
    "score",
    "solve",
    "statement",
    "trades",
]

_MOST_QUANTILES = 199

Day = date | str
PortfolioOrPath = Portfolio | str | os.PathLike[str]
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Bid:
    steps: "pd.DataFrame"
    schedule: "pd.DataFrame"
    expected_eur: float
    worst_case_eur: float
    simulated: bool
    warnings: tuple[str, ...]
    fallback: str | None
    collateral_eur: float = 0.0
    assumptions: tuple[str, ...] = ()
    profit_p10_eur: float | None = None
    profit_p50_eur: float | None = None
    profit_p90_eur: float | None = None


@dataclass(frozen=True)
class Solution:
    objective_eur: float
    expected_eur: float
    worst_case_eur: float
    status: str
    profiles: dict[str, str]
    plan: "pd.DataFrame"
    """By `period`: `net_mw`, `reserve_up_mw` and `reserve_down_mw`."""
    summary: dict[str, Any]
    """All that `rvpp solve --json` prints."""


def load(path: PortfolioOrPath) -> Portfolio:
    """A portfolio file, or the `portfolio.toml` in a folder."""
    return path if isinstance(path, Portfolio) else load_portfolio(Path(path))


def forecast(
    portfolio: PortfolioOrPath,
    first: Day,
    last: Day,
    *,
    quantiles: str | Sequence[float] = (),
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """`time`, `series`, `low`, `median` and `high`, each day as of its own morning. See `attrs["warnings"]`.

    `quantiles=[0.05]` adds the column `q0.05`.
    """
    settings = load(portfolio)
    levels = _levels(quantiles)
    from rvpp.studies import forecasts

    return forecasts.as_table(
        settings, forecasts.forecast_days(settings, as_day(first), as_day(last), progress), levels
    )


def score(portfolio: PortfolioOrPath, first: Day, last: Day, *, progress: Progress | None = None) -> "pd.DataFrame":
    """By series, how the forecasts compare with what happened."""
    settings = load(portfolio)
    from rvpp.studies import forecasts

    return forecasts.score(settings, forecasts.forecast_days(settings, as_day(first), as_day(last), progress))


def bid(portfolio: PortfolioOrPath, day: Day, market: str = FIRST, *, fallback: bool = False) -> Bid:
    """The validated bid, as of that auction's gate. With `fallback`, a faulty file is worked around as in a DAG."""
    settings, gate = load(portfolio), Market(_one_of(market, list(Market), "market"))
    from rvpp.pipeline import standalone

    with standalone.bid(settings, as_day(day), gate, publish=False, fallback=fallback, approved_by=None) as run:
        record, outcome = run.record, run.outcome
        steps, schedule = (_table(standalone.document(run, name)) for name in (gate.auction.table, "schedule.csv"))
    return Bid(
        steps,
        schedule,
        outcome.expected_eur,
        outcome.worst_case_eur,
        record.simulated,
        record.warnings,
        record.fallback,
        outcome.collateral_eur or 0.0,
        record.assumptions,
        *(outcome.profit_range or ()),
    )


def position(portfolio: PortfolioOrPath, day: Day) -> "pd.DataFrame":
    """By bidding unit and period: `held_mw`, `expected_mw`, `open_mw` and `next_auction`. See `attrs["notes"]`."""
    settings = load(portfolio)
    import pandas as pd

    from rvpp.report.views.position import required_position

    found = required_position(settings, as_day(day), clock.now())
    table = pd.DataFrame(found.pop("position")).astype(dict.fromkeys(("held_mw", "expected_mw", "open_mw"), float))
    table["next_auction"] = [str(market) if isinstance(market, str) else "" for market in table["next_auction"]]
    table.attrs.update(found.items())
    return table


def trades(portfolio: PortfolioOrPath, day: Day | None = None) -> "pd.DataFrame":
    """The trades outside the auctions, cancelled ones too, by default of every day. See `attrs["faults"]`."""
    import pandas as pd

    from rvpp.desk.trade_entry import listed
    from rvpp.portfolio.trades import BookedTrade

    span = (as_day(day), as_day(day)) if day else ()
    book = listed(load(portfolio), *span).as_data()
    table = pd.DataFrame(book["trades"], columns=list(BookedTrade.model_fields))
    table.attrs["faults"] = book["faults"]
    return table


def add_trade(
    portfolio: PortfolioOrPath,
    unit: str,
    side: str,
    start: datetime | str,
    end: datetime | str,
    mw: float,
    price_eur_mwh: float,
    *,
    market: str = "continuous",
    trade_id: str = "",
    confirm: bool = False,
) -> str:
    """Books a trade, and returns its id. A time without an offset is Madrid's."""
    from rvpp.desk import trade_entry

    cells = (trade_id, unit, side, start, end, mw, price_eur_mwh, market, "")
    typed = dict(zip(trade_entry.FIELDS, map(str, cells), strict=True))
    return trade_entry.add(load(portfolio), typed, getpass.getuser(), is_confirmed=confirm)[0].id


def cancel_trade(portfolio: PortfolioOrPath, trade_id: str, note: str = "") -> None:
    """Takes a trade out of every figure. It stays on record."""
    from rvpp.desk import trade_entry

    trade_entry.cancel(load(portfolio), trade_id, getpass.getuser(), note)


def orders(portfolio: PortfolioOrPath, day: Day | None = None) -> "pd.DataFrame":
    """The orders for the continuous market as of now, for one day or all. See `attrs["warnings"]`."""
    settings = load(portfolio)
    import pandas as pd

    from rvpp.desk.orders import COLUMNS, order_list
    from rvpp.report.views.orders import of_day, orders_data

    listed = orders_data(of_day(order_list(settings, clock.now()), as_day(day) if day else None))
    table = pd.DataFrame(listed.pop("orders"), columns=list(COLUMNS))
    table.attrs.update(listed.items())
    return table


def explain(portfolio: PortfolioOrPath, day: Day) -> dict[str, Any]:
    """Of a settled day: `expected_eur`, `net_eur`, and the `causes_eur` that lead from one to the other."""
    from rvpp.desk.explain import explain

    return explain(load(portfolio), as_day(day)).model_dump()


def statement(
    portfolio: PortfolioOrPath, first: Day, last: Day, *, owner: str | None = None, backfilled: bool = False
) -> "pd.DataFrame":
    """A row for each unit and day. `attrs` has the totals."""
    import pandas as pd

    from rvpp.desk.statement import statement
    from rvpp.report.statement import by_unit_and_day, summary

    found = statement(load(portfolio), as_day(first), as_day(last), owner=owner, backfilled=backfilled)
    table = pd.DataFrame(by_unit_and_day(found))
    table.attrs.update(summary(found).items())
    return table


def reconcile(
    portfolio: PortfolioOrPath,
    table: str | os.PathLike[str],
    *,
    owner: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> dict[str, Any]:
    """`differences` between that file and the statement, and the days in `only_ours` and `only_theirs`."""
    from rvpp.report.reconcile import reconcile

    raw, mark = read_bytes(Path(table)), decimal and _one_of(decimal, (".", ","), "decimal")
    return reconcile(load(portfolio), raw, str(table), owner=owner, day_first=day_first, decimal=mark).model_dump()


def bill(
    portfolio: PortfolioOrPath, month: str, owner: str | None = None, *, close: bool = False, backfilled: bool = False
) -> dict[str, Any]:
    """An owner's `due_eur` and `lines_eur`, or else the desk's month with all `bills`. `month` is written 2026-03."""
    from rvpp.desk.bills import bill_of, close_month, desk_month
    from rvpp.report.views.bills import bill_data, desk_month_data
    from rvpp.store.names import require_own_name

    settings, first = load(portfolio), as_month(month)
    if close:
        require_own_name(settings)
        close_month(settings, first, owner, getpass.getuser())
    if owner is None:
        return desk_month_data(desk_month(settings, first, backfilled=backfilled))
    return bill_data(bill_of(settings, first, owner, backfilled=backfilled))


def recore(portfolio: PortfolioOrPath, year: int) -> dict[str, Any]:
    """The list `plants`, each with its equivalent `hours` of that year."""
    from rvpp.desk.recore import recore_year

    return recore_year(load(portfolio), year).model_dump()


def fleet(folder: str | os.PathLike[str], month: str | None = None, *, backfilled: bool = False) -> dict[str, Any]:
    """The lists `days`, `months`, `portfolios`, `plants` and `vendors`. `month` is written 2026-03."""
    from rvpp.report.views.fleet import fleet_in

    return fleet_in(Path(folder), clock.now(), as_month(month) if month else None, backfilled=backfilled)


def solve(
    path_or_dict: str | os.PathLike[str] | Mapping[str, Any],
    model: str = "profit",
    *,
    solver: str = "auto",
    gap: float | None = None,
    time_limit_s: float = 100,
) -> Solution:
    """One model on a problem file, or on what such a file holds."""
    import pandas as pd

    from rvpp.studies import one_problem

    problem = one_problem.read_problem(path_or_dict if isinstance(path_or_dict, Mapping) else Path(path_or_dict))
    model, chosen = _one_of(model, one_problem.MODELS, "model"), _one_of(solver, get_args(SolverName), "solver")
    found = one_problem.summary(problem, model, chosen, gap, time_limit_s)
    plan = pd.DataFrame({key: found[key] for key in ("net_mw", "reserve_up_mw", "reserve_down_mw")})
    plan.insert(0, "period", range(1, len(plan) + 1))
    headline = (found[key] for key in ("objective_eur", "expected_eur", "worst_case_eur", "status", "profiles"))
    return Solution(*headline, plan=plan, summary=found)  # type: ignore[misc]


def backtest(
    portfolio: PortfolioOrPath,
    first: Day,
    last: Day,
    strategies: str | Sequence[str] = ("profit", "paper"),
    settlement: str | None = None,
    *,
    daily: bool = False,
    bids: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """A row for each strategy; or with `daily`, a row for each day and a column of EUR for each strategy.

    `attrs["result"]` has all that `rvpp backtest --json` prints, such as `left_out`. With `bids`, each bid is
    written to that folder.
    """
    settings = load(portfolio)
    import pandas as pd

    from rvpp.studies.backtest import backtest

    names = [name.strip() for name in strategies.split(",")] if isinstance(strategies, str) else strategies
    rule = _one_of(settlement or settings.market.settlement, get_args(Rule), "settlement")
    result = backtest(
        settings, as_day(first), as_day(last), names, rule, progress, Path(bids) if bids else None
    ).model_dump()
    table = pd.DataFrame.from_dict(result["daily_eur" if daily else "strategies"], orient="index")
    table = table.rename_axis("day" if daily else "strategy")
    table.attrs["result"] = result
    return table


def _levels(quantiles: str | Sequence[float]) -> list[float]:
    given = [word for word in quantiles.split(",") if word.strip()] if isinstance(quantiles, str) else list(quantiles)
    levels = []
    for level in given:
        try:
            levels.append(float(level))
        except (TypeError, ValueError):
            levels.append(math.nan)
        if not 0 < levels[-1] < 1:
            raise BadInput(f"The quantile '{level}' is not between 0 and 1. Give them as in 0.05,0.5,0.95.")
    if len(levels) > _MOST_QUANTILES:
        raise BadInput(f"{len(levels)} quantiles are asked for. Give at most {_MOST_QUANTILES}.")
    return list(dict.fromkeys(levels))


def _one_of(given: str, known: Sequence[str], what: str) -> Any:
    if given not in known:
        raise BadInput(f"Unknown {what} '{given}'. {nearest(str(given), known)}")
    return given


def _table(content: bytes) -> "pd.DataFrame":
    import pandas as pd

    from rvpp.values import as_typed

    names = ("unit", "bidding_unit", "profile")
    converters, gaps = dict.fromkeys(names, as_typed), {"stored_mwh": [""]}
    table = pd.read_csv(io.BytesIO(content), converters=converters, keep_default_na=False, na_values=gaps)
    return table.assign(start=pd.to_datetime(table["start"], utc=True).dt.tz_convert(MADRID))
