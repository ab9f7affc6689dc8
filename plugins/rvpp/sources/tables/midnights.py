"""A workbook stores a date and its midnight alike, but as an end they are a day apart. Only the cell's format tells."""

import io
import posixpath
import re
import zipfile
from contextlib import suppress

_BUILT_IN_TIMES = {"18", "19", "20", "21", "22", "45", "46", "47"}
_MIDNIGHT = re.compile(r"\d{4}-\d\d-\d\d(T00:00:00)?")


def with_midnights_told_from_dates(rows: list[list[str]], raw: bytes, sheet: str | None, at: int) -> list[list[str]]:
    """In column `at`."""
    doubtful = [line for line, row in enumerate(rows, 1) if at < len(row) and _MIDNIGHT.fullmatch(row[at])]
    with suppress(KeyError, ValueError, IndexError, SyntaxError):  # Another kind of workbook, which is read as it is.
        timed = _lines_with_a_time(raw, sheet, at) if doubtful else set()
        for line in doubtful:
            row = rows[line - 1]
            rows[line - 1] = [*row[:at], row[at][:10] + " 00:00" * (line in timed), *row[at + 1 :]]
    return rows


def _lines_with_a_time(raw: bytes, sheet: str | None, at: int) -> set[int]:
    """The sheet is searched as text, since a workbook library takes seconds over a year of rows."""
    from lxml import etree
    from openpyxl.utils import get_column_letter

    with zipfile.ZipFile(io.BytesIO(raw)) as book:

        def parsed(name: str) -> "etree._Element":
            return etree.fromstring(book.read(name), etree.XMLParser(resolve_entities=False))

        styles = parsed("xl/styles.xml")
        targets = {one.get("Id"): one.get("Target", "") for one in parsed("xl/_rels/workbook.xml.rels")}
        sheets = [one for one in parsed("xl/workbook.xml").iterfind(".//{*}sheet") if sheet in (None, one.get("name"))]
        ids = [str(value) for one in sheets for key, value in one.attrib.items() if str(key).endswith("}id")]
        texts = [book.read(posixpath.join("/xl", targets[one]).lstrip("/")) for one in ids]
    own = {one.get("numFmtId"): one.get("formatCode", "") for one in styles.iterfind(".//{*}numFmt")}
    formats = [one.get("numFmtId") for one in styles.iterfind("{*}cellXfs/{*}xf")]
    has_a_time = [
        one in _BUILT_IN_TIMES or "h" in re.sub(r'\[.*?\]|".*?"', "", own.get(one, "")).lower() for one in formats
    ]
    longest = max(texts, key=lambda text: text.count(b"row r="))
    cells = re.findall(rb'c r="%b(\d+)"[^>]*? s="(\d+)"' % get_column_letter(at + 1).encode(), longest)
    return {int(line) for line, style in cells if has_a_time[int(style)]}
