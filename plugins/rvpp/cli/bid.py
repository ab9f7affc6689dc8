"""`bid`."""

import getpass
import importlib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.errors import NoBidDue, NoValidBid
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import DeliveryDay
from rvpp.pipeline import child
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.settings import ModelName

if TYPE_CHECKING:
    from rvpp.report.views.day import DayView


def bid(
    file: options.PortfolioFile,
    day: options.Day = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default bids/DAY.")] = None,
    model: Annotated[ModelName | None, typer.Option(help="By default the portfolio's.")] = None,
    market: options.Gate = FIRST,
    publish: Annotated[bool, typer.Option("--publish", help="Also put the bid in the outbox.")] = False,
    approve: Annotated[bool, typer.Option("--approve", help="Publish even if the bid needs approval.")] = False,
    fallback: Annotated[
        bool, typer.Option("--fallback", help="Go on without a missing or faulty file, as the DAG does.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Make a day's bid without Airflow."""
    portfolio = load_portfolio(file)
    if model:
        portfolio = portfolio.replace(bidding=portfolio.bidding.replace(model=model))
    day = day or portfolio.schedule.next_open_day(clock.now(), market)
    out = out or Path("bids") / str(day)
    approver = getpass.getuser() if approve else None
    try:
        with child.one_ahead(meanwhile=_load_what_follows):
            from rvpp.pipeline import standalone

            standalone.require_folder(out)
            with standalone.bid(
                portfolio, day, market, publish=publish, fallback=fallback, approved_by=approver
            ) as run:
                from rvpp.report import pages
                from rvpp.report.views.day import day_view

                view = day_view(run.store.address, portfolio.name, day, clock.now(), run.record.run)
                files = standalone.export(run, out, pages.day(pages.Site(None, clock.now()), view))
    except NoBidDue as pause:
        output.print_json({"day": day, "market": market, "paused": True, "files": []}) if as_json else print(pause)
        return
    record, outbox = run.record, standalone.published_folder(run)
    if as_json:
        summary = record.model_dump(
            include={
                "day",
                "market",
                "run",
                "simulated",
                "warnings",
                "assumptions",
                "guards",
                "revision",
                "withdrawn",
                "notices",
                "differences",
            }
        )
        outcome = record.outcome.model_dump() if record.outcome else {}
        output.print_json(
            {
                **summary,
                **outcome,
                "periods": DeliveryDay(day).periods,
                "fallback": record.fallback,
                "files": files,
                "outbox": outbox,
            }
        )
    else:
        show_bid(view, {"files": f"{files[0].parent}: {', '.join(path.name for path in files)}", "outbox": outbox})


def _load_what_follows() -> None:
    from rvpp.report import rendering

    rendering.load_day_page()
    for module in ("rvpp.report.pages", "rich.table", "rich.console", "highspy"):
        with suppress(ImportError):  # Whoever needs it meets the fault again.
            importlib.import_module(module)


def show_bid(view: "DayView", places: dict[str, str | None]) -> None:
    """The bid hour by hour, in mean MW offered, and its headline."""
    if view.record is None or view.record.outcome is None or view.bid is None:
        raise NoValidBid("\n".join(view.errors) or "The run made no bid.")
    record, outcome, delivery = view.record, view.record.outcome, DeliveryDay(view.day)
    hourly: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    steps = [(f"{s.unit} {s.side}", s.period, s.mw) for s in view.bid.energy]
    steps += [(s.direction, s.period, s.mw) for s in view.bid.reserve]
    steps += [(s.direction, s.period, s.mw) for s in view.bid.balancing]
    for column, period, mw in steps:
        hourly[column][(period - 1) // delivery.periods_per_hour] += mw * delivery.period_hours
    hours = enumerate(delivery.local_starts[:: delivery.periods_per_hour])
    rows = ([f"{start:%H:%M}", *(f"{mw[hour]:.1f}" for mw in hourly.values())] for hour, start in hours)
    if outcome.profit_range:
        print(f"Settled profit: {outcome.profit_range}")
    output.table(["MW offered", *hourly], rows) if hourly else print("There is nothing to trade.")
    name = "SIMULATED " * record.simulated + record.portfolio
    output.warn([*record.warnings, *record.guards])
    output.assume(record.assumptions)
    output.facts(
        {
            "bid": f"{name}, {record.market.label}, {view.day}, {delivery.periods} periods",
            "model": f"{outcome.model} on {outcome.solver} ({outcome.solver_reason or outcome.status})",
            "plan": output.NOT_PROVEN if outcome.status == "not_proven" else None,
            "objective": f"{output.eur(outcome.objective_eur)} EUR",
            "expected": f"{output.eur(outcome.expected_eur)} EUR",
            "worst case within the budgets": f"{output.eur(outcome.worst_case_eur)} EUR",
            "stored, beside that cash": f"{output.eur(outcome.stored_eur)} EUR" if outcome.stored_eur else None,
            "collateral": f"{output.eur(outcome.collateral_eur)} EUR" if outcome.collateral_eur else None,
            "profiles": ", ".join(f"{demand}: {profile}" for demand, profile in outcome.profiles.items()) or None,
            "notices": output.some(record.notices) or None,
            "fallback": record.fallback,
            "checks": f"{len(record.checks)} passed",
            **places,
        }
    )
