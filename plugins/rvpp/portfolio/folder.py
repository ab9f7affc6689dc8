"""A folder of portfolio files, in which one broken file stops no other."""

import functools
import os
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rvpp.errors import BadInput
from rvpp.portfolio.loading import file_name, load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.values import decode, file_version, read_bytes

FOLDER = "portfolio-folder"
"""The name under which a fault of the folder itself is reported."""


@dataclass(frozen=True)
class Broken:
    name: str
    error: str


def scan(folder: Path, is_wanted: Callable[[str], bool] | None = None) -> tuple[list[Portfolio], list[Broken]]:
    """Every `*.toml` in `folder` and every `*/portfolio.toml` below it. `folder` may also be one file.

    With `is_wanted`, a file is validated only if it may have such a name, which is far quicker to find out.
    """
    try:
        files = _portfolio_files(folder)
    except OSError as error:
        cause = f"The portfolio folder {folder} cannot be read: {error.strerror}."
        return [], [Broken(FOLDER, f"{cause} Mount or create it, or correct [rvpp] portfolios.")]
    portfolios: dict[str, Portfolio] = {}
    broken: dict[str, Broken] = {}
    for file in (file for file in files if is_wanted is None or is_wanted(_stated_name(file, file_version(file)))):
        try:
            portfolio = _load(file, tuple(map(file_version, (file, *_plant_tables(file, file_version(file))))))
            if twin := portfolios.get(portfolio.name):
                raise BadInput(f"{file}: the name '{portfolio.name}' is taken by {twin.file}. Rename one.")
            portfolios[portfolio.name] = portfolio
        except BadInput as error:
            broken.setdefault(file_name(file), Broken(file_name(file), str(error)))
    return list(portfolios.values()), list(broken.values())


def _portfolio_files(folder: Path) -> list[Path]:
    # Unlike the path's own methods, those of os.path never raise for an entry that cannot be looked at.
    if os.path.isfile(folder):  # noqa: PTH113
        return [folder]
    found = []
    for entry in sorted(folder.iterdir()):
        leads_nowhere = not os.path.exists(entry) and os.path.lexists(entry)  # noqa: PTH110
        if entry.name.startswith("."):
            continue
        if entry.suffix == ".toml":
            found.append(entry)
        elif leads_nowhere or os.path.lexists(entry / "portfolio.toml"):
            found.append(entry / "portfolio.toml")
    return found


@functools.lru_cache(maxsize=4096)
def _stated_name(file: Path, version: object) -> str:
    """The key `name` stands before the first table, so as a rule only those lines need be parsed."""
    try:
        text = decode(read_bytes(file))
    except BadInput:
        return file_name(file)
    for part in (re.split(r"(?m)^\s*\[", text, maxsplit=1)[0], text):
        with suppress(ValueError, RecursionError):
            return str(tomllib.loads(part).get("name", file_name(file)))
    return file_name(file)


@functools.lru_cache(maxsize=4096)
def _plant_tables(file: Path, version: object) -> list[Path]:
    """A change to one of these changes the portfolio. Whatever is wrong with the file shows when it is loaded."""
    with suppress(BadInput, ValueError, RecursionError, KeyError, TypeError, RuntimeError):
        if "plant_tables" in (text := decode(read_bytes(file))):
            return [file.parent / Path(one["path"]).expanduser() for one in tomllib.loads(text)["plant_tables"]]
    return []


@functools.lru_cache(maxsize=4096)
def _load(file: Path, version: object) -> Portfolio:
    return load_portfolio(file)
