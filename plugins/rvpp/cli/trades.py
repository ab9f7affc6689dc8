"""`trade add`, `trade list` and `trade cancel`."""

import getpass
from datetime import date
from typing import Annotated

import typer

from rvpp.cli import options, output
from rvpp.cli.notice_commands import print_bids_to_make_again
from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import TRADE_MARKETS, BookedTrade, NeedsConfirming
from rvpp.store.names import load_own

app = typer.Typer(help="Trades outside the auctions.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def add(
    file: options.PortfolioFile,
    unit: Annotated[str, typer.Option(metavar="CODE", help="The bidding unit.")],
    side: Annotated[str, typer.Option(metavar="sell|buy", help="What the bidding unit did.")],
    first: Annotated[str, typer.Option("--from", metavar="TIME", help="Madrid time, as in '2026-03-14 18:00'.")],
    last: Annotated[str, typer.Option("--to", metavar="TIME", help="Likewise, and excluded.")],
    mw: Annotated[str, typer.Option(metavar="NUMBER", help="The power, in every period of that span.")],
    price: Annotated[str, typer.Option(metavar="NUMBER", help="In EUR/MWh.")],
    market: Annotated[str, typer.Option(help=f"One of {', '.join(TRADE_MARKETS)}.")] = "continuous",
    trade_id: Annotated[str, typer.Option("--id", metavar="ID", help="One id counts once.")] = "",
    confirm: Annotated[bool, typer.Option("--confirm", help="Its unusual size or price is meant.")] = False,
    note: options.Why = "",
    by: options.Who = None,
    as_json: options.AsJson = False,
) -> None:
    """Book a trade. It moves the position, the schedule and every later bid."""
    portfolio = load_own(file)
    from rvpp.desk import trade_entry

    typed = dict(zip(trade_entry.FIELDS, (trade_id, unit, side, first, last, mw, price, market, note), strict=True))
    try:
        trade, text = trade_entry.add(portfolio, typed, by or getpass.getuser(), is_confirmed=confirm)
    except NeedsConfirming as doubt:
        raise BadInput(f"Nothing was booked: {doubt} If that is meant, add --confirm.") from None
    _report(portfolio, trade, text, as_json)


@app.command()
def cancel(
    file: options.PortfolioFile,
    trade_id: Annotated[str, typer.Argument(metavar="ID", help="As `trade list` shows it.")],
    note: options.Why = "",
    by: options.Who = None,
    as_json: options.AsJson = False,
) -> None:
    """Take a trade out of every figure. It stays on record."""
    portfolio = load_own(file)
    from rvpp.desk import trade_entry

    trade, text = trade_entry.cancel(portfolio, trade_id, by or getpass.getuser(), note)
    _report(portfolio, trade, text, as_json)


@app.command("list")
def list_(
    file: options.PortfolioFile,
    day: Annotated[date | None, typer.Option(parser=options.day, metavar="DAY", help="By default, every day.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show the trades of the store, the desk's tables and OMIE's files, cancelled ones too."""
    portfolio = load_portfolio(file)
    from rvpp.desk import trade_entry

    book = trade_entry.listed(portfolio, day or date.min, day or date.max)
    output.warn([*book.lost_files, *book.faults])
    if as_json:
        output.print_json(book.as_data())
        return
    headers = ["id", "unit", "side", "from", "to", "MW", "EUR/MWh", "market", "entered", "cancelled"]
    output.table(headers, map(_row, book.trades))


def _row(trade: BookedTrade) -> list[str]:
    span = [madrid_text(trade.start), madrid_text(trade.end)]
    price = "" if trade.price_eur_mwh is None else f"{trade.price_eur_mwh:g}"
    entered = trade.origin or f"{trade.by} {madrid_text(trade.known_at)}"
    cancelled = f"{trade.cancelled_by} {madrid_text(trade.cancelled_at)}" if trade.cancelled_at else ""
    return [trade.id, trade.unit, trade.side, *span, f"{trade.mw:g}", price, trade.market, entered, cancelled]


def _report(portfolio: Portfolio, trade: BookedTrade, text: str, as_json: bool) -> None:
    from rvpp.desk.notice_entry import consequences

    outdated, _ = consequences(portfolio, trade)
    if as_json:
        bids = [{"day": gate.day, "market": gate.market} for gate in outdated if gate.can_bid]
        output.print_json({**dict(trade), "text": text, "bid_again": bids})
        return
    print(text)
    print_bids_to_make_again(portfolio, outdated)
