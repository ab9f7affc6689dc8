"""`explain`, `statement`, `reconcile` and `fleet`."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.market.calendar import as_month
from rvpp.portfolio.loading import load_portfolio
from rvpp.values import read_bytes

Owner = Annotated[str | None, typer.Option(metavar="NAME", help="Only this owner's units.")]
_MOST_ROWS = 20


def explain(
    file: options.PortfolioFile,
    day: Annotated[date, typer.Option(parser=options.day, metavar="DAY", help="It is settled first, if need be.")],
    as_json: options.AsJson = False,
) -> None:
    """Say why a day earned more or less than its day-ahead bid expected."""
    portfolio = load_portfolio(file)
    from rvpp.desk.explain import CAUSES, NotSettled, explain

    found = None
    with suppress(NotSettled):
        found = explain(portfolio, day)
    if found is None:
        from rvpp.studies.baselines import settle_with_baselines

        output.warn(f"{one.day} {one.outcome}" for one in settle_with_baselines(portfolio, day, day))
        found = explain(portfolio, day)
    output.warn([output.SIMULATED] * found.simulated + ["Backfilled, and never sent."] * (not found.live))
    output.assume(found.notes)
    if as_json:
        output.print_json(found)
        return
    causes = [(f"  {CAUSES[cause].lower()}", f"{round(eur):+,}") for cause, eur in found.causes_eur.items()]
    output.table([str(day), "EUR"], [("expected", found.expected_eur), *causes, ("settled", found.net_eur)])
    print(f"The worst case within the budgets was {output.eur(found.worst_case_eur)} EUR. A real day can be worse.")


def statement(
    file: options.PortfolioFile,
    first: options.First,
    last: options.Last,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Its name ends in .xlsx or .csv.")],
    owner: Owner = None,
    backfilled: options.Backfilled = False,
    as_json: options.AsJson = False,
) -> None:
    """Write what each unit sold, produced and earned on each day."""
    portfolio = load_portfolio(file)
    from rvpp.desk.statement import statement
    from rvpp.report.statement import render, summary
    from rvpp.store.files import save_bytes

    found = statement(portfolio, first, last, owner=owner, backfilled=backfilled)
    save_bytes(out, render(found, out.suffix))
    output.warn([output.SIMULATED] * found.simulated + _unsent(len(found.unsent)))
    output.warn(found.faults)
    if as_json:
        output.print_json({"file": out.absolute(), **summary(found)})
        return
    total, days = found.total, f"{len(found.lines)} settled, {len(found.unsettled)} listed as not settled"
    net = f"{sum(total.eur.values()):,.2f} EUR{output.imbalance(total.net_imbalance_mwh, total.imbalance_mwh)}"
    output.facts({"days": days, "net": net, "file": out.absolute()})


def reconcile(
    file: options.PortfolioFile,
    table: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="With `day`, perhaps `unit`, and a statement's columns. Or a reganecu."),
    ],
    first: Annotated[
        date | None, typer.Option("--from", parser=options.day, metavar="DAY", help="By default its months' first day.")
    ] = None,
    last: Annotated[
        date | None, typer.Option("--to", parser=options.day, metavar="DAY", help="And their last.")
    ] = None,
    owner: Owner = None,
    day_first: Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read 03/04.")] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="How to read 1.234.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Compare an invoice, REE's reganecu or any table of days with the statement."""
    portfolio = load_portfolio(file)
    from rvpp.report.reconcile import reconcile

    span, raw = {"first": first, "last": last}, read_bytes(table)
    found = reconcile(portfolio, raw, str(table), **span, owner=owner, day_first=day_first, decimal=decimal)
    output.warn([output.SIMULATED] * found.simulated)
    output.warn([*found.faults, *found.remarks])
    if as_json:
        output.print_json(found)
        return
    rows = [
        (
            one.day,
            one.unit or "all",
            one.column,
            *("none" if x is None else f"{x:,.3f}" for x in (one.ours, one.theirs)),
        )
        for one in found.differences
    ]
    if rows:
        output.table(["day", "unit", "column", "ours", "theirs"], rows)
    output.facts(
        {
            "compared": f"{found.compared:,} figures from {found.first} to {found.last}",
            "differences": len(rows),
            "only ours": ", ".join(map(str, found.only_ours)) or None,
            "only theirs": ", ".join(f"{day} ({why})" for day, why in found.only_theirs.items()) or None,
        }
    )


def fleet(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder of portfolios, or one portfolio.")],
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="By default yesterday's.")] = None,
    backfilled: options.Backfilled = False,
    as_json: options.AsJson = False,
) -> None:
    """Show each portfolio's profit, imbalance and open MW, and whose forecasts miss. The worst come first."""
    from rvpp.report.views.fleet import fleet_in

    found = fleet_in(folder, clock.now(), as_month(month) if month else None, backfilled=backfilled)
    output.warn([output.SIMULATED] * found["simulated"] + _unsent(found["unsent_days"] * (not backfilled)))
    output.warn(f"{one['portfolio']}: {error}" for one in found["portfolios"] for error in one["errors"])
    for row in found["portfolios"]:
        gaps = [f"{day} {gap}" for day, gap in row["gaps"].items()]
        output.warn([f"{row['portfolio']} is not whole: {output.some(gaps)}."] if gaps else [])
    if as_json:
        output.print_json(found)
        return
    total = found["total"] | {"portfolio": "all", "open_mw": found["open_mw"]}
    amounts = {"net_eur": "net EUR", "net_imbalance_mwh": "net imbalance MWh", "imbalance_mwh": "absolute MWh"}
    rows = (
        (one["portfolio"], one["days"], *(float(one[key]) for key in amounts), one["open_mw"])
        for one in (*found["portfolios"][:_MOST_ROWS], total)
    )
    output.table([found["month"], "days", *amounts.values(), "open MW"], rows)
    rows_of_plants = [
        (
            one["plant"],
            one["portfolio"],
            one["vendor"] or "as bid",
            f"{one['error_share']:.1%}",
            f"{one['bias_share']:+.1%}",
        )
        for one in found["plants"][:_MOST_ROWS]
    ]
    if rows_of_plants:
        output.table(["plant", "portfolio", "forecast", "error of max_mw", "bias"], rows_of_plants)


def _unsent(days: int) -> list[str]:
    return [f"Left out: {output.counted(days, 'backfilled day')}, never sent. --backfilled counts them."] * bool(days)
