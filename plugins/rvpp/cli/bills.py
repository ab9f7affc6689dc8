"""`bill` and `recore`."""

import getpass
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.errors import BadInput
from rvpp.market.calendar import as_month, madrid_date
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.store.names import load_own


def bill(
    file: options.PortfolioFile,
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month of delivery.")],
    owner: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default every owner, with the desk's sum.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its name ends in .xlsx, or for an owner in .html.")
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="Freeze it. Later changes come as corrections.")] = False,
    backfilled: options.Backfilled = False,
    by: options.Who = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what an owner is owed for a month, write it, or close it."""
    portfolio = load_own(file) if close else load_portfolio(file)
    first = as_month(month)
    if out and out.suffix.lower() not in ((".xlsx", ".html") if owner else (".xlsx",)):
        raise BadInput(f"A bill cannot be a '{out.suffix}' file. End its name in .xlsx, or with --owner in .html.")
    if close and backfilled:
        raise BadInput("Backfilled days were never sent, so no bill of them is closed. Leave out --backfilled.")
    if close:
        from rvpp.desk.bills import close_month

        close_month(portfolio, first, owner, by or getpass.getuser())
    if owner is None:
        _desks_month(portfolio, first, out, backfilled, as_json)
    else:
        _owners_bill(portfolio, first, owner, out, backfilled, as_json)


def recore(
    file: options.PortfolioFile,
    year: Annotated[int | None, typer.Option(min=2000, max=2099, help="By default this one.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Count each RECORE plant's equivalent hours of a year."""
    portfolio = load_portfolio(file)
    from rvpp.desk.recore import recore_year

    counted = recore_year(portfolio, year or madrid_date(clock.now()).year)
    output.warn([output.SIMULATED] if counted.simulated else [])
    gaps = {
        "Not settled, so not counted": counted.uncounted_days,
        "Without prices, so counted whole": counted.unpriced_days,
    }
    output.warn(f"{label}: {output.some(days)}." for label, days in gaps.items() if days)
    if as_json:
        output.print_json(counted)
        return
    rows = (
        (
            *(plant.unit, plant.days, plant.output_mwh, plant.left_out_mwh, plant.restricted_mwh),
            f"{plant.hours:,.1f}",
            None if plant.support_share is None else f"{plant.support_share:.0%}",
        )
        for plant in counted.plants
    )
    output.table([str(counted.year), "days", "MWh", "left out", "restricted", "hours", "support"], rows)


def _owners_bill(
    portfolio: Portfolio, month: date, owner: str, out: Path | None, backfilled: bool, as_json: bool
) -> None:
    from rvpp.desk.bills import bill_of
    from rvpp.report.views.bills import bill_data, items_of

    own = bill_of(portfolio, month, owner, backfilled=backfilled)
    data = bill_data(own)
    if out and out.suffix.lower() == ".html":
        from rvpp.report import pages

        _save(out, pages.bill(pages.Site(None, clock.now()), own).encode())
    elif out:
        from rvpp.report.bill import owners_workbook

        _save(out, owners_workbook(portfolio, own))
    output.warn(data["notes"][:-1])
    if as_json:
        output.print_json(data | {"file": out and out.absolute()})
        return
    rows = [(f"{label}: {detail}" if detail else label, f"{eur:,.2f}") for label, detail, eur in items_of(own)]
    output.table([f"{owner}, {month:%Y-%m}, {own.status}", "EUR"], [*rows, ("Due", f"{own.due_eur:,.2f}")])
    print(f"Netting saved {data['netting_saved_eur']:,.2f} EUR.", end=" ")
    print(f"The generation tax of about {data['tax_eur']:,.2f} EUR is not taken off.", data["notes"][-1])


def _desks_month(portfolio: Portfolio, month: date, out: Path | None, backfilled: bool, as_json: bool) -> None:
    from rvpp.desk.bills import desk_month
    from rvpp.portfolio.agreements import unmatched_owners
    from rvpp.report.views.bills import bridge_of, desk_month_data, shares_of

    whole = desk_month(portfolio, month, backfilled=backfilled)
    if out:
        from rvpp.report.bill import desks_workbook

        _save(out, desks_workbook(whole))
    output.warn([output.SIMULATED] if whole.simulated else [])
    output.warn([*whole.faults, *(f"{day} {why}." for day, why in whole.waiting.items()), *unmatched_owners(portfolio)])
    output.assume(
        portfolio.grouped_warnings(dict.fromkeys([*whole.notes, *(note for own in whole.bills for note in own.notes)]))
    )
    if as_json:
        output.print_json(desk_month_data(whole) | {"file": out and out.absolute()})
        return
    rows = [(f"  {own.owner}, {own.status}", own.due_eur) for own in whole.bills]
    rows += [(item.label, item.eur) for item in shares_of(whole)]
    rows += [("The portfolio", whole.portfolio_eur), *((f"  {item.label}", item.eur) for item in bridge_of(whole))]
    output.table([f"{portfolio.name}, {month:%Y-%m}", "EUR"], [(label, f"{eur:,.2f}") for label, eur in rows])


def _save(out: Path, content: bytes) -> None:
    from rvpp.store.files import save_bytes

    save_bytes(out, content)
