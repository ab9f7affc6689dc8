"""Keeps and reads a day's settlements: a summary for each revision, with its ledger and its lines."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from rvpp.account.lines import Line, unit_lines
from rvpp.account.postings import Balance
from rvpp.account.settlement import Settlement
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.store import files, lock, upgrade
from rvpp.store.provisional import ProvisionalDays
from rvpp.store.runs import Damaged, Store
from rvpp.store.settled import NO_RUN, Lines, Settled

RECENT_DAYS = 30
_LOST = "A day's last settlement cannot be read. `rvpp settle --day` makes a new one."


def keep(store: Store, portfolio: Portfolio, summary: Settled, settlement: Settlement) -> Settled:
    """Stores a settlement as its day's next revision. The summary comes last, so that a revision is whole or absent."""
    folder = store.root / "settlements" / str(summary.day)
    with lock.hold(store.root / "locks" / f"{summary.day}-settlement"):
        summary = summary.replace(revision=max(files.numbers(folder, ".json"), default=0) + 1)
        if summary.run == NO_RUN:
            store.save(summary.home, "portfolio", portfolio)
        store.save(summary.home, summary.part("ledger"), settlement)
        store.save(summary.home, summary.part("lines"), Lines(lines=unit_lines(portfolio, settlement)))
        files.write_value(folder / f"{summary.revision:03}.json", summary)
    ProvisionalDays(store).drop(summary.day)
    return summary


def last_settlements(store: Store, first: date, last: date) -> tuple[dict[date, Settled], list[Damaged]]:
    """Returns each day's last revision, or its fault. An older one never stands in, since its figure was replaced."""
    settlements, damaged = store.by_day("settlements", Settled, first, last)
    readable = {settled.day: settled for settled in settlements}
    names = {str(day): f"{settled.revision:03}.json" for day, settled in readable.items()}
    lost = {file.day: file.with_advice(_LOST) for file in damaged if file.name > names.get(file.day, "")}
    return {day: settled for day, settled in readable.items() if str(day) not in lost}, list(lost.values())


def last_revisions(store: Store, days: Iterable[date]) -> dict[date, int]:
    """Returns the number of each settled day's last revision. It reads no file."""
    folder = store.root / "settlements"
    by_name = {str(day): day for day in days}
    paths = files.names_in_each(folder, [name for name in files.names(folder) if name in by_name])
    numbers = (path.removesuffix(".json").partition("/") for path in paths)
    return {by_name[name]: int(number) for name, _, number in numbers if number.isdecimal()}


def revision_of(store: Store, day: date, revision: int) -> Settled:
    return files.read_value(store.root / "settlements" / str(day) / f"{revision:03}.json", Settled)


def settlement_of(store: Store, settled: Settled) -> Settlement:
    """Returns the facts, trades and postings behind a summary."""
    return upgrade.settlement(store, settled) or store.load(settled.home, settled.part("ledger"), Settlement)


def portfolio_of(store: Store, settled: Settled) -> Portfolio:
    """Returns the units that a day was settled for, with the rule that it was settled by."""
    portfolio = store.portfolio_as_bid(settled.trading_runs)
    return portfolio.replace(market=portfolio.market.replace(settlement=settled.rule))


def lines_of(store: Store, settlements: Iterable[Settled]) -> tuple[dict[date, tuple[Line, ...]], dict[date, str]]:
    """Returns each day's lines, or why they are lost. Lines that cannot be read are added up again from the ledger."""
    paths = {lines_file(settled): settled for settled in settlements}
    lines = {}
    lost = {}
    for path, raw in files.read_many(store.root / "runs", list(paths)).items():
        settled = paths[path]
        with suppress(BadInput):
            lines[settled.day] = upgrade.lines(store, settled, files.parse_value(raw, Lines, path).lines)
            continue
        try:
            lines[settled.day] = tuple(unit_lines(portfolio_of(store, settled), settlement_of(store, settled)))
        except BadInput as error:
            lost[settled.day] = str(error)
    return lines, lost


def lines_file(settled: Settled) -> str:
    return f"{settled.home}/{settled.part('lines')}.json"


def recent_balance(store: Store, today: date) -> Balance:
    """Returns the imbalance of the recent days that were really traded."""
    settlements, _ = last_settlements(store, today - RECENT_DAYS * ONE_DAY, today - ONE_DAY)
    balances = [upgrade.with_balance(store, settled).balance for settled in settlements.values() if settled.live]
    return sum(filter(None, balances), Balance())
