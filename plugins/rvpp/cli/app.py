"""The entry point. A user's mistake ends in a message and an exit status, never a traceback."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence

import typer

from rvpp.cli import accounts, bid, history, money, notices, portfolios, problems, receipts, reruns
from rvpp.errors import BadInput, RvppError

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
    accounts.settle,
    money.explain,
    money.statement,
    money.reconcile,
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
app.add_typer(notices.app, name="notice")


def script() -> None:
    """`main`, in a process of its own. It is short-lived, so the garbage collector is asked to look seldom."""
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The forecast uses one, and idle ones spin as they start.
    try:
        main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A console that cannot show a name still shows the bid.
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    try:
        app(arguments, prog_name="rvpp")
    except RvppError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(
            f"error: {error.filename or 'a file or the store'} cannot be used: {error.strerror or error}.",
            file=sys.stderr,
        )
        sys.exit(BadInput.exit_status)
