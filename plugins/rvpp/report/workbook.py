"""Rows as a workbook, in which text stays text."""

import io
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from rvpp.values import as_text

Row = dict[str, str | date | float | None]
_LEAST_WIDTH, _MOST_WIDTH = 12, 60


def workbook(sheets: Mapping[str, Sequence[Row]], heading: str) -> bytes:
    """Programs find the columns' names in the first row, so the heading is that of the printed page."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        if not rows:
            continue
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        sheet.oddHeader.left.text = heading.replace("&", "&&")
        columns = list(rows[0])
        headers = [_cell(sheet, key, key) for key in columns]
        for number, (key, header) in enumerate(zip(columns, headers, strict=True), 1):
            header.font = Font(bold=True)
            longest = max(len(text) for text in (key, *(row[key] for row in rows[:50])) if isinstance(text, str))
            sheet.column_dimensions[get_column_letter(number)].width = min(max(longest + 2, _LEAST_WIDTH), _MOST_WIDTH)
        sheet.append(headers)
        for row in rows:
            sheet.append([_cell(sheet, key, row[key]) for key in columns])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet: Any, column: str, value: object) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"  # A name is never a formula.
        cell.quotePrefix = as_text(value) != value
    elif isinstance(value, float):
        cell.number_format = "#,##0.00" if "eur" in column else "#,##0.000"
    return cell
