"""A portfolio file -> a portfolio, or an error that says what to mend."""

import os
import re
import tomllib
from pathlib import Path

from rvpp.errors import BadInput
from rvpp.grouped_warnings import first_few
from rvpp.portfolio import mistakes, settings
from rvpp.portfolio.agreements import faults_in_agreements, with_agreements
from rvpp.portfolio.model import UNIT_KEYS, Portfolio
from rvpp.portfolio.zone_limits import keys_of_another_zone
from rvpp.values import decode, read_bytes


def load_portfolio(file: Path) -> Portfolio:
    """Read a portfolio file, or the `portfolio.toml` in a folder."""
    if os.path.isdir(file):  # noqa: PTH112  Unlike the path's own method, it never raises.
        file /= "portfolio.toml"
    text = decode(read_bytes(file))
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{file} is not valid TOML: {mistakes.syntax_fault(text, error)}") from None
    except ValueError as error:  # A number too long to convert.
        raise BadInput(f"{file} is not valid TOML: {error}") from None
    except RecursionError:
        raise BadInput(f"{file} is not valid TOML: its lists or tables are nested too deeply.") from None
    if slip := mistakes.single_brackets(text):
        raise BadInput(f"{file}: {slip}")
    if "file" in data:
        raise BadInput(f"{file}: unknown key 'file'. Remove it.")
    if any(key in data for key in ("plant_tables", "contract_tables", "owner_tables")):
        from rvpp.portfolio.row_tables import with_their_rows  # It loads the readers of tables.

        data = with_their_rows(data, file)
    require_a_size_that_is_taken(data, file)
    portfolio = Portfolio.parse({"name": file_name(file), **data, "file": file.absolute()}, file)
    if faults := [*keys_of_another_zone(portfolio), *faults_in_agreements(portfolio)]:
        raise BadInput("\n".join(f"{file}: {fault}" for fault in first_few(faults)))
    return with_agreements(portfolio)


def require_a_size_that_is_taken(data: object, origin: object) -> None:
    """Of a portfolio or a problem, before any of it is validated."""
    kinds = [data.get(kind) for kind in UNIT_KEYS] if isinstance(data, dict) else []
    if (count := sum(len(units) for units in kinds if isinstance(units, list))) > settings.MOST_UNITS:
        limit = f"rvpp takes at most {settings.MOST_UNITS:,} in one portfolio"
        raise BadInput(f"{origin} has {count:,} units, and {limit}. Split it by bidding unit.")


def file_name(file: Path) -> str:
    """The name that a file gives a portfolio which states none, or cannot be read."""
    stem = file.absolute().parent.name if file.stem == "portfolio" else file.stem
    return re.sub(r"[^\w-]+", "-", stem).strip("-")[:64] or "portfolio"
