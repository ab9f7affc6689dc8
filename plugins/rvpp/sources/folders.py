"""Which files a path in the portfolio file stands for."""

import glob
import re
from pathlib import Path

from rvpp.portfolio.model import Portfolio

_NOT_DATA = (".tmp", ".part", ".partial", ".crdownload", ".bak", ".md")


def entries_at(portfolio: Portfolio, given: str) -> list[Path] | None:
    """Returns the data files of a folder or a pattern, in order. It is None for the path of one file."""
    path = portfolio.path(given)
    if path.is_dir():
        entries = list(path.iterdir())
    elif not path.exists() and re.search(r"[*?[]", given):
        base = portfolio.file.parent
        entries = [base / name for name in glob.glob(given, root_dir=base)]  # noqa: PTH207
    else:
        return None
    return sorted(entry for entry in entries if entry.is_file() and holds_data(entry.name))


def holds_data(name: str) -> bool:
    """Says whether a file is more than an editor's lock, a backup or a download under way."""
    return not name.startswith((".", "~$")) and not name.endswith(_NOT_DATA)
