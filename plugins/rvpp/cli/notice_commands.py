"""`notice add`, `notice list` and `notice cancel`."""

import getpass
import shlex
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.market.calendar import madrid_date, madrid_text
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import KINDS, Notice
from rvpp.store.names import load_own

if TYPE_CHECKING:
    from rvpp.desk.gate_states import Verdict

app = typer.Typer(help="Outages, limits, overrides and pauses.", no_args_is_help=True, rich_markup_mode=None)

_WHEN = "Madrid time, as in '2026-03-14 09:30'. A date alone takes in that whole day."


@app.command()
def add(
    file: options.PortfolioFile,
    kind: Annotated[str, typer.Option(help=f"One of {', '.join(KINDS)}.")],
    first: Annotated[str, typer.Option("--from", metavar="TIME", help=_WHEN)],
    last: Annotated[
        str, typer.Option("--to", metavar="TIME", help="Likewise, and excluded. Without it, it has no end yet.")
    ] = "",
    unit: Annotated[str, typer.Option(help="A unit, a bidding unit or a connection. By default the portfolio.")] = "",
    value: Annotated[str, typer.Option(metavar="NUMBER", help="MW, or for a price EUR/MWh.")] = "",
    note: options.Why = "",
    by: options.Who = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what it would change, and keep nothing.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Keep a notice in the store, and say what it means for the bids that are out."""
    portfolio = load_own(file)
    from rvpp.desk import notice_entry
    from rvpp.desk.preview import likely_slips, preview

    typed = {"kind": kind, "unit": unit, "from": first, "to": last, "value": value, "note": note}
    by = by or getpass.getuser()
    if not dry_run:
        notice, is_new = notice_entry.add(portfolio, typed, by)
        output.warn(likely_slips(portfolio, notice, clock.now()))
        _report(portfolio, notice, notice_entry.added_text(notice, is_new=is_new), as_json)
        return
    notice = notice_entry.checked(portfolio, typed, by)
    output.warn(likely_slips(portfolio, notice, clock.now()))
    found = preview(portfolio, notice, clock.now())
    if as_json:
        output.print_json(found)
        return
    changes = [f"{mwh:+,.1f} MWh on {day}" for day, mwh in found.expected_mwh.items()]
    output.facts(
        {
            "would add": notice,
            "units": output.some(found.units),
            "expected output": ", ".join(changes) or None,
            "bids": "; ".join(f"{one.market.label} of {one.day} ({one.status})" for one in found.bids) or None,
        }
    )


@app.command()
def cancel(
    file: options.PortfolioFile,
    name: Annotated[str, typer.Argument(metavar="ID", help="As `notice list` shows it.")],
    void: Annotated[
        bool, typer.Option("--void", help="It never applied, not even in the hours that are over.")
    ] = False,
    note: options.Why = "",
    by: options.Who = None,
    as_json: options.AsJson = False,
) -> None:
    """End a notice now. The hours that are already under it stay so, and it stays on record."""
    portfolio = load_own(file)
    from rvpp.desk import notice_entry

    notice = notice_entry.cancel(portfolio, name, by or getpass.getuser(), note, void=void)
    _report(portfolio, notice, notice_entry.cancelled_text(portfolio, notice), as_json)


@app.command("list")
def list_(
    file: options.PortfolioFile,
    coming: Annotated[bool, typer.Option("--coming", help="Only those that are not over.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Show the notices of the store and of the desk's own file, cancelled ones too."""
    portfolio = load_portfolio(file)
    from rvpp.desk import notice_entry

    board = notice_entry.listed(portfolio, madrid_date(clock.now())) if coming else notice_entry.listed(portfolio)
    output.warn([*board.faults, *board.notes])
    if as_json:
        output.print_json({"notices": board.notices, "faults": board.faults})
        return
    rows = (
        (
            one.id,
            one.kind,
            one.unit or "all",
            madrid_text(one.start),
            madrid_text(one.end) if one.has_an_end else "no end yet",
            None if one.value is None else f"{one.value:g}",
            " ".join(filter(None, [one.by, madrid_text(one.issued) if one.issued else None])),
            _cancellation(one),
            one.note,
        )
        for one in board.notices
    )
    output.table(["id", "kind", "unit", "from", "to", "value", "entered", "cancelled", "note"], rows)


def _cancellation(notice: Notice) -> str:
    if notice.cancelled_at is None:
        return ""
    void = "(void) " if notice.void_from else ""
    return f"{notice.cancelled_by} {madrid_text(notice.cancelled_at)} {void}{notice.cancelled_note}"


def _report(portfolio: Portfolio, notice: Notice, text: str, as_json: bool) -> None:
    from rvpp.desk.notice_entry import consequences, listed, warnings_on

    outdated, oversold = consequences(portfolio, notice)
    output.warn([*listed(portfolio, madrid_date(clock.now())).faults, *warnings_on(portfolio, notice)])
    if as_json:
        bids = [{"day": gate.day, "market": gate.market} for gate in outdated if gate.can_bid]
        output.print_json({**dict(notice), "text": text, "bid_again": bids, "oversold_mwh": oversold})
        return
    print(text)
    print_bids_to_make_again(portfolio, outdated)
    for day, mwh in oversold.items():
        print(f"The day-ahead gate for {day} has closed: {mwh:,.1f} MWh are now oversold.")


def print_bids_to_make_again(portfolio: Portfolio, outdated: Iterable["Verdict"]) -> None:
    for gate in outdated:
        if gate.can_bid:
            print(f"{gate.why_bid_again} To bid again:")
            print(f"  rvpp bid {shlex.quote(str(portfolio.file))} --day {gate.day} --market {gate.market} --publish")
        else:
            print(gate.why_bid_again)
