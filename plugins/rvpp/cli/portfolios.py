"""`init` and `check`."""

from collections import Counter, defaultdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rvpp import clock
from rvpp.cli import options, output
from rvpp.errors import BadInput, NoValidBid
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.model import Portfolio
from rvpp.store.names import load_own

if TYPE_CHECKING:
    from rvpp.desk.gates import Verdict
    from rvpp.pipeline.check import Findings


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    name: Annotated[
        str | None, typer.Option(help="It names the DAGs. By default demo, unless a portfolio nearby has that.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Write DIR/portfolio.toml, which bids as it stands on simulated data."""
    from rvpp.portfolio.example import example_text, free_name
    from rvpp.store.files import save_text

    file = folder / "portfolio.toml"
    if file.exists():
        raise BadInput(f"{file} exists already, and is left as it is. Choose another folder.")
    name = free_name(file, name)
    save_text(file, example_text(name))
    if as_json:
        output.print_json({"portfolio": file.absolute(), "name": name})
    else:
        print(f"Wrote {file}, named {name}, on simulated data. Next: rvpp bid {file}")


def check(
    file: options.PortfolioFile,
    day: options.Day = None,
    gates: Annotated[
        bool,
        typer.Option("--gates", help="For a monitor: exit with 3 if a bid is overdue, lost, outdated or rejected."),
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Read the file and every source, and say what is wrong, missing or stale."""
    portfolio = load_own(file)
    if gates:
        _check_gates(portfolio, day, as_json)
        return
    from rvpp.pipeline.check import check

    found = check(portfolio, day)
    if as_json:
        output.print_json(found)
        if found.errors:
            raise BadInput("\n".join(found.errors))
        return
    _show_tables(_one_of_each_way(found) if portfolio.is_large else found.tables)
    sound = _sound_series_of_plants(portfolio, found) if portfolio.is_large else {}
    rows = (
        (
            s.name,
            ", ".join(s.sources) or "none",
            s.known_until and madrid_text(s.known_until),
            "ok" if s.complete else "stale" if s.sources else "doubted" if s.doubt else "missing",
        )
        for s in found.series
        if s.name not in sound
    )
    added_up = ((f"{count} × {what}", None, None, "ok") for what, count in Counter(sound.values()).items())
    output.table(["series", "source", "known until", f"for {found.day}"], [*rows, *added_up])
    errors, warnings = output.counted(len(found.errors), "error"), output.counted(len(found.warnings), "warning")
    print(f"{portfolio.name}: {errors}, {warnings}.", flush=True)
    # Errors come first, since the warnings often follow from them.
    output.warn(found.errors, "error")
    output.warn(found.warnings)
    output.assume(found.assumptions)
    if found.errors:
        raise typer.Exit(BadInput.exit_status)


def _sound_series_of_plants(portfolio: Portfolio, found: "Findings") -> dict[str, str]:
    from rvpp.pipeline.check import series_of_plants

    labels = series_of_plants(portfolio)
    return {state.name: labels[state.name] for state in found.series if state.complete and state.name in labels}


def _one_of_each_way(found: "Findings") -> dict[str, list[Any]]:
    """Returns one series' tables for each way of reading. The rarest comes first, since that is where a slip shows."""
    kinds = {state.name: state.kind for state in found.series}
    ways: dict[object, list[str]] = defaultdict(list)
    for series, reports in found.tables.items():
        how = [(table.zone, table.stamps, table.row_minutes, table.unit, table.scale) for table in reports]
        ways[kinds.get(series), *how].append(series)
    return {
        f"{first}, and {len(others)} read alike" if others else first: found.tables[first]
        for first, *others in sorted(ways.values(), key=len)
    }


def _show_tables(by_series: dict[str, list[Any]]) -> None:
    for series, tables in by_series.items():
        for one in tables:
            rows = "numbered periods" if one.stamps == "numbered" else f"stamped at the {one.stamps}"
            issued = f", issued at '{one.issued_column}'" if one.issued_column else ""
            print(f"{series}: {one.file}")
            print(
                f"  time   '{one.time_column}', {one.zone or 'with offsets'}, {one.row_minutes} minutes, {rows}{issued}"
            )
            print(f"  value  '{one.column}', unit {one.unit or 'not stated or overridden'}, scale {one.scale:g}")
            print(f"  line {one.line}: {one.typed}  is read as  {one.value:g} from {madrid_text(one.start)}")


def _gate_line(found: "Verdict") -> str:
    receipt = f", {found.receipt}" if found.receipt and found.receipt != found.status else ""
    return f"{found.status}{receipt}. {found.note or ''}".strip()


def _check_gates(portfolio: Portfolio, day: date | None, as_json: bool) -> None:
    """Without a day, the auctions that are held today, and today's bids that are still being updated."""
    from rvpp.desk.gates import verdict
    from rvpp.desk.snapshot import take_snapshot
    from rvpp.desk.watch import watched

    now = clock.now()
    verdicts = (
        [verdict(portfolio, day, market, now) for market in portfolio.markets] if day else watched(portfolio, now)
    )
    held, updates = verdicts[: len(portfolio.markets)], verdicts[len(portfolio.markets) :]
    output.warn(
        dict.fromkeys(
            fault
            for one in {found.day for found in verdicts}
            for fault in take_snapshot(portfolio, one, now).notice_faults
        )
    )
    output.warn(f"Nobody was told: {one.text}" for one in take_snapshot(portfolio, held[0].day, now).undelivered_alerts)
    overdue = [one.overdue for one in verdicts if one.overdue]
    if as_json:
        gates = {gate.market: gate.as_data() for gate in held}
        today = {gate.market: gate.as_data() for gate in updates}
        day = max(one.day for one in held)
        output.print_json({"portfolio": portfolio.name, "day": day, "overdue": overdue, "gates": gates, "today": today})
    else:
        output.facts({f"{one.market.label}, {one.day}": _gate_line(one) for one in verdicts})
    if overdue:
        raise NoValidBid("\n".join(overdue))
    if not as_json:
        print(f"{portfolio.name}: no bid is overdue.")
