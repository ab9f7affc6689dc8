"""A folder of portfolio files, in which one broken file stops no other."""

import functools
from dataclasses import dataclass
from pathlib import Path

from rvpp.errors import BadInput
from rvpp.portfolio.model import Portfolio, file_name, load_portfolio


@dataclass(frozen=True)
class Broken:
    name: str
    error: str


def scan(folder: Path) -> tuple[list[Portfolio], list[Broken]]:
    """Every `*.toml` in `folder` and every `*/portfolio.toml` below it. `folder` may also be one file."""
    files = [folder] if folder.is_file() else sorted([*folder.glob("*.toml"), *folder.glob("*/portfolio.toml")])
    portfolios: dict[str, Portfolio] = {}
    broken: dict[str, Broken] = {}
    for file in files:
        if file.name.startswith("."):
            continue
        try:
            portfolio = _load(file, file.stat().st_mtime_ns if file.exists() else 0)
            if twin := portfolios.get(portfolio.name):
                raise BadInput(f"{file}: the name '{portfolio.name}' is taken by {twin.file}. Rename one.")
            portfolios[portfolio.name] = portfolio
        except BadInput as error:
            broken.setdefault(file_name(file), Broken(file_name(file), str(error)))
    return list(portfolios.values()), list(broken.values())


@functools.lru_cache(maxsize=4096)
def _load(file: Path, modified_ns: int) -> Portfolio:
    return load_portfolio(file)
