"""Turns the bytes of a CSV file or a workbook into cells of text."""

import functools
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from rvpp.arrays import Indices
from rvpp.errors import BadInput
from rvpp.tables.workbook import Workbook, read_workbook
from rvpp.values import MOST_BYTES, decode

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ";\t|,"
_BLANKS = " \t\xa0\u200b\ufeff"
_DATED = r"(?:\d[-/.]\w{1,3}[-/.]\d\d|\d{5})"
_HEAD_CHARACTERS = 20_000
_SAMPLED_LINES = 40
_WIDE_TO_NARROW = {code: code - 0xFEE0 for code in (*range(0xFF10, 0xFF1B), 0xFF0B, 0xFF0D, 0xFF0E, 0xFF0F)}


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a file, before anything is known of their meaning."""

    origin: str
    cells: pd.DataFrame
    """Text by line and position. Short lines are filled up with empty cells."""
    widths: Indices
    """How many cells each line had."""
    decimal: str | None = None
    """The decimal mark that the format itself implies."""
    workbook: Workbook | None = None

    @functools.cached_property
    def top(self) -> dict[int, list[str]]:
        """The first lines that are not empty, among which the header stands."""
        rows = self.cells.iloc[:240].to_numpy().tolist()
        return {line: row[: self.widths[line - 1]] for line, row in enumerate(rows, 1) if any(row)}


def is_a_workbook(raw: bytes) -> bool:
    return raw.startswith(_WORKBOOK_MARKS)


def read_grid(raw: bytes, origin: str, sheet: str | None, most_rows: int) -> Grid:
    """Returns the cells of a CSV file, or of a workbook's `sheet`, which is by default its longest."""
    too_long = BadInput(f"{origin} has over {most_rows:,} rows, which is the limit. Remove the oldest, or split it.")
    if is_a_workbook(raw):
        workbook = read_workbook(raw, origin, sheet)
        if workbook.sheet.height > most_rows:
            raise too_long
        cells = pd.DataFrame(workbook.rows() or [[""]], dtype="str").map(_with_plain_digits)
        cells.index += 1
        return Grid(origin, cells, np.full(len(cells), cells.shape[1]), ".", workbook)
    text = decode(raw).rstrip("\0")
    if text.count("\n") > most_rows:
        raise too_long
    _require_text(text[:_HEAD_CHARACTERS], origin)
    text = _with_plain_digits(text).removesuffix("\n")
    head = [line for line in text[:_HEAD_CHARACTERS].split("\n") if line.strip()]
    sample = head[min(2, len(head) // 3) :][-_SAMPLED_LINES:]  # The first lines may be a title.
    if declared := re.match(r'"?sep=([\t !#-~]).*', text):
        return _parse_csv(text[declared.end() :], declared[1], sample, origin)
    return _parse_csv(text, _separator("\n".join(sample)), sample, origin)


def _require_text(head: str, origin: str) -> None:
    """Refuses a web page or a binary file. A NUL here and there is only what a logger leaves after a power cut."""
    if re.match(r"\0?([^\0]\0){4}", head):
        raise BadInput(f"{origin} seems to be UTF-16 without its byte-order mark. Save it again as UTF-8.")
    is_binary = "\0" in head and len(re.findall(r"\0+|[\x01-\x08\x0e-\x19]", head)) > 1 + head.count("\n")
    if is_binary or head.lstrip().startswith("<"):
        raise BadInput(f"{origin} is not a table. Save it as CSV or xlsx.")


def _with_plain_digits(text: str) -> str:
    """Returns the text with ordinary digits. A NUL inside a number spoils that number, and is dropped elsewhere."""
    if "\0" in text:
        text = re.sub(r"(?<=[\d.])\0+(?=[\d.])", "\ufffd", text).replace("\0", "")
    return text if text.isascii() else text.translate(_WIDE_TO_NARROW)


def _separator(sample: str) -> str:
    candidates = [separator for separator in _SEPARATORS if separator in sample] or [","]
    if len(candidates) == 1:
        return candidates[0]
    import clevercsv  # With nothing to choose between, it would add a tenth to a large bid's time.

    dialect = clevercsv.Sniffer().sniff(sample, delimiters=candidates)
    return dialect.delimiter if dialect and dialect.delimiter else candidates[0]


def _parse_csv(text: str, separator: str, sample: list[str], origin: str) -> Grid:
    """Returns the lines as a grid. The parser takes one width, so lines of another are filled up and parsed again."""
    usual_width = Counter(line.count(separator) + 1 for line in sample or [""]).most_common(1)[0][0]
    if '"' in text:
        text = _with_quotes_closed(text, separator, usual_width)
    cells, odd_rows = _parse_rows(text, separator, usual_width)
    lines = pd.RangeIndex(1, len(cells) + len(odd_rows) + 1)
    widths = np.full(len(lines), usual_width)
    if odd_rows:
        odd_lines = pd.Index([row.number for row in odd_rows])
        widths[odd_lines - 1] = [row.actual_columns for row in odd_rows]
        widest = widths.max()
        if widest * len(lines) > MOST_BYTES:
            raise BadInput(f"{origin}, line {widths.argmax() + 1} has {widest:,} cells, which is too many. Correct it.")
        filled_up = "\n".join(row.text + separator * (widest - row.actual_columns) for row in odd_rows)
        odd_cells, _ = _parse_rows(filled_up, separator, widest)
        cells = pd.concat([odd_cells.set_axis(odd_lines), cells.set_axis(lines.difference(odd_lines))])
        cells = cells.fillna("").sort_index()
    return Grid(origin, cells.set_axis(lines), widths, "." if separator == "," else None)


def _parse_rows(text: str, separator: str, width: int) -> tuple[pd.DataFrame, list[csv.InvalidRow]]:
    """Returns the rows that have `width` cells, and the others."""
    odd_rows = []

    def set_aside(row: csv.InvalidRow) -> str:
        odd_rows.append(row)
        return "skip"

    names = [str(position) for position in range(width)]
    data = f"{text}\n".encode(errors="replace")
    table = csv.read_csv(
        pa.py_buffer(data),
        csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
        csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )
    columns = [pd.array(pc.utf8_trim(column, _BLANKS), dtype="str") for column in table.columns]
    return pd.DataFrame(dict(enumerate(columns))), odd_rows


def _with_quotes_closed(text: str, separator: str, width: int) -> str:
    """Closes a quote at the end of its line if it would swallow the rows below, which are dated and have cells."""
    cut = re.escape(separator)
    in_one_line = r'[^"\n]++|""'
    another_row = rf'(?=[^"\n]*{_DATED})(?:[^{cut}"\n]*+{cut}){{{max(width - 2, 1)}}}'
    closed = rf'(?:{in_one_line}|\n(?!{another_row}))*+(?=")'
    return re.sub(rf'(?<![^{cut}\n]) *+("(?:{closed}|(?:{in_one_line})*+))"?', r'\1"', text)
