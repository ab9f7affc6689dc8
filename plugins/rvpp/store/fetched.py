"""What a service answered, and when. Answers are only ever added, so concurrent runs cannot spoil them."""

import logging
import uuid
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime

import pandas as pd
from upath import UPath

from rvpp.errors import BadInput, RvppError
from rvpp.store import files, lock

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answer:
    first: date
    last: date
    known_at: datetime
    frame: pd.DataFrame
    asked_by: str | None = None


class Refusal(files.Versioned):
    """The last time that the service failed to give the newest day."""

    at: datetime
    asked_by: str
    cause: str


class _StoredAnswer(files.Versioned):
    first: date
    last: date
    known_at: datetime
    asked_by: str | None = None
    unix_seconds: list[int]
    columns: dict[str, list[float | None]]


class Fetched:
    def __init__(self, store: str, key: str) -> None:
        self._root, self._key = files.locate(store), key
        self._folder = self._root / "fetched" / key
        self._seen: set[str] = set()

    def add(self, answer: Answer) -> None:
        stored = _StoredAnswer(
            first=answer.first,
            last=answer.last,
            known_at=answer.known_at,
            asked_by=answer.asked_by,
            unix_seconds=[int(at.timestamp()) for at in answer.frame.index],
            columns={str(name): [None if pd.isna(x) else x for x in values] for name, values in answer.frame.items()},
        )
        name = f"{answer.first}_{answer.last}_{uuid.uuid4().hex[:12]}.json"
        files.write(self._folder / name, stored.model_dump_json().encode())
        self._seen.add(name)

    @contextmanager
    def turn_to_ask(self, last: date) -> Iterator[None]:
        """One run at a time asks for the same days. If that cannot be arranged, asking twice is the lesser harm."""
        with ExitStack() as held:
            with suppress(OSError, RvppError):
                held.enter_context(lock.hold(self._root / "locks" / f"{self._key}-{last}"))
            yield

    def refusal(self, connection: str | None) -> Refusal | None:
        with suppress(BadInput, OSError):
            return files.read_value(self._refusal_file(connection), Refusal)
        return None

    def keep_refusal(self, connection: str | None, refusal: Refusal) -> None:
        with suppress(OSError):
            files.write_value(self._refusal_file(connection), refusal)

    def _refusal_file(self, connection: str | None) -> UPath:
        """By connection, since one portfolio's bad token says nothing of another's."""
        return self._root / "refusals" / f"{self._key}-{zlib.crc32(str(connection).encode()):08x}.json"

    def read(self, first: date, last: date) -> list[Answer]:
        """The answers that touch these days and that it has not given before. A damaged one counts as never fetched."""
        touching = [name for name in files.names(self._folder) if name[:10] <= str(last) and name[11:21] >= str(first)]
        touching, answers = [name for name in touching if name not in self._seen], []
        self._seen.update(touching)
        for name, raw in files.read_many(self._folder, touching).items():
            try:
                stored = files.parse_value(raw, _StoredAnswer, f"{self._folder}/{name}")
                index = pd.to_datetime(stored.unix_seconds, unit="s", utc=True).as_unit("s")
                frame = pd.DataFrame(stored.columns, index=index, dtype=float)
            except (BadInput, ValueError) as error:
                log.warning("Fetching again, since a kept answer is damaged: %s", error)
                continue
            answers.append(Answer(stored.first, stored.last, stored.known_at, frame, stored.asked_by))
        return answers
