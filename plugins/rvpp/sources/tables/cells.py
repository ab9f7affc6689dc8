"""Bytes -> rows of text, whatever the encoding, separator or workbook format."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

from rvpp.errors import BadInput
from rvpp.values import MOST_BYTES, decode, nearest

MOST_ROWS = 2_000_000
_MOST_UNPACKED_BYTES = 8 * MOST_BYTES
_SAMPLED_LINES = 200
_BLANKS = " \t\xa0\u200b\ufeff"


@dataclass(frozen=True)
class Cells:
    origin: str
    rows: list[list[str]]
    """Row i is line i + 1."""
    decimal: str | None
    """The decimal mark that the format itself implies."""


def folded(text: str) -> str:
    """A header as it compares: without case, accents or punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", plain.casefold()).strip("_")


def read_cells(raw: bytes, origin: str, sheet: str | None = None) -> Cells:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Cells(origin, _workbook_rows(raw, origin, sheet), ".")
    text = decode(raw)
    if text.count("\n") > MOST_ROWS:
        raise BadInput(f"{origin} has over {MOST_ROWS:,} rows. Split it.")
    if text.lstrip()[:1] == "<" or "\0" in text.rstrip("\0"):
        raise BadInput(f"{origin} is not a table. Save it as CSV or xlsx.")
    separator = _separator(text)
    if declared := re.match(r'"?sep=.*', text):
        text = text[declared.end() :]
    try:
        reader = csv.reader(io.StringIO(text.rstrip("\0")), delimiter=separator, skipinitialspace=separator != "\t")
        is_padded = any(blank in text for blank in _BLANKS if blank != separator) or '"' in text
        rows = [[cell.strip(_BLANKS) for cell in row] for row in reader] if is_padded else list(reader)
    except csv.Error as error:
        raise BadInput(f"{origin} cannot be read as a table: {error}. Look for an unclosed quote.") from None
    return Cells(origin, rows, "." if separator == "," else None)


def _separator(text: str) -> str:
    """The first that splits most lines. A comma comes last, since it may be the decimal mark."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    sampled = [line for line in text[:100_000].splitlines() if line.strip()][:_SAMPLED_LINES]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in sampled]
    hits = Counter(separator for line in lines for separator in ";\t|," if separator in line)
    most = max(hits.values(), default=0)
    return next((separator for separator in ";\t|" if hits[separator] > 0.6 * most), ",")


def _workbook_rows(raw: bytes, origin: str, sheet: str | None) -> list[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
                    raise BadInput(f"{origin} unpacks to over {_MOST_UNPACKED_BYTES >> 20} MB. Split it.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise BadInput(f"{origin} has no sheet '{sheet}'. {nearest(sheet, book.sheet_names)}")
        sheets = [book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)]
        longest = max(sheets, key=lambda one: one.height)
        return [[_cell_text(cell) for cell in row] for row in longest.to_python(skip_empty_area=False)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise BadInput(f"{origin} is not a readable workbook: {error}. Save it again.") from None


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):
        # A workbook keeps instants as fractions of a day, so 01:00 may come back as 00:59:59.997.
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return str(cell).strip()
