"""Every command, in the order of `--help`."""

import typer

from rvpp.cli import (
    accounts,
    bid,
    bills,
    history,
    money,
    notice_commands,
    orders,
    portfolios,
    problems,
    receipts,
    reruns,
    trades,
)

app = typer.Typer(
    help="Bid a renewable virtual power plant into Spain's day-ahead, intraday and reserve markets.\n\n"
    "Exit status: 0 done, 2 bad input, 3 no valid bid, 4 gate closed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    portfolios.init,
    portfolios.check,
    bid.bid,
    receipts.receipt,
    accounts.schedule,
    accounts.position,
    orders.orders,
    accounts.settle,
    money.explain,
    money.statement,
    money.reconcile,
    bills.bill,
    bills.recore,
    money.fleet,
    problems.solve,
    problems.assess,
    history.forecast,
    history.backtest,
    history.tune,
    reruns.replay,
    reruns.backfill,
    accounts.prune,
):
    app.command()(command)
app.add_typer(notice_commands.app, name="notice")
app.add_typer(trades.app, name="trade")
