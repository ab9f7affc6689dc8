"""A digest of each older day's inputs, as they were when the day was last looked at."""

from contextlib import suppress
from datetime import date

from pydantic import Field

from rvpp.errors import BadInput
from rvpp.store import files
from rvpp.store.runs import Store

_FILE = "digests.json"


class _Digests(files.Versioned):
    days: dict[date, str] = Field(default_factory=dict)


def read_digests(store: Store) -> dict[date, str]:
    """They only save work, so a file that is lost makes every day be looked at again."""
    with suppress(BadInput):
        return files.read_value(store.root / _FILE, _Digests).days
    return {}


def keep_digests(store: Store, days: dict[date, str]) -> None:
    files.write_value(store.root / _FILE, _Digests(days=dict(sorted((read_digests(store) | days).items()))))
