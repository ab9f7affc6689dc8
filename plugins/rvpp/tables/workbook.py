"""Reads the sheets of a workbook as text."""

import io
import zipfile
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from rvpp.errors import BadInput
from rvpp.tables.archives import is_a_workbook, open_archive
from rvpp.values import nearest

_DAY_ONE = date(1900, 1, 1).toordinal()
"""A workbook's first day, into which a time of 24:00 or later falls."""


@dataclass(frozen=True)
class Workbook:
    """A workbook, and the one of its sheets that is read."""

    raw: bytes
    sheet: CalamineSheet
    unread_sheets: list[str]
    """The others with the same header, where no sheet was asked for."""
    sheet_names: list[str]

    def rows(self) -> list[list[str]]:
        return [[_as_text(cell) for cell in row] for row in self.sheet.to_python(skip_empty_area=False)]

    def lines_showing_a_time(self, position: int) -> list[int]:
        """Returns the lines whose cell has the format of a time. Only that tells a midnight from its date."""
        import openpyxl
        from openpyxl.styles.numbers import is_datetime

        try:
            book = openpyxl.load_workbook(io.BytesIO(self.raw), read_only=True)
        except (zipfile.BadZipFile, OSError, KeyError, ValueError, TypeError, SyntaxError):  # It reads only xlsx.
            return []
        sheet = book[self.sheet.name]
        sheet.reset_dimensions()
        formats = (cell.number_format or "" for (cell,) in sheet.iter_rows(min_col=position + 1, max_col=position + 1))
        return [line for line, shown in enumerate(formats, 1) if is_datetime(shown.lower()) in ("datetime", "time")]


def read_workbook(raw: bytes, origin: str, name: str | None) -> Workbook:
    """Opens the sheet of that name, or else the longest."""
    try:
        if raw.startswith(b"PK"):
            with open_archive(raw, origin) as archive:
                if not is_a_workbook(archive):
                    raise BadInput(f"{origin} is a zip archive and no table. Unpack it, or end its name in .zip.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if name is not None and name not in book.sheet_names:
            raise BadInput(f"{origin} has no sheet '{name}'. {nearest(name, book.sheet_names)}")
        sheets = [book.get_sheet_by_name(title) for title in ([name] if name else book.sheet_names)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise BadInput(f"{origin} is not a readable workbook: {error}. Save it again.") from None
    longest = max(sheets, key=lambda sheet: sheet.height)
    header = _widest_top_row(longest)
    unread = [sheet.name for sheet in sheets if sheet is not longest and header and _widest_top_row(sheet) == header]
    return Workbook(raw, longest, unread, book.sheet_names)


def _widest_top_row(sheet: CalamineSheet) -> list[str]:
    rows = [[_as_text(cell) for cell in row if cell != ""] for row in sheet.to_python(nrows=10)]
    return max(rows, key=len, default=[])


def _as_text(cell: object) -> str:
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
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds").removesuffix("T00:00:00")
    return str(cell).strip()
