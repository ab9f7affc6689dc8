"""The portfolio that `rvpp init` writes."""

from itertools import chain, count
from pathlib import Path

from rvpp import shipped
from rvpp.errors import BadInput
from rvpp.portfolio.folder import names_near
from rvpp.portfolio.loading import file_name
from rvpp.portfolio.model import require_a_usable_name

_USUAL_NAME = "demo"


def example_text(name: str) -> str:
    return shipped.EXAMPLE.read_text(encoding="utf-8").replace(f'name = "{_USUAL_NAME}"', f'name = "{name}"', 1)


def free_name(file: Path, wanted: str | None) -> str:
    """Returns a name for a new file that none of its neighbours has."""
    taken = names_near(file)
    if wanted is None:
        numbered = (f"{_USUAL_NAME}-{number}" for number in count(2))
        return next(name for name in chain([_USUAL_NAME, file_name(file)], numbered) if name not in taken)
    try:
        require_a_usable_name(wanted)
    except ValueError as error:
        raise BadInput(f"--name {error}") from None
    if wanted in taken:
        raise BadInput(f"The name '{wanted}' is taken by {taken[wanted][0]}. Choose another.")
    return wanted
