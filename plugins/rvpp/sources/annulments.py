"""Finds the periods of an intraday auction that were annulled, in the folders of its awards and its prices."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rvpp.arrays import Mask
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.sources import FileSource
from rvpp.series import quarters
from rvpp.sources.folders import entries_at, holds_data
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.omie_annulments import annulled_quarters
from rvpp.tables.archives import File, is_archive, members_of


class Annulments(NamedTuple):
    is_annulled: Mask
    """By quarter-hour."""
    faults: list[str]


def read_annulments(portfolio: Portfolio, day: date, market: Market) -> Annulments:
    """Returns what either operator has annulled, by the highest version of its list that can be read."""
    layouts = ("omanulaintra", portfolio.zone.annulments)
    versions: dict[str, dict[File, tuple[int, ...]]] = {layout: {} for layout in layouts}
    for source in (*(portfolio.awards_of(market) or ()), *(getattr(portfolio.prices, market) or ())):
        if not isinstance(source, FileSource):
            continue
        for file in _files_beside(source, portfolio, day):
            name = published_as(file.name)
            auction = source.auction or market.auction.number
            if name and name.kind in layouts and (name.day, name.auction) == (day, auction):
                versions[name.kind][file] = name.version

    is_annulled = np.zeros(len(quarters(day, day)), bool)
    faults = []
    for layout, by_file in versions.items():
        for file in sorted(by_file, key=by_file.__getitem__, reverse=True):
            try:
                is_annulled |= annulled_quarters(file.read(), str(file), layout, day)
                break
            except (BadInput, OSError) as error:
                faults.append(str(error))
    return Annulments(is_annulled, faults)


def _files_beside(source: FileSource, portfolio: Portfolio, day: date) -> list[File]:
    """Returns the files in the source's folders, since a pattern for results, such as `pibc*`, matches no annulment."""
    path = portfolio.path(source.path)
    matched = entries_at(portfolio, source.path)
    if matched is None:
        matched = [path]
    folders = {entry.parent for entry in matched} or {path if path.is_dir() else path.parent}
    beside = [entry for folder in folders for entry in folder.glob("*") if "anulaintra" in entry.name.lower()]
    files = []
    for entry in sorted({*matched, *beside}):
        if is_archive(entry):
            files += _members(entry, day)
        elif holds_data(entry.name):
            files.append(File(entry))
    return files


def _members(archive: Path, day: date) -> list[File]:
    name = published_as(archive.name)
    if name is None or name.is_about(day, day):
        with suppress(BadInput, OSError):  # Reading the results meets the fault too, and reports it.
            return members_of(archive)
    return []
