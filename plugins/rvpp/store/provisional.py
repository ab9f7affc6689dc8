"""A day that waits for some meters, as far as it can be billed without them. Its settlement takes its place."""

from contextlib import suppress
from datetime import date

from rvpp.account.settlement import Settlement
from rvpp.errors import BadInput
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.runs import Store


class ProvisionalDay(files.Versioned):
    portfolio: Portfolio
    settlement: Settlement


class ProvisionalDays:
    """They follow from facts that are kept elsewhere, so each look at the day writes its file anew."""

    def __init__(self, store: Store) -> None:
        self._folder = store.root / "provisional"

    def keep(self, day: ProvisionalDay) -> None:
        files.write(self._folder / f"{day.settlement.facts.day}.json", day.model_dump_json().encode())

    def read(self, day: date) -> ProvisionalDay | None:
        """Returns None if there is none that can be read. The day is then named as waiting, with no amount."""
        with suppress(BadInput):
            return files.read_value(self._folder / f"{day}.json", ProvisionalDay)
        return None

    def drop(self, day: date) -> None:
        if files.exists(self._folder / f"{day}.json"):
            files.remove_many(self._folder, [f"{day}.json"])
