"""Where each day ended, so that a later day need not go back to the first to know where it opens."""

from contextlib import suppress
from datetime import date, datetime

from rvpp.account.facts import Opening
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY
from rvpp.store import files

_MOST_IDLE_DAYS = 45


class Closing(files.Versioned):
    day: date
    known_at: datetime
    levels: dict[str, Opening]


class Closings:
    """They only save work: each follows from facts that are kept elsewhere, and a newer one replaces it."""

    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / "closings"

    def keep(self, closing: Closing) -> None:
        if (kept := self._read(str(closing.day))) is None or kept.levels != closing.levels:
            files.write_value(self._folder / f"{closing.day}.json", closing)

    def last_before(self, day: date) -> Closing | None:
        if usual := self._read(str(day - ONE_DAY)):
            return usual
        days = [name.removesuffix(".json") for name in files.names(self._folder)]
        recent = [one for one in days if str(day - _MOST_IDLE_DAYS * ONE_DAY) <= one < str(day)]
        return next(filter(None, map(self._read, reversed(recent))), None)

    def _read(self, day: str) -> Closing | None:
        with suppress(BadInput):
            return files.read_value(self._folder / f"{day}.json", Closing)
        return None
