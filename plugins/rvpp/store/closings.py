"""Where each day ended, so that a later day need not go back to the first to know where it opens."""

from datetime import date, datetime

from rvpp.account.facts import Opening
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY
from rvpp.store import files
from rvpp.store.runs import Damaged

_MOST_IDLE_DAYS = 45
_ADVICE = "A day's closing levels cannot be read, so they are worked out from what else is known."


class Closing(files.Versioned):
    day: date
    known_at: datetime
    levels: dict[str, Opening]


class Closings:
    """They only save work: each follows from facts that are kept elsewhere, and a newer one replaces it."""

    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / "closings"

    def keep(self, closing: Closing) -> None:
        kept = self._read(str(closing.day))
        if not isinstance(kept, Closing) or kept.levels != closing.levels:
            files.write_value(self._folder / f"{closing.day}.json", closing)

    def last_before(self, day: date) -> tuple[Closing | None, list[Damaged]]:
        """Returns the last one that can be read, and the later ones that cannot."""
        if isinstance(usual := self._read(str(day - ONE_DAY)), Closing):
            return usual, []
        days = [name.removesuffix(".json") for name in files.names(self._folder)]
        recent = [name for name in days if str(day - _MOST_IDLE_DAYS * ONE_DAY) <= name < str(day)]
        damaged: list[Damaged] = []
        for kept in filter(None, map(self._read, reversed(recent))):
            if isinstance(kept, Closing):
                return kept, damaged
            damaged.append(kept)
        return None, damaged

    def _read(self, day: str) -> Closing | Damaged | None:
        path = self._folder / f"{day}.json"
        try:
            return files.parse_value(files.read(path), Closing, path)
        except FileNotFoundError:
            return None
        except BadInput as error:
            return Damaged(day, str(error), path.name).with_advice(_ADVICE)
