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
HasBid = Callable[[Portfolio, Path], bool]
"""Says whether that file made the last live bid in the portfolio's store."""


@dataclass(frozen=True)
class Broken:
    name: str
    error: str


def scan(
    folder: Path, has_bid: HasBid, is_wanted: Callable[[str], bool] | None = None
) -> tuple[list[Portfolio], list[Broken]]:
    """Reads every `*.toml` in `folder` and every `*/portfolio.toml` below it. `folder` may also be one file.

    With `is_wanted`, a file is validated only if it may have such a name, which is far quicker to find out.
    """
    try:
        claims = files_by_name(folder)
    except OSError as error:
        cause = f"The portfolio folder {folder} cannot be read: {error.strerror}."
        return [], [Broken(FOLDER, f"{cause} Mount or create it, or correct [rvpp] portfolios.")]
    portfolios: list[Portfolio] = []
    broken: dict[str, Broken] = {}
    for name, files in claims.items():
        if is_wanted and not is_wanted(name):
            continue
        holder = _holder_of(name, files, has_bid)
        for file in files:
            try:
                portfolio = _load_cached(file)
                if file != holder:
                    raise name_is_taken(portfolio, holder)
                portfolios.append(portfolio)
            except BadInput as error:
                broken.setdefault(file_name(file), Broken(file_name(file), str(error)))
    return portfolios, list(broken.values())


def files_by_name(folder: Path) -> dict[str, list[Path]]:
    """Returns the folder's portfolio files by the name that each states, even if it is broken otherwise."""
    claims: dict[str, list[Path]] = {}
    for file in _portfolio_files(folder):
        claims.setdefault(_stated_name(file, file_version(file)), []).append(file)
    return claims


def names_near(file: Path) -> dict[str, list[Path]]:
    """Returns `files_by_name` of each folder through which Airflow could find this file."""
    file = file.absolute()
    claims: dict[str, list[Path]] = {}
    for folder in file.parents[: 2 if file.name == "portfolio.toml" else 1]:
        with suppress(OSError):
            for name, files in files_by_name(folder).items():
                claims.setdefault(name, []).extend(other for other in files if other != file)
    return {name: files for name, files in claims.items() if files}


def name_is_taken(newcomer: Portfolio, holder: Path) -> BadInput:
    return BadInput(f"{newcomer.file}: the name '{newcomer.name}' is taken by {holder}. Give this file another name.")


def _holder_of(name: str, files: list[Path], has_bid: HasBid) -> Path:
    """Returns the file that keeps a name. If the store cannot tell, no bid is better than another portfolio's."""
    if len(files) == 1:
        return files[0]
    sound: dict[Path, Portfolio] = {}
    for file in files:
        with suppress(BadInput):
            sound[file] = _load_cached(file)

    def claim(file: Path) -> tuple[bool, bool, bool]:
        asked = [sound[file]] if file in sound else sound.values()
        return any(has_bid(portfolio, file) for portfolio in asked), file_name(file) == name, file not in sound

    return max(files, key=claim)


def _load_cached(file: Path) -> Portfolio:
    tables = _plant_tables(file, file_version(file))
    return _load(file, tuple(map(file_version, (file, *tables))))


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
