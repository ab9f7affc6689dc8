"""`schedule`, `position`, `settle` and `prune`."""

import sys
from datetime import date
from typing import Annotated

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.names import load_own

OptionalDay = date | None


def schedule(
    file: options.PortfolioFile,
    day: Annotated[OptionalDay, typer.Option(parser=options.day, metavar="DAY", help="By default tomorrow.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print, as CSV, what each unit must do to meet the trades that have cleared."""
    portfolio, day = load_portfolio(file), day or madrid_date(clock.now()) + ONE_DAY
    from rvpp.report.views.data import schedule_data, schedule_table

    found = schedule_data(portfolio, day, clock.now())
    if found is None:
        raise BadInput(
            f"No day-ahead bid of {portfolio.name} is published for {day}, and no other bid or award is known."
        )
    output.notes(found["notes"], found["assumptions"])
    if as_json:
        output.print_json(found)
    else:
        sys.stdout.write(schedule_table(found))


def position(
    file: options.PortfolioFile,
    day: Annotated[OptionalDay, typer.Option(parser=options.day, metavar="DAY", help="By default tomorrow.")] = None,
    summary: Annotated[bool, typer.Option("--summary", help="Only what is open, and who can still trade it.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Print, as CSV, what each bidding unit holds, what it is expected to give, and what is open."""
    portfolio, day = load_portfolio(file), day or madrid_date(clock.now()) + ONE_DAY
    from rvpp.report.views.position import position_table, required_position

    found = required_position(portfolio, day, clock.now())
    output.notes(found["notes"], found["assumptions"])
    if as_json:
        output.print_json(found)
    elif summary:
        rows = (
            (
                one["next_auction"].label if one["next_auction"] else "no auction",
                *(f"{one[key]:,.1f}" for key in ("short_mwh", "long_mwh")),
                *(one[key] for key in ("value_eur", "cost_eur")),
            )
            for one in found["open"]
        )
        output.table(["can be traded in", "short MWh", "long MWh", "worth EUR", "costs as imbalance EUR"], rows)
    else:
        sys.stdout.write(position_table(found).decode())


def settle(
    file: options.PortfolioFile,
    first: Annotated[
        OptionalDay, typer.Option("--from", parser=options.day, metavar="DAY", help="By default a year before --to.")
    ] = None,
    last: Annotated[
        OptionalDay, typer.Option("--to", parser=options.day, metavar="DAY", help="By default yesterday.")
    ] = None,
    day: Annotated[OptionalDay, typer.Option(parser=options.day, metavar="DAY", help="Just this day.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Settle the days that have a bid or an award, as the settle DAG does."""
    portfolio = load_own(file)
    from rvpp.desk.settle import usual_first_day
    from rvpp.studies.baselines import settle_with_baselines

    last = day or last or madrid_date(clock.now()) - ONE_DAY
    first = day or first or usual_first_day(portfolio, last)
    options.require_in_order(first, last)
    reports = settle_with_baselines(portfolio, first, last)
    output.warn([output.SIMULATED] if any(report.simulated for report in reports) else [])
    output.warn(f"{report.day}: {text}" for report in reports for text in (*report.warnings, *report.differences))
    if as_json:
        output.print_json({"days": reports})
    else:
        said = {
            str(one.day): one.outcome + output.imbalance(one.net_imbalance_mwh, one.imbalance_mwh) for one in reports
        }
        output.facts(said or {f"{first} to {last}": "no day has a bid"})
    if stuck := [f"{one.day} {one.outcome}" for one in reports if one.failed or one.needs_a_person]:
        raise BadInput("\n".join(stuck))


def prune(
    file: options.PortfolioFile,
    older_than: Annotated[int, typer.Option(min=0, max=36500, metavar="DAYS", help="Since the run was made.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would go, and remove nothing.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Remove the bulk of old superseded and backfilled runs. Published runs, settlements and notices stay."""
    portfolio = load_own(file)
    from rvpp.desk.prune import prune

    found = prune(portfolio, older_than, dry_run=dry_run)
    if as_json:
        output.print_json(found)
        return
    files, runs = output.counted(found.files, "file"), output.counted(len(found.runs), "run")
    amount = f"{files} of {runs}, {found.bytes / 1e6:,.1f} MB"
    print(*found.runs, f"{'Would remove' if dry_run else 'Removed'} {amount}.", sep="\n")
