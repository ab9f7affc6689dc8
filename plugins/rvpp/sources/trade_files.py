"""Finds and parses the files of `[trades]`: the desk's own tables, and OMIE's `trades` and `pibcic`."""

import functools
import re
from dataclasses import dataclass, field
from datetime import date

from rvpp.errors import BadInput
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import DeskTable
from rvpp.portfolio.trades import BookedTrade
from rvpp.sources.folders import entries_at, holds_data
from rvpp.sources.formats.omie_rounds import Round, Traded, is_pibcic, read_rounds
from rvpp.sources.formats.omie_trades import is_omie_trades, read_omie_trades
from rvpp.sources.formats.trades import TradeTable, read_trade_table
from rvpp.tables.archives import File, is_archive, members_of
from rvpp.values import file_version

_OMIES_NAME = re.compile(r"(?i)(?P<kind>[a-z_]+?)_(?:[a-z\d]{2,8}_)?(?P<day>\d{8})(?P<round>\d*)\.(?P<version>\d+)")


@dataclass
class TradeFiles:
    tables: list[TradeTable] = field(default_factory=list)
    of_omie: list[BookedTrade] = field(default_factory=list)
    rounds: dict[Round, list[Traded]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    """One for each file that cannot be read."""


def read_trade_files(portfolio: Portfolio, first: date, last: date, units: frozenset[str]) -> TradeFiles:
    """Reads the files that may be about those days. Of OMIE's, only those bidding units' trades are kept."""
    read = TradeFiles()
    for file in _about(_listed(portfolio, read.faults), first, last):
        try:
            content = _parsed(file, file_version(file.path), portfolio.trades, units)
        except BadInput as error:
            read.faults.append(str(error))
            continue
        if isinstance(content, TradeTable):
            read.tables.append(content)
        elif isinstance(content, dict):
            read.rounds |= content
        else:
            read.of_omie += content
    return read


def _listed(portfolio: Portfolio, faults: list[str]) -> list[File]:
    """Returns the files, and adds to `faults` each archive that cannot be opened. A folder may be empty."""
    given = portfolio.trades.path or ""
    entries = entries_at(portfolio, given)
    files = []
    for path in [portfolio.path(given)] if entries is None else entries:
        try:
            files += members_of(path) if is_archive(path) else [File(path)]
        except BadInput as error:
            faults.append(str(error))
    return [file for file in files if holds_data(file.name)]


def _about(files: list[File], first: date, last: date) -> list[File]:
    """Returns the desk's own files, and of OMIE's files of trades on those days the highest version."""
    own = []
    highest: dict[tuple[str, ...], tuple[int, File]] = {}
    for file in files:
        if not (name := _OMIES_NAME.fullmatch(file.name)):
            own.append(file)
            continue
        kind = name["kind"].lower()
        is_about_them = f"{first.year:04}{first:%m%d}" <= name["day"] <= f"{last.year:04}{last:%m%d}"
        key = kind, name["day"], name["round"]
        version = int(name["version"])
        if kind in ("trades", "pibcic") and is_about_them and version > highest.get(key, (-1,))[0]:
            highest[key] = version, file
    return [*own, *(file for _, file in highest.values())]


@functools.lru_cache(maxsize=512)
def _parsed(
    file: File, version: object, settings: DeskTable, units: frozenset[str]
) -> TradeTable | list[BookedTrade] | dict[Round, list[Traded]]:
    """Parses a file. It is cached, since each day looks at the same tables."""
    raw = file.read()
    if is_pibcic(raw):
        return read_rounds(raw, str(file))
    if is_omie_trades(raw):
        return read_omie_trades(raw, str(file), units)
    return read_trade_table(raw, str(file), settings)
