"""`receipt`."""

import getpass
import sys
from contextlib import redirect_stdout
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from rvpp.cli import options, output
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.store.names import load_own

if TYPE_CHECKING:
    from rvpp.desk.alerts import Alert


def receipt(
    file: options.PortfolioFile,
    day: Annotated[date, typer.Option(parser=options.day, metavar="DAY", help="The delivery day.")],
    market: Annotated[Market, typer.Option(help="The auction.")],
    revision: Annotated[int, typer.Option(metavar="N", help="As the manifest gives it.")],
    status: Annotated[str, typer.Option(metavar="sent|accepted|rejected")],
    unit: Annotated[str, typer.Option(help="A bidding unit, or up or down. By default the whole revision.")] = "",
    note: Annotated[str, typer.Option(help="Such as the operator's reason.")] = "",
    as_json: options.AsJson = False,
) -> None:
    """Report what became of a published revision at the operator."""
    portfolio = load_own(file)
    from rvpp.desk import receipts
    from rvpp.desk.watch import rejection_alert

    kept = receipts.add(portfolio, day, market, revision, status, unit=unit, note=note, by=getpass.getuser())
    output.print_json(kept) if as_json else print(receipts.told(kept))
    if kept.status == "rejected" and not _tell(portfolio, rejection_alert(portfolio, kept)):
        output.warn(["No alert could be sent from here. The watch and `rvpp check --gates` report the rejection."])


def _tell(portfolio: Portfolio, alert: "Alert") -> bool:
    from rvpp.airflow.outside import send

    with redirect_stdout(sys.stderr):  # Airflow logs to the standard output, which an uploader reads as JSON.
        return send(alert, portfolio)
