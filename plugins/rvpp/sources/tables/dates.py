"""Dates in any spelling. Whether the day or the month comes first is settled for the table as a whole."""

import re
from datetime import date
from itertools import pairwise

from rvpp.sheets.cells import folded

_MONTHS = "jan|ene feb mar apr|abr may jun jul aug|ago sep oct nov dec|dic".split()  # noqa: SIM905
_WORD = r"[^\W\d_]{3,}\.?"
DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}(?!\d)|\d{4}[-/.]\d{1,2}[-/.]\d(?!\d)|(?:19|20)\d{6}"
    rf"|(?:{_WORD},? )?(?:\d{{1,2}}(?:st|nd|rd|th|\.)?(?: de)?[- /]{_WORD}(?: de)?,?[- /]\d{{2,4}}"
    rf"|{_WORD} \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}})"
)
_NO_END = re.compile(
    r"|open.*|none|null|n_?[ad]|tb[acd]|unknown|ongoing|indefinit.*|until_further_notice|no_end.*|(\d+_)*9999(_.*)?"
    r"|abiert.|indefinid.|indeterminad.|sin_(fecha|fin|definir|determinar).*|por_(definir|determinar|confirmar)"
    r"|pendiente|en_curso|desconocid.|hasta_nuevo_aviso|295846[56](_\d+)?"
)
"""The last is 9999-12-31 as a spreadsheet counts it."""


class Unreadable(ValueError):
    def __init__(self, text: str, why: str) -> None:
        super().__init__(why)
        self.text = text


def says_no_end(text: str) -> bool:
    return bool(_NO_END.fullmatch(folded(text)))


def read_dates(texts: list[str], day_first: bool | None) -> list[date]:
    readings, failures = [], []
    for order in (True, False) if day_first is None else (day_first,):
        try:
            readings.append([read_date(text, day_first=order) for text in texts])
        except Unreadable as failure:
            failures.append(failure)
    if not readings:
        raise max(failures, key=lambda failure: texts.index(failure.text))
    for text, day in zip(texts, readings[0], strict=True):
        if day.year == date.max.year:  # A database's "no date", whose end no calendar holds.
            raise Unreadable(text, "is no real date. Correct it, or remove the row.")
    if len(readings) == 1 or readings[0] == readings[1]:
        return readings[0]
    # 01/10, 02/10 and 03/10 are three days in a row one way, and a month apart the other.
    in_a_row = [days for days in readings if _has_neighbours(days)]
    if len(in_a_row) == 1:
        return in_a_row[0]
    text = next(text for text, one, other in zip(texts, *readings, strict=True) if one != other)
    raise Unreadable(text, "may have the day or the month first. Set day_first = true or day_first = false.")


def _has_neighbours(days: list[date]) -> bool:
    return any((later - earlier).days == 1 for earlier, later in pairwise(sorted(days)))


def read_date(text: str, *, day_first: bool) -> date:
    numbers = re.findall(r"\d+", text)
    # The last name wins, since Spanish 'martes' may come before the month.
    named = [n for word in folded(text).split("_") for n, names in enumerate(_MONTHS, 1) if re.match(names, word)]
    try:
        if len(numbers) == 1:
            return date.fromisoformat(text)
        if named:
            (day, year), month = map(int, numbers), named[-1]
        elif len(numbers[0]) == 4:
            year, month, day = map(int, numbers)
        else:
            first, second, year = map(int, numbers)
            day, month = (first, second) if day_first else (second, first)
        return date(year + 2000 * (year < 100), month, day)
    except ValueError:
        raise Unreadable(text, "is not a date in the order that the other rows use. Correct it.") from None
