"""Bytes -> rows of text, whatever the encoding, separator or workbook format."""

import csv
import functools
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import overload

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from rvpp.errors import BadInput
from rvpp.sheets.archives import open_archive
from rvpp.values import decode, nearest

MOST_ROWS = 2_000_000
YES, NO = ("yes", "y", "si", "s", "true", "verdadero", "1", "x"), ("no", "n", "false", "falso", "0")
"""As `folded` leaves them."""
_CONTROLS = re.compile(r"\0+|[\x01-\x08\x0e-\x19]")
_NARROW = {code: code - 0xFEE0 for code in (*range(0xFF10, 0xFF1B), 0xFF0B, 0xFF0D, 0xFF0E, 0xFF0F)}
_WIDE = re.compile("[\uff10-\uff19]")
_TOTAL = re.compile(r"(grand?_|sub_?)?total(e?s)?(_general)?|suma?")
_DATED = re.compile(r"\d[-/.]\w{1,3}[-/.]\d\d|\d{5}")
_SAMPLED_LINES, _FIRST_LINES = 200, 10
_BLANKS = " \t\xa0\u200b\ufeff"
_DAY_ONE = date(1900, 1, 1).toordinal()
"""A workbook's first day, into which a time of 24:00 or later falls."""


class PlainRows(Sequence[list[str]]):
    """Lines without a quote. They are split only as they are looked at, or else whole columns at a time."""

    def __init__(self, text: str, separator: str) -> None:
        self._text, self._separator = text.removesuffix("\n"), separator
        self._count = self._text.count("\n") + 1

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if not isinstance(at, slice):
            return self._split(self._lines[at])
        lines = self._lines if at.stop is None or at.stop < 0 else self._text.split("\n", at.stop)
        return list(map(self._split, lines[at]))

    def columns(self, first_row: int, width: int) -> list[pa.Array] | None:
        """None unless every row from there on has just that many cells."""
        names, body = [str(at) for at in range(width)], self._text.split("\n", first_row)[-1]
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(body.encode()),
                arrow_csv.ReadOptions(use_threads=False, column_names=names),
                arrow_csv.ParseOptions(delimiter=self._separator, quote_char=False, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())),
            )
        except ValueError:
            return None
        if len(table) != len(self) - first_row:
            return None
        columns = [column.combine_chunks() for column in table.columns]
        return [pc.utf8_trim(one, _BLANKS) for one in columns] if any(one in body for one in _BLANKS) else columns

    def __iter__(self) -> Iterator[list[str]]:
        yield from self[:_FIRST_LINES]  # Whoever looks for a header seldom goes further.
        yield from map(self._split, self._lines[_FIRST_LINES:])

    @functools.cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def _split(self, line: str) -> list[str]:
        return [cell.strip(_BLANKS) for cell in line.split(self._separator)] if line else []


@dataclass(frozen=True)
class Cells:
    origin: str
    rows: Sequence[list[str]]
    """Row i is line i + 1."""
    decimal: str | None
    """The decimal mark that the format itself implies."""
    sheet: str | None = None
    alike_sheets: tuple[str, ...] = ()
    """Others with the same header, where none was asked for."""

    def title(self, rows: int) -> str:
        """The first rows, and the sheet's name."""
        return "\n".join([*(" ".join(row) for row in self.rows[:rows]), *filter(None, [self.sheet])])

    def doubts(self, key: str) -> list[str]:
        """`key` is the one that names a sheet."""
        if not self.alike_sheets:
            return []
        read = f"only its sheet '{self.sheet}' is read, although '{self.alike_sheets[0]}' has the same header."
        return [f"{self.origin}: {read} Put all rows in one sheet, or set {key}."]


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """A header as it compares: without case, accents or punctuation."""
    plain = (
        text
        if text.isascii()
        else "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    )
    return re.sub(r"[\W_]+", "_", plain.casefold()).strip("_")


def is_a_total(label: str, *, may_go_on: bool = False) -> bool:
    """Whether it marks a row of sums. With `may_go_on`, so does "Total June", which could also be a name."""
    word = folded(label)
    found = _TOTAL.match(word)
    return bool(found and (found.end() == len(word) or (may_go_on and word[found.end()] == "_")))


def read_cells(raw: bytes, origin: str, sheet: str | None = None, most_rows: int = MOST_ROWS) -> Cells:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_cells(raw, origin, sheet, most_rows)
    text = decode(raw).rstrip("\0")
    if text.count("\n") > most_rows:
        raise _too_long(origin, most_rows)
    if text.lstrip()[:1] == "<" or _is_binary(text):
        raise BadInput(f"{origin} is not a table. Save it as CSV or xlsx.")
    text = _plain(text)
    separator = _separator(text)
    if declared := re.match(r'"?sep=.*', text):
        text = text[declared.end() :]
    decimal = "." if separator == "," else None
    if '"' not in text and separator != " ":
        return Cells(origin, PlainRows(text, separator), decimal)
    try:
        rows = _quoted_rows(text, separator)
    except csv.Error as error:
        raise BadInput(f"{origin} cannot be read as a table: {error}. Look for an unclosed quote.") from None
    return Cells(origin, rows, decimal)


def _quoted_rows(text: str, separator: str) -> list[list[str]]:
    """A quote that is never closed would swallow the rows below it. It then ends with its line."""
    parse = functools.partial(csv.reader, delimiter=separator, skipinitialspace=separator != "\t")
    try:
        rows = list(parse(io.StringIO(text)))
    except csv.Error:  # One cell grew past the reader's limit.
        rows = []
    text = text.removesuffix("\n")
    has_cells_of_several_lines = len(rows) <= text.count("\n")
    if not rows or (has_cells_of_several_lines and any(_holds_other_rows(row, separator) for row in rows)):
        rows = [row for line in text.split("\n") for row in parse([line])]
    return [[cell.strip(_BLANKS) for cell in row] for row in rows]


def _holds_other_rows(row: list[str], separator: str) -> bool:
    """A note may have several lines too, but they are not dated and cut into as many cells as stand before it."""
    return any(
        line.count(separator) >= max(at - 1, 1) and _DATED.search(line)
        for at, cell in enumerate(row)
        for line in cell.split("\n")[1:]
    )


def _too_long(origin: str, most_rows: int) -> BadInput:
    return BadInput(f"{origin} has over {most_rows:,} rows, which is the limit. Remove the oldest, or split it.")


def _is_binary(text: str) -> bool:
    """A NUL here and there is what a logger leaves after a power cut, or a paste from another program."""
    controls = _CONTROLS.findall(text[:100_000]) if "\0" in text else []
    return len(controls) > 1 + text[:100_000].count("\n")


def _plain(text: str) -> str:
    """With ordinary digits. A NUL inside a number spoils that number, and is dropped anywhere else."""
    if "\0" in text:
        text = re.sub(r"(?<=[\d.])\0+(?=[\d.])", "\ufffd", text).replace("\0", "")
    return text if text.isascii() or not _WIDE.search(text) else text.translate(_NARROW)


def _separator(text: str) -> str:
    """The first that splits most lines. A comma comes last, since it may be the decimal mark."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    head = text[:100_000]
    if not any(separator in head for separator in ";\t|"):
        return ","
    sampled = [line for line in head.splitlines() if line.strip()][:_SAMPLED_LINES]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in sampled]
    hits = Counter(separator for line in lines for separator in ";\t|," if separator in line)
    most = max(hits.values(), default=0)
    return next((separator for separator in ";\t|" if hits[separator] > 0.6 * most), ",")


def _workbook_cells(raw: bytes, origin: str, sheet: str | None, most_rows: int) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            with open_archive(raw, origin) as archive:
                if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
                    raise BadInput(f"{origin} is a zip archive and no table. Unpack it, or end its name in .zip.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise BadInput(f"{origin} has no sheet '{sheet}'. {nearest(sheet, book.sheet_names)}")
        sheets = [book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)]
        longest = max(sheets, key=lambda one: one.height)
        if longest.height > most_rows:
            raise _too_long(origin, most_rows)
        rows = [[_cell_text(cell) for cell in row] for row in longest.to_python(skip_empty_area=False)]
        header, others = _widest_row(rows[:_FIRST_LINES]), [one for one in sheets if one is not longest]
        alike = [one.name for one in others if header and _widest_row(one.to_python(nrows=_FIRST_LINES)) == header]
        return Cells(origin, rows, ".", longest.name, tuple(alike))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise BadInput(f"{origin} is not a readable workbook: {error}. Save it again.") from None


def _widest_row(rows: Sequence[Sequence[object]]) -> list[str]:
    """Among a sheet's first rows, that is its header."""
    return max(([_cell_text(cell) for cell in row if cell != ""] for row in rows), key=len, default=[])


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, date) and cell.toordinal() == _DAY_ONE:
        clock = cell.time() if isinstance(cell, datetime) else time()
        cell = timedelta(hours=24 + clock.hour, minutes=clock.minute)
    if isinstance(cell, timedelta) and cell >= timedelta():
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime):
        # A workbook keeps instants as fractions of a day, so 01:00 may come back as 00:59:59.997.
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return _plain(str(cell).strip())
