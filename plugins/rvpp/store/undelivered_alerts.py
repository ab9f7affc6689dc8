"""Alerts that reached nobody. The Desk shows each for a day."""

import hashlib
from contextlib import suppress
from datetime import date, datetime, timedelta

from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.store import files

_SHOWN_FOR = timedelta(days=1)


class UndeliveredAlert(files.Versioned):
    at: datetime
    kind: str
    text: str
    day: date | None = None
    market: Market | None = None

    @property
    def name(self) -> str:
        """An alert that is sent again takes its own place."""
        return hashlib.sha256(f"{self.kind} {self.day} {self.market} {self.text}".encode()).hexdigest()[:16] + ".json"


class UndeliveredAlerts:
    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / "untold"

    def note(self, alert: UndeliveredAlert, *, was_told: bool) -> None:
        recent = {one.name for one in self.read(alert.at)} - {alert.name}
        files.remove_many(self._folder, [name for name in files.names(self._folder) if name not in recent])
        if not was_told:
            files.write_value(self._folder / alert.name, alert)

    def read(self, now: datetime) -> list[UndeliveredAlert]:
        """Newest first."""
        found = []
        for name, raw in files.read_many(self._folder, files.names(self._folder)).items():
            with suppress(BadInput):
                found.append(files.parse_value(raw, UndeliveredAlert, name))
        return sorted((one for one in found if now - one.at < _SHOWN_FOR), key=lambda one: one.at, reverse=True)
