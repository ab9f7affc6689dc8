"""Shapes that are first rewritten as an ordinary table, with a row for each period."""

import re
from dataclasses import replace

import pandas as pd

from rvpp.sheets.cells import Cells, folded
from rvpp.sources.tables.layout import Layout

_DATE_PARTS = (("year", "ano", "anio", "anyo"), ("month", "mes"), ("day", "dia"))
_CLOCK_LABEL = re.compile(r"\d\d?:\d\d(:00)?( ?[-–] ?\d\d?:\d\d)?")
_HOUR_SPAN = re.compile(r"(\d\d?)h? ?[-–] ?\d\d?h?")
_NUMBER_LABEL = re.compile(r"(?i)(?:h|he|hora|hour|p|q|qh|periodo?)?[ _]?(\d{1,3}(?:Q[1-4])?)h?")
_LEAST_PERIOD_COLUMNS = 23


def with_date_in_one_column(cells: Cells) -> Cells:
    """Year, month and day in three columns."""
    found = [(position, parts) for position, row in enumerate(cells.rows[:20]) if (parts := _date_parts(row))]
    if not found:
        return cells
    position, parts = found[0]

    def joined(row: list[str], date: str) -> list[str]:
        return [date, *(cell for at, cell in enumerate(row) if at not in parts)]

    below = [
        joined(row, "-".join(row[at].zfill(2) for at in parts))
        if len(row) > max(parts) and row[parts[0]].isdigit()
        else []
        for row in cells.rows[position + 1 :]
    ]
    return replace(cells, rows=[*cells.rows[:position], joined(cells.rows[position], "date"), *below])


def _date_parts(row: list[str]) -> list[int]:
    names = [folded(cell) for cell in row]
    parts = [next((at for at, name in enumerate(names) if name in words), -1) for words in _DATE_PARTS]
    return parts if min(parts) >= 0 and not {"date", "fecha", "time", "datetime", "timestamp"} & set(names) else []


def with_a_row_for_each_period(layout: Layout) -> Layout:
    """A row for each day, and a column for each hour or quarter-hour."""
    labels = {at: label for at in layout.others if (label := _period_label(layout.headers[at]))}
    if len(labels) < _LEAST_PERIOD_COLUMNS or layout.body[layout.time].str.contains(r"[1-9]\d?:\d\d(?!:)").any():
        return layout
    kept = [at for at in range(len(layout.headers)) if at not in labels and "total" not in folded(layout.headers[at])]
    pieces = [layout.body[kept].assign(period=label, value=layout.body[at]) for at, label in labels.items()]
    body = pd.concat(pieces).sort_index(kind="stable")
    body = body[body["value"] != ""].set_axis(range(len(kept) + 2), axis="columns")
    headers = [*(layout.headers[at] for at in kept), "hour" if len(labels) <= 25 else "period", "value"]
    under = [*(layout.under[at] for at in kept), "", layout.under[min(labels)]]
    return replace(layout, headers=headers, body=body, time=kept.index(layout.time), under=under)


def _period_label(header: str) -> str | None:
    if _CLOCK_LABEL.fullmatch(header):
        return header
    if span := _HOUR_SPAN.fullmatch(header):
        return f"{span[1]}:00"
    number = _NUMBER_LABEL.fullmatch(header)
    return number[1] if number else None
