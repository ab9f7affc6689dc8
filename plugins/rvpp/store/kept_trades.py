"""The trades that were entered by command, form or HTTP. One that is cancelled stays, with who cancelled it."""

import hashlib
from datetime import date, timedelta

from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, as_day, madrid_date
from rvpp.portfolio.trades import BookedTrade
from rvpp.store import files


class _StoredTrade(files.Versioned):
    trade: BookedTrade


class KeptTrades:
    """A trade is `trades/LAST-DAY/FIRST-DAY_HASH.json`, and `trade_ids/HASH` leads from its id to that file."""

    def __init__(self, store: str) -> None:
        self._folder = files.locate(store) / "trades"
        self._ids = files.locate(store) / "trade_ids"

    def save(self, trade: BookedTrade) -> None:
        name = f"{_last_day(trade)}/{madrid_date(trade.start)}_{_hashed(trade.id)}.json"
        files.write(self._ids / _hashed(trade.id), name.encode())  # First, so that no trade is ever without it.
        files.write_value(self._folder / name, _StoredTrade(trade=trade))

    def find(self, trade_id: str) -> BookedTrade | None:
        if not files.exists(pointer := self._ids / _hashed(trade_id)):
            return None
        path = self._folder / files.read(pointer).decode(errors="replace")
        return files.read_value(path, _StoredTrade).trade if files.exists(path) else None

    def count_beside(self, trade: BookedTrade) -> int:
        """Returns how many trades end on the same day as that one."""
        return len(self._names(_last_day(trade)))

    def on(self, day: date) -> tuple[list[BookedTrade], list[str]]:
        """Returns the trades that touch a day, oldest first, and what is wrong with those that cannot be read."""
        overnight = [name for name in self._names(day + ONE_DAY) if name.partition("/")[2] < str(day + ONE_DAY)]
        trades = []
        faults = []
        for name, raw in files.read_many(self._folder, [*self._names(day), *overnight]).items():
            try:
                trades.append(files.parse_value(raw, _StoredTrade, f"{self._folder}/{name}").trade)
            except BadInput as error:
                faults.append(f"{error} Remove that file, and enter its trade again.")
        return sorted(trades, key=lambda trade: (trade.known_at, trade.id)), faults

    def days(self) -> set[date]:
        """Returns the days that a trade may touch."""
        last_days = {as_day(name) for name in files.names(self._folder) if name[:1].isdecimal()}
        return last_days | {day - ONE_DAY for day in last_days}

    def _names(self, last_day: date) -> list[str]:
        folder = self._folder / str(last_day)
        return [f"{last_day}/{name}" for name in files.names(folder) if name.endswith(".json")]


def _last_day(trade: BookedTrade) -> date:
    return madrid_date(trade.end - timedelta(minutes=1))


def _hashed(trade_id: str) -> str:
    """An id is the user's own text, which must not become a path."""
    return hashlib.sha256(trade_id.encode()).hexdigest()[:20]
