"""A folder of portfolio files, in which one broken file stops no other."""

import functools
import glob
from dataclasses import dataclass
from pathlib import Path

from rvpp.errors import BadInput
from rvpp.portfolio.model import Portfolio, file_name, load_portfolio
from rvpp.values import file_version

_PATTERNS = ("*.toml", "*/portfolio.toml")


@dataclass(frozen=True)
class Broken:
    name: str
    error: str


def scan(folder: Path) -> tuple[list[Portfolio], list[Broken]]:
    """Every `*.toml` in `folder` and every `*/portfolio.toml` below it. `folder` may also be one file."""
    # Unlike the path's own method, this skips hidden entries and goes on past one that cannot be looked at.
    names = [name for pattern in _PATTERNS for name in glob.glob(pattern, root_dir=folder)]  # noqa: PTH207
    files = [folder] if folder.is_file() else sorted(folder / name for name in names)
    portfolios: dict[str, Portfolio] = {}
    broken: dict[str, Broken] = {}
    for file in files:
        try:
            portfolio = _load(file, file_version(file))
            if twin := portfolios.get(portfolio.name):
                raise BadInput(f"{file}: the name '{portfolio.name}' is taken by {twin.file}. Rename one.")
            portfolios[portfolio.name] = portfolio
        except BadInput as error:
            broken.setdefault(file_name(file), Broken(file_name(file), str(error)))
    return list(portfolios.values()), list(broken.values())


@functools.lru_cache(maxsize=4096)
def _load(file: Path, version: object) -> Portfolio:
    return load_portfolio(file)
