"""`replay` and `backfill`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from rvpp.cli import options, output
from rvpp.market.auctions import FIRST, Market
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.names import load_own


def replay(
    file: options.PortfolioFile,
    day: Annotated[date, typer.Option(parser=options.day, metavar="DAY")],
    market: options.Gate = FIRST,
    run: Annotated[str | None, typer.Option(help="By default the run whose bid counted.")] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Such as the `store` in a folder that `rvpp bid` wrote.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Work out a stored run again from its stored inputs, and show any difference."""
    from rvpp.pipeline.replay import replay

    result = replay(str(store) if store else load_portfolio(file).address("store"), day, market, run)
    if as_json:
        output.print_json(result)
        return
    then, now = map(output.eur, result.objective_eur)
    output.facts(
        {
            "run": result.run,
            "bid": "the same" if result.same else "DIFFERENT",
            "objective": f"{then} EUR then, {now} EUR now",
        }
    )
    print(*result.differences, sep="\n", end="\n" * bool(result.differences))


def backfill(
    file: options.PortfolioFile,
    first: options.First,
    last: options.Last,
    stage: Annotated[
        str, typer.Option("--market", "--stage", metavar="MARKET", help=f"One of {', '.join(Market)}, or settle.")
    ] = FIRST.value,
    at_once: Annotated[int, typer.Option(min=1, help="How many days run at a time.")] = 2,
    again: Annotated[bool, typer.Option("--again", help="Also days that have run before.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Ask Airflow to backfill delivery days. Nothing reaches the outbox."""
    from rvpp.airflow.backfill import create_backfill

    dag, days = (
        create_backfill(load_own(file), stage, first, last, at_once, again=again),
        (last - first).days + 1,
    )
    if as_json:
        output.print_json({"dag_id": dag, "from": first, "to": last, "days": days})
    else:
        print(f"Airflow will run {dag} for {days} delivery days, {first} to {last}, while that DAG is switched on.")
