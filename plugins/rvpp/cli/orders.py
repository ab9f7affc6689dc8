"""`orders`."""

import sys
from datetime import date
from typing import Annotated

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.errors import NoValidBid
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.names import load_own


def orders(
    file: options.PortfolioFile,
    day: Annotated[
        date | None, typer.Option(parser=options.day, metavar="DAY", help="Print only this delivery day's.")
    ] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Put the whole list in the outbox.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Print, as CSV, limit orders for the continuous market, for every period that can still be traded."""
    portfolio = load_own(file) if publish else load_portfolio(file)
    from rvpp.desk.orders import order_list, orders_csv
    from rvpp.pipeline.rounds import publish_orders
    from rvpp.report.views.orders import of_day, orders_data

    listed = order_list(portfolio, clock.now())
    outbox = publish_orders(portfolio, listed) if publish else None
    output.notes(listed.notes, listed.assumptions)
    said = dict.fromkeys([entry.text for entry in listed.withheld] + [entry.text for entry in listed.warnings])
    output.warn(text for text in said if text not in listed.errors)
    shown = of_day(listed, day)
    if as_json:
        output.print_json(orders_data(shown) | {"outbox": outbox})
    else:
        sys.stdout.write(orders_csv(shown.orders).decode())
    if listed.errors:
        raise NoValidBid("\n".join(listed.errors))
