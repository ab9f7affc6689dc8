"""What a service answered, and when. Answers are only ever added, so concurrent runs cannot spoil them."""

import logging
import uuid
from dataclasses import dataclass
from datetime import date, datetime

import pandas as pd

from rvpp.errors import BadInput
from rvpp.store import files

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answer:
    first: date
    last: date
    known_at: datetime
    frame: pd.DataFrame


class _Stored(files.Versioned):
    first: date
    last: date
    known_at: datetime
    unix_seconds: list[int]
    columns: dict[str, list[float | None]]


class Fetched:
    def __init__(self, store: str, key: str) -> None:
        self._folder = files.locate(store) / "fetched" / key

    def add(self, answer: Answer) -> None:
        stored = _Stored(
            first=answer.first,
            last=answer.last,
            known_at=answer.known_at,
            unix_seconds=[int(at.timestamp()) for at in answer.frame.index],
            columns={str(name): [None if pd.isna(x) else x for x in values] for name, values in answer.frame.items()},
        )
        name = f"{answer.first}_{answer.last}_{uuid.uuid4().hex[:12]}.json"
        files.write(self._folder / name, stored.model_dump_json().encode())

    def read(self, first: date, last: date) -> list[Answer]:
        """The answers that touch these days. A damaged one counts as never fetched."""
        touching = [name for name in files.names(self._folder) if name[:10] <= str(last) and name[11:21] >= str(first)]
        answers = []
        for name, raw in files.read_many(self._folder, touching).items():
            try:
                stored = files.parse_value(raw, _Stored, f"{self._folder}/{name}")
                index = pd.to_datetime(stored.unix_seconds, unit="s", utc=True).as_unit("s")
                frame = pd.DataFrame(stored.columns, index=index, dtype=float)
            except (BadInput, ValueError) as error:
                log.warning("Fetching again, since a kept answer is damaged: %s", error)
                continue
            answers.append(Answer(stored.first, stored.last, stored.known_at, frame))
        return answers
